"""NIST's marks in a reference: optional words, alternatives, and stretches that are not scored.

They are settled against the hypothesis first, as sclite -D settles them, so that what remains is plain words.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.writing import join_words, split_words
from breaksmooth.scoring.edit_distance import SCLITE_COSTS, error_counts
from breaksmooth.scoring.normalisation import spoken_words, without_tags
from breaksmooth.timeline import Segment

_MARKED = re.compile(r"\{([^{}]*/[^{}]*)\}|(?<!\S)\(([^()\s]+)\)(?!\S)")
(_SUBSTITUTION, _GAP), _OPTIONAL_GAP = SCLITE_COSTS, 2
_BLOCK = 256
# Seconds of a segment that must lie in an unscored stretch for any of its words to be put there.
_LEAST_OVERLAP = 0.25


class _Item(NamedTuple):
    """One of ``choices`` is said. Or it is an unscored stretch, which may take the heard words in ``free``."""

    sentence: int
    choices: tuple[tuple[str, ...], ...] = ((),)
    optional: bool = False
    free: range = range(0)


def plain_text(text: str) -> str:
    """With the first of any alternatives, and without tags."""
    return without_tags(
        _MARKED.sub(lambda found: f" {found[2] or found[1].split('/')[0].replace('@', '')} ", _untagged(text))
    )


def _untagged(text: str) -> str:
    return without_tags(re.sub(r"\{[^{}]*\}", lambda found: found[0].replace("/", " / "), text))


def _items(index: int, text: str, language: str) -> list[_Item]:
    parts, items = _MARKED.split(_untagged(text)), list[_Item]()
    for at, part in enumerate(parts):
        if part and at % 3 == 1:
            items.append(_Item(index, tuple(tuple(spoken_words(each, language)) for each in part.split("/"))))
        elif part:
            items += [_Item(index, ((word,),), optional=at % 3 == 2) for word in spoken_words(part, language)]
    return items


def normalised_reference(text: str, language: str) -> str:
    """Its words as they are scored, with NIST's marks kept."""
    written = []
    for item in _items(0, text, language):
        choices = [" ".join(words) or "@" for words in item.choices]
        if len(choices) > 1:
            written.append(f"{{ {' / '.join(choices)} }}")
        else:
            written.append(f"({choices[0]})" if item.optional else choices[0])
    return " ".join(written)


class _Table:
    """The cheapest alignment of items with the hypothesis. A row has the cost of each number of its words."""

    def __init__(self, hypothesis: Sequence[str]) -> None:
        self._codes = {word: code for code, word in enumerate(dict.fromkeys(hypothesis))}
        self._words = np.array([self._codes[word] for word in hypothesis], int)
        self.first = _GAP * np.arange(len(hypothesis) + 1)

    def _misfits(self, word: str) -> Array:
        return _SUBSTITUTION * (self._words != self._codes.get(word, -1))

    def _rows(self, above: Array, words: Sequence[str], optional: bool) -> list[Array]:
        rows = [above]
        for word in words:
            row = rows[-1] + (_OPTIONAL_GAP if optional else _GAP)
            row[1:] = np.minimum(row[1:], rows[-1][:-1] + self._misfits(word))
            rows.append(np.minimum.accumulate(row - self.first) + self.first)
        return rows

    def after(self, above: Array, item: _Item) -> Array:
        row = np.min([self._rows(above, each, item.optional)[-1] for each in item.choices], axis=0)
        if item.free:
            own = slice(item.free.start, item.free.stop + 1)
            row[own] = np.minimum.accumulate(row[own])
            row = np.minimum.accumulate(row - self.first) + self.first
        return row

    def back(self, above: Array, item: _Item, column: int) -> tuple[int, tuple[str, ...] | None, range]:
        """The column before an item; its words, or None if optional and absent; and the words that it frees."""
        if item.free and column > item.free.start:
            stop = min(column, item.free.stop)
            start = item.free.start + int(above[item.free.start : stop + 1].argmin())
            if above[start] + _GAP * (column - stop) < above[column]:
                return start, (), range(start, stop)
        rows, words = min(
            ((self._rows(above, each, item.optional), each) for each in item.choices),
            key=lambda pair: pair[0][-1][column],
        )
        at, absent = len(words), False
        while at:
            if column and rows[at][column] == rows[at - 1][column - 1] + self._misfits(words[at - 1])[column - 1]:
                at, column = at - 1, column - 1
            elif column and rows[at][column] == rows[at][column - 1] + _GAP:
                column -= 1
            else:
                at, absent = at - 1, item.optional
        return column, None if absent else words, range(0)


