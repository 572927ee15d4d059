"""Helpers that several test modules share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
import soxr

from robustlab import get_method
from robustlab.features.cepstra import dct_matrix
from robustlab.hmm.models import Gaussians

ROOT = Path(__file__).resolve().parent.parent
VOICES = ROOT / "data/voices"
DCT = dct_matrix(13, 23).astype(float)


def unavailable(reason):
    """Skip on a user's machine. In CI nothing may be skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def downloaded(model):
    pytest.importorskip("transformers")
    hub = pytest.importorskip("huggingface_hub")
    try:
        return hub.snapshot_download(model, allow_patterns=["*.json", "*.txt", "*.safetensors"])
    except OSError as error:
        pytest.skip(f"{model} cannot be downloaded: {error}")


def spoken(word="7", voice="male-us-4", take=0):
    return soundfile.read(VOICES / f"{word}_{voice}_{take}.flac")[0]


def copy_voices(folder, rename, *, words="167", takes="0"):
    """Copy some built-in recordings as WAV files, to wherever `rename(word, voice, take)` says."""
    for source in sorted(VOICES.glob(f"[{words}]_*_[{takes}].flac")):
        target = folder / rename(*source.stem.split("_"))
        target.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(target, soundfile.read(source)[0], 8000, format="WAV")
    return folder


def encode(path, samples, rate, codec, container, **options):
    with av.open(str(path), "w", format=container, options=options) as output:
        stream = output.add_stream(codec, rate=rate, layout="mono")
        stream.codec_context.bit_rate = 48000
        frame = av.AudioFrame.from_ndarray(samples.astype(np.float32)[None], format="fltp", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        for packet in [*stream.encode(frame), *stream.encode(None)]:
            output.mux(packet)


def robustlab(*arguments, cwd=None):
    return subprocess.run(
        [sys.executable, "-m", "robustlab", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
    )


def cells(notebook, kind):
    return [
        "".join(cell["source"])
        for cell in json.loads(notebook.read_text("utf-8"))["cells"]
        if cell["cell_type"] == kind
    ]


def speech_and_noise(random, *, spread=1.0, streams=2):
    """A cepstral Gaussian of speech, and one of noise that crosses it."""
    bands = np.linspace(0, 1, 23)

    def gaussian(log_mel, deviation, delta_scale):
        means = [DCT @ log_mel] + [delta_scale * random.normal(size=13) for _ in range(streams - 1)]
        variances = deviation**2 * random.uniform(0.5, 1.5, (streams, 13)) * np.linspace(2, 0.3, 13)
        return Gaussians(np.concatenate(means), variances.ravel())

    return gaussian(2 * np.cos(5 * bands) - 3, spread, 0.5), gaussian(bands - 4, 0.4 * spread, 0)


def draws(gaussians, random, count=200_000):
    return gaussians.means + np.sqrt(gaussians.variances) * random.standard_normal(
        (count, len(gaussians.means))
    )


def noisy_draws(speech, noise, random, *, phase=0.0, weights=(1, 1)):
    """Monte Carlo statics and deltas of the noisy speech. The deltas come from a finite step in time."""
    x, n = draws(speech, random), draws(noise, random)

    def at(time):
        a, b = (
            w * np.exp((part[:, :13] + time * part[:, 13:]) @ DCT)
            for w, part in zip(weights, (x, n), strict=True)
        )
        return np.log(a + b + 2 * phase * np.sqrt(a * b)) @ DCT.T

    return np.hstack([at(0), (at(1e-4) - at(-1e-4)) / 2e-4])


def assert_moments(gaussians, samples, *, mean_error, variance_error):
    """`mean_error` is in standard deviations, `variance_error` relative."""
    assert np.abs((gaussians.means - samples.mean(axis=0)) / samples.std(axis=0)).max() < mean_error
    np.testing.assert_allclose(gaussians.variances, samples.var(axis=0), rtol=variance_error)


def named(corpus, file_name):
    return next(item for item in corpus.recordings if item.source.name == file_name)


def talk(rate, words=10):
    """Words with no pause before, between or after them."""
    return soxr.resample(np.concatenate([spoken(str(digit)) for digit in range(words)]), 8000, rate)


def quick(name, **params):
    """The method, with a smaller network if it has one."""
    return get_method(name, **params).set_known({"passes": 8, "hidden": 96})
