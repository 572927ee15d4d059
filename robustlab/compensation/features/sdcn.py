"""SNR-dependent cepstral normalisation (SDCN) (Acero and Stern, 1990). See lesson 8."""

from robustlab.compensation.features.snr_table import look_up, mean_table, tally
from robustlab.compensation.step import Example, Learnt, Scene, Step, TrainingData, require_mfcc
from robustlab.core.parameters import parameter
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.background import Background
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames


class Sdcn(Step):
    """x = z − w(SNR), where w is the mean of noisy − clean cepstra at that frame SNR.

    At high SNR w is the channel, and at low SNR the noise. It holds for the microphone it was learnt on.
    """

    stereo = True
    corrects_features = True

    background: Background = Background()
    corrected: int = parameter(
        23, "Correct only this many cepstra, from c0 up", label="cepstra corrected", low=1, high=23
    )

    def frame_snr(self, cepstra: Frames, front_end: Mfcc) -> Array:
        """z(0) − n(0), in dB."""
        c0 = cepstra.like(cepstra.values[:, :1])
        return (
            DB_PER_NEPER
            * front_end.dct[0, 0]
            * (c0.values - self.background.beside_logs(c0, front_end.framing))
        )

    def learn(self, data: TrainingData) -> Learnt:
        front_end = require_mfcc(data.front_end)

        def count(example: Example) -> Learnt:
            noisy, clean = front_end.statics(example.noisy), front_end.statics(example.clean)
            return tally(self.frame_snr(noisy, front_end), noisy.values - clean.values)

        table = mean_table(**data.total(count))
        table[:, self.corrected :] = 0
        return {"w": table}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy = scene.statics
        return scene.with_statics(noisy.values - look_up(learnt["w"], self.frame_snr(noisy, scene.mfcc)))
