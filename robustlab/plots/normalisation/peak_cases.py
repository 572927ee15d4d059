"""What the peak debugger looks at: a word of the corpus, or a whole recording at its own rate."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from robustlab import toolbox
from robustlab.audio.conditions import Condition
from robustlab.audio.files.reading import name_of, naming
from robustlab.audio.levels import active_power, mean_power
from robustlab.caching.keys import fingerprint
from robustlab.core.errors import AudioError
from robustlab.core.threads import in_turn
from robustlab.core.units import SAMPLE_RATE, Array, Decibels, power_ratio
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recording
from robustlab.features.normalisation import FLAT, MultiNormalised, SubBands
from robustlab.features.peaks import Detector, PeakVerdict, find_peaks
from robustlab.plots.shared.probes import condition_for, examples, file_key, source_of, stereo_pair
from robustlab.recognition.recogniser import Audio
from robustlab.toolbox.blocks import LongSignal
from robustlab.toolbox.front_ends import at_rate
from robustlab.toolbox.signals import resampled

T = TypeVar("T")

PAPERS_THRESHOLD = MultiNormalised().peak_threshold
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

    clean: Array
    cross: Array
    noise: Array
    judged: Array
    """Which frames are speech, by a simple voice activity detector (VAD)."""

    @cached_property
    def true(self) -> Array:
        return find_peaks(self.clean, PAPERS_THRESHOLD) & self.judged[:, None]

    def noisy(self, snr: Decibels | None) -> Array:
        gain = Condition(snr=snr).noise_gain
        return np.maximum(self.clean + gain * self.cross + gain**2 * self.noise, 0)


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
        self._cases = _LruCache(2)

    def heard(self, snr: Decibels | None, samples: slice) -> Array:
        """That stretch of the noisy speech."""
        return self.clean[samples] + Condition(snr=snr).noise_gain * self.noise[samples]

    def case(
        self, snr: Decibels | None, filterbank: str, size: int, threshold: float, detector: Detector | None
    ) -> "PeakCase":
        bands = at_rate(SubBands(), self.rate, {"filterbank": filterbank, "subband_size": size})
        rule = MultiNormalised(peak_threshold=threshold, detector=detector)
        spectra = self._spectra.get((filterbank, size), lambda: self._analysed(bands))

        def judged() -> PeakCase:
            noisy = spectra.noisy(snr)
            return PeakCase(self, bands.weights, rule, spectra, noisy, _judge(spectra, rule, noisy))

        return self._cases.get(fingerprint(filterbank, size, snr, rule), judged)

    def _analysed(self, bands: SubBands) -> _Spectra:
        def powers(samples: Array) -> Array:
            return bands.band_powers(LongSignal([samples])).values[self.frames.start : self.frames.stop]

        clean, noise = powers(self.clean), powers(self.noise)
        level = clean.sum(axis=1)
        quiet = 0 if self.word else power_ratio(-PAUSE_DB) * level.mean() * self._activity
        return _Spectra(clean, powers(self.clean + self.noise) - clean - noise, noise, level > quiet)

    @cached_property
    def _activity(self) -> float:
        """How far the speech level is above the mean over the whole recording."""
        return active_power(self.clean, self.rate) / float(mean_power(self.clean))


def _judge(spectra: _Spectra, rule: MultiNormalised, noisy: Array) -> PeakVerdict:
    return PeakVerdict(spectra.true, rule.peaks(noisy) & spectra.judged[:, None])


@dataclass(frozen=True, eq=False)
class PeakCase:
    """One detector on one noisy recording. The truth is what the paper's rule finds in the clean one."""

    take: Take
    weights: Array
    rule: MultiNormalised
    spectra: _Spectra
    noisy: Array
    verdict: PeakVerdict

    @property
    def name(self) -> str:
        return detector_name(self.rule.detector, self.rule.peak_threshold)

    def at_threshold(self, threshold: float) -> PeakVerdict:
        return _judge(self.spectra, replace(self.rule, peak_threshold=threshold), self.noisy)

    def at_snr(self, snr: Decibels) -> PeakVerdict:
        return _judge(self.spectra, self.rule, self.spectra.noisy(snr))


def detector_name(detector: Detector | None, threshold: float) -> str:
    name = "paper's rule" if detector is None else getattr(detector, "__name__", type(detector).__name__)
    return f"{name} ({threshold:g})"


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
    detector: Detector | None = None,
    corpus: CorpusLike = None,
) -> PeakCase:
    return take_of(recording, noise, corpus).case(snr, filterbank, subband_size, peak_threshold, detector)


def most_telling(corpus: Corpus, **setting: Any) -> Recording:
    """The example in which the paper's rule both keeps and loses peaks in the most bands."""

    def variety(item: Recording) -> int:
        verdict = peak_case(item, corpus=corpus, **setting).verdict
        return int(verdict.kept.any(axis=0).sum() * verdict.lost.any(axis=0).sum())

    return max(examples(corpus)[:20], key=variety)
