"""Whether an Ogg file is whole. FFmpeg skips a damaged page in silence, which then looks like a gap in a call."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_MARK = b"OggS\0"
# The mark, flags, position, stream, page number, checksum, and the count of segments.
_HEADER = struct.Struct("<5sBqIIIB")
_CHECKSUM_BYTES = slice(22, 26)
_FIRST_PAGE_FLAG = 2
_LAST_PAGE_FLAG = 4
# Bytes read at a time in the search for the next page.
_SEARCH_BYTES = 1 << 16
# Each byte with its bits in the other order.
_MIRRORED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_ALL_BITS = 0xFFFFFFFF


class _Header(NamedTuple):
    mark: bytes
    flags: int
    position: int
    stream: int
    number: int
    checksum: int
    segment_count: int


def _checksum(page: bytes) -> bytes:
    """Ogg's CRC is zlib's with the bits in the other order, and without the inversions."""
    mirrored = zlib.crc32(page.translate(_MIRRORED_BYTES), _ALL_BITS) ^ _ALL_BITS
    return mirrored.to_bytes(4, "big").translate(_MIRRORED_BYTES)


def _read_page(file: BinaryIO) -> _Header | None:
    """None if no intact page starts here."""
    head = file.read(_HEADER.size)
    if len(head) < _HEADER.size or not head.startswith(_MARK):
        return None
    header = _Header(*_HEADER.unpack(head))
    segment_sizes = file.read(header.segment_count)
    page = bytearray(head + segment_sizes + file.read(sum(segment_sizes)))
    page[_CHECKSUM_BYTES] = bytes(4)
    return header if _checksum(bytes(page)) == head[_CHECKSUM_BYTES] else None


def _seek_mark(file: BinaryIO, start: int) -> bool:
    """Goes to the first mark from this byte on, if there is one."""
    while True:
        file.seek(start)
        chunk = file.read(_SEARCH_BYTES)
        if _MARK in chunk:
            file.seek(start + chunk.index(_MARK))
            return True
        if len(chunk) < _SEARCH_BYTES:
            return False
        # A mark may lie across two chunks.
        start += _SEARCH_BYTES - len(_MARK)


def _pages(file: BinaryIO) -> Iterator[_Header | None]:
    """None stands for bytes between pages that are no intact page."""
    while True:
        start = file.tell()
        if header := _read_page(file):
            yield header
        elif _seek_mark(file, start + 1):
            yield None
        else:
            return


def _lost_between(before: _Header | None, page: _Header, after_junk: bool) -> bool:
    """A recorder that pauses still numbers its pages without a break."""
    if before is None or page.flags & _FIRST_PAGE_FLAG or page.number <= before.number + 1:
        return False
    # A capture of a radio stream has the headers, at position 0, and then joins in at any page.
    return after_junk or before.position != 0


def ogg_fault(path: str) -> str | None:
    """What is wrong with the file, if anything."""
    latest: dict[int, _Header] = {}
    losses = 0
    after_junk = False
    is_finished = False
    with open(path, "rb") as file:
        for page in _pages(file):
            if page is not None:
                if _lost_between(latest.get(page.stream), page, after_junk):
                    losses += 1
                latest[page.stream] = page
                is_finished = bool(page.flags & _LAST_PAGE_FLAG)
            after_junk = page is None
    if losses:
        return f"Ogg pages are lost in {losses} {'place' if losses == 1 else 'places'}"
    return None if is_finished else "the Ogg stream has no end"
