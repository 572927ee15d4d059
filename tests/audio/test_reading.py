import io
import signal
import struct

import numpy as np
import pytest
import soundfile
import soxr
from scipy.io import savemat, wavfile
from support import encode, spoken

import robustlab as rl
from robustlab.audio.reading import _decode_pcm16_wav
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


def widened(samples, kind):
    buffer = io.BytesIO()
    wavfile.write(buffer, 8000, np.rint(samples * 2**15).astype(kind))
    return buffer.getvalue()


def badly_tagged(folder, samples):
    content = encoded(folder, samples, 48000, "libopus", "webm")
    assert b"Lavf" in content
    return content.replace(b"Lavf", b"L\xe4vf")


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
    "header counted as data": lambda x, _: streamed_wav(x, len(written(x))),
    **{f"16 bits as {kind}": lambda x, _, k=kind: widened(x, k) for kind in ("int32", "int64")},
    "tags in Latin-1": lambda x, folder: badly_tagged(folder, x),
    "wma": lambda x, folder: encoded(folder, x, 16000, "wmav2", "asf"),
    "3gp": lambda x, folder: encoded(folder, x, 16000, "aac", "3gp"),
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
    "form",
    [
        "PCM_24",
        "stereo",
        "dead channel",
        "inverted channel",
        "streamed flac",
        "streamed wav 0",
        "header counted as data",
        "16 bits as int64",
    ],
)
def test_lossless_forms_give_the_very_samples(form, tmp_path):
    samples = spoken()
    np.testing.assert_allclose(
        rl.read_audio(FORMS[form](samples, tmp_path)), samples - samples.mean(), atol=1e-4
    )


def half(content):
    return content[: len(content) * 6 // 10]


def saved(save, data):
    buffer = io.BytesIO()
    save(buffer, data)
    return buffer.getvalue()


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
    "a little cut": (lambda _: written(LONG)[:-100], "cut short"),
    "raw": (lambda _: written(spoken())[44:], "raw PCM.*sox -t raw"),
    "big-endian raw": (lambda _: (spoken() * 2**15).astype(">i2").tobytes(), "raw PCM"),
    "htk": (lambda _: written(spoken(), format="HTK"), "HTK waveform.*sox -t htk"),
    "htk features": (
        lambda _: struct.pack(">iihh", 20, 100000, 52, 6) + bytes(20 * 52),
        "HTK file of features",
    ),
    "mat": (lambda _: saved(savemat, {"x": spoken()}), "MATLAB.*audiowrite"),
    "npy": (lambda _: saved(np.save, spoken()), "NumPy.*rate="),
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


def test_the_short_way_through_a_plain_wav_gives_what_libsndfile_does(random):
    buffer = io.BytesIO()
    soundfile.write(buffer, np.r_[-1, 1, random.uniform(-1, 1, 999)], 11025, "PCM_16", format="WAV")
    samples, rate = _decode_pcm16_wav(buffer.getvalue())
    expected = soundfile.read(io.BytesIO(buffer.getvalue()), dtype="float32")[0]
    np.testing.assert_array_equal(samples, expected, strict=True)
    assert rate == 11025 and _decode_pcm16_wav(buffer.getvalue()[:-2]) is None


def test_bytes_that_say_nothing_are_named_by_their_extension(tmp_path):
    (tmp_path / "word.raw").write_bytes(written(spoken(), subtype="ULAW")[58:])
    with pytest.raises(AudioError, match="raw PCM"):
        rl.read_audio(tmp_path / "word.raw")


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("format", ["WAV", "FLAC", "OGG"])
def test_ctrl_c_is_never_lost_and_never_becomes_a_verdict(format, random):
    content = written(spoken(), format=format)
    whole = rl.read_audio(content)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in random.uniform(1e-5, 2e-3, 150):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                for _ in range(2000):
                    assert len(rl.read_audio(content)) == len(whole)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(AudioError, match=r"absent\.wav: cannot be opened"):
        rl.read_audio(tmp_path / "absent.wav")
    with pytest.raises(AudioError, match="is a folder"):
        rl.read_audio(tmp_path)


def test_samples_need_a_rate(recogniser):
    with pytest.raises(rl.RobustlabError, match="rate="):
        recogniser.recognize(spoken())
    assert recogniser.recognize(np.stack([soxr.resample(spoken(), 8000, 22050)] * 2), rate=22050).word == "7"
