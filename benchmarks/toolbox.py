"""The toolbox's time and memory beside librosa's, and its front ends beside spafe's."""

from functools import partial

import librosa
import numpy as np
import soundfile
import soxr

import robustlab as rl
from benchmarks.harness import fresh_process, medians_in_turns, needs, seconds, show
from robustlab import toolbox


def plain_librosa(samples, rate):
    """Its quickest call for the same frames and bands, with no pre-emphasis and no deltas."""
    length = round(0.025 * rate)
    frames = {"n_fft": 2 ** (length - 1).bit_length(), "win_length": length, "hop_length": rate // 100}
    return librosa.feature.mfcc(y=samples, sr=rate, n_mfcc=13, n_mels=23, center=False, **frames)


HOURS = {
    "librosa's MFCCs": plain_librosa,
    "`mfcc`": lambda samples, rate: toolbox.features(samples, rate=rate),
    "`snmfcc`, 80 bands": lambda samples, rate: toolbox.features(samples, "snmfcc", rate=rate, mel_bands=80),
    "`osalpc`": lambda samples, rate: toolbox.features(samples, "osalpc", rate=rate),
    "`snsc`, tracking the noise": lambda samples, rate: toolbox.features(samples, "snsc", rate=rate),
    "`cdcn`, with its training": lambda samples, rate: toolbox.features(samples, rl.train("cdcn"), rate=rate),
    "`mix`, by active level": lambda samples, rate: toolbox.mix(
        samples, "pink", snr=5, rate=rate, level="active"
    ),
    "`enhance`": lambda samples, rate: toolbox.enhance(samples, rate=rate),
}
ONE_HOUR = "import sys; from benchmarks.toolbox import one_hour; one_hour(*sys.argv[1:])"
RATE = 16000


def one_hour(work, file):
    """In a process of its own, for its peak memory."""
    print(seconds(HOURS[work], *toolbox.load(file)))


def joined(fsdd, step):
    return np.concatenate([toolbox.load(file)[0] for file in sorted(fsdd.rglob("*.wav"))[::step]])


def hour(run, fsdd):
    file = run.folder() / "hour.wav"
    minute = soxr.resample(joined(fsdd, 15)[: 60 * 8000], 8000, RATE)
    with soundfile.SoundFile(file, "w", RATE, 1) as sound:
        for _ in run.few(range(60)):
            sound.write(minute)
    rows = [["An hour at 16 kHz", "Time", "Peak memory"]]
    for work in run.size(HOURS, ["`mfcc`"]):
        done = fresh_process("-c", ONE_HOUR, work, file)
        rows.append([work, f"{float(done.output):.1f} s", f"{done.megabytes:.0f} MB"])
    show(rows)


def mfccs(run, fsdd):
    speech = joined(fsdd, 15)
    rows = [["MFCCs", "robustlab", "librosa", "Ratio"]]
    for length, rate in run.few([(1, 16000), (10, 16000), (60, 16000), (60, 44100)]):
        samples = soxr.resample(speech[: length * 8000], 8000, rate)
        calls = [partial(work, samples, rate) for work in (HOURS["`mfcc`"], plain_librosa)]
        ours, theirs = medians_in_turns(calls, run.size(41, 1))
        cells = f"{1e3 * ours:.1f} ms", f"{1e3 * theirs:.1f} ms", f"{theirs / ours:.1f}×"
        rows.append([f"{length} s at {rate / 1000:g} kHz", *cells])
    show(rows)


def change(extract, samples, changed):
    """The rms change in the features from the second up, over their own standard deviation."""
    before, after = extract(samples)[:, 1:], extract(changed)[:, 1:]
    return f"{np.sqrt(np.mean((after - before) ** 2) / before.var(axis=0).mean()):.2f}"


@needs("spafe", "python start.py install test")
def rivals(run, fsdd):
    from scipy.signal import lfilter  # At the top of the file it would add to each hour's peak memory.
    from spafe.features import mfcc, pncc, rplp

    spafe = {
        "fbank": lambda samples: np.log(mfcc.mel_spectrogram(samples, RATE, nfilts=23)[0]),
        "cmvn": partial(mfcc.mfcc, fs=RATE, nfilts=23, normalize="mvn"),
        "plp": partial(rplp.plp, fs=RATE),
        "rasta-plp": partial(rplp.rplp, fs=RATE),
        "pncc": partial(pncc.pncc, fs=RATE, nfilts=40, normalize="ms"),
    }
    samples = soxr.resample(joined(fsdd, 100)[:80000], 8000, RATE)
    samples += 1e-3 * np.random.default_rng(0).standard_normal(len(samples))
    changes = 10 * samples, lfilter([1, 0.6], [1], samples)
    rows = [["10 s at 16 kHz", "robustlab", "spafe", "Ratio", "Change by a gain", "By a fixed filter"]]
    for name, theirs in spafe.items():
        both = partial(toolbox.features, method=name, rate=RATE, deltas=0), theirs
        moved = [" / ".join(change(extract, samples, changed) for extract in both) for changed in changes]
        times = medians_in_turns([partial(extract, samples) for extract in both], run.size(5, 1))
        cells = *(f"{1e3 * time:.1f} ms" for time in times), f"{times[1] / times[0]:.1f}×"
        rows.append([f"`{name}`", *cells, *moved])
    show(rows)


PARTS = [hour, mfccs, rivals]
