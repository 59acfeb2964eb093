"""Rybach's features for changes of speaker and of signal."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from breaksmooth.acoustic import changes
from breaksmooth.acoustic.network import MUSIC, NOISE
from breaksmooth.arrays import Array, Windows
from breaksmooth.breaks.features.places import Places
from breaksmooth.breaks.pauses import type_share
from breaksmooth.features.spectral import STEP_RATE


class ChangeCues(Places):
    @cached_property
    def bic(self) -> Array:
        """Across the pause: only speech counts, so the window grows by the silence that is left out."""
        assert self._spectrum is not None
        frames, steps = changes.cepstra_of(self._spectrum)[self._spoken], np.flatnonzero(self._spoken)
        return np.arcsinh(changes.bic_across(frames, np.searchsorted(steps, self._middles), 2 * STEP_RATE) / 100)

    @cached_property
    def _warps(self) -> tuple[Windows, Windows]:
        assert self._spectrum is not None
        warps = changes.warping_factors(self._spectrum, self._spoken)
        return Windows(warps), Windows(warps**2)

    def warp_variance(self, first: Array, last: Array) -> Array:
        seconds = self._ends[first] // STEP_RATE, self._starts[last] // STEP_RATE + 1
        return 1000 * np.maximum(self._warps[1].mean(*seconds) - self._warps[0].mean(*seconds) ** 2, 0)

    def signal_type(self, first: Array, last: Array) -> Array:
        """The share of the segment that has its commonest type, of speech, music and non-speech."""
        music, noise = (
            type_share(self._evidence, (kind,), self._ends[first], self._starts[last]) for kind in (MUSIC, NOISE)
        )
        return np.maximum(np.maximum(music, noise), 1 - music - noise)
