"""The toolbox's time and memory beside librosa's: `python benchmarks/toolbox.py FSDD_FOLDER`."""

import json
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import librosa
import numpy as np
import soundfile
import soxr

import robustlab as rl
from robustlab import toolbox
from robustlab.experiments.tables import markdown_table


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


def one_hour(work, file):
    """In a process of its own, for its peak memory."""
    samples, rate = toolbox.load(file)
    start = time.perf_counter()
    HOURS[work](samples, rate)
    print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024])


def main(fsdd):
    speech = np.concatenate([toolbox.load(file)[0] for file in sorted(Path(fsdd).rglob("*.wav"))[::15]])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "hour.wav")
        minute = soxr.resample(speech[: 60 * 8000], 8000, 16000)
        with soundfile.SoundFile(file, "w", 16000, 1) as hour:
            for _ in range(60):
                hour.write(minute)
        rows = [["An hour at 16 kHz", "Time", "Peak memory"]]
        for work in HOURS:
            done = subprocess.run([sys.executable, __file__, work, file], stdout=subprocess.PIPE, check=True)
            elapsed, megabytes = json.loads(done.stdout)
            rows.append([work, f"{elapsed:.1f} s", f"{megabytes:.0f} MB"])
    print(markdown_table(rows), end="\n\n")

    rows = [["MFCCs", "robustlab", "librosa", "Ratio"]]
    for seconds, rate in ((1, 16000), (10, 16000), (60, 16000), (60, 44100)):
        samples = soxr.resample(speech[: seconds * 8000], 8000, rate)
        calls = [
            lambda work=work, x=samples, rate=rate: work(x, rate) for work in (HOURS["`mfcc`"], plain_librosa)
        ]
        ours, theirs = np.median(
            [[timeit.timeit(call, number=1) for call in calls] for _ in range(41)], axis=0
        )
        rows.append(
            [
                f"{seconds} s at {rate / 1000:g} kHz",
                f"{1e3 * ours:.1f} ms",
                f"{1e3 * theirs:.1f} ms",
                f"{theirs / ours:.1f}×",
            ]
        )
    print(markdown_table(rows))


if __name__ == "__main__":
    if len(sys.argv) == 2:
        main(sys.argv[1])
    else:
        one_hour(*sys.argv[1:])
