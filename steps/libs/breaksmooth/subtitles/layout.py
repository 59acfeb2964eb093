"""Subtitles from timed words. The one search picks the cues, and then the lines of each.

Its candidates are the gaps between words: candidate k is the gap before word k, and the last follows the last word.
Widths are in Latin letters. A merit is added to a path's score, and a cost is taken from it.
"""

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
# A break is bad after these too, since they lean on the next word.
_LEANING = frozenset("a an the my your his its our their very i we they is are was were be can will have".split())
_BOUND_TO_NEXT = _CONJUNCTIONS | _PREPOSITIONS | _LEANING
_NO_BREAK_SPACES = ("\u00a0", "\u202f")

# What the words on either side say of a break, between cues or between lines.
_FULL_STOP_MERIT = 7.0
_CLAUSE_END_MERIT = 4.5
_BEFORE_CONJUNCTION_MERIT = 1.5
_BEFORE_PREPOSITION_MERIT = 0.7
_AFTER_BOUND_WORD_COST = 2.5
_NO_BREAK_SPACE_COST = 5.0
# What the sound says of it. The logit counts from the least up to 0, and the pause up to the longest.
_MERIT_PER_LOGIT = 0.3
_LEAST_LOGIT = -8
_MERIT_PER_PAUSE_SECOND = 2
_LONGEST_PAUSE_SECONDS = 0.5

# Times the square of the share of a line that is filled, which is least when the lines are equally long.
_LINE_FILL_COST = 7
# Each cue costs about what a break at a comma earns.
_CUE_COST = 6.0
# Far more than any break inside a segment earns, so that cues end where segments do.
_SEGMENT_END_MERIT = 30.0
_SPEAKER_CHANGE_MERIT = 60.0
# A cue that fills less than this share of its lines pays the cost, times the shortfall.
_LEAST_CUE_FILL = 0.3
_SHORTFALL_COST = 14
# A cue stays up through a gap shorter than this, so that it does not flicker.
_FLICKER_MILLISECONDS = 300


class SubtitleWord(NamedTuple):
    """Times are seconds. ``logit`` is the segment model's, that a sentence ends after the word."""

    start: float
    end: float
    text: str
    logit: float = -5.0


class _WordedSegment(NamedTuple):
    segment: Segment
    words: list[SubtitleWord]


def spread_over(segment: Segment, words: Sequence[str]) -> list[SubtitleWord]:
    """Shares the segment's time among words whose own times are not known, by how long each takes to say."""
    lengths_so_far = np.cumsum([0, *map(spoken_length, words)])
    total_length = max(lengths_so_far[-1], 1e-9)
    times = (segment.start + segment.duration * lengths_so_far / total_length).tolist()
    return [SubtitleWord(start, end, word) for (start, end), word in zip(pairwise(times), words, strict=True)]


def _punctuation_merit(before: str) -> float:
    merit = 0.0
    if has_full_stop(before):
        merit += _FULL_STOP_MERIT
    # A word keeps its space in a script that has few, where a space parts clauses.
    if ends_clause(before) or before.endswith(" "):
        merit += _CLAUSE_END_MERIT
    return merit


def _grammar_merit(before: str, after: str) -> float:
    merit = 0.0
    if after in _CONJUNCTIONS:
        merit += _BEFORE_CONJUNCTION_MERIT
    if after in _PREPOSITIONS:
        merit += _BEFORE_PREPOSITION_MERIT
    if before in _BOUND_TO_NEXT:
        merit -= _AFTER_BOUND_WORD_COST
    if before.endswith(_NO_BREAK_SPACES):
        merit -= _NO_BREAK_SPACE_COST
    return merit


def _break_merit(word: SubtitleWord, following: SubtitleWord) -> float:
    """Of a break between two words: 0 at an ordinary place, and about 6 at a comma."""
    before = word.text.lower()
    after = following.text.lower()
    logit = min(max(word.logit, _LEAST_LOGIT), 0)
    pause_seconds = min(max(following.start - word.end, 0), _LONGEST_PAUSE_SECONDS)
    return (
        _punctuation_merit(before)
        + _grammar_merit(before, after)
        + _MERIT_PER_LOGIT * (logit - _LEAST_LOGIT)
        + _MERIT_PER_PAUSE_SECOND * pause_seconds
    )


def _space_width(before: str, after: str) -> int:
    has_space = before[-1] == " " or not is_unspaced(before[-1] + after[0])
    return 1 if has_space else 0


class _Text:
    """Words in order, as if set on one endless line. Each array has a value for each candidate.

    ``end_columns`` is where the word before the candidate ends, and ``start_columns`` where the word after it starts.
    ``line_ends`` is the furthest candidate that a line starting at this one can reach.
    """

    def __init__(self, words: list[SubtitleWord], line_width: int) -> None:
        self._words = words
        self._line_width = line_width
        word_widths = np.array([display_width(word.text.strip()) for word in words])
        spaces_before = [0, *(_space_width(word.text, following.text) for word, following in pairwise(words))]
        self.end_columns = np.append(0, np.cumsum(word_widths + spaces_before))
        self.start_columns = np.append(self.end_columns[1:] - word_widths, self.end_columns[-1])
        self.line_ends = furthest_within(self.start_columns, self.end_columns, line_width)
        self.merits = np.array([0, *(_break_merit(word, following) for word, following in pairwise(words)), 0])

    def width(self, first: Array, last: Array) -> Array:
        """Of the words between two candidates."""
        return self.end_columns[last] - self.start_columns[first]

    def lines(self, first: int, last: int) -> list[list[SubtitleWord]]:
        """The words between two candidates in the fewest lines, broken at phrases and about equally long."""

        # This search counts its candidates from ``first``.
        def score(opening: Array, closing: Array) -> Array:
            fill = self.width(first + opening, first + closing) / self._line_width
            return self.merits[first + closing] - FORBIDDING - _LINE_FILL_COST * fill**2

        furthest = np.minimum(self.line_ends[first : last + 1], last) - first
        path = best_path(furthest, score)
        return [self._words[first + opening : first + closing] for opening, closing in pairwise(path)]


