"""How well a phrase's stated times fit the sound, at each of many offsets. It needs no recogniser.

A score is a log-likelihood ratio against times drawn at random: a phrase that is in place starts where speech does,
ends near a pause, lies on speech, and leaves no speech out before the next.

Time here is ticks of a tenth of a second.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, mask_of, moving_average, prefix_sums
from breaksmooth.timeline import FRAME_RATE
from breaksmooth.transcripts.phrases import Phrases

TICK_RATE = 10
_TICK_FRAMES = FRAME_RATE // TICK_RATE
# The distances from a pause's edge over which it is spread.
_KERNEL_TICKS = np.arange(-15, 16)
# The usual density of pauses is taken over this reach, and the floor keeps it from being 0.
_NEARBY_TICKS = 300
_DENSITY_FLOOR = 0.01
# A pause weighs as this power of its length, which counts up to a limit.
_PAUSE_POWER = 1.3
_LONGEST_PAUSE_SECONDS = 0.6
# What each second costs by which a phrase lacks speech, or by which speech between two phrases lacks words.
_COST_A_SECOND = 1.5
_MOST_COST = 3.0
# Speech before the first phrase or after the last costs no more than this, since a transcript may be of a part.
_MOST_OUTER_COST = 2.0
# Of the time that quick speech needs, this share is surely speech.
_SURE_SHARE = 0.8
# A talker's pace is this share of the speech that there is, over what the words need; but no less than the quickest.
_PACE_MARGIN = 0.85
_QUICKEST_PACE = 0.6


class PauseChances(NamedTuple):
    """The chance that a phrase's edge is at a pause: where the text and the times show no break, and where they do."""

    without_break: float
    with_break: float


class Precision(NamedTuple):
    """How closely a file's times follow the speech.

    Ends are late by about ``lingering_ticks``. ``spare_seconds`` of speech may lie between two phrases at no cost.
    """

    spread_ticks: float
    lingering_ticks: float
    start_chances: PauseChances
    end_chances: PauseChances
    spare_seconds: float


# As a recogniser or an aligner gives them.
EXACT = Precision(
    spread_ticks=1.8,
    lingering_ticks=4,
    start_chances=PauseChances(0.3, 0.85),
    end_chances=PauseChances(0.15, 0.65),
    spare_seconds=0.5,
)
# The same, for a speaker who runs sentences together.
HURRIED = EXACT._replace(start_chances=PauseChances(0.15, 0.4), end_chances=PauseChances(0.05, 0.25))
# As someone gives them who taps a key while listening.
LOOSE = Precision(
    spread_ticks=5.5,
    lingering_ticks=7,
    start_chances=PauseChances(0.3, 0.8),
    end_chances=PauseChances(0.1, 0.4),
    spare_seconds=1.0,
)


class PhraseTicks(NamedTuple):
    """The starts and the ends of all the phrases, each shaped (phrase,)."""

    starts: Array
    ends: Array

    @classmethod
    def of(cls, phrases: Phrases, scale: float = 1.0, offsets: Array | int = 0) -> PhraseTicks:
        """Each time is divided by ``scale``, and then moved by its phrase's offset in ticks."""
        starts = np.rint(TICK_RATE * phrases.starts / scale).astype(int)
        ends = np.rint(TICK_RATE * phrases.ends / scale).astype(int)
        return cls(starts + offsets, ends + offsets)


def _density_ratios(edge_frames: Array, weights: Array, kernel: Array, tick_count: int) -> Array:
    """The density of such edges at each tick, over what is usual nearby."""
    edge_ticks = np.rint(edge_frames / _TICK_FRAMES).astype(int).clip(0, tick_count - 1)
    density = np.convolve(np.bincount(edge_ticks, weights, tick_count), kernel / kernel.sum(), "same")
    usual_density = moving_average(density, _NEARBY_TICKS)
    return density[:tick_count] / (usual_density[:tick_count] + _DENSITY_FLOOR)


def _edge_scores(density_ratios: Array, chances: PauseChances) -> Array:
    """Shaped (2, tick): for a phrase's edge without a break, and with one."""
    return np.array([np.log(1 - chance + chance * density_ratios) for chance in chances], np.float32)


