"""Fits words whose times are rough, or known only for a whole line, to the sound. It needs no dictionary.

Time here is steps of speech, with the pauses taken out. A position is the number of such steps before a point.
A Viterbi search places each gap between words by its stated time, the words' lengths, the frame network's word
boundaries, and the sentence network's logits where a mark is written.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array, mask_of, moving_average, window_means
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE
from breaksmooth.formats.writing import ends_clause, spoken_length
from breaksmooth.timeline import Word
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.sentence_ends import end_chances, punctuated_words

# The frame network's logit of a word boundary is clipped to this range, and then weighted.
_BOUNDARY_LOGIT_RANGE = (-5, 3)
_BOUNDARY_WEIGHT = 0.8
# A pause is worth this weight times the log of its length, in units of the shorter time and up to the longer.
_PAUSE_WEIGHT = 1.2
_PAUSE_UNIT_SECONDS = 0.06
_LONGEST_PAUSE_SECONDS = 1
# A step with no higher logit of speech is inside a pause.
_PAUSE_SPEECH_LOGIT = -3
# The sentence network's logits count up to this.
_HIGHEST_END_LOGIT = 3
# A gap that the sentence network was not asked about has the logit of minus this.
_END_LOGIT_FLOOR = 5.0
# A sentence's end is sought this far either side of a fitted gap.
_END_REACH_STEPS = 2
# What a long pause adds to the logit of a sentence's end, against no pause.
_LONG_PAUSE_LOGIT = 3.0
_LONG_PAUSE_SECONDS = 0.4

# More speech than this between two passages has no words.
_MOST_STEPS_BETWEEN_PASSAGES = 35
# The first word starts at position 0, with next to no spread.
_FIRST_SPREAD_STEPS = 0.1
# An edge is sought within so many spreads of where it is expected, plus the least reach, and up to the furthest.
_REACH_SPREADS = 5
_LEAST_REACH_STEPS = 2
# Twice this must fit a back-pointer's one byte.
_FURTHEST_REACH_STEPS = 110
# The weight of an edge's distance from where it is expected.
_DISTANCE_WEIGHT = 1.8

# The pace of speech is averaged over this many words either side.
_PACE_REACH_WORDS = 25
# A word before a mark is drawn out by this factor, and the others are a little shorter.
_DRAWL = 1.6
_NO_DRAWL = _DRAWL**-0.15
# Added to a length before its log is taken, since it may be 0.
_LENGTH_PADDING_STEPS = 2
# How much a word's log length varies, and the most that an odd length costs.
_LOG_LENGTH_SPREAD = 0.4
_MOST_LENGTH_COST = 9.0
# More than any pause is worth, which a word of no length would otherwise earn twice.
_NO_LENGTH_COST = 8.0
# No word may end before it starts.
_NEGATIVE_LENGTH_COST = 1e6

# How strongly a word's end is drawn to a likely sentence end, by what is written there.
_STOP_WEIGHT = 0.7
_COMMA_WEIGHT = 0.55
_LINE_END_WEIGHT = 1.0
# A line ends at a pause if so much of one lies within this reach of its stated end.
_LINE_PAUSE_SECONDS = 0.15
_LINE_REACH_SECONDS = 0.15

# A bias of all the stated times is sought up to so many slacks, and costs this weight times its square in slacks.
_BIAS_REACH_SLACKS = 2.5
_BIAS_WEIGHT = 3

# Speech without words is fitted as one empty word.
_NO_WORDS = ("",)


class SpeechAxis:
    """A recording's speech without its pauses, and how good each position is for a gap between words.

    ``gap_starts`` and ``gap_ends`` are the frames of the pauses and likely gaps between words, and ``odds`` has the
    sentence network's logit at each. All three are shaped (gap,).

    ``steps`` has the recording's step at each position. ``gap_scores`` and ``sentence_end_scores`` have one more item,
    for the end of the speech.
    """

    def __init__(self, evidence: Evidence, gap_starts: Array, gap_ends: Array, odds: Array) -> None:
        start_steps = gap_starts // FRAMES_A_STEP
        end_steps = gap_ends // FRAMES_A_STEP
        speech_spans = zip(end_steps[:-1], start_steps[1:], strict=True)
        self.steps = np.flatnonzero(mask_of(speech_spans, len(evidence.speech)))
        gap_positions = np.searchsorted(self.steps, start_steps)

        boundary_logits = np.append(evidence.word_boundary[self.steps], np.float32(0))
        pause_seconds = np.minimum((end_steps - start_steps) / STEP_RATE, _LONGEST_PAUSE_SECONDS)
        self.gap_scores = _BOUNDARY_WEIGHT * boundary_logits.clip(*_BOUNDARY_LOGIT_RANGE)
        self.gap_scores[gap_positions] += _PAUSE_WEIGHT * np.log1p(pause_seconds / _PAUSE_UNIT_SECONDS)

        end_logits = np.minimum(odds, _HIGHEST_END_LOGIT)
        self.sentence_end_scores = np.zeros(len(self.gap_scores), np.float32)
        self.sentence_end_scores[gap_positions] = np.logaddexp(0, end_logits + _END_LOGIT_FLOOR)

        # For each step of the recording: above 0 at a likely gap between words, and 0 inside a pause.
        is_speech = evidence.speech > _PAUSE_SPEECH_LOGIT
        self.near_gap = moving_average(np.tanh(evidence.word_boundary / 2) * is_speech, 1)

    def place(self, seconds: Array) -> Array:
        """The position of each time of the recording, in an array of the same shape."""
        return np.searchsorted(self.steps, seconds * STEP_RATE)

    def end_odds(self, word: Word, following: Word) -> float:
        """Roughly, the logit by the sound that a sentence ends between two fitted words."""
        position = int(self.place(np.array(following.start - 0.5 / STEP_RATE)))
        nearby = slice(max(0, position - _END_REACH_STEPS), position + _END_REACH_STEPS + 1)
        network_logit = float(self.sentence_end_scores[nearby].max()) - _END_LOGIT_FLOOR
        pause_share = min((following.start - word.end) / _LONG_PAUSE_SECONDS, 1)
        return network_logit + _LONG_PAUSE_LOGIT * (pause_share - 0.5)

    def seconds(self, edges: Array) -> Array:
        """The start and end in the recording of the stretch between each two positions, shaped (stretch, 2)."""
        start_steps = np.take(self.steps, edges[:-1], mode="clip")
        end_steps = np.take(self.steps, edges[1:] - 1, mode="clip") + 1
        return np.column_stack([start_steps, np.maximum(end_steps, start_steps)]) / STEP_RATE


class _Stretch(NamedTuple):
    """Words that run from the end of the stretch before to the position ``end``, give or take ``spread`` steps."""

    end: float
    spread: float
    words: tuple[str, ...]


class _Expected(NamedTuple):
    """Word i is expected between the positions ``edges[i]`` and ``edges[i + 1]``. Each edge has a spread in steps."""

    words: list[str]
    edges: Array
    spreads: Array


def _stretches(passages: Sequence[Passage], axis: SpeechAxis, bias_seconds: float) -> Iterator[_Stretch]:
    """One for each passage, and one for any speech before, between and after them."""
    stated_starts = axis.place(np.array([passage.start + bias_seconds for passage in passages]))
    stated_ends = axis.place(np.array([passage.end + bias_seconds for passage in passages]))
    ordered_starts = np.maximum.accumulate([*stated_starts, len(axis.steps)])
    ends = np.clip(stated_ends, ordered_starts[:-1], ordered_starts[1:]).tolist()
    starts = ordered_starts.tolist()
    slack_steps = [STEP_RATE * passage.slack for passage in passages]

    yield _Stretch(starts[0], slack_steps[0], _NO_WORDS)
    for index, passage in enumerate(passages):
        end = ends[index]
        next_start = starts[index + 1]
        steps_between = next_start - end
        slack = max(slack_steps[index : index + 2])
        if steps_between > _MOST_STEPS_BETWEEN_PASSAGES + slack or index == len(passages) - 1:
            yield _Stretch(end, slack_steps[index], passage.words)
            yield _Stretch(next_start, slack, _NO_WORDS)
        else:
            yield _Stretch((end + next_start) / 2, slack + steps_between / 2, passage.words)


def _expected_edges(passages: Sequence[Passage], axis: SpeechAxis, bias_seconds: float) -> _Expected:
    """The words of a stretch share it by their letters."""
    words: list[str] = []
    edges = [0.0]
    spreads = [_FIRST_SPREAD_STEPS]
    for stretch in _stretches(passages, axis, bias_seconds):
        start = edges[-1]
        start_spread = spreads[-1]
        length = stretch.end - start
        letters = [spoken_length(word) for word in stretch.words]
        all_letters = sum(letters)
        letters_so_far = 0.0
        for word_letters in letters[:-1]:
            letters_so_far += word_letters
            share = letters_so_far / all_letters
            # An edge is the less sure, the further it is from both ends of the stretch.
            inner_spread = 2 * (share * (1 - share) * length) ** 0.5
            edges.append(start + share * length)
            spreads.append(start_spread + share * (stretch.spread - start_spread) + inner_spread)
        words += stretch.words
        edges.append(stretch.end)
        spreads.append(stretch.spread)
    return _Expected(words, np.array(edges), np.array(spreads))


def _lines_ending_in_pauses(passages: Sequence[Passage], axis: SpeechAxis, bias_seconds: float) -> Array:
    """For each of the passages' words, whether it ends a line whose stated end is at a pause."""
    ends = np.array([passage.end for passage in passages])
    next_starts = np.append([passage.start for passage in passages[1:]], ends[-1])
    window_starts = np.minimum(ends, next_starts) + bias_seconds - _LINE_REACH_SECONDS
    window_ends = np.maximum(ends, next_starts) + bias_seconds + _LINE_REACH_SECONDS
    speech_seconds = (axis.place(window_ends) - axis.place(window_starts)) / STEP_RATE
    pause_seconds = window_ends - window_starts - speech_seconds

    ends_line = [passage.ends_line for passage in passages]
    word_counts = [len(passage.words) for passage in passages]
    last_words = np.cumsum(word_counts) - 1
    ends_in_pause = np.zeros(sum(word_counts), bool)
    ends_in_pause[last_words] = (pause_seconds >= _LINE_PAUSE_SECONDS) & ends_line
    return ends_in_pause


