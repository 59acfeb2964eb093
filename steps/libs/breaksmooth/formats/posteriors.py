"""Phone posteriors as Kaldi writes them, and its phones.txt."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.formats import ark
from breaksmooth.formats.text import Row, read_rows

_MOST_PHONES = 100_000
# Kaldi's Posterior type as text: a bracket of 'id weight' pairs for each frame, all on one line.
_SPARSE = re.compile(r"\S+\s+\[[^\]\n]*\][ \t]*\[")


def read_phones(path: Path) -> dict[int, str]:
    """'PHONE ID' lines, or one phone a line in the order of the columns. Disambiguation symbols are left out."""
    phones: dict[int, str] = {}
    for line, row in enumerate(read_rows(path)):
        row.expect(1, 2, "PHONE ID")
        number = row.value(1, "id") if len(row.fields) > 1 else float(line)
        if not number.is_integer() or not 0 <= number < _MOST_PHONES or int(number) in phones:
            raise row.error(f"the id {number:g} is repeated, or is not a whole number below {_MOST_PHONES}")
        phones[int(number)] = row.fields[0]
    if len(phones := {number: name for number, name in sorted(phones.items()) if not re.fullmatch(r"#\d+", name)}) < 2:
        raise located(path, None, "lists fewer than two phones")
    return phones


def _dense(row: Row, columns: dict[int, int]) -> Array:
    frames = re.findall(r"\[([^\]]*)\]", row.rest(1))
    matrix = np.zeros((len(frames), len(columns)), np.float32)
    try:
        for frame, fields in enumerate(map(str.split, frames)):
            for number, weight in zip(fields[::2], fields[1::2], strict=True):
                matrix[frame, columns[int(number)]] += float(weight)
    except (KeyError, ValueError):
        raise row.error(f"frame {frame} is not pairs of a listed phone's id and a weight") from None
    return matrix


def _is_sparse(path: Path) -> bool:
    with open(path, "rb") as stream:
        head = stream.read(1 << 16)
    if re.match(rb"\S+ \0B\x04", head):
        raise located(path, None, "holds binary posteriors; write them as text with copy-post ark:IN ark,t:OUT")
    return bool(_SPARSE.match(head.replace(b"\0", b"").decode("latin-1").lstrip().partition("\n")[0]))


def read_posteriors(path: Path, phones: dict[int, str]) -> Iterator[tuple[str, Array]]:
    """Matrices with a column for each phone. They may be stored as logarithms, and without the column of <eps>."""
    columns = {number: column for column, number in enumerate(phones)}
    sparse = ((row.fields[0], _dense(row, columns)) for row in read_rows(path))
    for key, matrix in sparse if _is_sparse(path) else ark.read_matrices(path):
        if matrix.ndim == 2 and len(matrix) and matrix.min() < 0 and matrix.max() <= 1e-3:
            matrix = np.exp(matrix)
        if matrix.ndim == 2 and matrix.shape[1] == len(phones) - 1 and next(iter(phones.values())) == "<eps>":
            matrix = np.pad(matrix, ((0, 0), (1, 0)))
        if matrix.ndim != 2 or matrix.shape[1] != len(phones):
            raise located(
                path, None, f"'{key}' has {matrix.shape[-1]} columns, but the phone list has {len(phones)} phones"
            )
        if not ((matrix >= -1e-3).all() and (matrix.sum(axis=1) < 1.1).all()):
            raise located(
                path, None, f"'{key}' holds neither probabilities nor their logarithms; apply a softmax first"
            )
        yield key, np.maximum(matrix, 0)
