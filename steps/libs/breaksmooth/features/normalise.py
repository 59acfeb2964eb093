"""Per-recording mean and variance normalisation that silence and changes of level do not mislead.

Plain statistics of a recording that is mostly silence describe the silence, and those of one whose level
drops describe neither half. So the statistics come only from lively stretches, whose energy rises and falls
as speech does, after the local level has been taken out of the energy. Energies are natural logarithms.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array, moving_average, neighbourhoods
from breaksmooth.features.framing import Rows, chunks

_BLOCK = 50
# A frame of 30 ms at about a sixth of one 16-bit step, and one at about two steps.
_DIGITAL_SILENCE, _AUDIBLE = 2.5, 7.5
_LIVELY_RANGE = 1.8
_DEPTH = 12.0
_LEVEL_SLACK = 1.5


def _block_extremes(energy: Array) -> tuple[Array, Array]:
    """The loudest and quietest 110 ms of each block. Digital silence is not counted as quiet."""
    smooth = moving_average(np.maximum(energy, _DIGITAL_SILENCE), 5)
    near_silence = moving_average((energy <= _DIGITAL_SILENCE).astype(np.float32), 8) > 0
    starts = np.arange(0, len(energy), _BLOCK)
    return np.maximum.reduceat(smooth, starts), np.minimum.reduceat(np.where(near_silence, np.inf, smooth), starts)


def _speaking_level(peaks: Array) -> Array:
    """Follows steps in level, such as a softer speaker, but not the rise and fall within sentences."""
    quick = neighbourhoods(neighbourhoods(peaks, 4).max(axis=1), 4).min(axis=1)
    steady = np.median(neighbourhoods(quick, 40), axis=1)
    return np.asarray(quick - np.clip(quick - steady, -_LEVEL_SLACK, _LEVEL_SLACK))


class Normalised:
    """A recording's normalised features. Frames that are not ``lively`` cannot be speech."""

    def __init__(self, features: Rows) -> None:
        self._features = features
        self.lively = np.zeros(len(features), bool)
        self._energy = np.zeros(len(features), np.float32)
        self._mean, self._scale = np.zeros(1, np.float32), np.ones(1, np.float32)
        for span, rows in chunks(features):
            self._energy[span] = rows[:, 0]
        if len(features):
            self._level_energy()
        if self.lively.any():
            self._estimate()
        self.lively &= self._energy > -_DEPTH

    def _level_energy(self) -> None:
        peaks, lows = _block_extremes(self._energy)
        nearby_peaks = neighbourhoods(peaks, 2).max(axis=1)
        lively = (nearby_peaks - neighbourhoods(lows, 2).min(axis=1) > _LIVELY_RANGE) & (nearby_peaks > _AUDIBLE)
        if lively.any():
            level = np.interp(np.arange(len(peaks)), np.flatnonzero(lively), _speaking_level(peaks[lively]))
            self._energy -= np.repeat(level.astype(np.float32), _BLOCK)[: len(self)]
            np.maximum(self._energy, -_DEPTH, out=self._energy)
            self.lively = np.repeat(lively, _BLOCK)[: len(self)]

    def _estimate(self) -> None:
        sums = squares = np.zeros(1)
        for span, rows in chunks(self):
            counted = rows[self.lively[span]].astype(np.float64)
            sums, squares = sums + counted.sum(axis=0), squares + (counted**2).sum(axis=0)
        mean = sums / self.lively.sum()
        deviation = np.sqrt(np.maximum(squares / self.lively.sum() - mean**2, 1e-6))
        self._mean, self._scale = mean.astype(np.float32), (1 / deviation).astype(np.float32)

    def __len__(self) -> int:
        return len(self._features)

    def __getitem__(self, rows: slice) -> Array:
        features = np.array(self._features[rows])
        features[:, 0] = self._energy[rows]
        return (features - self._mean) * self._scale