def _mark_weights(words: list[str], line_ends: Array) -> Array:
    """How strongly each word's end is drawn to a likely sentence end. Without marks, a line's end stands for one.

    ``line_ends`` has an item for each word that is not empty.
    """
    chances = end_chances(words)
    comma_weights = np.where([ends_clause(word) for word in words], _COMMA_WEIGHT, 0.0)
    weights = np.where(chances > 0.5, _STOP_WEIGHT * chances, comma_weights)
    if line_ends.any():
        has_text = np.array([bool(word) for word in words])
        ends_line = np.zeros(len(words), bool)
        ends_line[has_text] = line_ends
        weights[ends_line & ~punctuated_words(words, chances)] = _LINE_END_WEIGHT
    return weights


def _usual_log_lengths(expected: _Expected, has_text: Array, mark_weights: Array) -> Array:
    """For each word, the log of the steps that it takes at the pace of the words around it."""
    letters = np.array([spoken_length(word) for word in expected.words])
    indices = np.arange(len(letters))
    steps_a_letter = window_means(
        np.diff(expected.edges) / letters,
        indices - _PACE_REACH_WORDS,
        indices + _PACE_REACH_WORDS,
        weights=np.where(has_text, letters, 0.0),
    )
    drawls = np.where(mark_weights != 0, _DRAWL, _NO_DRAWL)
    return np.log(steps_a_letter * letters * drawls + _LENGTH_PADDING_STEPS).astype(np.float32)


