"""The cheapest alignment of two word sequences, and the word error rate that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array

# Only every so many rows of the table are kept, and the rest computed again, so that hours of text fit in memory.
_BLOCK_ROWS = 512

# The columns of ``error_counts``.
WORDS = 0
SUBSTITUTIONS = 1
DELETIONS = 2
INSERTIONS = 3
COUNT_COLUMNS = 4


class Costs(NamedTuple):
    """``gap`` is the cost of an insertion or a deletion."""

    substitution: int
    gap: int


UNIT_COSTS = Costs(substitution=1, gap=1)
SCLITE_COSTS = Costs(substitution=4, gap=3)
# An index into the reference and one into the hypothesis. An insertion lacks the first, and a deletion the second.
Pair = tuple[int | None, int | None]


def _encoded(words: Sequence[str], codes: dict[str, int]) -> Array:
    """Each word's integer code. New words are added to ``codes``."""
    return np.array([codes.setdefault(word, len(codes)) for word in words], np.int32)


def _cost_table(first_row: Array, reference: Array, hypothesis: Array, costs: Costs) -> Array:
    """The least cost of aligning each prefix of the reference (a row) with each of the hypothesis (a column)."""
    insertion_costs = costs.gap * np.arange(len(first_row), dtype=np.int32)
    table = np.empty((len(reference) + 1, len(first_row)), np.int32)
    table[0] = first_row
    for above, row, word in zip(table, table[1:], reference, strict=False):
        row[:] = above + costs.gap
        substitution_costs = np.int32(costs.substitution) * (hypothesis != word)
        np.minimum(row[1:], above[:-1] + substitution_costs, out=row[1:])
        # A run of insertions is a running minimum, once their cost is taken out.
        row[:] = np.minimum.accumulate(row - insertion_costs) + insertion_costs
    return table


def _trace_back(
    first_row: Array, block: Array, block_start: int, hypothesis: Array, costs: Costs
) -> tuple[list[Pair], int]:
    """Follows the cheapest path up through one block of the reference, from the end of ``hypothesis``.

    Returns the pairs, last first, and the number of hypothesis words that are left for earlier blocks.
    """
    row = len(block)
    column = len(hypothesis)
    table = _cost_table(first_row[: column + 1], block, hypothesis, costs)
    pairs: list[Pair] = []
    while row:
        if column:
            cost = table[row, column]
            pair_cost = 0 if block[row - 1] == hypothesis[column - 1] else costs.substitution
            if cost == table[row - 1, column - 1] + pair_cost:
                row -= 1
                column -= 1
                pairs.append((block_start + row, column))
                continue
            if cost == table[row, column - 1] + costs.gap:
                column -= 1
                pairs.append((None, column))
                continue
        row -= 1
        pairs.append((block_start + row, None))
    return pairs, column


def align(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs = SCLITE_COSTS) -> list[Pair]:
    """The cheapest alignment, in order. Each word of either side is in one pair. Ties are broken as by sclite."""
    codes: dict[str, int] = {}
    reference_codes = _encoded(reference, codes)
    hypothesis_codes = _encoded(hypothesis, codes)
    block_starts = range(0, len(reference), _BLOCK_ROWS)
    blocks = [reference_codes[start : start + _BLOCK_ROWS] for start in block_starts]

    first_rows = [costs.gap * np.arange(len(hypothesis) + 1, dtype=np.int32)]
    for block in blocks[:-1]:
        # The copy lets the rest of the table be freed.
        first_rows.append(_cost_table(first_rows[-1], block, hypothesis_codes, costs)[-1].copy())

    backward_pairs: list[Pair] = []
    words_left = len(hypothesis)
    for index in reversed(range(len(blocks))):
        pairs, words_left = _trace_back(
            first_rows[index], blocks[index], block_starts[index], hypothesis_codes[:words_left], costs
        )
        backward_pairs += pairs
    leading_insertions: list[Pair] = [(None, index) for index in range(words_left)]
    return leading_insertions + backward_pairs[::-1]


def owners(reference_owners: Sequence[int], pairs: Sequence[Pair]) -> list[int]:
    """Carries a label of the reference's words, such as their line, over to the hypothesis's words.

    An inserted word gets the label of the reference word before it.
    """
    owner = reference_owners[0] if reference_owners else 0
    hypothesis_owners = []
    for reference_index, hypothesis_index in pairs:
        if reference_index is not None:
            owner = reference_owners[reference_index]
        if hypothesis_index is not None:
            hypothesis_owners.append(owner)
    return hypothesis_owners


def error_counts(sentences: Sequence[Sequence[str]], hypothesis: Sequence[str]) -> Array:
    """Each reference sentence's words, substitutions, deletions and insertions, as (sentences, 4).

    The sentences are aligned as one text. If there are none, one row holds the insertions.
    """
    reference = [word for sentence in sentences for word in sentence]
    sentence_of_word = [index for index, sentence in enumerate(sentences) for _ in sentence]
    counts = np.zeros((max(1, len(sentences)), COUNT_COLUMNS), int)
    sentence_index = 0
    for reference_index, hypothesis_index in align(reference, hypothesis):
        if reference_index is None:
            counts[sentence_index, INSERTIONS] += 1
            continue
        sentence_index = sentence_of_word[reference_index]
        counts[sentence_index, WORDS] += 1
        if hypothesis_index is None:
            counts[sentence_index, DELETIONS] += 1
        elif reference[reference_index] != hypothesis[hypothesis_index]:
            counts[sentence_index, SUBSTITUTIONS] += 1
    return counts


def word_error_rate(counts: Array) -> float:
    """In percent, from a sum of the rows of ``error_counts``, of shape (4,)."""
    errors = counts[SUBSTITUTIONS:].sum()
    return float(100 * errors / max(1, counts[WORDS]))
