"""The cheapest alignment of two word sequences, and the word error rate that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array

# Only every so many rows of the table are kept, and the rest computed again, so that hours of text fit in memory.
_BLOCK_ROWS = 512


class Costs(NamedTuple):
    substitution: int
    gap: int


UNIT_COSTS = Costs(1, 1)
SCLITE_COSTS = Costs(4, 3)
# Positions in the reference and in the hypothesis; None on one side is an insertion or a deletion.
Pair = tuple[int | None, int | None]


def _rows(first: Array, reference: Array, hypothesis: Array, costs: Costs) -> Array:
    ramp = costs.gap * np.arange(len(first), dtype=np.int32)
    table = np.empty((len(reference) + 1, len(first)), np.int32)
    table[0] = first
    for above, row, word in zip(table, table[1:], reference, strict=False):
        row[:] = above + costs.gap
        np.minimum(row[1:], above[:-1] + np.int32(costs.substitution) * (hypothesis != word), out=row[1:])
        # A run of insertions is a running minimum, once their cost is taken out.
        row[:] = np.minimum.accumulate(row - ramp) + ramp
    return table


def align(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs = SCLITE_COSTS) -> list[Pair]:
    """Ties are broken as sclite breaks them."""
    codes: dict[str, int] = {}
    truth, guess = (
        np.array([codes.setdefault(word, len(codes)) for word in side], np.int32) for side in (reference, hypothesis)
    )
    starts = range(0, len(truth), _BLOCK_ROWS)
    firsts = [costs.gap * np.arange(len(guess) + 1, dtype=np.int32)]
    for start in starts[:-1]:
        firsts.append(_rows(firsts[-1], truth[start : start + _BLOCK_ROWS], guess, costs)[-1].copy())
    pairs: list[Pair] = []
    column = len(guess)
    for start, first in reversed(list(zip(starts, firsts, strict=False))):
        words = truth[start : start + _BLOCK_ROWS]
        table, row = _rows(first[: column + 1], words, guess[:column], costs), len(words)
        while row:
            here = table[row, column]
            if column and here == table[row - 1, column - 1] + costs.substitution * (
                words[row - 1] != guess[column - 1]
            ):
                row, column = row - 1, column - 1
                pairs.append((start + row, column))
            elif column and here == table[row, column - 1] + costs.gap:
                column -= 1
                pairs.append((None, column))
            else:
                row -= 1
                pairs.append((start + row, None))
    return [*((None, index) for index in range(column)), *reversed(pairs)]


def owners(reference_owners: Sequence[int], pairs: Sequence[Pair]) -> list[int]:
    """Carries a label of the reference's words, such as their line, over to the hypothesis's words."""
    current, carried = reference_owners[0] if reference_owners else 0, []
    for truth, guess in pairs:
        current = current if truth is None else reference_owners[truth]
        if guess is not None:
            carried.append(current)
    return carried


def error_counts(sentences: Sequence[Sequence[str]], hypothesis: Sequence[str]) -> Array:
    """Words, substitutions, deletions and insertions over the joined text, with a row for each sentence."""
    reference = [word for sentence in sentences for word in sentence]
    sentence_of = [index for index, sentence in enumerate(sentences) for _ in sentence]
    counts, current = np.zeros((max(1, len(sentences)), 4), int), 0
    for truth, guess in align(reference, hypothesis):
        if truth is None:
            counts[current, 3] += 1
        else:
            current = sentence_of[truth]
            counts[current] += (1, guess is not None and reference[truth] != hypothesis[guess], guess is None, 0)
    return counts


def word_error_rate(counts: Array) -> float:
    """In percent, from summed error counts."""
    return float(100 * counts[1:].sum() / max(1, counts[0]))
