"""What a WAV or SPHERE header claims about its length, against what the file holds."""

from __future__ import annotations

import os
import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

_MAX_CHUNKS = 1000


@dataclass(frozen=True)
class LengthCheck:
    understated: bool = False
    missing_share: float = 0.0
    # The header has a placeholder, as a program leaves that wrote to a pipe.
    unstated: bool = False


def _is_placeholder(size: int) -> bool:
    """Programs that write to a pipe cannot know the length, and put a size near 2 or 4 GB."""
    return any(0 <= ceiling - size <= 1 << 13 for ceiling in (1 << 31, 1 << 32))


def _starts_chunk(header: bytes, order: str, room: int) -> bool:
    if header.startswith((b"ID3", b"TAG", b"LIST")):
        return True
    return bool(re.fullmatch(rb"[\w ]{4}.{4}", header, re.S)) and struct.unpack(f"{order}I", header[4:])[0] <= room


def _check_wav(stream: BinaryIO, order: str, file_size: int) -> LengthCheck:
    position = 12
    for _ in range(_MAX_CHUNKS):
        stream.seek(position)
        if len(header := stream.read(8)) < 8:
            break
        (size,) = struct.unpack(f"{order}I", header[4:])
        present = file_size - position - 8
        position += 8 + size + size % 2
        if header.startswith(b"data"):
            if size > present:
                return (
                    LengthCheck(unstated=True)
                    if _is_placeholder(size)
                    else LengthCheck(missing_share=1 - present / size)
                )
            stream.seek(position)
            after = file_size - position
            understated = after > 8 and not _starts_chunk(stream.read(8), order, after)
            stream.seek(4)
            (whole_size,) = struct.unpack(f"{order}I", stream.read(4))
            return LengthCheck(understated, unstated=not whole_size or _is_placeholder(whole_size))
    return LengthCheck()


def _check_sphere(head: bytes, file_size: int) -> LengthCheck:
    fields = {name: int(value) for name, value in re.findall(rb"(\w+) -i (\d{1,18})", head)}
    size = fields.get(b"sample_count", 0) * fields.get(b"channel_count", 1) * fields.get(b"sample_n_bytes", 1)
    present = max(0, file_size - 1024)
    return LengthCheck(missing_share=1 - present / size if size > present and b"shorten" not in head else 0.0)


def check_length(path: str) -> LengthCheck:
    with open(path, "rb") as stream:
        file_size, head = os.fstat(stream.fileno()).st_size, stream.read(1024)
        if head[:4] in (b"RIFF", b"RIFX") and head[8:12] == b"WAVE":
            return _check_wav(stream, "<" if head[:4] == b"RIFF" else ">", file_size)
    return _check_sphere(head, file_size) if head.startswith(b"NIST_1A") else LengthCheck()


def states_its_length(path: str) -> bool:
    """Opening what is no regular file, such as a named pipe, could wait for ever."""
    return not (os.path.isfile(path) and check_length(path).unstated)