def _search_windows(expected: _Expected, axis: SpeechAxis) -> tuple[list[int], list[int]]:
    """The lowest and the highest position that is tried for each edge."""
    reach = np.minimum(_REACH_SPREADS * expected.spreads + _LEAST_REACH_STEPS, _FURTHEST_REACH_STEPS)
    lows = np.rint(expected.edges - reach).clip(0, len(axis.steps))
    highs = np.rint(expected.edges + reach).clip(0, len(axis.steps))
    return lows.astype(int).tolist(), highs.astype(int).tolist()


def _length_costs(lengths: Array, usual_log_length: np.float32, has_text: bool) -> Array:
    """For each of a word's possible lengths, in steps. Speech without words may have any length."""
    if has_text:
        log_lengths = np.log(np.abs(lengths) + _LENGTH_PADDING_STEPS)
        deviations = (log_lengths - usual_log_length) / np.float32(_LOG_LENGTH_SPREAD)
        costs = np.minimum(deviations * deviations / 2, _MOST_LENGTH_COST)
        costs[lengths == 0] += np.float32(_NO_LENGTH_COST)
    else:
        costs = np.zeros_like(lengths)
    costs[lengths < 0] = _NEGATIVE_LENGTH_COST
    return costs


def _sliding_rows(values: Array, width: int) -> Array:
    """A view in which row r, column c is ``values[r + c]``: NumPy's ``sliding_window_view``, without its checks."""
    return np.ndarray((len(values) - width + 1, width), values.dtype, values, 0, values.strides * 2)


