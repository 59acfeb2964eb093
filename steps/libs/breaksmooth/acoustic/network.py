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

from breaksmooth.acoustic.layers import Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import BANDS, PITCH, STEADINESS, VOICING
from breaksmooth.formats.stored import load_arrays, save_arrays

SIGNAL_TYPES = ("speech", "noisy speech", "music", "non-speech", "silence")
SPEECH, NOISY_SPEECH, MUSIC, NOISE, SILENCE = range(len(SIGNAL_TYPES))
# The last output is the word boundary.
INPUTS, CHANNELS, OUTPUTS = BANDS + 4, 48, len(SIGNAL_TYPES) + 1
QUICK_DILATIONS, SLOW_DILATIONS, POOL = (1, 2, 4), (1, 3, 6, 12), 4
# Steps that one output depends on, on either side, rounded up to whole pools.
REACH = POOL * (sum(SLOW_DILATIONS) + 4)
# The level is the loudest step from 3 s before to 1 s after.
LEVEL_BEFORE, LEVEL_AFTER = 148, 48
# Steps of spectrum that one output depends on, through the level as well.
CONTEXT_BEFORE, CONTEXT_AFTER = REACH + LEVEL_BEFORE, REACH + LEVEL_AFTER
_DEPTH = 10 ** (-60 / 20) / BANDS


def local_peaks(rows: Array) -> Array:
    loudness = np.maximum.reduceat(np.einsum("ij->i", rows[:, :BANDS]), np.arange(0, len(rows), POOL))
    padded = np.pad(loudness, (LEVEL_BEFORE // POOL, LEVEL_AFTER // POOL))
    peaks = sliding_window_view(padded, len(padded) - len(loudness) + 1).T.max(axis=0)
    return np.repeat(peaks, POOL)[: len(rows)]


def network_inputs(rows: Array, peaks: Array) -> Array:
    """As (input, step), from spectral rows. The bands are relative to the local level, so gain cannot matter."""
    inputs = rows.T.copy()
    bands, glide = inputs[:BANDS], np.abs(np.diff(inputs[PITCH], prepend=inputs[PITCH, :1]))
    bands /= peaks + np.float32(1e-12)
    bands += np.float32(_DEPTH)
    np.log(bands, out=bands)
    bands *= 0.5
    bands += 3
    inputs[BANDS] = 6 * inputs[VOICING] - 1
    inputs[BANDS + 1] = np.log(np.minimum(glide, 0.2) + 0.002) / 2 + 2
    inputs[BANDS + 2 :] = 2 * inputs[STEADINESS] - 0.5
    return inputs


def layer_shapes() -> list[tuple[int, int]]:
    convolutions = [(3 * CHANNELS, CHANNELS)] * (len(QUICK_DILATIONS) + len(SLOW_DILATIONS))
    return [(3 * INPUTS, CHANNELS), *convolutions, (CHANNELS, CHANNELS), (CHANNELS, OUTPUTS)]


@dataclass(frozen=True)
class Network:
    """``bigram`` holds the log probabilities of each signal type after each other, for the HMM."""

    layers: list[Layer]
    bigram: Array

    @cached_property
    def _matrices(self) -> list[Array]:
        return with_biases(self.layers)

    def logits(self, inputs: Array) -> Array:
        """From (input, step) to (output, step), in whole pools."""
        layers = iter(self._matrices)
        quick = rectified(next(layers) @ tapped(inputs, 1))
        for dilation in QUICK_DILATIONS:
            quick += rectified(next(layers) @ tapped(quick, dilation))
        slow = (quick.reshape(-1, POOL) @ np.full(POOL, 1 / POOL, np.float32)).reshape(CHANNELS, -1)
        for dilation in SLOW_DILATIONS:
            slow += rectified(next(layers) @ tapped(slow, dilation))
        hidden, last = layers
        # The slow path goes through the hidden layer at its own rate, and is then spread over its pools.
        slow = hidden[:, :-1] @ slow + hidden[:, -1:]
        mixed = hidden[:, :-1] @ quick
        mixed += np.repeat(slow, POOL, axis=1)
        return last[:, :-1] @ rectified(mixed) + last[:, -1:]

    def save(self, path: Path) -> None:
        save_arrays(path, "network", {**layer_arrays(self.layers), "bigram": self.bigram})

    @classmethod
    def load(cls, path: Path) -> Network:
        stored = load_arrays(path, "network")
        return cls(checked_layers(stored, layer_shapes()), stored["bigram"])
