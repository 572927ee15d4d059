"""The one reader behind files, uploads, the microphone, noises and corpora."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import soundfile
import soxr

from robustlab.audio.formats import is_truncated, remedy_by_name, why_unreadable, with_known_length
from robustlab.core.docstrings import documented
from robustlab.core.errors import AudioError
from robustlab.core.threads import uninterrupted
from robustlab.core.units import SAMPLE_RATE, Array

# From a file's bytes to its samples: libsndfile for the plain formats, FFmpeg for the rest.

MAX_SECONDS = 600
RATES = range(4000, 384001)

_LIBSNDFILE_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"FORM", b"NIST", b".snd", b"riff")
# Playlists are left out: they would make FFmpeg open other files and addresses.
_FFMPEG_FORMATS = "aac,amr,asf,caf,flac,matroska,webm,mov,mp4,m4a,mp3,nistsphere,ogg,wav"

_TRUNCATED = "the file is cut short or damaged. Copy or record it again."
_NOT_AUDIO = (
    "this is not audio that can be read, or it is damaged. Save it as WAV, FLAC, Ogg, MP3, m4a or webm."
)


def check_size(frames: float, rate: int, seconds: int = MAX_SECONDS) -> None:
    if not RATES.start <= rate < RATES.stop:
        raise AudioError(f"the sample rate, {rate} Hz, is outside 4 to 384 kHz. Resample the recording.")
    if frames > seconds * rate:
        raise AudioError(f"the recording is over the limit of {seconds} s. Cut out the part you need.")


def decode(content: bytes, seconds: int) -> tuple[Array, int]:
    """The samples, shaped (time,) or (time, channels), and their rate. More than `seconds` are refused."""
    if not content:
        raise AudioError("the file is empty. Record or copy it again.")
    if reason := why_unreadable(content):
        raise AudioError(reason)
    content = with_known_length(content)
    if is_truncated(content):
        raise AudioError(_TRUNCATED)
    if decoded := _decode_pcm16_wav(content):
        samples, rate = decoded
        check_size(len(samples), rate, seconds)
        return samples, rate
    flac_with_length = content[:4] == b"fLaC" and any(content[22:26])
    if content[:4] in _LIBSNDFILE_SIGNATURES or flac_with_length:
        try:
            with soundfile.SoundFile(io.BytesIO(content)) as file:
                check_size(file.frames, file.samplerate, seconds)
                samples = file.read(file.frames, dtype="float32")
                if len(samples) == file.frames:
                    return samples, file.samplerate
        except soundfile.SoundFileError:
            pass  # FFmpeg knows more encodings, and gives the verdict.
    return _decode_with_ffmpeg(content, seconds)


def _decode_pcm16_wav(content: bytes) -> tuple[Array, int] | None:
    """Mono, 16 bits, and a bare header that is right in every byte. libsndfile takes ten times as long."""
    rate = int.from_bytes(content[24:28], "little")
    size = len(content) - 44
    if size <= 0 or size % 2 or rate not in RATES or size > 2**31:
        return None
    fields = b"RIFF", size + 36, b"WAVEfmt ", 16, 1, 1, rate, 2 * rate, 2, 16, b"data", size
    if not content.startswith(struct.pack("<4sI8sIHHIIHH4sI", *fields)):
        return None
    return np.frombuffer(content, "<i2", offset=44) / np.float32(2**15), rate


def _decode_with_ffmpeg(content: bytes, seconds: int) -> tuple[Array, int]:
    import av  # Slow to load, and most corpora never need it.

    # Tags are often not UTF-8. Before version 19, PyAV must be told to let that pass.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        container = av.open(
            io.BytesIO(content), "r", options={"format_whitelist": _FFMPEG_FORMATS}, **lenient
        )
    except (av.FFmpegError, OSError, ValueError):
        raise AudioError(_TRUNCATED if content[4:8] == b"ftyp" else _NOT_AUDIO) from None
    with container:
        if not container.streams.audio:
            raise AudioError("the file has no sound track. Choose an audio file.")
        stream = container.streams.audio[0]
        # Without a Xing or Info header, the duration of an MP3 or raw AAC file is only a guess.
        is_bare_stream = container.format.name in ("mp3", "aac")
        duration_is_guessed = is_bare_stream and not (b"Xing" in content or b"Info" in content)
        promised_seconds = 0.0
        if container.duration and not duration_is_guessed and len(container.streams) == 1:
            promised_seconds = container.duration / av.time_base
        check_size(promised_seconds * SAMPLE_RATE, SAMPLE_RATE, seconds)
        to_float = av.AudioResampler(format="fltp")
        blocks = []
        frames = rate = 0
        try:
            for frame in container.decode(stream):
                frames += frame.samples
                rate = frame.sample_rate
                check_size(frames, rate, seconds)
                blocks += [block.to_ndarray().T for block in to_float.resample(frame)]
        except (av.FFmpegError, ValueError):
            raise AudioError(_TRUNCATED) from None
        is_lossless = container.format.name == "flac"
    # Lossy codecs count up to three frames of their own delay in the duration.
    slack = 1 if is_lossless else 3 * max(map(len, blocks), default=0)
    if not blocks or frames + slack < promised_seconds * rate * (1 if is_lossless else 0.95):
        raise AudioError(_TRUNCATED)
    return np.concatenate(blocks), rate


# The one reader behind files, uploads, the microphone, noises and corpora.

MAX_MEGABYTES = 500

Source: TypeAlias = str | os.PathLike[str] | bytes
"""A file, or its bytes."""


def read_bytes(
    path: str | os.PathLike[str], *, name: str | None = None, megabytes: int = MAX_MEGABYTES
) -> bytes:
    """The content of an audio file, or an `AudioError` that says why not."""
    name = name or str(path)
    file = Path(path)
    try:
        if file.is_dir():
            raise AudioError(f"{name}: this is a folder. Name an audio file.")
        with file.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size <= megabytes * 10**6:
                return stream.read() if file.is_file() else stream.read(MAX_MEGABYTES * 10**6)
    except OSError as error:
        raise AudioError(f"{name}: cannot be opened ({error.strerror}). Check the path.") from None
    raise AudioError(f"{name}: the file is over the limit of {megabytes} MB. Cut out the part you need.")


@documented()
def read_audio(source: Source, *, name: str | None = None) -> Array:
    """Read an audio file as the lab needs it: mono, at 8 kHz and without a DC offset.

    The content decides the format, not the name. To keep the file's sample rate, use `toolbox.load`.

    Parameters
    ----------
    source : str, path or bytes
        A file, or its bytes: WAV, FLAC, Ogg, MP3, AIFF, SPHERE, m4a, webm and others, of up to ten minutes.
    name : str, optional
        What to call it in an error message. By default its path.

    Returns
    -------
    ndarray, shape (time,)
        The float32 samples at 8 kHz, where full scale is 1. They are neither endpointed nor levelled.

    Raises
    ------
    RobustlabError
        If it cannot be read. The message has its name, the cause and the remedy.

    Examples
    --------
    >>> import robustlab as rl
    >>> file = rl.load_corpus("builtin").test[0].source
    >>> samples = rl.read_audio(file)
    >>> samples.ndim, samples.dtype.name
    (1, 'float32')
    """
    return read_at(source, SAMPLE_RATE, name or name_of(source))


def read_at(source: Source, rate: int, name: str) -> Array:
    samples, own_rate = read_samples(source, name)
    with naming(name):
        return to_mono(samples, own_rate, rate)


class NamedBytes(bytes):
    """A file that is held in memory."""

    name: str

    @classmethod
    def of(cls, name: str, content: bytes | bytearray) -> "NamedBytes":
        file = cls(content)
        file.name = name
        return file


def name_of(source: object) -> str:
    if isinstance(source, NamedBytes):
        return source.name
    return str(source) if isinstance(source, (str, os.PathLike)) else "recording"


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the recording's name before any complaint about it."""
    try:
        yield
    except AudioError as error:
        raise AudioError(f"{name}: {error}") from None