def _best_edges(expected: _Expected, mark_weights: Array, axis: SpeechAxis) -> Array:
    """The Viterbi search. It gives a position for each of the expected edges."""
    has_text = np.array([bool(word) for word in expected.words])
    usual_log_lengths = _usual_log_lengths(expected, has_text, mark_weights)
    # The end of speech without words is likely a sentence's, too.
    end_weights = np.where(has_text, mark_weights, _STOP_WEIGHT).tolist()
    lows, highs = _search_windows(expected, axis)

    # The best path's score, for each position in the window of the latest edge.
    scores = np.zeros(highs[0] + 1 - lows[0], np.float32)
    back_pointers = []
    for index in range(len(expected.words)):
        low = lows[index + 1]
        high = highs[index + 1]
        lengths = np.arange(low - highs[index], high - lows[index] + 1, dtype=np.float32)
        costs = _length_costs(lengths, usual_log_lengths[index], has_text[index])
        # Row r, column c is for the word from the c-th latest start to the r-th end.
        totals = scores[::-1] - _sliding_rows(costs, len(scores))
        best_columns = totals.argmax(axis=1)
        back_pointers.append((len(scores) - 1 - best_columns).astype(np.uint8).tobytes())

        distances = (np.arange(low, high + 1) - expected.edges[index + 1]) / expected.spreads[index + 1]
        distance_costs = _DISTANCE_WEIGHT * np.log1p(distances * distances / 4)
        best_totals = totals[np.arange(len(best_columns)), best_columns]
        scores = best_totals + axis.gap_scores[low : high + 1] - distance_costs
        scores += end_weights[index] * axis.sentence_end_scores[low : high + 1]
        scores -= scores.max()

    path = [int(scores.argmax())]
    for pointers in reversed(back_pointers):
        path.append(pointers[path[-1]])
    return np.array(lows) + path[::-1]


def _bias_seconds(passages: Sequence[Passage], axis: SpeechAxis) -> float:
    """By how much all the stated times seem to be early. Each Whisper model and subtitler has a bias."""
    slack_seconds = float(np.median([passage.slack for passage in passages]))
    reach_steps = int(_BIAS_REACH_SLACKS * slack_seconds * STEP_RATE)
    shifts = np.arange(-reach_steps, reach_steps + 1)
    end_seconds = np.array([passage.end for passage in passages])
    end_steps = np.rint(end_seconds * STEP_RATE).astype(int)
    scores = np.array([np.take(axis.near_gap, end_steps + shift, mode="clip").sum() for shift in shifts])
    costs = _BIAS_WEIGHT * (shifts / (STEP_RATE * slack_seconds)) ** 2
    return float(shifts[np.argmax(scores - costs)]) / STEP_RATE


def fit_words(passages: Sequence[Passage], axis: SpeechAxis) -> list[Word]:
    """The passages' words, timed in seconds. Speech without words before, between or after them is an empty word."""
    if not passages or not len(axis.steps):
        return []
    bias_seconds = _bias_seconds(passages, axis)
    expected = _expected_edges(passages, axis, bias_seconds)
    line_ends = _lines_ending_in_pauses(passages, axis, bias_seconds)
    edges = _best_edges(expected, _mark_weights(expected.words, line_ends), axis)
    times = axis.seconds(edges).tolist()
    return [
        Word(start, end, text) for (start, end), text in zip(times, expected.words, strict=True) if text or end > start
    ]
