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
# How far beyond 0 rounding may take a probability or its logarithm.
_ROUNDING_TOLERANCE = 1e-3
# A frame whose values sum to this or more does not hold probabilities.
_MOST_FRAME_TOTAL = 1.1
# How much of a file is looked at to tell its form.
_HEAD_BYTES = 1 << 16
# Kaldi's Posterior type as text: a bracket of 'id weight' pairs for each frame, all on one line.
_SPARSE = re.compile(r"\S+\s+\[[^\]\n]*\][ \t]*\[")
_DISAMBIGUATION_SYMBOL = re.compile(r"#\d+")


def read_phones(path: Path) -> dict[int, str]:
    """Each phone by its id, in the order of the ids. Disambiguation symbols are left out.

    The file has 'PHONE ID' lines, or one phone a line in the order of the columns.
    """
    symbols: dict[int, str] = {}
    for index, row in enumerate(read_rows(path)):
        row.expect(1, 2, "PHONE ID")
        number = row.value(1, "id") if len(row.fields) > 1 else float(index)
        if not number.is_integer() or not 0 <= number < _MOST_PHONES or int(number) in symbols:
            raise row.error(f"the id {number:g} is repeated, or is not a whole number below {_MOST_PHONES}")
        symbols[int(number)] = row.fields[0]
    phones = {
        phone_id: symbol for phone_id, symbol in sorted(symbols.items()) if not _DISAMBIGUATION_SYMBOL.fullmatch(symbol)
    }
    if len(phones) < 2:
        raise located(path, None, "lists fewer than two phones")
    return phones


def _dense(row: Row, column_by_id: dict[int, int]) -> Array:
    """One line of Kaldi's Posterior type, shaped (frame, phone)."""
    brackets = re.findall(r"\[([^\]]*)\]", row.rest(1))
    matrix = np.zeros((len(brackets), len(column_by_id)), np.float32)
    for frame, bracket in enumerate(brackets):
        fields = bracket.split()
        try:
            for phone_id, weight in zip(fields[::2], fields[1::2], strict=True):
                matrix[frame, column_by_id[int(phone_id)]] += float(weight)
        except (KeyError, ValueError):
            raise row.error(f"frame {frame} is not pairs of a listed phone's id and a weight") from None
    return matrix


def _is_sparse(path: Path) -> bool:
    with open(path, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if re.match(rb"\S+ \0B\x04", head):
        raise located(path, None, "holds binary posteriors; write them as text with copy-post ark:IN ark,t:OUT")
    # Zeros are dropped so that UTF-16 matches too.
    text = head.replace(b"\0", b"").decode("latin-1")
    first_line = text.lstrip().partition("\n")[0]
    return bool(_SPARSE.match(first_line))


def _stored_matrices(path: Path, phones: dict[int, str]) -> Iterator[tuple[str, Array]]:
    if not _is_sparse(path):
        return ark.read_matrices(path)
    column_by_id = {phone_id: column for column, phone_id in enumerate(phones)}
    return ((row.fields[0], _dense(row, column_by_id)) for row in read_rows(path))


def _holds_logarithms(matrix: Array) -> bool:
    return len(matrix) > 0 and matrix.min() < 0 and matrix.max() <= _ROUNDING_TOLERANCE


def _lacks_epsilon(matrix: Array, phones: dict[int, str]) -> bool:
    return matrix.shape[1] == len(phones) - 1 and next(iter(phones.values())) == "<eps>"


def _holds_probabilities(matrix: Array) -> bool:
    return bool((matrix >= -_ROUNDING_TOLERANCE).all() and (matrix.sum(axis=1) < _MOST_FRAME_TOTAL).all())


def read_posteriors(path: Path, phones: dict[int, str]) -> Iterator[tuple[str, Array]]:
    """Each key, with its posteriors shaped (frame, phone). The columns are in the order of ``phones``.

    They may be stored as logarithms, and without the column of <eps>.
    """
    for key, matrix in _stored_matrices(path, phones):
        is_matrix = matrix.ndim == 2
        if is_matrix and _holds_logarithms(matrix):
            matrix = np.exp(matrix)
        if is_matrix and _lacks_epsilon(matrix, phones):
            matrix = np.pad(matrix, ((0, 0), (1, 0)))
        if not is_matrix or matrix.shape[1] != len(phones):
            cause = f"'{key}' has {matrix.shape[-1]} columns, but the phone list has {len(phones)} phones"
            raise located(path, None, cause)
        if not _holds_probabilities(matrix):
            cause = f"'{key}' holds neither probabilities nor their logarithms; apply a softmax first"
            raise located(path, None, cause)
        yield key, np.maximum(matrix, 0)
