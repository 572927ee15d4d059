"""What the peak debugger looks at, a word or a whole recording, and the truth that it is judged against."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from robustlab import toolbox
from robustlab.audio.conditions import Condition
from robustlab.audio.levels import active_power, mean_power
from robustlab.audio.reading import name_of, naming
from robustlab.caching.keys import fingerprint
from robustlab.core.errors import AudioError, ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.threads import in_turn, stoppable
from robustlab.core.units import SAMPLE_RATE, Array, Decibels, power_ratio
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.features.normalisation import FLAT, MultiNormalised, SubBands
from robustlab.features.peak_matching import PeakVerdict, harmonic_bands, pitch_at
from robustlab.features.peaks import DetectorLike, SetDetector, detector_name, find_peaks
from robustlab.features.spectra import band_centres
from robustlab.plots.shared.axes import frame_times
from robustlab.plots.shared.probes import condition_for, examples, file_key, source_of, stereo_pair
from robustlab.recognition.recogniser import Audio
from robustlab.toolbox.front_ends import at_rate
from robustlab.toolbox.signals import LongSignal, resampled

# What a peak detector is judged against.

PAPERS_THRESHOLD = MultiNormalised().peak_threshold
TRUTHS = {
    "paper": "the paper's rule on clean speech",
    "clean": "this detector on clean speech",
    "harmonics": "the harmonics of the clean pitch",
}
TOLERANCE = Parameter(0, "How many bands a found peak may lie from a true one", 0, 8)

TruthLike: TypeAlias = str | Array | Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Mask:
    """A user's array as a function, which a panel can compare and export."""

    values: Array
    __name__ = "mask"

    def __call__(self, clean: Array) -> Array:
        return self.values


def checked_truth(given: Any) -> str | Callable[[Array], Array]:
    if isinstance(given, str) and given not in TRUTHS:
        raise unknown("truth", given, TRUTHS)
    return given if isinstance(given, str) or callable(given) else Mask(np.asarray(given))


@dataclass(frozen=True)
class Truth:
    source: str | Callable[[Array], Array]
    tolerance: int

    @classmethod
    def of(cls, truth: TruthLike, tolerance: int) -> "Truth":
        return cls(checked_truth(truth), TOLERANCE.parse("tolerance", tolerance))

    @property
    def caption(self) -> str:
        name = TRUTHS[self.source] if isinstance(self.source, str) else f"your {detector_name(self.source)}"
        within = f", within {counted(self.tolerance, 'band')}" if self.tolerance else ""
        return f"True peaks: {name}{within}."

    def peaks(self, clean: Array, detector: SetDetector, harmonics: Callable[[], Array]) -> Array:
        """A mask for the `clean` band powers. The pitch is slow to find, so `harmonics` is a function."""
        source = self.source
        if source == "paper":
            return find_peaks(clean, PAPERS_THRESHOLD)
        if source == "clean":
            return detector(clean)
        if isinstance(source, str):
            return harmonics()
        mask = np.asarray(stoppable(lambda: source(clean.copy())))
        if mask.shape != clean.shape or not np.isin(mask, (0, 1)).all():
            raise ParameterError(
                f"The truth must be True or False for each frame and band, here shape {clean.shape}, and "
                f"yours is {mask.dtype} of shape {mask.shape}. A mask fits one recording and one filterbank; "
                "a function of the clean band powers fits any."
            )
        return mask.astype(bool)


# What the peak debugger looks at: a word of the corpus, or a whole recording at its own rate.

T = TypeVar("T")

PAUSE_DB = 25
"""A frame of a whole recording that is this far under the speech level is a pause, and is not judged."""


