"""Fits words whose times are rough, or known only for a whole line, to the sound. It needs no dictionary.

Time here is steps of speech, with the pauses taken out. A Viterbi search places each gap between words by its stated
time, the words' lengths, the frame network's word boundaries, and the sentence network's odds where a mark is written.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array, mask_of, moving_average, window_means
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE
from breaksmooth.formats.writing import ends_clause, spoken_length
from breaksmooth.timeline import Word
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.sentence_ends import end_chances, punctuated_words

# Steps: speech between two passages beyond this has no words, and no gap is sought further than this from its place.
_UNWORDED, _FURTHEST = 35, 110
# How much a word's log length varies, and the most that an odd length costs.
_LENGTH_SPREAD, _LENGTH_COST = 0.4, 9.0
# A word before a mark is drawn out.
_DRAWL = 1.6
# More than any pause is worth, which a word of no length would otherwise earn twice.
_NO_LENGTH_COST = 8.0
_BOUNDARY_WEIGHT, _PAUSE_BONUS, _STOP_WEIGHT, _COMMA_WEIGHT = 0.8, 1.2, 0.7, 0.55
# A line ends at a pause if so many seconds of one lie within this reach of its stated end.
_LINE_PAUSE = 0.15
_LINE_REACH = 0.15
_LINE_WEIGHT = 1.0
# A gap that the sentence network was not asked about has the log-odds of minus this.
_ODDS_FLOOR = 5.0
# What a pause of so many seconds adds to those odds, against none.
_LONG_PAUSE = 0.4
_PAUSE_ODDS = 3.0


class SpeechAxis:
    """It is given the frames of the pauses and likely gaps between words, and the sentence network's odds at each."""

    def __init__(self, evidence: Evidence, gap_starts: Array, gap_ends: Array, odds: Array) -> None:
        starts = gap_starts // FRAMES_A_STEP
        ends = gap_ends // FRAMES_A_STEP
        self.steps = np.flatnonzero(mask_of(zip(ends[:-1], starts[1:], strict=True), len(evidence.speech)))
        at, seconds = np.searchsorted(self.steps, starts), (ends - starts) / STEP_RATE
        self.gaps = _BOUNDARY_WEIGHT * np.append(evidence.word_boundary[self.steps], np.float32(0)).clip(-5, 3)
        self.gaps[at] += _PAUSE_BONUS * np.log1p(np.minimum(seconds, 1) / 0.06)
        # For each step of the recording: above 0 at a likely gap between words, and 0 inside a pause.
        self.near_gap = moving_average(np.tanh(evidence.word_boundary / 2) * (evidence.speech > -3), 1)
        self.stops = np.zeros(len(self.gaps), np.float32)
        self.stops[at] = np.logaddexp(0, np.minimum(odds, 3) + _ODDS_FLOOR)

    def place(self, seconds: Array) -> Array:
        return np.searchsorted(self.steps, seconds * STEP_RATE)

    def end_odds(self, word: Word, following: Word) -> float:
        """Roughly, the log-odds by the sound that a sentence ends between two fitted words."""
        at = int(self.place(np.array(following.start - 0.5 / STEP_RATE)))
        network = float(self.stops[max(0, at - 2) : at + 3].max()) - _ODDS_FLOOR
        return network + _PAUSE_ODDS * (min((following.start - word.end) / _LONG_PAUSE, 1) - 0.5)

    def seconds(self, edges: Array) -> Array:
        """The start and end of each stretch between two places."""
        starts = np.take(self.steps, edges[:-1], mode="clip")
        return (
            np.column_stack([starts, np.maximum(np.take(self.steps, edges[1:] - 1, mode="clip") + 1, starts)])
            / STEP_RATE
        )


def _stretches(
    passages: Sequence[Passage], axis: SpeechAxis, offset: float
) -> Iterator[tuple[float, float, tuple[str, ...]]]:
    """Each passage's end, that end's spread, and its words; and an empty word for speech between them."""
    starts = np.maximum.accumulate([*axis.place(np.array([each.start + offset for each in passages])), len(axis.steps)])
    ends = np.clip(axis.place(np.array([each.end + offset for each in passages])), starts[:-1], starts[1:]).tolist()
    starts, slacks = starts.tolist(), [STEP_RATE * each.slack for each in passages]
    yield starts[0], slacks[0], ("",)
    for index, passage in enumerate(passages):
        end, following, slack = ends[index], starts[index + 1], max(slacks[index : index + 2])
        if following - end > _UNWORDED + slack or index == len(passages) - 1:
            yield end, slacks[index], passage.words
            yield following, slack, ("",)
        else:
            yield (end + following) / 2, slack + (following - end) / 2, passage.words


def _expectations(passages: Sequence[Passage], axis: SpeechAxis, offset: float) -> tuple[list[str], Array, Array]:
    """Every word, and where its end is expected and with what spread. The first starts at 0."""
    words, places, spreads = list[str](), [0.0], [0.1]
    for end, spread, own in _stretches(passages, axis, offset):
        start, before = places[-1], spreads[-1]
        words += own
        lengths, done = list(map(spoken_length, own)), 0.0
        for length in lengths[:-1]:
            share = (done := done + length) / sum(lengths)
            places.append(start + share * (end - start))
            spreads.append(before + share * (spread - before) + 2 * (share * (1 - share) * (end - start)) ** 0.5)
        places.append(end)
        spreads.append(spread)
    return words, np.array(places), np.array(spreads)


