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
from breaksmooth.formats.atomic import replacing
from breaksmooth.formats.text import read_rows

_FLOAT_MATRIX = struct.Struct("<5sbibi")
_MAX_KEY_BYTES = 4096
_PLACE = re.compile(r"(.+?)(?::(\d{1,18}))?(?:\[([\d:,]*)\])?")


def write_matrix(path: Path, key: str, matrix: Array) -> None:
    kaldiio = import_extra("kaldiio", "recipe")
    with replacing(path) as stream:
        kaldiio.save_ark(stream, {key: matrix.astype(np.float32, copy=False)})


def scp_value(path: Path, key: str) -> str:
    """Where Kaldi finds the matrix that write_matrix wrote."""
    return f"{path.absolute()}:{len(key.encode()) + 1}"


def _read_key(stream: BinaryIO) -> str | None:
    start = stream.tell()
    head = stream.read(_MAX_KEY_BYTES)
    if not (fields := head.split(None, 1)):
        return None
    stream.seek(start + head.index(fields[0]) + len(fields[0]) + 1)
    return fields[0].decode("utf-8-sig", "replace")


def _read_matrix(stream: BinaryIO, path: Path, key: str) -> Array:
    matio = import_extra("kaldiio.matio", "recipe")
    start = stream.tell()
    head = stream.read(16)
    stream.seek(start)
    # kaldiio would unpickle a PKL entry, so it sees only what is marked as a binary or text matrix.
    if not (head.startswith((b"\0BFM", b"\0BDM", b"\0BCM", b"\0BFV", b"\0BDV")) or head.lstrip().startswith(b"[")):
        raise located(path, None, f"'{key}' is not a Kaldi matrix or vector (pickled entries are refused)")
    try:
        return np.asarray(matio.read_kaldi(stream), np.float32)
    except (AssertionError, ValueError, RuntimeError, MemoryError, OverflowError, OSError, struct.error):
        raise located(path, None, f"the matrix '{key}' is damaged or cut short") from None


def _opened(path: Path) -> BinaryIO:
    """A text ark may have been through an editor, and kaldiio reads only what Kaldi writes."""
    with open(path, "rb") as stream:
        head = stream.read(_MAX_KEY_BYTES)
    if not re.match(rb"\s*\S+\s+\[", head.replace(b"\0", b"")) or b" \0B" in head:
        return open(path, "rb")
    return io.BytesIO("".join(f"{' '.join(row.fields)}\n" for row in read_rows(path)).encode())


def _read_ark(path: Path) -> Iterator[tuple[str, Array]]:
    with _opened(path) as stream:
        while (key := _read_key(stream)) is not None:
            yield key, _read_matrix(stream, path, key)


def _read_scp(path: Path) -> Iterator[tuple[str, Array]]:
    for row in read_rows(path):
        if row.text.endswith("|"):
            raise row.error("commands run only in wav.scp; write the matrices to an ark file")
        if not (place := _PLACE.fullmatch(row.rest(1))):
            raise row.error("expected 'KEY FILE:OFFSET'")
        name, offset, ranges = place.groups()
        ark = Path(name) if Path(name).exists() else path.parent / name
        if not ark.is_file():
            raise row.error(f"no such file: {name}")
        with open(ark, "rb") as stream:
            stream.seek(int(offset or 0))
            matrix = _read_matrix(stream, ark, row.fields[0])
        # Kaldi's ranges include their end.
        bounds = re.findall(r"(\d*):(\d*)", ranges or "")[: matrix.ndim]
        yield (
            row.fields[0],
            matrix[tuple(slice(int(low or 0), int(high) + 1 if high else None) for low, high in bounds)],
        )


def read_matrices(path: Path) -> Iterator[tuple[str, Array]]:
    return _read_scp(path) if path.suffix.lower() == ".scp" else _read_ark(path)


class MatrixFile:
    """The matrix that write_matrix wrote, read a few rows at a time: kaldiio would load a long recording whole."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with open(path, "rb") as stream:
            _read_key(stream)
            header = stream.read(_FLOAT_MATRIX.size).ljust(_FLOAT_MATRIX.size)
            self._offset = stream.tell()
        mark, _, self._rows, _, self._columns = _FLOAT_MATRIX.unpack(header)
        if mark != b"\0BFM " or path.stat().st_size != self._offset + 4 * self._rows * self._columns:
            raise located(path, None, "damaged or cut short; delete it and run stage 1 again")

    def __len__(self) -> int:
        return int(self._rows)

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self._rows)
        offset, count = self._offset + 4 * start * self._columns, (stop - start) * self._columns
        return np.fromfile(self._path, "<f4", count, offset=offset).reshape(stop - start, self._columns)