def _settled(items: list[_Item], hypothesis: list[str], sentences: int) -> tuple[Array, set[int]]:
    table, blocks = _Table(hypothesis), [items[at : at + _BLOCK] for at in range(0, len(items), _BLOCK)]

    def rows_of(block: list[_Item], first: Array) -> list[Array]:
        rows = [first]
        for item in block:
            rows.append(table.after(rows[-1], item))
        return rows

    # Only each block's first row is kept, so that hours of text fit in memory.
    firsts = [table.first]
    for block in blocks[:-1]:
        firsts.append(rows_of(block, firsts[-1])[-1])
    truth, absent = [list[str]() for _ in range(sentences)], np.zeros(max(1, sentences), int)
    column, dropped = len(hypothesis), set[int]()
    for block, first in reversed(list(zip(blocks, firsts, strict=False))):
        for item, above in reversed(list(zip(block, rows_of(block, first), strict=False))):
            column, words, freed = table.back(above, item, column)
            truth[item.sentence][:0] = words or ()
            absent[item.sentence] += words is None
            dropped.update(freed)
    counts = error_counts(truth, [word for at, word in enumerate(hypothesis) if at not in dropped])
    # An optional word that was not recognised counts as right.
    counts[:, 0] += absent
    return counts, dropped


def score_words(
    sentences: Sequence[Segment], heard: Sequence[Segment], ignored: Sequence[Segment], language: str
) -> tuple[Array, list[str]]:
    """The error counts of each sentence, and each heard segment's text without what was said in unscored stretches.

    A recogniser need give no word times: where a segment runs into such a stretch, its spare words there are dropped.
    """
    inside = [any(gap.start <= each.start and each.end <= gap.end for gap in ignored) for each in heard]
    tokens = [
        [] if gone else split_words(without_tags(each.text or "")) for each, gone in zip(heard, inside, strict=True)
    ]
    listed = [
        (word, index, at)
        for index, own in enumerate(tokens)
        for at, token in enumerate(own)
        for word in spoken_words(token, language)
    ]
    hypothesis, firsts = (
        [word for word, _, _ in listed],
        np.searchsorted([index for _, index, _ in listed], range(len(heard) + 1)),
    )
    timed = [(each.start + each.end, _items(index, each.text or "", language)) for index, each in enumerate(sentences)]
    for gap in ignored:
        if near := [
            at for at, each in enumerate(heard) if min(each.end, gap.end) - max(each.start, gap.start) >= _LEAST_OVERLAP
        ]:
            timed.append((gap.start + gap.end, [_Item(0, free=range(firsts[near[0]], firsts[near[-1] + 1]))]))
    items = [item for _, own in (sorted(timed, key=lambda pair: pair[0]) if ignored else timed) for item in own]
    if any(item.optional or item.free or item.choices[1:] for item in items):
        counts, dropped = _settled(items, hypothesis, len(sentences))
    else:
        counts, dropped = (
            error_counts(
                [[item.choices[0][0] for item in own if item.choices[0]] for _, own in timed[: len(sentences)]],
                hypothesis,
            ),
            set(),
        )
    gone = {listed[at][1:] for at in dropped}
    return counts, [
        join_words(token for at, token in enumerate(own) if (index, at) not in gone) for index, own in enumerate(tokens)
    ]