def read_samples(
    source: Source, name: str, *, seconds: int = MAX_SECONDS, megabytes: int = MAX_MEGABYTES
) -> tuple[Array, int]:
    """A file's own samples, shaped (time,) or (time, channels), and its own rate."""
    content = source if isinstance(source, bytes) else read_bytes(source, name=name, megabytes=megabytes)
    try:
        samples, rate = uninterrupted(lambda: decode(content, seconds))
    except AudioError as error:
        raise AudioError(f"{name}: {remedy_by_name(name, content) or error}") from None
    return _without_widening(samples), rate


def full_scale(samples: Array) -> float:
    """The value that stands for 1 in a file's samples, an array or a stream.

    Floats are taken as they are. Integers of 32 or 64 bits, which is also what a list becomes, often hold
    narrower values. Nothing is recorded 90 dB below full scale, so the narrowest width that fits is meant.

    >>> [full_scale(np.array(values)) for values in ([0.5, -300.0], [5, -300], [5, -300_000])]
    [1.0, 32768.0, 2147483648.0]
    """
    if samples.dtype.kind == "f":
        return 1.0
    peak = max(int(samples.max(initial=0)), -int(samples.min(initial=0)))
    bits = next(bits for bits in (16, 32, 64) if peak < 2**bits)  # A sum of two signals still fits.
    return 2.0 ** (min(bits, 8 * samples.itemsize) - 1)


