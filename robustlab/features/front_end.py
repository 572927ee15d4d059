"""What every front end has in common."""

from typing import ClassVar

from robustlab.core.docstrings import documented
from robustlab.core.parameters import parameter
from robustlab.core.settings import Part
from robustlab.core.units import Array
from robustlab.features.frames import Frames, with_deltas
from robustlab.features.spectra import Framing, Signals


@documented()
class FrontEnd(Part):
    """Turns waveforms into feature vectors. A subclass defines `statics`."""

    is_framewise: ClassVar[bool] = True
    """Whether each frame's statics depend on that frame alone, so that a long signal can go in blocks."""

    framing: Framing = Framing()
    deltas: int = parameter(
        1, "Time derivatives: 1 adds deltas, 2 accelerations too", label="time derivatives", low=0, high=2
    )

    @property
    def level_first(self) -> bool:
        """Whether the first static feature is the frame's level, which has a scale of its own."""
        return True

    @property
    def unscored(self) -> tuple[int, ...]:
        """The features that only compensation may look at."""
        return ()

    def statics(self, signals: Signals) -> Frames:
        """Compute the static features, without their deltas.

        Parameters
        ----------
        signals : Signals
            A batch of utterances. ``signals.waveforms`` lists their samples.

        Returns
        -------
        Frames
            With ``values`` of shape (frames, features).
        """
        raise NotImplementedError(f"{type(self).__name__} must define statics(self, signals).")

    def __call__(self, signals: Signals) -> Frames:
        return with_deltas(self.statics(signals), self.deltas)


class Transformed(FrontEnd):
    """Stands for the front end once a step has mapped its features into another space."""

    @property
    def level_first(self) -> bool:
        return False


def low_edge(default: float) -> float:
    return parameter(
        default,
        "Lowest frequency analysed",
        label="lowest frequency",
        low=0,
        high=1000,
        step=10,
        unit="Hz",
        widest=(0, 192000),
    )


def mel_band_count() -> int:
    return parameter(23, "Number of mel bands", low=13, high=40, widest=(2, 512))


@documented()
class BandFrontEnd(FrontEnd):
    """A front end that starts from the power in each band of a filterbank."""

    low_hz: float = low_edge(0.0)
    high_hz: float = parameter(
        4000.0,
        "Highest frequency analysed",
        label="highest frequency",
        low=2000,
        high=8000,
        step=50,
        unit="Hz",
        widest=(500, 192000),
    )

    @property
    def weights(self) -> Array:
        """The filterbank, shape (bins, bands)."""
        raise NotImplementedError

    def from_bands(self, bands: Frames) -> Array:
        """Turn band powers into static features.

        Parameters
        ----------
        bands : Frames
            The band powers of a batch of utterances. ``bands.values`` has shape (frames, bands).

        Returns
        -------
        ndarray, shape (frames, features)
            The static features.
        """
        raise NotImplementedError

    def band_powers(self, signals: Signals) -> Frames:
        """Compute the power in each band of each frame.

        Parameters
        ----------
        signals : Signals
            A batch of utterances. ``signals.waveforms`` lists their samples.

        Returns
        -------
        Frames
            With ``values`` of shape (frames, bands).
        """
        return signals.band_powers(self.framing, self.weights)

    def statics(self, signals: Signals) -> Frames:
        """Compute the static features from the band powers, without their deltas.

        Parameters
        ----------
        signals : Signals
            A batch of utterances. ``signals.waveforms`` lists their samples.

        Returns
        -------
        Frames
            With ``values`` of shape (frames, features).
        """
        bands = self.band_powers(signals)
        return bands.like(self.from_bands(bands))