class TimingFit:
    """``pause_starts`` and ``pause_ends`` are in frames, and include the silence before and after all speech."""

    def __init__(self, pause_starts: Array, pause_ends: Array, frame_count: int, precision: Precision) -> None:
        self.tick_count = frame_count // _TICK_FRAMES + len(_KERNEL_TICKS)
        self._spare_seconds = np.float32(precision.spare_seconds)

        speech_starts = pause_ends[:-1]
        speech_ends = pause_starts[1:]
        is_speech = mask_of(zip(speech_starts, speech_ends, strict=True), self.tick_count * _TICK_FRAMES)
        seconds_in_tick = is_speech.reshape(-1, _TICK_FRAMES).sum(axis=1) / FRAME_RATE
        # The seconds of speech before each tick.
        self._speech_before = prefix_sums(seconds_in_tick).astype(np.float32)

        pause_seconds = (pause_ends - pause_starts) / FRAME_RATE
        weights = np.minimum(pause_seconds, _LONGEST_PAUSE_SECONDS) ** _PAUSE_POWER
        weights[[0, -1]] = weights.max()
        start_kernel = np.exp(-0.5 * (_KERNEL_TICKS / precision.spread_ticks) ** 2)
        lingering = np.exp(-np.abs(_KERNEL_TICKS) / precision.lingering_ticks)
        end_kernel = np.where(_KERNEL_TICKS < 0, start_kernel, lingering)
        start_ratios = _density_ratios(speech_starts, weights[:-1], start_kernel, self.tick_count)
        end_ratios = _density_ratios(speech_ends, weights[1:], end_kernel, self.tick_count)
        self._start_scores = _edge_scores(start_ratios, precision.start_chances)
        self._end_scores = _edge_scores(end_ratios, precision.end_chances)

    def _shifted(self, ticks: Array, offsets: Array) -> Array:
        """Shaped (phrase, offset), and kept inside the recording."""
        return (ticks[:, None] + offsets).clip(0, self.tick_count - 1)

    def _sure_speech_seconds(self, phrases: Phrases, ticks: PhraseTicks) -> Array:
        """The speech that each phrase must lie on."""
        # A very quick talker needs less, which shows in how much speech there is for all the words.
        pace = np.clip(_PACE_MARGIN * self._speech_before[-1] / phrases.needed_seconds.sum(), _QUICKEST_PACE, 1)
        stated_seconds = (ticks.ends - ticks.starts) / TICK_RATE
        return (_SURE_SHARE * np.minimum(pace * phrases.needed_seconds, stated_seconds)).astype(np.float32)

    def _outer_cost(self, speech_seconds: Array) -> Array:
        """Of speech before the first phrase, or after the last."""
        return np.clip(_COST_A_SECOND * (speech_seconds - self._spare_seconds), 0, _MOST_OUTER_COST)

    def scores(self, phrases: Phrases, chosen: slice, ticks: PhraseTicks, offsets: Array) -> Array:
        """Shaped (phrase, offset), for the ``chosen`` phrases at each of the ``offsets``, which are in ticks."""
        phrase_count = len(ticks.starts)
        indices = np.arange(phrase_count)[chosen]
        starts = self._shifted(ticks.starts[chosen], offsets)
        ends = self._shifted(ticks.ends[chosen], offsets)
        next_starts = self._shifted(np.append(ticks.starts[1:], ticks.ends[-1])[chosen], offsets)

        break_rows = phrases.after_a_break.astype(np.intp)
        scores = self._start_scores[break_rows[indices, None], starts]
        scores += self._end_scores[break_rows[indices + 1, None], ends]

        speech_before_ends = self._speech_before[ends]
        speech_inside = speech_before_ends - self._speech_before[starts]
        lacking_seconds = self._sure_speech_seconds(phrases, ticks)[chosen, None] - speech_inside
        unworded_seconds = self._speech_before[next_starts] - speech_before_ends - self._spare_seconds
        for seconds in (lacking_seconds, unworded_seconds):
            scores -= np.clip(np.float32(_COST_A_SECOND) * seconds, 0, _MOST_COST)

        for row, index in enumerate(indices.tolist()):
            if index == 0:
                scores[row] -= self._outer_cost(self._speech_before[starts[row]])
            elif index == phrase_count - 1:
                scores[row] -= self._outer_cost(self._speech_before[-1] - speech_before_ends[row])
        return scores

    def scores_at(self, phrases: Phrases, scale: float = 1.0, offsets: Array | int = 0) -> Array:
        """Shaped (phrase,): each phrase's score at its own offset. By default, at the stated times."""
        ticks = PhraseTicks.of(phrases, scale, offsets)
        return self.scores(phrases, slice(None), ticks, np.zeros(1, int))[:, 0]
