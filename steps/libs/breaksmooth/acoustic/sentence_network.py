"""The sentence network: dilated convolutions over cells of 80 ms, read out at both ends of each break candidate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.layers import TAPS, Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.acoustic.sentence_inputs import INPUTS, sentence_inputs
from breaksmooth.acoustic.signal_types import CELL_FRAMES
from breaksmooth.arrays import Array
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.timeline import FRAME_RATE

# In cells, for the convolutions after the first.
DILATIONS = (1, 2, 4, 8, 16, 1)
# What one state depends on, on either side.
_REACH_CELLS = 1 + sum(DILATIONS)
# So much is computed at once, to bound memory.
_CHUNK_CELLS = 8192
# A break is read this far inside the speech on either side.
INSET_FRAMES = 2

# The log of a break's length, which is capped and offset first, and whether it has any.
PAUSE_INPUTS = 2
_PAUSE_CAP_SECONDS = 2
_PAUSE_OFFSET_SECONDS = 0.1


class BreakPlaces(NamedTuple):
    """Where and how the network reads each break."""

    cells_before: Array
    cells_after: Array
    # (break, PAUSE_INPUTS).
    pause_inputs: Array


def layer_shapes(channels: int) -> list[tuple[int, int]]:
    """(inputs, outputs) of each layer, for a network of so many channels."""
    first = (TAPS * INPUTS, channels)
    convolutions = [(TAPS * channels, channels)] * len(DILATIONS)
    hidden = (2 * channels + PAUSE_INPUTS, channels)
    output = (channels, 1)
    return [first, *convolutions, hidden, output]


def pause_inputs(starts: Array, ends: Array) -> Array:
    """From breaks [start, end) in frames to (break, PAUSE_INPUTS)."""
    seconds = np.minimum((ends - starts) / FRAME_RATE, _PAUSE_CAP_SECONDS)
    return np.column_stack([np.log(seconds + _PAUSE_OFFSET_SECONDS) + 1, seconds > 0]).astype(np.float32)


def places_of(starts: Array, ends: Array, cell_count: int) -> BreakPlaces:
    """For breaks [start, end) in frames, in a recording of ``cell_count`` cells."""
    cells_before = np.clip((starts - INSET_FRAMES) // CELL_FRAMES, 0, cell_count - 1)
    cells_after = np.clip((ends + INSET_FRAMES) // CELL_FRAMES, 0, cell_count - 1)
    return BreakPlaces(cells_before, cells_after, pause_inputs(starts, ends))


@dataclass(frozen=True)
class SentenceNetwork:
    """Its hidden layer takes the state before a break, the state after it, and the pause's inputs, in that order."""

    layers: list[Layer]

    @cached_property
    def _convolutions(self) -> list[Array]:
        return with_biases(self.layers[:-2])

    def _states(self, inputs: Array) -> Array:
        """From (input, cell) to (cell, channel)."""
        first, *later = self._convolutions
        states = rectified(first @ tapped(inputs, 1))
        for matrix, dilation in zip(later, DILATIONS, strict=True):
            states += rectified(matrix @ tapped(states, dilation))
        return states.T

    def odds(self, evidence: Evidence, starts: Array, ends: Array) -> Array:
        """The log-odds that a sentence ends at each break [start, end), in frames and in order."""
        cell_count = len(evidence.types)
        if not cell_count:
            return np.zeros(len(starts))
        places = places_of(starts, ends, cell_count)
        hidden_weights, hidden_biases = self.layers[-2]
        output_weights, output_biases = self.layers[-1]
        channels = len(hidden_biases)
        before_weights, after_weights, pause_weights = np.split(hidden_weights, [channels, 2 * channels])

        odds = np.empty(len(starts))
        # A long pause may open in one chunk and close in another, so its sums in the hidden layer are carried on.
        open_sums = np.zeros((0, channels), np.float32)
        for chunk_start in range(0, cell_count, _CHUNK_CELLS):
            chunk_stop = chunk_start + _CHUNK_CELLS
            first_cell = max(0, chunk_start - _REACH_CELLS)
            states = self._states(sentence_inputs(evidence, first_cell, min(cell_count, chunk_stop + _REACH_CELLS)))

            opening = slice(*np.searchsorted(places.cells_before, [chunk_start, chunk_stop]))
            from_before = states[places.cells_before[opening] - first_cell] @ before_weights
            from_pause = places.pause_inputs[opening] @ pause_weights
            open_sums = np.concatenate([open_sums, from_before + from_pause + hidden_biases])

            closing = slice(*np.searchsorted(places.cells_after, [chunk_start, chunk_stop]))
            sums, open_sums = np.split(open_sums, [closing.stop - closing.start])
            sums += states[places.cells_after[closing] - first_cell] @ after_weights
            odds[closing] = np.maximum(sums, 0) @ output_weights[:, 0] + output_biases[0]
        return odds

    def save(self, path: Path) -> None:
        save_arrays(path, "sentence-network", layer_arrays(self.layers))

    @classmethod
    def load(cls, path: Path) -> SentenceNetwork:
        stored = load_arrays(path, "sentence-network")
        return cls(checked_layers(stored, layer_shapes(channels=stored["biases0"].size)))
