"""A recogniser that is stuck writes the same words again and again. They are kept once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from breaksmooth.arrays import Array, prefix_sums, runs
from breaksmooth.formats.writing import has_full_stop, spoken_length
from breaksmooth.transcripts.left_out import listing
from breaksmooth.transcripts.passages import SECONDS_A_LETTER, Passage

_LONGEST_PHRASE = 40
# A repeat with less than this share of the time that it needs was not said.
_LEAST_TIME = 0.3
# Nobody says a sentence, or anything at all, so many times in a row.
_MOST_SENTENCES = 4
_LEAST_SENTENCE_WORDS = 3
_MOST_REPEATS = 19


def _repeated_words(words: Sequence[str], needed: Array, given: Array, ends_line: Array) -> Array:
    """For each word, whether it is part of a loop. ``needed`` and ``given`` are its seconds."""
    codes: dict[str, int] = {}
    text = np.array([codes.setdefault(word, len(codes)) for word in words])
    needed_sums = prefix_sums(needed)
    given_sums = prefix_sums(given)
    looped = np.zeros(len(words), bool)
    for period in range(1, min(_LONGEST_PHRASE, len(words) // 2) + 1):
        firsts, stops = runs(text[period:] == text[:-period])
        whole = stops - firsts >= period
        for first, stop in zip(firsts[whole].tolist(), stops[whole].tolist(), strict=True):
            copies = np.arange(first, stop + 1, period)
            hurried = given_sums[copies + period] - given_sums[copies] < _LEAST_TIME * (
                needed_sums[copies + period] - needed_sums[copies]
            )
            phrase = slice(first, first + period)
            is_sentence = ends_line[phrase].any() or any(map(has_full_stop, words[phrase]))
            most = _MOST_SENTENCES if is_sentence and period >= _LEAST_SENTENCE_WORDS else _MOST_REPEATS
            is_shortest = len(set(words[phrase])) > 1 or period == 1
            # A short word that is really said twice may be given no time.
            if is_shortest and (len(copies) > most or len(copies) * period > 3):
                dropped = (
                    copies[1:] if len(copies) > most or hurried.all() else copies[hurried & (hurried.mean() >= 0.5)]
                )
                for start in dropped.tolist():
                    looped[start : start + period] = True
    return looped


def without_loops(passages: Sequence[Passage]) -> tuple[list[Passage], list[str]]:
    """With a line for each loop."""
    words = [word for passage in passages for word in passage.words]
    if not words:
        return [], []
    counts = np.array([len(passage.words) for passage in passages])
    stops = np.cumsum(counts)
    needed = SECONDS_A_LETTER * np.array(list(map(spoken_length, words)))
    seconds = np.array([passage.end - passage.start for passage in passages])
    given = needed * np.repeat(seconds / np.add.reduceat(needed, stops - counts), counts)
    ends_line = np.zeros(len(words), bool)
    ends_line[stops - 1] = [passage.ends_line for passage in passages]
    looped = _repeated_words(words, needed, given, ends_line)
    if not looped.any():
        return list(passages), []
    kept: list[Passage] = []
    dropped: list[tuple[int, Passage]] = []
    for passage, stop in zip(passages, stops.tolist(), strict=True):
        own = looped[stop - len(passage.words) : stop].tolist()
        if any(own):
            dropped.append(
                (
                    len(kept),
                    passage._replace(words=tuple(w for w, gone in zip(passage.words, own, strict=True) if gone)),
                )
            )
        if not all(own):
            places = [at for at, gone in enumerate(own) if not gone]
            own_words = tuple(passage.words[at] for at in places)
            kept.append(passage._replace(words=own_words, turns=tuple(passage.turns[at] for at in places)))
    return kept, [listing("loop", [each for _, each in run]) for _, run in groupby(dropped, lambda pair: pair[0])]