def _split_to_fit(word: SubtitleWord, line_width: int) -> list[SubtitleWord]:
    """A word that is wider than a line, such as a web address, is broken anywhere."""
    width = display_width(word.text)
    if width <= line_width:
        return [word]
    length = len(word.text)
    if not word.text.isascii():
        # Its characters may differ in width, so allow one more column for each.
        width += length
    part_length = max(1, line_width * length // width)
    parts = [word.text[index : index + part_length] for index in range(0, length, part_length)]
    return spread_over(Segment(word.start, word.end), parts)


def _candidate_times(worded: Sequence[_WordedSegment]) -> tuple[Array, Array]:
    """For each candidate, when the word after it starts and when the word before it ends, in milliseconds.

    Each segment's words are made to reach exactly from its start to its end, and no time runs backwards.
    """
    times_by_segment = []
    for segment, words in worded:
        times = np.clip([(word.start, word.end) for word in words], segment.start, segment.end)
        times[0, 0] = segment.start
        times[-1, 1] = segment.end
        times_by_segment.append(times)
    milliseconds = np.rint(1000 * np.concatenate(times_by_segment))
    word_starts, word_ends = np.maximum.accumulate(milliseconds).T
    return np.append(word_starts, np.inf), np.append(0, word_ends)


def _segment_end_merits(worded: Sequence[_WordedSegment]) -> Array:
    """For each candidate, what a cue earns by ending there because a segment does."""
    segment_ends = np.cumsum([len(words) for _, words in worded])
    merits = np.zeros(segment_ends[-1] + 1)
    merits[segment_ends] = _SEGMENT_END_MERIT
    for index, (current, following) in enumerate(pairwise(worded)):
        if following.segment.speaker != current.segment.speaker:
            merits[segment_ends[index]] = _SPEAKER_CHANGE_MERIT
    return merits


class _CueSearch:
    """Picks the cues of one recording and times them. Times in here are milliseconds."""

    def __init__(self, worded: Sequence[_WordedSegment], rules: SubtitleSettings) -> None:
        self._rules = rules
        self._text = _Text([word for _, words in worded for word in words], rules.line_width)
        self._starts, self._ends = _candidate_times(worded)
        self._merits = self._text.merits + _segment_end_merits(worded)
        self._shortest = round(1000 * rules.min_duration)
        self._longest = int(1000 * rules.max_duration)

    def cues(self) -> list[Cue]:
        cues = []
        previous_end = 0.0
        for first, last in pairwise(best_path(self._furthest(), self._score)):
            start = max(self._starts[first], previous_end)
            end = self._shown_until(start, last)
            lines = self._text.lines(first, last)
            line_texts = [join_words(word.text for word in line) for line in lines]
            words = tuple(TimedWord(word.start, word.end, word.text.strip()) for line in lines for word in line)
            cues.append(Cue(float(start) / 1000, float(end) / 1000, line_texts, words))
            previous_end = end
        return cues

    def _furthest(self) -> Array:
        """For each candidate, the last one that a cue starting there can reach, in both its lines and its time."""
        within_lines = np.arange(len(self._starts))
        for _ in range(self._rules.lines):
            within_lines = self._text.line_ends[within_lines]
        within_time = furthest_within(self._starts, self._ends, self._longest)
        return np.minimum(within_lines, within_time)

    def _score(self, first: Array, last: Array) -> Array:
        fill = self._text.width(first, last) / (self._rules.lines * self._rules.line_width)
        shortfall = np.maximum(_LEAST_CUE_FILL - fill, 0)
        # A cue can stay up until the next one starts.
        is_too_brief = self._starts[last] - self._starts[first] < self._shortest
        return self._merits[last] - _CUE_COST - _SHORTFALL_COST * shortfall - np.where(is_too_brief, FORBIDDING, 0.0)

    def _shown_until(self, start: float, last: int) -> float:
        next_start = self._starts[last]
        end = self._ends[last]
        if next_start - end < _FLICKER_MILLISECONDS:
            end = next_start
        end = max(end, start + self._shortest)
        end = min(end, next_start, start + self._longest)
        return max(end, start + 1)


def make_cues(
    segments: Sequence[Segment], words: Sequence[Sequence[SubtitleWord]], rules: SubtitleSettings
) -> list[Cue]:
    """One recording's subtitles, in order and without overlaps. ``words`` has each segment's.

    Two segments share a cue only if one of them is too short to be shown alone.
    """
    worded = []
    for segment, segment_words in zip(segments, words, strict=True):
        parts = [part for word in segment_words for part in _split_to_fit(word, rules.line_width)]
        if parts:
            worded.append(_WordedSegment(segment, parts))
    if not worded:
        return []
    return _CueSearch(worded, rules).cues()