def _lines_ending_in_pauses(passages: Sequence[Passage], axis: SpeechAxis, offset: float) -> Array:
    """For each of the passages' words, whether it ends a line whose stated end is at a pause."""
    ends = np.array([each.end for each in passages])
    followers = np.append([each.start for each in passages[1:]], ends[-1])
    firsts = np.minimum(ends, followers) + offset - _LINE_REACH
    lasts = np.maximum(ends, followers) + offset + _LINE_REACH
    silent = lasts - firsts - (axis.place(lasts) - axis.place(firsts)) / STEP_RATE
    found = np.zeros(sum(len(each.words) for each in passages), bool)
    found[np.cumsum([len(each.words) for each in passages]) - 1] = (silent >= _LINE_PAUSE) & [
        each.ends_line for each in passages
    ]
    return found


def _mark_weights(words: list[str], line_ends: Array) -> Array:
    """How strongly each word's end is drawn to a likely sentence end. Without marks, a line's end stands for one."""
    chances = end_chances(words)
    weights = np.where(chances > 0.5, _STOP_WEIGHT * chances, _COMMA_WEIGHT * np.array(list(map(ends_clause, words))))
    if line_ends.any():
        stands_in = np.zeros(len(words), bool)
        stands_in[np.flatnonzero(list(map(bool, words)))] = line_ends
        weights[stands_in & ~punctuated_words(words, chances)] = _LINE_WEIGHT
    return weights


def _best_edges(words: list[str], marks: Array, places: Array, spreads: Array, axis: SpeechAxis) -> Array:
    spoken, indices = np.array(list(map(bool, words))), np.arange(len(words))
    letters = np.array(list(map(spoken_length, words)))
    rates = window_means(np.diff(places) / letters, indices - 25, indices + 25, spoken * letters)
    usual = np.log(rates * letters * np.where(marks, _DRAWL, _DRAWL**-0.15) + 2).astype(np.float32)
    # The end of speech without words is likely a sentence's, too.
    marks = np.where(spoken, marks, _STOP_WEIGHT).tolist()
    reach = np.minimum(5 * spreads + 2, _FURTHEST)
    lows, highs = (np.rint(places + side * reach).clip(0, len(axis.steps)).astype(int).tolist() for side in (-1, 1))
    scores, pointers = np.zeros(highs[0] + 1 - lows[0], np.float32), []
    for index, (before, (low, high)) in enumerate(zip(lows, zip(lows[1:], highs[1:], strict=True), strict=False)):
        lengths = np.arange(low - before - len(scores) + 1, high - before + 1, dtype=np.float32)
        odd = (np.log(np.abs(lengths) + 2) - usual[index]) / np.float32(_LENGTH_SPREAD)
        costs = (np.minimum(odd * odd / 2, _LENGTH_COST) + np.float32(_NO_LENGTH_COST) * (lengths == 0)) * spoken[index]
        costs[lengths < 0] = 1e6
        # Row r, column c is the length from the c-th latest start to the r-th end.
        totals = scores[::-1] - np.ndarray((high + 1 - low, len(scores)), costs.dtype, costs, 0, costs.strides * 2)
        best = totals.argmax(axis=1)
        pointers.append((len(scores) - 1 - best).astype(np.uint8).tobytes())
        off = (np.arange(low, high + 1) - places[index + 1]) / spreads[index + 1]
        scores = totals[np.arange(len(best)), best] + axis.gaps[low : high + 1] - 1.8 * np.log1p(off * off / 4)
        scores += marks[index] * axis.stops[low : high + 1]
        scores -= scores.max()
    chosen = [int(scores.argmax())]
    for back in reversed(pointers):
        chosen.append(back[chosen[-1]])
    return np.array(lows) + chosen[::-1]


def _offset(passages: Sequence[Passage], axis: SpeechAxis) -> float:
    """The seconds by which all the stated times seem to be early. Each Whisper model and subtitler has a bias."""
    slack = float(np.median([each.slack for each in passages]))
    ends, shifts = (
        np.array([each.end for each in passages]),
        np.arange(-(reach := int(2.5 * slack * STEP_RATE)), reach + 1),
    )
    steps = np.rint(ends * STEP_RATE).astype(int)
    fits = np.array([np.take(axis.near_gap, steps + shift, mode="clip").sum() for shift in shifts])
    return float(shifts[np.argmax(fits - 3 * (shifts / (STEP_RATE * slack)) ** 2)]) / STEP_RATE


def fit_words(passages: Sequence[Passage], axis: SpeechAxis) -> list[Word]:
    """The passages' words with times. Speech before, between and after them that has no words is an empty word."""
    if not passages or not len(axis.steps):
        return []
    offset = _offset(passages, axis)
    words, places, spreads = _expectations(passages, axis, offset)
    marks = _mark_weights(words, _lines_ending_in_pauses(passages, axis, offset))
    times = axis.seconds(_best_edges(words, marks, places, spreads, axis)).tolist()
    return [Word(start, end, word) for (start, end), word in zip(times, words, strict=True) if word or end > start]
