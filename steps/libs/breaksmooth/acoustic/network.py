"""The frame network: a small stack of dilated convolutions, in NumPy.

For each step of 20 ms it gives the odds of each signal type, and of a boundary between words. A quick path
sees a third of a second; a slow one, at a quarter of the rate, sees four seconds and tells speech from music.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from breaksmooth.acoustic.layers import TAPS, Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import BANDS, PITCH, STEADINESS, VOICING
from breaksmooth.formats.stored import load_arrays, save_arrays

# The outputs are the signal types, in this order, and then the word boundary.
SIGNAL_TYPES = ("speech", "noisy speech", "music", "non-speech", "silence")
SPEECH, NOISY_SPEECH, MUSIC, NOISE, SILENCE = range(len(SIGNAL_TYPES))
WORD_BOUNDARY = len(SIGNAL_TYPES)
OUTPUTS = len(SIGNAL_TYPES) + 1

# The inputs are the bands, and then these.
_VOICING_INPUT = BANDS
_GLIDE_INPUT = BANDS + 1
_STEADINESS_INPUTS = slice(BANDS + 2, BANDS + 4)
INPUTS = BANDS + 4

CHANNELS = 48
# In steps.
QUICK_DILATIONS = (1, 2, 4)
# The steps that the slow path averages into one pool. A pool is a cell.
POOL_STEPS = 4
# In pools.
SLOW_DILATIONS = (1, 3, 6, 12)
# What one output depends on, on either side, rounded up to whole pools.
REACH_STEPS = POOL_STEPS * (sum(SLOW_DILATIONS) + 4)

# The level is the loudest step from 3 s before to 1 s after.
_LEVEL_BEFORE_STEPS = 148
_LEVEL_AFTER_STEPS = 48
# The spectrum that one output depends on, through the level as well.
CONTEXT_BEFORE_STEPS = REACH_STEPS + _LEVEL_BEFORE_STEPS
CONTEXT_AFTER_STEPS = REACH_STEPS + _LEVEL_AFTER_STEPS
# Each band is followed down to 60 dB under its even share of the level.
_BAND_FLOOR_SHARE = 10 ** (-60 / 20) / BANDS
# The bounds on the change of pitch from one step to the next, before its logarithm is taken.
_GLIDE_CAP_OCTAVES = 0.2
_GLIDE_OFFSET_OCTAVES = 0.002


def local_peaks(rows: Array) -> Array:
    """The level at each step of spectral rows (step, column): the greatest sum of band magnitudes nearby."""
    magnitudes = np.einsum("ij->i", rows[:, :BANDS])
    pool_peaks = np.maximum.reduceat(magnitudes, np.arange(0, len(rows), POOL_STEPS))
    pools_before = _LEVEL_BEFORE_STEPS // POOL_STEPS
    pools_after = _LEVEL_AFTER_STEPS // POOL_STEPS
    windows = sliding_window_view(np.pad(pool_peaks, (pools_before, pools_after)), pools_before + 1 + pools_after)
    return np.repeat(windows.T.max(axis=0), POOL_STEPS)[: len(rows)]


def network_inputs(rows: Array, peaks: Array) -> Array:
    """From spectral rows (step, column) and their ``local_peaks`` to (input, step).

    The bands are relative to the local level, so gain cannot matter. The scales and offsets here are those that stored
    networks were trained with.
    """
    # The rows have as many columns as there are inputs, so a copy of them is rewritten in place.
    inputs = rows.T.copy()
    glide_octaves = np.abs(np.diff(inputs[PITCH], prepend=inputs[PITCH, :1]))
    bands = inputs[:BANDS]
    bands /= peaks + np.float32(1e-12)
    bands += np.float32(_BAND_FLOOR_SHARE)
    np.log(bands, out=bands)
    bands *= 0.5
    bands += 3
    inputs[_VOICING_INPUT] = 6 * inputs[VOICING] - 1
    inputs[_GLIDE_INPUT] = np.log(np.minimum(glide_octaves, _GLIDE_CAP_OCTAVES) + _GLIDE_OFFSET_OCTAVES) / 2 + 2
    inputs[_STEADINESS_INPUTS] = 2 * inputs[STEADINESS] - 0.5
    return inputs


def layer_shapes() -> list[tuple[int, int]]:
    """(inputs, outputs) of each layer."""
    first = (TAPS * INPUTS, CHANNELS)
    convolutions = [(TAPS * CHANNELS, CHANNELS)] * (len(QUICK_DILATIONS) + len(SLOW_DILATIONS))
    hidden = (CHANNELS, CHANNELS)
    output = (CHANNELS, OUTPUTS)
    return [first, *convolutions, hidden, output]


@dataclass(frozen=True)
class Network:
    """``bigram`` is for the HMM: the log probability of each signal type after each other, as (previous, next)."""

    layers: list[Layer]
    bigram: Array

    @cached_property
    def _matrices(self) -> list[Array]:
        return with_biases(self.layers)

    def logits(self, inputs: Array) -> Array:
        """From (input, step) to (output, step). The steps must fill whole pools."""
        matrices = iter(self._matrices)
        quick = rectified(next(matrices) @ tapped(inputs, 1))
        for dilation in QUICK_DILATIONS:
            quick += rectified(next(matrices) @ tapped(quick, dilation))

        pool_means = quick.reshape(-1, POOL_STEPS) @ np.full(POOL_STEPS, 1 / POOL_STEPS, np.float32)
        slow = pool_means.reshape(CHANNELS, -1)
        for dilation in SLOW_DILATIONS:
            slow += rectified(next(matrices) @ tapped(slow, dilation))

        hidden_weights, hidden_biases = np.hsplit(next(matrices), [CHANNELS])
        output_weights, output_biases = np.hsplit(next(matrices), [CHANNELS])
        # The slow path goes through the hidden layer at its own rate, and is then spread over its pools.
        slow_hidden = hidden_weights @ slow + hidden_biases
        hidden = hidden_weights @ quick
        hidden += np.repeat(slow_hidden, POOL_STEPS, axis=1)
        return output_weights @ rectified(hidden) + output_biases

    def save(self, path: Path) -> None:
        save_arrays(path, "network", {**layer_arrays(self.layers), "bigram": self.bigram})

    @classmethod
    def load(cls, path: Path) -> Network:
        stored = load_arrays(path, "network")
        return cls(checked_layers(stored, layer_shapes()), stored["bigram"])
