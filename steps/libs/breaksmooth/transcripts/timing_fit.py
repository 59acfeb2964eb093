"""How well a phrase's stated times fit the sound, at each of many offsets. It needs no recogniser.

A score is a log-likelihood ratio against times drawn at random: a phrase that is in place starts where speech does,
ends near a pause, lies on speech, and leaves no speech out before the next.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, mask_of, moving_average, prefix_sums
from breaksmooth.timeline import FRAME_RATE
from breaksmooth.transcripts.phrases import Phrases

# Times here are ticks of a tenth of a second.
TICK_RATE = 10
_TICK_FRAMES = FRAME_RATE // TICK_RATE


class Precision(NamedTuple):
    """How closely a file's times follow the speech. ``spread`` and ``lingering``, by which ends are late, are in ticks.

    The chances are that an edge is at a pause: where the text or the times show none, and where they do.
    """

    spread: float
    lingering: float
    start_chances: tuple[float, float]
    end_chances: tuple[float, float]
    spare_seconds: float


# As a recogniser or an aligner gives them; the same for a speaker who runs sentences together; and as someone gives
# them who taps a key while listening.
EXACT = Precision(1.8, 4, (0.3, 0.85), (0.15, 0.65), 0.5)
HURRIED = Precision(1.8, 4, (0.15, 0.4), (0.05, 0.25), 0.5)
LOOSE = Precision(5.5, 7, (0.3, 0.8), (0.1, 0.4), 1.0)
_TICKS_AROUND = np.arange(-15, 16)
# Ticks over which the usual density of pauses is taken.
_NEARBY = 300
# What each second costs by which a phrase lacks speech, or by which speech between two phrases lacks words.
_COST_A_SECOND = 1.5
_MOST_COST = 3.0
# Of the time that quick speech needs, this share is surely speech.
_SURE_SHARE = 0.8
_PACE_MARGIN = 0.85
_QUICKEST_PACE = 0.6
# Speech before the first phrase or after the last costs no more than this, since a transcript may be of a part.
_MOST_OUTER_COST = 2.0


def _ratios(ticks: Array, weights: Array, spread: Array, length: int) -> Array:
    """The density of such edges at each tick, over what is usual nearby."""
    density = np.convolve(np.bincount(ticks.clip(0, length - 1), weights, length), spread / spread.sum(), "same")
    return density[:length] / (moving_average(density, _NEARBY)[:length] + 0.01)


class TimingFit:
    """``pause_starts`` and ``pause_ends`` are in frames, and include the silence before and after all speech."""

    def __init__(self, pause_starts: Array, pause_ends: Array, frame_count: int, precision: Precision) -> None:
        self.length = frame_count // _TICK_FRAMES + len(_TICKS_AROUND)
        self._spare_seconds = np.float32(precision.spare_seconds)
        start_spread = np.exp(-0.5 * (_TICKS_AROUND / precision.spread) ** 2)
        end_spread = np.where(_TICKS_AROUND < 0, start_spread, np.exp(-np.abs(_TICKS_AROUND) / precision.lingering))
        speech = mask_of(zip(pause_ends[:-1], pause_starts[1:], strict=True), self.length * _TICK_FRAMES)
        self.speech_seconds = prefix_sums(speech.reshape(-1, _TICK_FRAMES).sum(axis=1) / FRAME_RATE).astype(np.float32)
        weights = np.minimum((pause_ends - pause_starts) / FRAME_RATE, 0.6) ** 1.3
        weights[[0, -1]] = weights.max()
        onsets = _ratios(np.rint(pause_ends[:-1] / _TICK_FRAMES).astype(int), weights[:-1], start_spread, self.length)
        offsets = _ratios(np.rint(pause_starts[1:] / _TICK_FRAMES).astype(int), weights[1:], end_spread, self.length)
        self._at_start = np.array(
            [np.log(1 - chance + chance * onsets) for chance in precision.start_chances], np.float32
        )
        self._at_end = np.array([np.log(1 - chance + chance * offsets) for chance in precision.end_chances], np.float32)

    def scores(self, phrases: Phrases, own: slice, ticks: tuple[Array, Array], offsets: Array) -> Array:
        """As (phrase, offset), for some of the phrases. ``ticks`` has the starts and ends of all."""
        all_starts, all_ends = ticks
        indices = np.arange(len(all_starts))[own]
        following = np.append(all_starts[1:], all_ends[-1])[own]
        starts, ends, nexts = (
            (edge[:, None] + offsets).clip(0, self.length - 1) for edge in (all_starts[own], all_ends[own], following)
        )
        breaks = phrases.after_a_break.astype(np.intp)
        scores = self._at_start[breaks[indices, None], starts] + self._at_end[breaks[indices + 1, None], ends]
        at_ends = self.speech_seconds[ends]
        # A very quick talker needs less, which shows in how much speech there is for all the words.
        pace = np.clip(_PACE_MARGIN * self.speech_seconds[-1] / phrases.needed.sum(), _QUICKEST_PACE, 1)
        needed = (_SURE_SHARE * np.minimum(pace * phrases.needed, (all_ends - all_starts) / TICK_RATE)[own]).astype(
            np.float32
        )
        lacking = needed[:, None] - (at_ends - self.speech_seconds[starts])
        unworded = self.speech_seconds[nexts] - at_ends - self._spare_seconds
        for seconds in (lacking, unworded):
            scores -= np.clip(np.float32(_COST_A_SECOND) * seconds, 0, _MOST_COST)
        for row in np.flatnonzero((indices == 0) | (indices == len(all_starts) - 1)).tolist():
            outer = self.speech_seconds[-1] - at_ends[row] if indices[row] else self.speech_seconds[starts[row]]
            scores[row] -= np.clip(_COST_A_SECOND * (outer - self._spare_seconds), 0, _MOST_OUTER_COST)
        return scores
