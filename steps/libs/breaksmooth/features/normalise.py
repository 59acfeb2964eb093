"""Per-recording mean and variance normalisation that silence and changes of level do not mislead.

Plain statistics of a recording that is mostly silence describe the silence, and those of one whose level
drops describe neither half. So the statistics come only from lively stretches, whose energy rises and falls
as speech does, after the local level has been taken out of the energy. Energies are natural logarithms.
"""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array, moving_average, neighbourhoods
from breaksmooth.features.framing import Rows, chunks

_ENERGY_COLUMN = 0
# Level and liveliness are judged in blocks of half a second.
_BLOCK_FRAMES = 50

# The energy of a frame of 30 ms at about a sixth of one 16-bit step, and of one at about two steps.
_DIGITAL_SILENCE_ENERGY = 2.5
_AUDIBLE_ENERGY = 7.5
# Energy is smoothed over so many frames on either side, which makes 110 ms.
_SMOOTHING_REACH_FRAMES = 5
# Frames this near to digital silence do not count as quiet.
_SILENCE_REACH_FRAMES = 8

# A block is lively if, within this reach, the energy rises and falls by this much (about 8 dB).
_LIVELY_REACH_BLOCKS = 2
_LIVELY_ENERGY_RANGE = 1.8
# Energy is floored this far under the speaking level (52 dB). A frame on the floor is not lively.
_ENERGY_DEPTH = 12.0

# The level bridges the dips within sentences, up to this reach.
_DIP_REACH_BLOCKS = 4
# It stays at its median over this reach, unless the energy leaves that by more than the slack.
_STEADY_REACH_BLOCKS = 40
_LEVEL_SLACK_ENERGY = 1.5

_VARIANCE_FLOOR = 1e-6


def _block_extremes(energy: Array) -> tuple[Array, Array]:
    """The loudest and quietest 110 ms of each block. Digital silence is not counted as quiet."""
    smooth = moving_average(np.maximum(energy, _DIGITAL_SILENCE_ENERGY), _SMOOTHING_REACH_FRAMES)
    is_silent = energy <= _DIGITAL_SILENCE_ENERGY
    is_near_silence = moving_average(is_silent.astype(np.float32), _SILENCE_REACH_FRAMES) > 0
    block_starts = np.arange(0, len(energy), _BLOCK_FRAMES)
    peaks = np.maximum.reduceat(smooth, block_starts)
    lows = np.minimum.reduceat(np.where(is_near_silence, np.inf, smooth), block_starts)
    return peaks, lows


def _lively_blocks(peaks: Array, lows: Array) -> Array:
    nearby_peaks = neighbourhoods(peaks, _LIVELY_REACH_BLOCKS).max(axis=1)
    nearby_lows = neighbourhoods(lows, _LIVELY_REACH_BLOCKS).min(axis=1)
    return (nearby_peaks - nearby_lows > _LIVELY_ENERGY_RANGE) & (nearby_peaks > _AUDIBLE_ENERGY)


def _speaking_level(peaks: Array) -> Array:
    """Follows steps in level, such as a softer speaker, but not the rise and fall within sentences."""
    widened = neighbourhoods(peaks, _DIP_REACH_BLOCKS).max(axis=1)
    bridged = neighbourhoods(widened, _DIP_REACH_BLOCKS).min(axis=1)
    steady = np.median(neighbourhoods(bridged, _STEADY_REACH_BLOCKS), axis=1)
    return np.asarray(bridged - np.clip(bridged - steady, -_LEVEL_SLACK_ENERGY, _LEVEL_SLACK_ENERGY))


class Normalised:
    """A recording's normalised features, as (frame, dimension). Column 0 of ``features`` must be the log energy.

    ``lively`` has a flag for each frame. Frames that are not lively cannot be speech.
    """

    def __init__(self, features: Rows) -> None:
        self.lively = np.zeros(len(features), bool)
        self._features = features
        self._mean = np.zeros(1, np.float32)
        self._scale = np.ones(1, np.float32)
        self._energy = np.zeros(len(features), np.float32)
        for frames, rows in chunks(features):
            self._energy[frames] = rows[:, _ENERGY_COLUMN]
        if len(features):
            self._level_energy()
        if self.lively.any():
            self._estimate_mean_and_scale()
        self.lively &= self._energy > -_ENERGY_DEPTH

    def _level_energy(self) -> None:
        """Finds the lively frames, and takes the speaking level out of the energy."""
        peaks, lows = _block_extremes(self._energy)
        is_lively = _lively_blocks(peaks, lows)
        if not is_lively.any():
            return
        levels = np.interp(np.arange(len(peaks)), np.flatnonzero(is_lively), _speaking_level(peaks[is_lively]))
        self._energy -= self._for_each_frame(levels.astype(np.float32))
        np.maximum(self._energy, -_ENERGY_DEPTH, out=self._energy)
        self.lively = self._for_each_frame(is_lively)

    def _for_each_frame(self, block_values: Array) -> Array:
        return np.repeat(block_values, _BLOCK_FRAMES)[: len(self)]

    def _estimate_mean_and_scale(self) -> None:
        sums = np.zeros(1)
        squares = np.zeros(1)
        # So far, our own rows are the features with only their energy levelled.
        for frames, rows in chunks(self):
            lively_rows = rows[self.lively[frames]].astype(np.float64)
            sums = sums + lively_rows.sum(axis=0)
            squares = squares + (lively_rows**2).sum(axis=0)
        lively_count = self.lively.sum()
        mean = sums / lively_count
        variance = np.maximum(squares / lively_count - mean**2, _VARIANCE_FLOOR)
        self._mean = mean.astype(np.float32)
        self._scale = (1 / np.sqrt(variance)).astype(np.float32)

    def __len__(self) -> int:
        return len(self._features)

    def __getitem__(self, rows: slice) -> Array:
        features = np.array(self._features[rows])
        features[:, _ENERGY_COLUMN] = self._energy[rows]
        return (features - self._mean) * self._scale
