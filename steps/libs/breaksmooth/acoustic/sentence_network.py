"""The sentence network: dilated convolutions over cells of 80 ms, read out at both ends of each break candidate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.layers import Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.acoustic.sentence_inputs import INPUTS, sentence_inputs
from breaksmooth.acoustic.signal_types import CELL_FRAMES
from breaksmooth.arrays import Array
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.timeline import FRAME_RATE

DILATIONS = (1, 2, 4, 8, 16, 1)
REACH = 1 + sum(DILATIONS)
PAUSE_INPUTS = 2
_CHUNK = 8192


def layer_shapes(channels: int) -> list[tuple[int, int]]:
    trunk = [(3 * INPUTS, channels), *[(3 * channels, channels)] * len(DILATIONS)]
    return [*trunk, (2 * channels + PAUSE_INPUTS, channels), (channels, 1)]


def pause_inputs(starts: Array, ends: Array) -> Array:
    """The lengths of breaks in frames, as (break, input)."""
    seconds = np.minimum((ends - starts) / FRAME_RATE, 2)
    return np.column_stack([np.log(seconds + 0.1) + 1, seconds > 0]).astype(np.float32)


def places_of(starts: Array, ends: Array, cell_count: int) -> tuple[Array, Array, Array]:
    """For breaks in frames: the cell before each, the cell after, and its length as (break, input)."""
    before, after = (np.clip(edge // CELL_FRAMES, 0, cell_count - 1) for edge in (starts - 2, ends + 2))
    return before, after, pause_inputs(starts, ends)


@dataclass(frozen=True)
class SentenceNetwork:
    layers: list[Layer]

    @cached_property
    def _matrices(self) -> list[Array]:
        return with_biases(self.layers)

    def states(self, inputs: Array) -> Array:
        """From (input, cell) to (channel, cell)."""
        states = rectified(self._matrices[0] @ tapped(inputs, 1))
        for matrix, dilation in zip(self._matrices[1:], DILATIONS, strict=False):
            states += rectified(matrix @ tapped(states, dilation))
        return states

    def odds(self, evidence: Evidence, starts: Array, ends: Array) -> Array:
        """The log-odds that a sentence ends at each break [start, end), in frames and in order."""
        cells, (hidden, bias), (last, last_bias) = len(evidence.types), *self.layers[-2:]
        if not cells:
            return np.zeros(len(starts))
        *sides, lengths = places_of(starts, ends, cells)
        channels, odds = len(bias), np.empty(len(starts))
        # A long pause may open in one chunk and close in another, so the unfinished sums are carried on.
        sums, done = np.zeros((0, channels), np.float32), 0
        for at in range(0, cells, _CHUNK):
            first = max(0, at - REACH)
            states = self.states(sentence_inputs(evidence, first, min(cells, at + _CHUNK + REACH)))
            opened, closed = (slice(*np.searchsorted(side, [at, at + _CHUNK])) for side in sides)
            new = states.T[sides[0][opened] - first] @ hidden[:channels] + lengths[opened] @ hidden[2 * channels :]
            ready, sums = np.split(np.concatenate([sums, new + bias]), [closed.stop - done])
            ready += states.T[sides[1][closed] - first] @ hidden[channels : 2 * channels]
            odds[closed], done = np.maximum(ready, 0) @ last[:, 0] + last_bias[0], closed.stop
        return odds

    def save(self, path: Path) -> None:
        save_arrays(path, "sentence-network", layer_arrays(self.layers))

    @classmethod
    def load(cls, path: Path) -> SentenceNetwork:
        stored = load_arrays(path, "sentence-network")
        return cls(checked_layers(stored, layer_shapes(stored["biases0"].size)))
