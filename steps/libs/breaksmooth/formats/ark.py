"""Kaldi matrices in ark and scp files. The only module that uses kaldiio, whose licence is evaluation-only."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import import_extra, located
from breaksmooth.formats.atomic import join_lines, replacing
from breaksmooth.formats.text import read_rows

# A binary float matrix starts with its mark, and then its rows and its columns, each after a byte for its size.
_FLOAT_MATRIX_HEADER = struct.Struct("<5sbibi")
_FLOAT_MATRIX_MARK = b"\0BFM "
_FLOAT_BYTES = 4
# Matrices of floats, of doubles and compressed; vectors of floats and of doubles.
_BINARY_MARKS = (b"\0BFM", b"\0BDM", b"\0BCM", b"\0BFV", b"\0BDV")
# Enough of an entry to tell what kind it is.
_MARK_BYTES = 16
_MAX_KEY_BYTES = 4096
# FILE:OFFSET[RANGES], where only the file is required.
_SCP_VALUE = re.compile(r"(.+?)(?::(\d{1,18}))?(?:\[([\d:,]*)\])?")


def write_matrix(path: Path, key: str, matrix: Array) -> None:
    """Writes a binary ark with one float32 entry. Features are shaped (frame, coefficient)."""
    kaldiio = import_extra("kaldiio", "recipe")
    with replacing(path) as stream:
        kaldiio.save_ark(stream, {key: matrix.astype(np.float32, copy=False)})


def scp_value(path: Path, key: str) -> str:
    """Where Kaldi finds the matrix that write_matrix wrote."""
    return f"{path.absolute()}:{len(key.encode()) + 1}"


def _read_key(stream: BinaryIO) -> str | None:
    """Leaves the stream at the key's matrix. None means that the file has ended."""
    start = stream.tell()
    head = stream.read(_MAX_KEY_BYTES)
    fields = head.split(None, 1)
    if not fields:
        return None
    key = fields[0]
    stream.seek(start + head.index(key) + len(key) + 1)
    return key.decode("utf-8-sig", "replace")


def _read_matrix(stream: BinaryIO, path: Path, key: str) -> Array:
    matio = import_extra("kaldiio.matio", "recipe")
    start = stream.tell()
    head = stream.read(_MARK_BYTES)
    stream.seek(start)
    # kaldiio would unpickle a PKL entry, so it sees only what is marked as a binary or text matrix.
    if not (head.startswith(_BINARY_MARKS) or head.lstrip().startswith(b"[")):
        raise located(path, None, f"'{key}' is not a Kaldi matrix or vector (pickled entries are refused)")
    try:
        return np.asarray(matio.read_kaldi(stream), np.float32)
    except (AssertionError, ValueError, RuntimeError, MemoryError, OverflowError, OSError, struct.error):
        raise located(path, None, f"the matrix '{key}' is damaged or cut short") from None


def _opened(path: Path) -> BinaryIO:
    """A text ark may have been through an editor, and kaldiio reads only what Kaldi writes."""
    with open(path, "rb") as stream:
        head = stream.read(_MAX_KEY_BYTES)
    # Zeros are dropped so that UTF-16 matches too.
    starts_as_text = re.match(rb"\s*\S+\s+\[", head.replace(b"\0", b""))
    if not starts_as_text or b" \0B" in head:
        return open(path, "rb")
    text = join_lines(" ".join(row.fields) for row in read_rows(path))
    return io.BytesIO(text.encode())


def _read_ark(path: Path) -> Iterator[tuple[str, Array]]:
    with _opened(path) as stream:
        while (key := _read_key(stream)) is not None:
            yield key, _read_matrix(stream, path, key)


def _slices(ranges: str) -> list[slice]:
    """From FIRST:LAST,FIRST:LAST. Kaldi's ranges include their end."""
    slices = []
    for first, last in re.findall(r"(\d*):(\d*)", ranges):
        stop = int(last) + 1 if last else None
        slices.append(slice(int(first or 0), stop))
    return slices


def _read_scp(path: Path) -> Iterator[tuple[str, Array]]:
    for row in read_rows(path):
        if row.text.endswith("|"):
            raise row.error("commands run only in wav.scp; write the matrices to an ark file")
        key = row.fields[0]
        value = _SCP_VALUE.fullmatch(row.rest(1))
        if not value:
            raise row.error("expected 'KEY FILE:OFFSET'")
        name, offset, ranges = value.groups()
        ark = Path(name) if Path(name).exists() else path.parent / name
        if not ark.is_file():
            raise row.error(f"no such file: {name}")
        with open(ark, "rb") as stream:
            stream.seek(int(offset or 0))
            matrix = _read_matrix(stream, ark, key)
        slices = _slices(ranges or "")[: matrix.ndim]
        yield key, matrix[tuple(slices)]


def read_matrices(path: Path) -> Iterator[tuple[str, Array]]:
    """Each key of an ark or an scp, with its float32 matrix or vector."""
    return _read_scp(path) if path.suffix.lower() == ".scp" else _read_ark(path)


class MatrixFile:
    """The matrix that write_matrix wrote, read a few rows at a time: kaldiio would load a long recording whole."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with open(path, "rb") as stream:
            _read_key(stream)
            header = stream.read(_FLOAT_MATRIX_HEADER.size).ljust(_FLOAT_MATRIX_HEADER.size)
            self._data_offset = stream.tell()
        mark, _, self._row_count, _, self._column_count = _FLOAT_MATRIX_HEADER.unpack(header)
        if mark != _FLOAT_MATRIX_MARK or path.stat().st_size != self._offset_of(self._row_count):
            raise located(path, None, "damaged or cut short; delete it and run stage 1 again")

    def _offset_of(self, row: int) -> int:
        return self._data_offset + _FLOAT_BYTES * row * self._column_count

    def __len__(self) -> int:
        return int(self._row_count)

    def __getitem__(self, rows: slice) -> Array:
        """Consecutive rows, as float32 shaped (row, column)."""
        start, stop, _ = rows.indices(self._row_count)
        row_count = stop - start
        values = np.fromfile(self._path, "<f4", row_count * self._column_count, offset=self._offset_of(start))
        return values.reshape(row_count, self._column_count)
