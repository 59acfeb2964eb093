"""The voice network: a vector for each cell of 80 ms, whose sum over a stretch of speech points to its speaker."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.layers import TAPS, Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.features.framing import Rows, chunks
from breaksmooth.features.spectral import BANDS, LEAST_VOICING, PITCH, VOICING
from breaksmooth.formats.stored import load_arrays, save_arrays

# The pitch is given as its nearness to each of 12 centres, evenly spaced in octaves over this range.
_LOWEST_PITCH_HERTZ = 65
_HIGHEST_PITCH_HERTZ = 400
_PITCH_CENTRES = np.linspace(np.log2(_LOWEST_PITCH_HERTZ), np.log2(_HIGHEST_PITCH_HERTZ), 12, dtype=np.float32)
_CENTRE_SPACING_OCTAVES = _PITCH_CENTRES[1] - _PITCH_CENTRES[0]
# Bands are followed down to this share of the step's strongest.
_BAND_FLOOR_SHARE = 1e-3

# For each step: the bands, the voicing and the pitch.
INPUTS = BANDS + 1 + len(_PITCH_CENTRES)
# The network runs on pairs of steps, which are the unit of its dilations.
_STEPS_A_PAIR = 2
DILATIONS = (1, 2, 3)
_CHANNELS = 96
# Of a voice vector.
DIMENSIONS = 48


def voice_inputs(rows: Array) -> Array:
    """From spectral rows to (step, input). Each step stands alone, so that a neighbour's voice cannot leak in.

    The scales and offsets are those that stored networks were trained with.
    """
    bands = rows[:, :BANDS]
    relative_bands = bands / (bands.max(axis=1, keepdims=True) + np.float32(1e-12))
    log_bands = np.log(relative_bands + np.float32(_BAND_FLOOR_SHARE))
    spectral_shape = log_bands - log_bands.mean(axis=1, keepdims=True)

    distances = np.abs((rows[:, PITCH, None] - _PITCH_CENTRES) / _CENTRE_SPACING_OCTAVES)
    is_voiced = rows[:, VOICING, None] > LEAST_VOICING
    pitch_nearness = np.where(is_voiced, np.maximum(1 - distances, 0), 0)
    return np.column_stack([0.6 * spectral_shape, 6 * rows[:, VOICING] - 1, 2 * pitch_nearness])


def layer_shapes() -> list[tuple[int, int]]:
    """(inputs, outputs) of each layer."""
    projection = (_STEPS_A_PAIR * INPUTS, _CHANNELS)
    convolutions = [(TAPS * _CHANNELS, _CHANNELS)] * len(DILATIONS)
    output = (_CHANNELS, DIMENSIONS)
    return [projection, *convolutions, output]


@dataclass(frozen=True)
class VoiceNetwork:
    """Its outputs are scaled so that a long stretch's mean has a length of about 1."""

    layers: list[Layer]

    @cached_property
    def _convolutions(self) -> list[Array]:
        return with_biases(self.layers[1:-1])

    def _pair_vectors(self, inputs: Array) -> Array:
        """From (step, input) to (pair of steps, dimension)."""
        first_weights, first_biases = self.layers[0]
        output_weights, output_biases = self.layers[-1]
        pairs = inputs.reshape(-1, _STEPS_A_PAIR * INPUTS)
        states = np.maximum(pairs @ first_weights + first_biases, 0).T
        for matrix, dilation in zip(self._convolutions, DILATIONS, strict=True):
            states = states + rectified(matrix @ tapped(states, dilation))
        return states.T @ output_weights + output_biases

    def cell_vectors(self, spectrum: Rows, is_speech: Array) -> Array:
        """From spectral rows, and a boolean for each step, to (cell, DIMENSIONS + 1).

        The last column is the cell's share of speech. The vector is weighted by that, so pauses add nothing to a sum.
        """
        vectors = np.empty((math.ceil(len(spectrum) / STEPS_A_CELL), DIMENSIONS + 1), np.float32)
        first_cell = 0
        for span, rows in chunks(spectrum):
            missing_steps = -len(rows) % STEPS_A_CELL
            inputs = voice_inputs(np.pad(rows, ((0, missing_steps), (0, 0)), mode="edge"))
            speech_in_pairs = np.pad(is_speech[span], (0, missing_steps)).reshape(-1, _STEPS_A_PAIR)
            speech_shares = speech_in_pairs.mean(axis=1, dtype=np.float32)[:, None]
            pairs = np.hstack([self._pair_vectors(inputs) * speech_shares, speech_shares])
            cells = (pairs[::2] + pairs[1::2]) / 2
            vectors[first_cell : first_cell + len(cells)] = cells
            first_cell += len(cells)
        return vectors

    def save(self, path: Path) -> None:
        save_arrays(path, "voice-network", layer_arrays(self.layers))

    @classmethod
    def load(cls, path: Path) -> VoiceNetwork:
        return cls(checked_layers(load_arrays(path, "voice-network"), layer_shapes()))