def at_true_scale(samples: Array, scale: float | None = None) -> Array:
    """Floats whose full scale is 1. A stream gives the `scale` that it has already chosen."""
    if samples.dtype.kind == "f":
        return samples
    scaled = samples.astype(np.float32) / np.float32(scale or full_scale(samples))
    return scaled - 1 if samples.dtype.kind == "u" else scaled  # Unsigned samples lie around mid-range.


def _without_widening(samples: Array) -> Array:
    """A decoder divides by the range of the file's type. If that leaves almost nothing, it is undone."""
    peak = float(max(samples.max(initial=0), -samples.min(initial=0)))
    if not 0 < peak < 2**-15:
        return samples
    stored = np.ldexp(samples, 63 if peak < 2**-31 else 31)
    return samples if (stored % 1).any() else at_true_scale(stored.astype(np.int64))


def check_samples(samples: Array) -> None:
    if samples.size == 0:
        raise AudioError("the recording holds no samples. Record it again.")
    if not (np.isfinite(samples.min()) and np.isfinite(samples.max())):
        raise AudioError("some samples are NaN or infinite. Export the recording again.")


def to_mono(samples: Array, rate: int, new_rate: int = SAMPLE_RATE) -> Array:
    """Convert `samples`, shaped (time,) or (time, channels), as `read_audio` does."""
    check_size(len(samples), rate)
    check_samples(samples)
    channels = np.array(at_true_scale(samples), dtype=np.float64).reshape(len(samples), -1)
    # Digital zeros around a recording do not share its offset: subtracting it there would make two steps.
    nonzero = np.flatnonzero(channels.any(axis=1))
    if len(nonzero):
        sound = channels[nonzero[0] : nonzero[-1] + 1]
        sound -= sound.mean(axis=0)
    mono = _mix_down(channels)
    # Float files have no full scale; their squares must fit float32.
    mono /= max(np.abs(mono).max() / 1e6, 1)
    return (mono if rate == new_rate else soxr.resample(mono, rate, new_rate)).astype(np.float32)


def _mix_down(channels: Array) -> Array:
    """Weigh channels by their correlation with the loudest: a dead one drops out, an inverted one adds."""
    if channels.shape[1] == 1 or not channels.any():
        return channels[:, 0]
    products = channels.T @ channels
    loudest = products.diagonal().argmax()
    weights = products[loudest] / products[loudest, loudest]
    return channels @ weights / (weights @ weights)


def wav_bytes(samples: Array, rate: int = SAMPLE_RATE) -> bytes:
    """A 16-bit WAV file of `samples`, at their own level."""
    buffer = io.BytesIO()
    uninterrupted(lambda: soundfile.write(buffer, np.clip(samples, -1, 1), rate, "PCM_16", format="WAV"))
    return buffer.getvalue()


def doubt_about_channels(channels: Array) -> str | None:
    """Why an array shaped (time, channels) does not look like one recording."""
    if channels.shape[1] > 8:
        return "there are so many that it may be a batch or a spectrogram"
    centred = channels - channels.mean(axis=0)
    live = centred[:, np.ptp(channels, axis=0) > np.ptp(channels) / 100]
    if live.shape[1] < 2 or len(live) < 40:
        return None
    # Two microphones hear one sound a few milliseconds apart, so envelopes are compared, not waves.
    envelopes = np.abs(live[: len(live) // 40 * 40]).reshape(40, -1, live.shape[1]).mean(axis=1)
    with np.errstate(all="ignore"):
        are_uncorrelated = (np.corrcoef(envelopes, rowvar=False) < 0.9).any()
    return "they hold different sounds, as a batch would" if are_uncorrelated else None
