"""A recogniser that is stuck writes the same words again and again. They are kept once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, prefix_sums, runs
from breaksmooth.formats.writing import has_full_stop, spoken_length
from breaksmooth.transcripts.left_out import listing
from breaksmooth.transcripts.passages import SECONDS_A_LETTER, Passage

# Repeats of longer phrases are not sought.
_LONGEST_PHRASE_WORDS = 40
# A copy with less than this share of the time that it needs is hurried: it was not said.
_LEAST_TIME_SHARE = 0.3
# That counts only if at least this share of the copies is hurried.
_LEAST_HURRIED_SHARE = 0.5
# A short word that is really said twice may be given no time, so a loop has more words than this.
_MOST_HARMLESS_WORDS = 3
# Nobody says a sentence of a few words, or anything at all, more often than this in a row.
_MOST_SENTENCE_COPIES = 4
_LEAST_SENTENCE_WORDS = 3
_MOST_COPIES = 19


class _Repeat(NamedTuple):
    """A phrase of ``length`` words that comes several times in a row. ``firsts`` has each copy's first word."""

    firsts: Array
    length: int


def _repeats(words: Sequence[str]) -> Iterator[_Repeat]:
    ids_by_word: dict[str, int] = {}
    ids = np.array([ids_by_word.setdefault(word, len(ids_by_word)) for word in words])
    for length in range(1, min(_LONGEST_PHRASE_WORDS, len(words) // 2) + 1):
        # Runs of words that come again one phrase later.
        firsts, stops = runs(ids[length:] == ids[:-length])
        is_whole = stops - firsts >= length
        for first, stop in zip(firsts[is_whole].tolist(), stops[is_whole].tolist(), strict=True):
            # One word again and again has been found as a phrase of that word alone.
            if length == 1 or len(set(words[first : first + length])) > 1:
                yield _Repeat(np.arange(first, stop + 1, length), length)


def _most_copies(repeat: _Repeat, words: Sequence[str], ends_line: Array) -> int:
    phrase = slice(repeat.firsts[0], repeat.firsts[0] + repeat.length)
    is_a_sentence = ends_line[phrase].any() or any(map(has_full_stop, words[phrase]))
    if is_a_sentence and repeat.length >= _LEAST_SENTENCE_WORDS:
        return _MOST_SENTENCE_COPIES
    return _MOST_COPIES


def _unsaid_copies(repeat: _Repeat, most_copies: int, needed_before: Array, stated_before: Array) -> list[int]:
    """Their first words. The arrays have the seconds that are needed, and that are stated, before each word."""
    firsts = repeat.firsts
    if len(firsts) > most_copies:
        return firsts[1:].tolist()
    if len(firsts) * repeat.length <= _MOST_HARMLESS_WORDS:
        return []
    stops = firsts + repeat.length
    needed_seconds = needed_before[stops] - needed_before[firsts]
    stated_seconds = stated_before[stops] - stated_before[firsts]
    is_hurried = stated_seconds < _LEAST_TIME_SHARE * needed_seconds
    if is_hurried.all():
        return firsts[1:].tolist()
    if is_hurried.mean() >= _LEAST_HURRIED_SHARE:
        return firsts[is_hurried].tolist()
    return []


def _looped_words(passages: Sequence[Passage]) -> Array:
    """For each of the passages' words, whether it is in a copy that was not said."""
    words = [word for passage in passages for word in passage.words]
    word_counts = np.array([len(passage.words) for passage in passages])
    stops = np.cumsum(word_counts)
    ends_line = np.zeros(len(words), bool)
    ends_line[stops - 1] = [passage.ends_line for passage in passages]

    # The words of a passage share its time by what they need.
    needed_seconds = SECONDS_A_LETTER * np.array([spoken_length(word) for word in words])
    passage_seconds = np.array([passage.end - passage.start for passage in passages])
    slowness = passage_seconds / np.add.reduceat(needed_seconds, stops - word_counts)
    needed_before = prefix_sums(needed_seconds)
    stated_before = prefix_sums(needed_seconds * np.repeat(slowness, word_counts))

    is_looped = np.zeros(len(words), bool)
    for repeat in _repeats(words):
        most_copies = _most_copies(repeat, words, ends_line)
        for first in _unsaid_copies(repeat, most_copies, needed_before, stated_before):
            is_looped[first : first + repeat.length] = True
    return is_looped


def _with_only(passage: Passage, is_chosen: Sequence[bool]) -> Passage:
    words = tuple(compress(passage.words, is_chosen))
    turns = tuple(compress(passage.turns, is_chosen))
    return passage._replace(words=words, turns=turns)


def without_loops(passages: Sequence[Passage]) -> tuple[list[Passage], list[str]]:
    """The passages without the copies that were not said, and a line for each loop."""
    if not passages:
        return [], []
    is_looped = _looped_words(passages)
    if not is_looped.any():
        return list(passages), []
    kept: list[Passage] = []
    # What is dropped between two passages that are kept is one loop. The key counts the passages before it.
    loops = defaultdict[int, list[Passage]](list)
    first = 0
    for passage in passages:
        is_dropped = is_looped[first : first + len(passage.words)].tolist()
        first += len(passage.words)
        if any(is_dropped):
            loops[len(kept)].append(_with_only(passage, is_dropped))
        if not all(is_dropped):
            kept.append(_with_only(passage, [not dropped for dropped in is_dropped]))
    return kept, [listing("loop", loop) for loop in loops.values()]
