"""What a WAV or SPHERE header claims about its length, against what the file holds."""

from __future__ import annotations

import os
import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

# A WAV file starts with its mark, its size and 'WAVE'. Each chunk then starts with its name and its size.
RIFF_HEADER_BYTES = 12
CHUNK_HEADER_BYTES = 8
# The byte order for each mark, as struct writes it.
_BYTE_ORDERS = {b"RIFF": "<", b"RIFX": ">"}
# The search for the samples gives up after so many.
_MAX_CHUNKS = 1000
# Programs that write to a pipe cannot know the length, and put a size a little under 2 or 4 GB.
_PLACEHOLDER_CEILINGS_BYTES = (1 << 31, 1 << 32)
_PLACEHOLDER_SLACK_BYTES = 1 << 13
_SPHERE_HEADER_BYTES = 1024


@dataclass(frozen=True)
class LengthCheck:
    # More samples follow than the header states.
    understated: bool = False
    # The share of the stated samples that the file lacks.
    missing_share: float = 0.0
    # The header has a placeholder, as a program leaves that wrote to a pipe.
    unstated: bool = False


def _is_placeholder(size: int) -> bool:
    return any(0 <= ceiling - size <= _PLACEHOLDER_SLACK_BYTES for ceiling in _PLACEHOLDER_CEILINGS_BYTES)


def chunk_size(header: bytes, byte_order: str = "<") -> int:
    """The bytes that a chunk's header says will follow. An odd number is followed by one more, as padding."""
    _name, size = struct.unpack(f"{byte_order}4sI", header)
    return int(size)


def _starts_chunk(header: bytes, byte_order: str, room_bytes: int) -> bool:
    """Whether these bytes begin a tag or a chunk, rather than more samples."""
    if header.startswith((b"ID3", b"TAG", b"LIST")):
        return True
    has_name = re.fullmatch(rb"[\w ]{4}.{4}", header, re.S) is not None
    return has_name and chunk_size(header, byte_order) <= room_bytes


def _seek_samples(stream: BinaryIO, byte_order: str) -> int | None:
    """Goes to the first sample of a WAV file, and returns the stated bytes of samples. None if it finds none."""
    stream.seek(RIFF_HEADER_BYTES)
    for _ in range(_MAX_CHUNKS):
        header = stream.read(CHUNK_HEADER_BYTES)
        if len(header) < CHUNK_HEADER_BYTES:
            break
        size = chunk_size(header, byte_order)
        if header.startswith(b"data"):
            return size
        stream.seek(stream.tell() + size + size % 2)
    return None


def _check_wav(stream: BinaryIO, head: bytes, file_bytes: int) -> LengthCheck:
    byte_order = _BYTE_ORDERS[head[:4]]
    stated_bytes = _seek_samples(stream, byte_order)
    if stated_bytes is None:
        return LengthCheck()
    present_bytes = file_bytes - stream.tell()
    if stated_bytes > present_bytes:
        if _is_placeholder(stated_bytes):
            return LengthCheck(unstated=True)
        return LengthCheck(missing_share=1 - present_bytes / stated_bytes)

    stated_end = stream.tell() + stated_bytes + stated_bytes % 2
    trailing_bytes = file_bytes - stated_end
    stream.seek(stated_end)
    next_header = stream.read(CHUNK_HEADER_BYTES)
    understated = trailing_bytes > CHUNK_HEADER_BYTES and not _starts_chunk(next_header, byte_order, trailing_bytes)
    stated_file_bytes = chunk_size(head[:CHUNK_HEADER_BYTES], byte_order)
    return LengthCheck(understated, unstated=not stated_file_bytes or _is_placeholder(stated_file_bytes))


def _check_sphere(head: bytes, file_bytes: int) -> LengthCheck:
    fields = {name: int(value) for name, value in re.findall(rb"(\w+) -i (\d{1,18})", head)}
    stated_bytes = fields.get(b"sample_count", 0) * fields.get(b"channel_count", 1) * fields.get(b"sample_n_bytes", 1)
    present_bytes = max(0, file_bytes - _SPHERE_HEADER_BYTES)
    is_compressed = b"shorten" in head
    if is_compressed or stated_bytes <= present_bytes:
        return LengthCheck()
    return LengthCheck(missing_share=1 - present_bytes / stated_bytes)


def check_length(path: str) -> LengthCheck:
    """A file of any other format passes."""
    with open(path, "rb") as stream:
        file_bytes = os.fstat(stream.fileno()).st_size
        head = stream.read(_SPHERE_HEADER_BYTES)
        if head[:4] in _BYTE_ORDERS and head[8:12] == b"WAVE":
            return _check_wav(stream, head, file_bytes)
    if head.startswith(b"NIST_1A"):
        return _check_sphere(head, file_bytes)
    return LengthCheck()


def states_its_length(path: str) -> bool:
    """False for a WAV file whose header has a placeholder."""
    # Opening what is no regular file, such as a named pipe, could wait for ever.
    if not os.path.isfile(path):
        return True
    return not check_length(path).unstated
