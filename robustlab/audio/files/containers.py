"""Tell a file that was cut short from one that was streamed. Decoders play both without complaint."""

import re
import struct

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
