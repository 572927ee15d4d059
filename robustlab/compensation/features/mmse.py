"""MMSE1 and MMSEN: correct each log band by its SNR (Porter and Boll; Acero and Stern). See lesson 8."""

from robustlab.compensation.features.snr_table import look_up, mean_table, tally
from robustlab.compensation.step import Learnt, Scene, Step, TrainingData, require_mfcc
from robustlab.core.parameters import parameter
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.background import Background
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.spectra import Signals


class Mmse(Step):
    """One curve for all bands can only remove noise. A curve for each removes the tilt as well.

    Bands are corrected apart, so the result need not look like any speech.
    """

    stereo = True
    corrects_features = True

    background: Background = Background()
    per_band: bool = parameter(True, "A curve for each band, not one for all", label="a curve a band")

    def log_bands_and_snr(self, front_end: Mfcc, signals: Signals) -> tuple[Array, Array]:
        bands = front_end.band_powers(signals)
        logs = bands.like(log_power(bands.values))
        return logs.values, DB_PER_NEPER * (
            logs.values - self.background.beside_logs(logs, front_end.framing)
        )

    def count(self, front_end: Mfcc, clean: Signals, noisy: Signals) -> Learnt:
        logs, snr = self.log_bands_and_snr(front_end, noisy)
        return tally(snr, logs - log_power(front_end.band_powers(clean).values))

    def table(self, totals: Learnt) -> Array:
        """w, the mean of noisy − clean log power at each band SNR, with one column or one for each band."""
        if not self.per_band:
            totals = {name: total.sum(axis=1, keepdims=True) for name, total in totals.items()}
        return mean_table(**totals)

    def learn(self, data: TrainingData) -> Learnt:
        front_end = require_mfcc(data.front_end)
        return {"w": self.table(data.total(lambda pair: self.count(front_end, pair.clean, pair.noisy)))}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy, snr = self.log_bands_and_snr(scene.mfcc, scene.signals)
        return scene.with_statics((noisy - look_up(learnt["w"], snr)) @ scene.mfcc.dct.T)
