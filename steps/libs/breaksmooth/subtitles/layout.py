"""Subtitles from timed words. The one search picks the cues, and then the lines of each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.search import FORBIDDING, best_path, furthest_within
from breaksmooth.config.schema import SubtitleSettings
from breaksmooth.formats.exports import Cue
from breaksmooth.formats.writing import (
    display_width,
    ends_clause,
    has_full_stop,
    is_unspaced,
    join_words,
    spoken_length,
)
from breaksmooth.timeline import Segment, TimedWord

# English words that open a phrase: a break is good before them, and bad after them.
_CONJUNCTIONS = frozenset("and but or so because which who that when where while if although unless until then".split())
_PREPOSITIONS = frozenset("of to in on at by for from with into about as than through over under between".split())
_LEANING = frozenset("a an the my your his its our their very i we they is are was were be can will have".split())
_NO_BREAK_SPACES = ("\u00a0", "\u202f")
_CUE_COST, _SEGMENT_END = 6.0, 30.0


class Spoken(NamedTuple):
    """``odds`` are the segment model's, that a sentence ends after the word."""

    start: float
    end: float
    text: str
    odds: float = -5.0


def spread_over(segment: Segment, words: Sequence[str]) -> list[Spoken]:
    """For words whose own times are not known."""
    shares = np.cumsum([0, *map(spoken_length, words)])
    times = (segment.start + segment.duration * shares / max(shares[-1], 1e-9)).tolist()
    return [Spoken(start, end, word) for (start, end), word in zip(pairwise(times), words, strict=True)]


def _merit(word: Spoken, following: Spoken) -> float:
    """Of a break between two words: 0 at an ordinary place, and about 6 at a comma."""
    before, after = word.text.lower(), following.text.lower()
    mark = 7 * has_full_stop(before) + 4.5 * (ends_clause(before) or before.endswith(" "))
    grammar = 1.5 * (after in _CONJUNCTIONS) + 0.7 * (after in _PREPOSITIONS)
    grammar -= 2.5 * (before in _LEANING or before in _PREPOSITIONS or before in _CONJUNCTIONS)
    grammar -= 5 * before.endswith(_NO_BREAK_SPACES)
    return mark + grammar + 0.3 * (min(max(word.odds, -8), 0) + 8) + 2 * min(max(following.start - word.end, 0), 0.5)


class _Text:
    """Words in order. Place k is the gap before word k."""

    def __init__(self, words: list[Spoken], width: int) -> None:
        self.words, self._width = words, width
        spaces = [
            0,
            *(not is_unspaced(one.text[-1] + other.text[0]) or one.text[-1] == " " for one, other in pairwise(words)),
        ]
        widths = np.array([display_width(word.text.strip()) for word in words])
        self.closes = np.append(0, np.cumsum(widths + spaces))
        self.opens = np.append(self.closes[1:] - widths, self.closes[-1])
        self.line_ends = furthest_within(self.opens, self.closes, width)
        self.merits = np.array([0, *map(_merit, words, words[1:]), 0])

    def lines(self, first: int, last: int) -> list[list[Spoken]]:
        """The fewest, broken at phrases and about equally long."""

        def score(opening: Array, closing: Array) -> Array:
            fill = (self.closes[first + closing] - self.opens[first + opening]) / self._width
            return self.merits[first + closing] - FORBIDDING - 7 * fill**2

        path = best_path(np.minimum(self.line_ends[first : last + 1], last) - first, score)
        return [self.words[first + at : first + to] for at, to in pairwise(path)]


def _fitting(word: Spoken, width: int) -> list[Spoken]:
    """A word that is wider than a line, such as a web address, is broken anywhere."""
    if display_width(word.text) <= width:
        return [word]
    size = max(1, width * len(word.text) // (display_width(word.text) + len(word.text) * (not word.text.isascii())))
    return spread_over(
        Segment(word.start, word.end), [word.text[at : at + size] for at in range(0, len(word.text), size)]
    )


def make_cues(segments: Sequence[Segment], words: Sequence[Sequence[Spoken]], rules: SubtitleSettings) -> list[Cue]:
    """``words`` has each segment's. Two segments share a cue only if one of them is too short to be shown alone."""
    fitted = [[part for word in own for part in _fitting(word, rules.line_width)] for own in words]
    if not (spoken := [(each, own) for each, own in zip(segments, fitted, strict=True) if own]):
        return []
    text, times, gains = _Text([word for _, own in spoken for word in own], rules.line_width), [], [0.0]
    for (segment, own), following in zip(spoken, [*(each for each, _ in spoken[1:]), None], strict=True):
        inner = np.clip([(word.start, word.end) for word in own], segment.start, segment.end)
        inner[0, 0], inner[-1, 1] = segment.start, segment.end
        times.append(inner)
        new_speaker = following is not None and following.speaker != segment.speaker
        gains += [0.0] * (len(own) - 1) + [_SEGMENT_END * (1 + new_speaker)]
    starts, ends = np.maximum.accumulate(np.rint(1000 * np.concatenate(times))).T
    least, most = round(1000 * rules.min_duration), int(1000 * rules.max_duration)
    opens, closes = np.append(starts, np.inf), np.append(0, ends)
    furthest = np.arange(len(opens))
    for _ in range(rules.lines):
        furthest = text.line_ends[furthest]
    furthest, merits = np.minimum(furthest, furthest_within(opens, closes, most)), text.merits + gains

    def score(first: Array, last: Array) -> Array:
        fill = (text.closes[last] - text.opens[first]) / (rules.lines * rules.line_width)
        return (
            merits[last]
            - _CUE_COST
            - 14 * np.maximum(0.3 - fill, 0)
            - FORBIDDING * (opens[last] - opens[first] < least)
        )

    cues, shown_until = [], 0.0
    for first, last in pairwise(best_path(furthest, score)):
        start = max(opens[first], shown_until)
        # A cue stays up through a short gap, so that it does not flicker.
        wanted = opens[last] if opens[last] - closes[last] < 300 else closes[last]
        shown_until = max(min(max(wanted, start + least), opens[last], start + most), start + 1)
        lines = text.lines(first, last)
        written = [join_words(word.text for word in line) for line in lines]
        timed = tuple(TimedWord(word.start, word.end, word.text.strip()) for line in lines for word in line)
        cues.append(Cue(float(start) / 1000, float(shown_until) / 1000, written, timed))
    return cues
