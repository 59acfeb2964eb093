"""Features of the loudness and pitch on either side of a candidate."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from breaksmooth.arrays import Array, Windows, neighbourhoods, window_means
from breaksmooth.breaks.features.places import Places
from breaksmooth.features.spectral import LEAST_VOICING


class ProsodyCues(Places):
    @cached_property
    def _loudness(self) -> Windows:
        return self._in_speech(self._evidence.loudness)

    @cached_property
    def loudness_before(self) -> Array:
        return np.clip(self._before(self._loudness, 20), -3, 3)

    @cached_property
    def loudness_after(self) -> Array:
        return np.clip(self._after(self._loudness, 20), -3, 3)

    @cached_property
    def fade(self) -> Array:
        return np.clip(self._before(self._loudness, 5), -4, 2)

    @cached_property
    def _contour(self) -> tuple[Array, Array]:
        """The steps with a trustworthy pitch, and that pitch in the speaker's standard deviations."""

        def local_mean(values: Array) -> Array:
            return window_means(values, np.arange(len(values)) - 500, np.arange(len(values)) + 500)

        jumps = np.abs(np.diff(self._evidence.pitch, prepend=0, append=0))
        steps = np.flatnonzero(
            self._spoken & (self._evidence.voicing > LEAST_VOICING) & (np.minimum(jumps[:-1], jumps[1:]) < 0.08)
        )
        deviations = self._evidence.pitch[steps] - local_mean(self._evidence.pitch[steps])
        # Further off than this is an octave error.
        steps, deviations = steps[np.abs(deviations) < 0.85], deviations[np.abs(deviations) < 0.85]
        return steps, np.clip(deviations / np.sqrt(local_mean(deviations**2) + 0.003), -2.5, 2.5)

    @cached_property
    def pitch_before(self) -> Array:
        last = np.searchsorted(self._contour[0], self._starts)
        return window_means(self._contour[1], last - 12, last)

    @cached_property
    def pitch_after(self) -> Array:
        first = np.searchsorted(self._contour[0], self._ends)
        return window_means(self._contour[1], first, first + 4)

    @cached_property
    def pitch_peak_after(self) -> Array:
        padded = np.append(self._contour[1], np.zeros(13))
        return neighbourhoods(padded, 12)[np.searchsorted(self._contour[0], self._ends) + 12].max(axis=1)
