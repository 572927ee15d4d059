"""Which files are recordings, which hold sound in a form that we cannot read, and which were cut short."""

import re
import struct
from pathlib import Path, PurePath

import numpy as np

_RAW = (
    "this looks like raw PCM, which has no header to give its rate. Convert it, with its true rate and "
    "encoding: sox -t raw -r 16000 -e signed -b 16 -c 1 IN OUT.wav"
)
_HTK = "this is an HTK waveform file. Convert it: sox -t htk IN OUT.wav"
_HTK_FEATURES = "this is an HTK file of features, not of sound. Use the recording that it was made from."
_MATLAB = (
    "this is a MATLAB .mat file. Write the samples out as WAV: with audiowrite in MATLAB, or with "
    "scipy.io.loadmat and soundfile.write."
)
_NUMPY = "this is a NumPy file. Load it with numpy.load, and pass the samples with their rate=."

_REMEDIES = {".htk": _HTK, ".mat": _MATLAB} | dict.fromkeys((".raw", ".pcm", ".s16", ".ul", ".al"), _RAW)
UNREADABLE_SUFFIXES = frozenset(_REMEDIES)
_SUFFIXES = re.compile(
    r"\.(wave?|w64|rf64|flac|og[ga]|opus|spx|mp[234]|m4[ab]|mov|aac|ac3|3g(2|p|pp|a)|amr|awb|wma|asf|web[am]"
    r"|mk[av]|aif[fc]?|sph|nist|wv[12]?|ape|au|snd|caf|gsm|voc|shn)"
)
_SIGNATURE = re.compile(
    rb"(RIF[FX]|RF64)....WAVE|riff|FORM....AIF|NIST_1A|\.snd|fLaC|OggS|ID3|#!AMR|caff"
    rb"|....ftyp(?!hei|avi|mif)|\x1aE\xdf\xa3|0&\xb2u",
    re.DOTALL,
)


def is_sound_suffix(suffix: str) -> bool:
    return bool(_SUFFIXES.fullmatch(suffix.lower())) or suffix.lower() in UNREADABLE_SUFFIXES


def holds_sound(file: Path) -> bool:
    """By its extension, or else by its first bytes. It need not be sound that can be read."""
    if is_sound_suffix(file.suffix):
        return True
    try:
        if not file.is_file():
            return False
        with file.open("rb") as stream:
            return _SIGNATURE.match(stream.read(16)) is not None
    except OSError:
        return False


def why_unreadable(content: bytes) -> str | None:
    """Asked before decoding, because a decoder left to guess can find noise in any bytes."""
    if _SIGNATURE.match(content):
        return None
    if content.startswith(b"MATLAB "):
        return _MATLAB
    if content.startswith(b"\x93NUMPY") or (content.startswith(b"PK") and b".npy" in content[:200]):
        return _NUMPY
    if len(content) > 12:  # The size of an HTK header.
        for byte_order in "><":
            frames, period, width, kind = struct.unpack_from(f"{byte_order}iihh", content)
            if period > 0 and width > 0 and len(content) - 12 - frames * width in (0, 2):  # 2: a checksum
                return _HTK_FEATURES if kind & 63 else _HTK
    return _RAW if _is_raw_pcm(content) else None


def remedy_by_name(name: str, content: bytes) -> str | None:
    """For bytes that no decoder could read and that do not say what they are, the extension must do."""
    if not content or _SIGNATURE.match(content) or why_unreadable(content):
        return None
    return _REMEDIES.get(PurePath(name).suffix.lower())


def _is_raw_pcm(content: bytes) -> bool:
    """16-bit samples lie around zero, each like the last. Compressed data and text do not."""
    if len(content) < 1000:
        return False
    for byte_order in "<>":
        samples = np.frombuffer(content, f"{byte_order}i2", min(len(content) // 2, 10**6)).astype(float)
        power = samples @ samples
        if samples[1:] @ samples[:-1] > 0.5 * power > 4 * samples.sum() ** 2 / len(samples):
            return True
    return False


# Tell a file that was cut short from one that was streamed. Decoders play both without complaint.

# A recorder that writes to a pipe cannot know the length: it leaves zero, or about 2 or 4 GB.
_PLACEHOLDER_SIZE = 0x7F000000


def _wav_data_chunk(content: bytes) -> tuple[int, int] | None:
    """Where a WAV file's samples begin, and how many bytes of them the header promises."""
    position = 12
    while content[:4] == b"RIFF" and position + 8 <= len(content):
        name, size = struct.unpack_from("<4sI", content, position)
        if name == b"data":
            return position + 8, size
        position += 8 + size + size % 2
    return None


def with_known_length(content: bytes) -> bytes:
    """Write the true length into the header of a streamed WAV file. Other files pass unchanged."""
    chunk = _wav_data_chunk(content)
    if chunk is None:
        return content
    start, promised_size = chunk
    if 0 < promised_size < _PLACEHOLDER_SIZE:
        return content
    riff_size = struct.pack("<I", len(content) - 8)
    data_size = struct.pack("<I", len(content) - start)
    return b"RIFF" + riff_size + content[8 : start - 4] + data_size + content[start:]


def is_truncated(content: bytes) -> bool:
    """Whether a WAV, AIFF, SPHERE or Ogg file ends before the place where it says that it will."""
    # Some writers count the header in a size that should be without it.
    if chunk := _wav_data_chunk(content):
        _, promised_size = chunk
        return promised_size > len(content) + 1
    if content[:4] == b"FORM":
        return len(content) + 1 < int.from_bytes(content[4:8]) < _PLACEHOLDER_SIZE
    if content[:7] == b"NIST_1A" and b"shorten" not in content[:1024]:
        fields = dict(re.findall(rb"(\w+) -i (\d+)", content[:1024]))
        count, width, channels = (
            int(fields.get(name, 1)) for name in (b"sample_count", b"sample_n_bytes", b"channel_count")
        )
        return 1024 + count * width * channels > len(content)
    if content[:4] == b"OggS":
        position = 0
        while content[position : position + 4] == b"OggS":
            if position + 27 > len(content):
                return True
            table_end = position + 27 + content[position + 26]
            position = table_end + sum(content[position + 27 : table_end])
        return position > len(content)
    return False