class _LruCache:
    """The last few values, however large. Two pictures that want one at once wait for one computation."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._values: dict[Hashable, Any] = {}

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with in_turn(self._lock):
            if key in self._values:
                value = self._values.pop(key)  # To put it back as the newest.
            else:
                while len(self._values) >= self._count:
                    del self._values[next(iter(self._values))]
                value = compute()
            self._values[key] = value
            return value


_files = _LruCache(1)
_words = _LruCache(4)


@dataclass(frozen=True, eq=False)
class _Spectra:
    """|S + gN|² = |S|² + g · cross + g² |N|² in each band, so any SNR is a sum."""

    filterbank: Array
    clean: Array
    cross: Array
    noise: Array
    judged: Array
    """Which frames are speech, by a simple voice activity detector (VAD)."""

    def noisy(self, snr: Decibels | None, frames: int | slice = slice(None)) -> Array:
        gain = Condition(snr=snr).noise_gain
        return np.maximum(self.clean[frames] + gain * self.cross[frames] + gain**2 * self.noise[frames], 0)


class Take:
    """Clean speech, and a noise that is as strong."""

    def __init__(self, name: str, rate: int, clean: Array, noise: Array, word: slice | None = None) -> None:
        self.name = name
        self.rate = rate
        self.clean = clean
        self.noise = noise
        self.word = word
        self.framing = replace(FLAT, rate=rate)
        self.frames = range(self.framing.count(len(clean)))[word or slice(None)]
        """Of a word, only its speech frames."""
        self._spectra = _LruCache(1)
        self._pitch = _LruCache(1)
        self._cases = _LruCache(2)

    def heard(self, snr: Decibels | None, samples: slice) -> Array:
        """That stretch of the noisy speech."""
        return self.clean[samples] + Condition(snr=snr).noise_gain * self.noise[samples]

    @property
    def pitch(self) -> Array:
        """Of the clean speech in each frame, in Hz. NaN where it is unvoiced."""
        times = frame_times(np.array(self.frames), self.framing)
        return self._pitch.get(None, lambda: pitch_at(self.clean, self.rate, times))

    def case(
        self, snr: Decibels | None, filterbank: str, size: int, detector: SetDetector, truth: Truth
    ) -> "PeakCase":
        bands = at_rate(SubBands(), self.rate, {"filterbank": filterbank, "subband_size": size})
        spectra = self._spectra.get((filterbank, size), lambda: self._analysed(bands))

        def judged() -> PeakCase:
            noisy = spectra.noisy(snr)
            verdict = _judge(self, spectra, detector, truth, noisy)
            return PeakCase(self, detector, truth, spectra, noisy, verdict)

        return self._cases.get(fingerprint(filterbank, size, snr, detector, truth), judged)

    def _analysed(self, bands: SubBands) -> _Spectra:
        def powers(samples: Array) -> Array:
            return bands.band_powers(LongSignal([samples])).values[self.frames.start : self.frames.stop]

        clean, noise = powers(self.clean), powers(self.noise)
        level = clean.sum(axis=1)
        quiet = 0 if self.word else power_ratio(-PAUSE_DB) * level.mean() * self._activity
        cross = powers(self.clean + self.noise) - clean - noise
        return _Spectra(bands.weights, clean, cross, noise, level > quiet)

    @cached_property
    def _activity(self) -> float:
        """How far the speech level is above the mean over the whole recording."""
        return active_power(self.clean, self.rate) / float(mean_power(self.clean))


def _judge(take: Take, spectra: _Spectra, detector: SetDetector, truth: Truth, noisy: Array) -> PeakVerdict:
    found = detector(noisy)
    true = truth.peaks(
        spectra.clean, detector, lambda: harmonic_bands(take.pitch, spectra.filterbank, take.rate)
    )
    judged = spectra.judged[:, None]
    return PeakVerdict(true & judged, found & judged, truth.tolerance)


@dataclass(frozen=True, eq=False)
class PeakCase:
    """One detector on one noisy recording."""

    take: Take
    detector: SetDetector
    truth: Truth
    spectra: _Spectra
    noisy: Array
    verdict: PeakVerdict

    @cached_property
    def kilohertz(self) -> Array:
        """The centre of each band."""
        return band_centres(self.spectra.filterbank, self.take.rate) / 1000

    @property
    def truth_caption(self) -> str:
        if self.truth.source != "harmonics":
            return self.truth.caption
        voiced = self.take.pitch[np.isfinite(self.take.pitch)]
        if not len(voiced):
            return f"{self.truth.caption} No frame is voiced."
        pitch = np.median(voiced)
        width = 1000 * np.median(np.diff(self.kilohertz))
        covered = width * (2 * self.truth.tolerance + 1) / pitch
        if covered > 0.6:
            return f"{self.truth.caption} At a pitch of {pitch:.0f} Hz, most bands would count as one."
        return self.truth.caption

    def at_threshold(self, threshold: float) -> PeakVerdict:
        detector = replace(self.detector, threshold=threshold)
        return _judge(self.take, self.spectra, detector, self.truth, self.noisy)

    def at_snr(self, snr: Decibels) -> PeakVerdict:
        return _judge(self.take, self.spectra, self.detector, self.truth, self.spectra.noisy(snr))


def take_of(recording: Audio | None, noise: str, corpus: CorpusLike) -> Take:
    speech = load_corpus(corpus)
    source = source_of(recording, speech)
    condition = condition_for(speech, noise, 0)
    if isinstance(source, Recording):
        return _words.get((speech, source.name, condition.noise.digest), lambda: _word(source, noise, speech))
    key = file_key(source), name_of(source), condition.noise.digest
    return _files.get(key, lambda: _whole_file(source, noise, condition))


def _word(recording: Recording, noise: str, corpus: Corpus) -> Take:
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=0)
    added = pair.condition.noise_at_0_db(pair.utterance)
    return Take(pair.name, SAMPLE_RATE, pair.clean, added, pair.speech_frames(FLAT))


def _whole_file(file: Path | bytes, noise: str, condition: Condition) -> Take:
    samples, rate = toolbox.load(file)
    samples = samples - samples.mean()
    babble = condition.noise.track if noise == "babble" else None
    with naming(name_of(file)):
        if len(samples) < rate / 10:
            raise AudioError(f"{len(samples) / rate:.3f} s is too short. Give at least 0.1 s.")
        source = noise if babble is None else resampled(babble, SAMPLE_RATE, rate)
        added = toolbox.mix(samples, source, snr=0, rate=rate, level="active")
    added -= samples
    return Take(Path(name_of(file)).name, rate, samples, added)


def peak_case(
    recording: Audio | None = None,
    *,
    noise: str = "white",
    snr: Decibels | None = 5,
    filterbank: str = "equal",
    subband_size: int = 8,
    peak_threshold: float = 3.0,
    detector: DetectorLike = None,
    detector_params: Mapping[str, Any] | None = None,
    truth: TruthLike = "paper",
    tolerance: int = 0,
    corpus: CorpusLike = None,
) -> PeakCase:
    chosen = SetDetector.of(detector, peak_threshold, detector_params)
    take = take_of(recording, noise, corpus)
    return take.case(snr, filterbank, subband_size, chosen, Truth.of(truth, tolerance))


def most_telling(corpus: Corpus, **setting: Any) -> Recording:
    """The example in which the paper's rule both keeps and loses peaks in the most bands."""

    def variety(item: Recording) -> int:
        verdict = peak_case(item, corpus=corpus, **setting).verdict
        return int(verdict.kept.any(axis=0).sum() * verdict.lost.any(axis=0).sum())

    return max(examples(corpus)[:20], key=variety)
