"""Aligns a hypothesis with a reference that has NIST's marks, as sclite -D does, to settle how each is read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.scoring.edit_distance import SCLITE_COSTS

_SUBSTITUTION_COST = SCLITE_COSTS.substitution
_GAP_COST = SCLITE_COSTS.gap
# Of leaving out an optional word.
_OPTIONAL_GAP_COST = 2
# Only the first row of each block is kept, and the rest computed again, so that hours of text fit in memory.
_BLOCK_ITEMS = 256


class ReferenceItem(NamedTuple):
    """A word, a set of alternatives, or an unscored stretch."""

    sentence_index: int
    # The sequences of words of which one is said. A plain word is the only alternative.
    alternatives: tuple[tuple[str, ...], ...] = ((),)
    optional: bool = False
    # For an unscored stretch: the indices of the hypothesis words that it may take, at no cost.
    may_absorb: range = range(0)

    @property
    def is_marked(self) -> bool:
        return self.optional or len(self.may_absorb) > 0 or len(self.alternatives) > 1


class Reading(NamedTuple):
    """How one item is best read."""

    words: tuple[str, ...] = ()
    # True for an optional word that the hypothesis lacks. There are then no words.
    omitted: bool = False
    # The indices of the hypothesis words that an unscored stretch took.
    absorbed: range = range(0)


class _Aligner:
    """A row has the least cost of aligning the items so far with each number of hypothesis words: its column."""

    def __init__(self, hypothesis: Sequence[str]) -> None:
        self._codes = {word: code for code, word in enumerate(dict.fromkeys(hypothesis))}
        self._hypothesis = np.array([self._codes[word] for word in hypothesis], int)
        self.insertion_costs = _GAP_COST * np.arange(len(hypothesis) + 1)

    def _substitution_costs(self, word: str) -> Array:
        return _SUBSTITUTION_COST * (self._hypothesis != self._codes.get(word, -1))

    def _with_insertions(self, row: Array) -> Array:
        """A run of insertions is a running minimum, once their cost is taken out."""
        return np.minimum.accumulate(row - self.insertion_costs) + self.insertion_costs

    def _rows_of_words(self, above: Array, words: Sequence[str], optional: bool) -> list[Array]:
        """``above``, and then the row after each word."""
        deletion_cost = _OPTIONAL_GAP_COST if optional else _GAP_COST
        rows = [above]
        for word in words:
            row = rows[-1] + deletion_cost
            row[1:] = np.minimum(row[1:], rows[-1][:-1] + self._substitution_costs(word))
            rows.append(self._with_insertions(row))
        return rows

    def _row_after(self, above: Array, item: ReferenceItem) -> Array:
        last_rows = [self._rows_of_words(above, words, item.optional)[-1] for words in item.alternatives]
        row = np.min(last_rows, axis=0)
        if item.may_absorb:
            free_columns = slice(item.may_absorb.start, item.may_absorb.stop + 1)
            row[free_columns] = np.minimum.accumulate(row[free_columns])
            row = self._with_insertions(row)
        return row

    def rows_of_items(self, above: Array, items: Sequence[ReferenceItem]) -> list[Array]:
        """``above``, and then the row after each item."""
        rows = [above]
        for item in items:
            rows.append(self._row_after(rows[-1], item))
        return rows

    def _back_through_words(self, rows: list[Array], words: Sequence[str], column: int) -> tuple[int, bool]:
        """The column before the words, and whether any of them was deleted."""
        row = len(words)
        deleted = False
        while row:
            if column:
                cost = rows[row][column]
                if cost == rows[row - 1][column - 1] + self._substitution_costs(words[row - 1])[column - 1]:
                    row -= 1
                    column -= 1
                    continue
                if cost == rows[row][column - 1] + _GAP_COST:
                    column -= 1
                    continue
            row -= 1
            deleted = True
        return column, deleted

    def back_through(self, item: ReferenceItem, above: Array, column: int) -> tuple[int, Reading]:
        """From the column after an item on the cheapest path: the column before it, and how it is read."""
        if item.may_absorb and column > item.may_absorb.start:
            stop = min(column, item.may_absorb.stop)
            start = item.may_absorb.start + int(above[item.may_absorb.start : stop + 1].argmin())
            if above[start] + _GAP_COST * (column - stop) < above[column]:
                return start, Reading(absorbed=range(start, stop))
        tables = [self._rows_of_words(above, words, item.optional) for words in item.alternatives]
        costs = [rows[-1][column] for rows in tables]
        best = costs.index(min(costs))
        column, deleted = self._back_through_words(tables[best], item.alternatives[best], column)
        if item.optional and deleted:
            return column, Reading(omitted=True)
        return column, Reading(item.alternatives[best])


def best_readings(items: Sequence[ReferenceItem], hypothesis: Sequence[str]) -> list[Reading]:
    """The reading of each item in the cheapest alignment with the hypothesis."""
    aligner = _Aligner(hypothesis)
    blocks = [items[start : start + _BLOCK_ITEMS] for start in range(0, len(items), _BLOCK_ITEMS)]
    first_rows = [aligner.insertion_costs]
    for block in blocks[:-1]:
        first_rows.append(aligner.rows_of_items(first_rows[-1], block)[-1])

    backward_readings = []
    column = len(hypothesis)
    for block in reversed(blocks):
        rows = aligner.rows_of_items(first_rows.pop(), block)
        for item in reversed(block):
            rows.pop()
            column, reading = aligner.back_through(item, rows[-1], column)
            backward_readings.append(reading)
    return backward_readings[::-1]
