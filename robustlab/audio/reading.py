"""The one reader behind files, uploads, the microphone, noises and corpora."""

import io
import os
from pathlib import Path

import numpy as np
import soundfile
import soxr

from robustlab.audio.containers import is_truncated, with_known_length
from robustlab.core.errors import AudioError
from robustlab.core.units import SAMPLE_RATE, Array

MAX_SECONDS = 600
MAX_MEGABYTES = 500
RATES = range(4000, 384001)

_PLAIN_FORMATS = (b"RIFF", b"RIFX", b"RF64", b"FORM", b"NIST", b".snd", b"riff")
# Playlists are left out: they would make FFmpeg open other files and addresses.
_FFMPEG_FORMATS = "aac,amr,asf,caf,flac,matroska,webm,mov,mp4,m4a,mp3,nistsphere,ogg,wav"

_TRUNCATED = "the file is cut short or damaged. Copy or record it again."
_NOT_AUDIO = (
    "this is not audio that can be read, or it is damaged. Save it as WAV, FLAC, Ogg, MP3, m4a or webm."
)


def read_bytes(path: str | os.PathLike[str], *, name: str | None = None) -> bytes:
    """The content of an audio file, or an `AudioError` that says why not."""
    name, file = name or str(path), Path(path)
    try:
        if file.is_dir():
            raise AudioError(f"{name}: this is a folder. Name an audio file.")
        with file.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size <= MAX_MEGABYTES * 10**6:
                return stream.read() if file.is_file() else stream.read(MAX_MEGABYTES * 10**6)
    except OSError as error:
        raise AudioError(f"{name}: cannot be opened ({error.strerror}). Check the path.") from None
    raise AudioError(f"{name}: the file is over the limit of {MAX_MEGABYTES} MB. Cut out the part you need.")


def read_audio(source: str | os.PathLike[str] | bytes, *, name: str | None = None) -> Array:
    """Decode a file, or its bytes, to 8 kHz mono float32 without DC. The content decides the format.

    Raises `AudioError` with the file's `name`, the cause and the remedy.
    """
    name = name or ("recording" if isinstance(source, bytes) else str(source))
    content = source if isinstance(source, bytes) else read_bytes(source, name=name)
    try:
        return to_mono_8k(*_decode(content))
    except AudioError as error:
        raise AudioError(f"{name}: {error}") from None


def to_mono_8k(samples: Array, rate: int) -> Array:
    """Convert `samples`, shaped (time,) or (time, channels), as `read_audio` does."""
    _check_size(len(samples), rate)
    if len(samples) == 0:
        raise AudioError("the recording holds no samples. Record it again.")
    if not np.isfinite(samples).all():
        raise AudioError("some samples are NaN or infinite. Export the recording again.")
    channels = np.array(samples, dtype=np.float64).reshape(len(samples), -1)
    # Digital zeros around a recording do not share its offset: subtracting it there would make two steps.
    live = np.flatnonzero(channels.any(axis=1))
    if len(live):
        sound = channels[live[0] : live[-1] + 1]
        sound -= sound.mean(axis=0)
    mono = _mix_down(channels)
    mono /= max(
        np.abs(mono).max() / 1e6, 1
    )  # Float files have no full scale; their squares must fit float32.
    return (mono if rate == SAMPLE_RATE else soxr.resample(mono, rate, SAMPLE_RATE)).astype(np.float32)


def _mix_down(channels: Array) -> Array:
    """Weigh each channel by its likeness to the loudest: a dead one drops out, an inverted one adds up."""
    if channels.shape[1] == 1 or not channels.any():
        return channels[:, 0]
    products = channels.T @ channels
    loudest = products.diagonal().argmax()
    weights = products[loudest] / products[loudest, loudest]
    return channels @ weights / (weights @ weights)


def _check_size(frames: float, rate: int) -> None:
    if not RATES.start <= rate < RATES.stop:
        raise AudioError(f"the sample rate, {rate} Hz, is outside 4 to 384 kHz. Resample the recording.")
    if frames > MAX_SECONDS * rate:
        raise AudioError(f"the recording is over the limit of {MAX_SECONDS} s. Cut out the part you need.")


def _decode(content: bytes) -> tuple[Array, int]:
    if not content:
        raise AudioError("the file is empty. Record or copy it again.")
    content = with_known_length(content)
    if is_truncated(content):
        raise AudioError(_TRUNCATED)
    flac_with_length = content[:4] == b"fLaC" and any(content[22:26])
    if content[:4] in _PLAIN_FORMATS or flac_with_length:
        try:
            with soundfile.SoundFile(io.BytesIO(content)) as file:
                _check_size(file.frames, file.samplerate)
                samples = file.read(file.frames, dtype="float32")
                if len(samples) == file.frames:
                    return samples, file.samplerate
        except soundfile.SoundFileError:
            pass  # FFmpeg knows more encodings, and gives the verdict.
    return _decode_with_ffmpeg(content)


def _decode_with_ffmpeg(content: bytes) -> tuple[Array, int]:
    import av  # Slow to load, and most corpora never need it.

    try:
        container = av.open(
            io.BytesIO(content), "r", options={"format_whitelist": _FFMPEG_FORMATS}, metadata_errors="ignore"
        )
    except (av.FFmpegError, OSError, ValueError):
        raise AudioError(_TRUNCATED if content[4:8] == b"ftyp" else _NOT_AUDIO) from None
    with container:
        if not container.streams.audio:
            raise AudioError("the file has no sound track. Choose an audio file.")
        stream = container.streams.audio[0]
        # Without a Xing or Info header, the duration of an MP3 or raw AAC file is only a guess.
        guessed = container.format.name in ("mp3", "aac") and not (b"Xing" in content or b"Info" in content)
        promised = 0.0 if guessed or len(container.streams) > 1 else (container.duration or 0) / av.time_base
        _check_size(promised * SAMPLE_RATE, SAMPLE_RATE)
        to_float = av.AudioResampler(format="fltp")
        blocks, frames, rate = [], 0, 0
        try:
            for frame in container.decode(stream):
                frames, rate = frames + frame.samples, frame.sample_rate
                _check_size(frames, rate)
                blocks += [block.to_ndarray().T for block in to_float.resample(frame)]
        except (av.FFmpegError, ValueError):
            raise AudioError(_TRUNCATED) from None
        exact = container.format.name == "flac"
    # Lossy codecs count up to three frames of their own delay in the duration.
    slack = 1 if exact else 3 * max(map(len, blocks), default=0)
    if not blocks or frames + slack < promised * rate * (1 if exact else 0.95):
        raise AudioError(_TRUNCATED)
    return np.concatenate(blocks), rate


def wav_bytes(samples: Array) -> bytes:
    """A 16-bit WAV file of `samples`, at their own level."""
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(samples, -1, 1), SAMPLE_RATE, format="WAV", subtype="PCM_16")
    return buffer.getvalue()
