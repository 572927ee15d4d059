"""From a file's bytes to its samples: libsndfile for the plain formats, FFmpeg for the rest."""

import io
import struct
from typing import Any

import numpy as np
import soundfile

from robustlab.audio.files.containers import is_truncated, with_known_length
from robustlab.audio.files.formats import why_unreadable
from robustlab.core.errors import AudioError
from robustlab.core.units import SAMPLE_RATE, Array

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
