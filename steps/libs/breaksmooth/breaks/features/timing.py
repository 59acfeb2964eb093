"""Features of the pause itself, and of the speaker's habits in pausing."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from breaksmooth.acoustic.network import MUSIC, NOISE
from breaksmooth.arrays import Array, Windows, window_means
from breaksmooth.breaks.features.places import Places
from breaksmooth.breaks.pauses import type_share
from breaksmooth.features.spectral import STEP_RATE

_SPEAKER_WINDOW = 150 * STEP_RATE
_PAUSE_CAP = 2.0


class TimingCues(Places):
    def _in_pause(self, track: Array) -> Array:
        """Each pause against the pauses nearby; 0 for an empty break."""
        own = window_means(track, self._starts, self._ends) - self._nearby(
            Windows(track, ~self._spoken + np.float32(1e-3))
        )
        return np.clip(own, -2, 2) * (self._seconds > 0)

    @cached_property
    def boundary_length(self) -> Array:
        return np.log(np.minimum(self._seconds, 3) + 0.1)

    @cached_property
    def short_pause(self) -> Array:
        """How far under 0.2 s the pause is: there, the odds of a boundary fall off at another rate."""
        return np.minimum(self.boundary_length - np.log(0.3), 0)

    @cached_property
    def boundary_confidence(self) -> Array:
        return -window_means(self._evidence.speech, self._starts, self._ends)

    @cached_property
    def pause_level(self) -> Array:
        """Low where the speaker waits, high where the pause is only a breath."""
        return self._in_pause(self._evidence.loudness)

    @cached_property
    def pause_brightness(self) -> Array:
        return self._in_pause(self._evidence.brightness)

    @cached_property
    def sound_in_pause(self) -> Array:
        return type_share(self._evidence, (MUSIC, NOISE), self._starts, self._ends) * self._seconds

    def _speakers_mean(self, values: Array, weights: Array, usual: float, usual_weight: float) -> Array:
        """Over the pauses nearby, but for gaps of applause and the like. With few pauses, it is near the ``usual``."""
        weights = weights * (self._seconds < 4) * (self.sound_in_pause < 1.5)
        weights[[0, -1]] = 0
        first, last = (np.searchsorted(self._middles, self._middles + side * _SPEAKER_WINDOW) for side in (-1, 1))
        total, weight = (window_means(each, first, last) * (last - first) for each in (values * weights, weights))
        return (total + usual * usual_weight) / (weight + usual_weight)

    @cached_property
    def speaker_pause(self) -> Array:
        """How long this speaker's long pauses are."""
        lengths = np.minimum(self._seconds, _PAUSE_CAP)
        return np.log(self._speakers_mean(lengths, lengths**3, 0.85, 2))

    @cached_property
    def speaker_spread(self) -> Array:
        """How much this speaker's pauses differ. If they hardly do, most of them are of one kind."""
        logs, audible = np.log(np.clip(self._seconds, 0.02, _PAUSE_CAP)), np.clip(10 * self._seconds - 2, 0, 1)
        mean, square = self._speakers_mean(logs, audible, -0.6, 8), self._speakers_mean(logs**2, audible, 0.61, 8)
        return np.sqrt(square - mean**2)

    @cached_property
    def _real_pauses(self) -> tuple[Array, Array]:
        """The candidates that are long enough to hear, and for each candidate the place of the next of them."""
        real = self._seconds >= 0.15
        real[[0, -1]] = True
        pauses = np.flatnonzero(real)
        return pauses, np.minimum(np.searchsorted(pauses, np.arange(len(real)), "right"), len(pauses) - 1)

    @cached_property
    def speech_after(self) -> Array:
        pauses, following = self._real_pauses
        return np.log(np.clip(self._starts[pauses[following]] - self._ends, 0, 500) / STEP_RATE + 0.3)

    @cached_property
    def pause_nearby(self) -> Array:
        """The longest other pause within six seconds."""
        (pauses, following), everyone, longest = self._real_pauses, np.arange(len(self._seconds)), 0.0 * self._seconds
        for others in (np.take(pauses, following + offset, mode="clip") for offset in range(-12, 12)):
            near = np.abs(self._middles[others] - self._middles) <= 6 * STEP_RATE
            counted = near & (others != everyone) & (others > 0) & (others < everyone[-1])
            longest = np.maximum(longest, self._seconds[others] * counted)
        return np.log(np.minimum(longest, 2) + 0.2)

    def length(self, first: Array, last: Array) -> Array:
        # Bounded, so that second-order terms never run beyond what training saw.
        return np.log(np.clip((self._starts[last] - self._ends[first]) / STEP_RATE, 0.3, 20))
