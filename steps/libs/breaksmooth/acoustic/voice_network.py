"""The voice network: a vector for each cell of 80 ms, whose sum over a stretch of speech points to its speaker."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.layers import Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.framing import Rows, chunks
from breaksmooth.features.spectral import BANDS, LEAST_VOICING, PITCH, VOICING
from breaksmooth.formats.stored import load_arrays, save_arrays

# The pitch is given as its nearness to each of these, in octaves above 1 Hz.
_PITCH_CENTRES = np.linspace(np.log2(65), np.log2(400), 12, dtype=np.float32)
INPUTS = BANDS + 1 + len(_PITCH_CENTRES)
DILATIONS = (1, 2, 3)
DIMENSIONS = 48
_CHANNELS = 96
# Bands are followed down to this share of the step's strongest.
_DEPTH = 1e-3


def voice_inputs(rows: Array) -> Array:
    """From spectral rows to (step, input). Each step stands alone, so that a neighbour's voice cannot leak in."""
    bands = rows[:, :BANDS]
    logs = np.log(bands / (bands.max(axis=1, keepdims=True) + np.float32(1e-12)) + np.float32(_DEPTH))
    distances = (rows[:, PITCH, None] - _PITCH_CENTRES) / (_PITCH_CENTRES[1] - _PITCH_CENTRES[0])
    pitch = 2 * np.maximum(1 - np.abs(distances), 0) * (rows[:, VOICING, None] > LEAST_VOICING)
    return np.column_stack([0.6 * (logs - logs.mean(axis=1, keepdims=True)), 6 * rows[:, VOICING] - 1, pitch])


def layer_shapes() -> list[tuple[int, int]]:
    convolutions = [(3 * _CHANNELS, _CHANNELS)] * len(DILATIONS)
    return [(2 * INPUTS, _CHANNELS), *convolutions, (_CHANNELS, DIMENSIONS)]


@dataclass(frozen=True)
class VoiceNetwork:
    """It runs on pairs of steps. Its outputs are scaled so that a long stretch's mean has a length of about 1."""

    layers: list[Layer]

    @cached_property
    def _matrices(self) -> list[Array]:
        return with_biases(self.layers)

    def pair_vectors(self, inputs: Array) -> Array:
        """From (pair of steps, both steps' inputs) to (pair of steps, dimension)."""
        first_weights, first_biases = self.layers[0]
        last_weights, last_biases = self.layers[-1]
        states = np.maximum(inputs @ first_weights + first_biases, 0).T
        for matrix, dilation in zip(self._matrices[1:], DILATIONS, strict=False):
            states = states + rectified(matrix @ tapped(states, dilation))
        return states.T @ last_weights + last_biases

    def cell_vectors(self, spectrum: Rows, spoken: Array) -> Array:
        """As (cell, dimension + 1). ``spoken`` marks the steps of speech; the last column is their share."""
        cells = [np.zeros((0, DIMENSIONS + 1), np.float32)]
        for steps, rows in chunks(spectrum):
            missing = -len(rows) % STEPS_A_CELL
            inputs = voice_inputs(np.pad(rows, ((0, missing), (0, 0)), mode="edge"))
            shares = np.pad(spoken[steps], (0, missing)).reshape(-1, 2).mean(axis=1, dtype=np.float32)[:, None]
            pairs = np.hstack([self.pair_vectors(inputs.reshape(-1, 2 * INPUTS)) * shares, shares])
            cells.append((pairs[::2] + pairs[1::2]) / 2)
        return np.concatenate(cells)

    def save(self, path: Path) -> None:
        save_arrays(path, "voice-network", layer_arrays(self.layers))

    @classmethod
    def load(cls, path: Path) -> VoiceNetwork:
        return cls(checked_layers(load_arrays(path, "voice-network"), layer_shapes()))
