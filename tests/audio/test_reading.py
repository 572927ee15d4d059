import io
import struct

import numpy as np
import pytest
import soundfile
import soxr
from support import encode, spoken

import robustlab as rl
from robustlab.core.errors import AudioError


def written(samples, rate=8000, format="WAV", subtype=None):
    buffer = io.BytesIO()
    soundfile.write(
        buffer, samples if rate == 8000 else soxr.resample(samples, 8000, rate), rate, subtype, format=format
    )
    return buffer.getvalue()


def encoded(folder, samples, rate, *codec, **options):
    encode(folder / "encoded", soxr.resample(samples, 8000, rate), rate, *codec, **options)
    return (folder / "encoded").read_bytes()


def streamed_wav(samples, size):
    content = written(samples)
    return content[:4] + struct.pack("<I", size) + content[8:40] + struct.pack("<I", size) + content[44:]


def streamed_flac(samples):
    content = written(samples, format="FLAC")
    return content[:22] + bytes(20) + content[42:]


def room(samples, seconds=3):
    padded = np.pad(samples, 8000 * seconds)
    return padded + 1e-3 * np.random.default_rng(0).standard_normal(len(padded))


def with_click(samples):
    return np.concatenate([[0.9, -0.9, 0.5], np.zeros(800), samples])


FORMS = {
    **{
        subtype: lambda x, _, s=subtype: written(x, subtype=s)
        for subtype in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")
    },
    **{
        format: lambda x, _, f=format: written(x, 16000, f)
        for format in ("WAVEX", "FLAC", "OGG", "MP3", "AIFF", "NIST")
    },
    **{f"{rate} Hz": lambda x, _, r=rate: written(x, r) for rate in (6670, 11025, 44100, 192000)},
    "m4a": lambda x, folder: encoded(folder, x, 44100, "aac", "ipod"),
    "webm": lambda x, folder: encoded(folder, x, 48000, "libopus", "webm"),
    "live webm": lambda x, folder: encoded(folder, x, 48000, "libopus", "webm", live="1"),
    "ogg opus": lambda x, folder: encoded(folder, x, 48000, "libopus", "ogg"),
    "stereo": lambda x, _: written(np.c_[x, x]),
    "dead channel": lambda x, _: written(np.c_[0 * x, x]),
    "inverted channel": lambda x, _: written(np.c_[x, -x]),
    "very quiet": lambda x, _: written(x * 1e-5, subtype="FLOAT"),
    "integer-sized floats": lambda x, _: written(x * 2**31, subtype="FLOAT"),
    "offset": lambda x, _: written(x / 4 + 0.4, 44100),
    "offset within zeros": lambda x, _: written(np.pad(x / 4 + 0.4, 8000)),
    "clipped": lambda x, _: written(np.clip(3 * x, -1, 1)),
    "zeros around": lambda x, _: written(np.pad(x, 24000)),
    "room tone": lambda x, _: written(room(x)),
    "click": lambda x, _: written(with_click(x / 4)),
    "click and room tone": lambda x, _: written(with_click(room(x, 1))),
    **{
        f"streamed wav {size:x}": lambda x, _, s=size: streamed_wav(x, s)
        for size in (0, 0xFFFFFFFF, 0x7FFFF000)
    },
    "streamed flac": lambda x, _: streamed_flac(x),
}


@pytest.fixture(scope="module")
def recogniser():
    return rl.train()


@pytest.mark.parametrize("form", FORMS)
def test_the_same_word_gives_the_same_answer(form, recogniser, tmp_path):
    for word in "0167":
        file = tmp_path / "Mein Wörtchen é.WAV"
        file.write_bytes(FORMS[form](spoken(word), tmp_path))
        assert recogniser.recognize(file).word == word


@pytest.mark.parametrize(
    "form", ["PCM_24", "stereo", "dead channel", "inverted channel", "streamed flac", "streamed wav 0"]
)
def test_lossless_forms_give_the_very_samples(form, tmp_path):
    samples = spoken()
    np.testing.assert_allclose(
        rl.read_audio(FORMS[form](samples, tmp_path)), samples - samples.mean(), atol=1e-4
    )


def half(content):
    return content[: len(content) * 6 // 10]


LONG = np.tile(spoken(), 4)
BAD = {
    "empty": (lambda _: b"", "empty"),
    "no samples": (lambda _: written(np.zeros(0)), "no samples"),
    "text": (lambda _: b"path,label\n" * 300, "not audio"),
    "playlist": (lambda _: b"ffconcat version 1.0\nfile other.wav\n", "not audio"),
    "silent": (lambda _: written(np.zeros(8000)), "silent"),
    "constant": (lambda _: written(np.full(8000, 0.25)), "silent"),
    "steady noise": (lambda _: written(room(np.zeros(1), 1)), "no speech"),
    "short": (lambda _: written(spoken()[1000:1300]), "too short"),
    "blip": (lambda _: written(np.pad(spoken()[1000:1300], 8000)), "too short"),
    "nan": (lambda _: written(np.append(spoken(), np.nan), subtype="FLOAT"), "NaN"),
    "too long": (lambda _: written(np.zeros(8000 * 601), format="FLAC"), "limit of 600 s"),
    "slow rate": (lambda _: written(spoken(), 1000), "1000 Hz"),
    "header only": (lambda _: written(spoken())[:30], "damaged"),
    **{
        f"cut {f}": (lambda _, f=f: half(written(LONG, 16000, f)), "cut short")
        for f in ("WAV", "FLAC", "OGG", "MP3", "AIFF", "NIST")
    },
    "cut m4a": (lambda folder: half(encoded(folder, LONG, 44100, "aac", "ipod")), "cut short"),
    "cut webm": (lambda folder: half(encoded(folder, LONG, 48000, "libopus", "webm")), "cut short"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_gets_the_file_and_the_cause(case, recogniser, tmp_path):
    make, cause = BAD[case]
    file = tmp_path / "bad.wav"
    file.write_bytes(make(tmp_path))
    with pytest.raises(AudioError, match=rf"bad\.wav: .*{cause}"):
        recogniser.recognize(file)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(AudioError, match=r"absent\.wav: cannot be opened"):
        rl.read_audio(tmp_path / "absent.wav")
    with pytest.raises(AudioError, match="is a folder"):
        rl.read_audio(tmp_path)


def test_samples_need_a_rate(recogniser):
    with pytest.raises(rl.RobustlabError, match="rate="):
        recogniser.recognize(spoken())
    assert recogniser.recognize(np.stack([soxr.resample(spoken(), 8000, 22050)] * 2), rate=22050).word == "7"
