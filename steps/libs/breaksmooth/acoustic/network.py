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

from breaksmooth.arrays import Array
from breaksmooth.errors import located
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


def _tapped(values: Array, dilation: int) -> Array:
    """Each step's channels under those ``dilation`` steps before, and over those after; then ones, for the bias."""
    width = len(values)
    stacked = np.empty((3 * width + 1, values.shape[1]), np.float32)
    before, after = stacked[:width], stacked[2 * width : -1]
    before[:, :dilation], before[:, dilation:] = 0, values[:, :-dilation]
    stacked[width : 2 * width] = values
    after[:, -dilation:], after[:, :-dilation] = 0, values[:, dilation:]
    stacked[-1] = 1
    return stacked


def _rectified(values: Array) -> Array:
    # NumPy compares two arrays much faster than an array and a number.
    return np.maximum(values, np.zeros(values.shape[1], np.float32), out=values)


def layer_shapes() -> list[tuple[int, int]]:
    convolutions = [(3 * CHANNELS, CHANNELS)] * (len(QUICK_DILATIONS) + len(SLOW_DILATIONS))
    return [(3 * INPUTS, CHANNELS), *convolutions, (CHANNELS, CHANNELS), (CHANNELS, OUTPUTS)]


@dataclass(frozen=True)
class Network:
    """``bigram`` holds the log probabilities of each signal type after each other, for the HMM."""

    weights: list[Array]
    biases: list[Array]
    bigram: Array

    @cached_property
    def _layers(self) -> list[Array]:
        return [np.vstack(layer).T.copy() for layer in zip(self.weights, self.biases, strict=True)]

    def logits(self, inputs: Array) -> Array:
        """From (input, step) to (output, step), in whole pools. With time last, every copy is of long rows."""
        layers = iter(self._layers)
        quick = _rectified(next(layers) @ _tapped(inputs, 1))
        for dilation in QUICK_DILATIONS:
            quick += _rectified(next(layers) @ _tapped(quick, dilation))
        slow = (quick.reshape(-1, POOL) @ np.full(POOL, 1 / POOL, np.float32)).reshape(CHANNELS, -1)
        for dilation in SLOW_DILATIONS:
            slow += _rectified(next(layers) @ _tapped(slow, dilation))
        hidden, last = layers
        # The slow path goes through the hidden layer at its own rate, and is then spread over its pools.
        slow = hidden[:, :-1] @ slow + hidden[:, -1:]
        mixed = hidden[:, :-1] @ quick
        mixed += np.repeat(slow, POOL, axis=1)
        return last[:, :-1] @ _rectified(mixed) + last[:, -1:]

    def save(self, path: Path) -> None:
        weights = {f"weights{index}": weight for index, weight in enumerate(self.weights)}
        biases = {f"biases{index}": bias for index, bias in enumerate(self.biases)}
        save_arrays(path, "network", {**weights, **biases, "bigram": self.bigram})

    @classmethod
    def load(cls, path: Path) -> Network:
        stored, shapes = load_arrays(path, "network"), layer_shapes()
        weights, biases = ([stored[f"{name}{index}"] for index in range(len(shapes))] for name in ("weights", "biases"))
        if [weight.shape for weight in weights] != shapes or [len(bias) for bias in biases] != [
            size for _, size in shapes
        ]:
            raise located(path, None, "damaged: its layers have the wrong shapes")
        if not all(np.isfinite(each).all() for each in weights + biases):
            raise located(path, None, "damaged: some of its weights are not numbers")
        return cls(weights, biases, stored["bigram"])
