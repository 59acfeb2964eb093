"""The head on Whisper's encoder: dilated convolutions over its states, read at both ends of each candidate.

A row of the states is a cell that was encoded. Long pauses were not, so rows are not evenly spaced in time.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.encoder_states import CHANNELS, UNIT, EncoderStates
from breaksmooth.acoustic.layers import TAPS, Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.acoustic.sentence_network import INSET_FRAMES, PAUSE_INPUTS, pause_inputs
from breaksmooth.arrays import Array
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import load_arrays, save_arrays

# In rows.
DILATIONS = (1, 2, 4, 8)
# A break's two sides lie within this, since long pauses are not encoded.
_WIDEST_BREAK_ROWS = 16
# So much is computed at once, to bound memory, with a margin that holds all that its breaks depend on.
_CHUNK_ROWS = 8192
_MARGIN_ROWS = sum(DILATIONS) + _WIDEST_BREAK_ROWS


def layer_shapes(width: int) -> list[tuple[int, int]]:
    """(inputs, outputs) of each layer, for a head of ``width`` channels."""
    projection = (CHANNELS, width)
    convolutions = [(TAPS * width, width)] * len(DILATIONS)
    hidden = (2 * width + PAUSE_INPUTS, width)
    output = (width, 1)
    return [projection, *convolutions, hidden, output]


def sides_of(states: EncoderStates, starts: Array, ends: Array) -> tuple[Array, Array]:
    """For breaks [start, end) in frames: the row of the states before each, and the row after."""
    rows_before = states.rows_at(starts - INSET_FRAMES)
    rows_after = states.rows_at(ends + INSET_FRAMES)
    return rows_before, np.minimum(rows_after, rows_before + _WIDEST_BREAK_ROWS)


@dataclass(frozen=True)
class EncoderHead:
    """``encoder`` is the fingerprint of the encoder that it was trained on, and ``encoder_name`` its name."""

    layers: list[Layer]
    encoder: str
    encoder_name: str

    @cached_property
    def _convolutions(self) -> list[Array]:
        return with_biases(self.layers[1:-2])

    def check_encoder(self, fingerprint: str, name: str) -> None:
        """Raises an error that names the encoder, unless it is the one that the head was trained on."""
        if fingerprint != self.encoder:
            raise BreaksmoothError(
                f"models.encoder: the head was trained on the encoder of {self.encoder_name}, and {name} has other "
                "weights; name that model, or a folder that holds an unchanged copy of it"
            )

    def _trunk(self, values: Array) -> Array:
        """From (row, encoder's channel) to (row, channel)."""
        weights, biases = self.layers[0]
        trunk = (values.astype(np.float32) @ weights / UNIT + biases).T
        for matrix, dilation in zip(self._convolutions, DILATIONS, strict=True):
            trunk = trunk + rectified(matrix @ tapped(trunk, dilation))
        return trunk.T

    def _read_out(self, inputs: Array) -> Array:
        """From (break, both sides' channels and the pause's inputs) to a logit for each break."""
        hidden_weights, hidden_biases = self.layers[-2]
        output_weights, output_biases = self.layers[-1]
        hidden = np.maximum(inputs @ hidden_weights + hidden_biases, 0)
        return hidden @ output_weights[:, 0] + output_biases[0]

    def odds(self, states: EncoderStates, starts: Array, ends: Array) -> Array:
        """The log-odds that a sentence ends at each break [start, end), in frames and in order."""
        self.check_encoder(states.encoder, "the one that made the stored evidence")
        rows_before, rows_after = sides_of(states, starts, ends)
        pauses = pause_inputs(starts, ends)
        odds = np.zeros(len(starts))
        for chunk_start in range(0, len(states.cells), _CHUNK_ROWS):
            chunk_stop = chunk_start + _CHUNK_ROWS
            first_row = max(0, chunk_start - _MARGIN_ROWS)
            trunk = self._trunk(states.values[first_row : chunk_stop + _MARGIN_ROWS])
            breaks = slice(*np.searchsorted(rows_before, [chunk_start, chunk_stop]))
            before = trunk[rows_before[breaks] - first_row]
            after = trunk[rows_after[breaks] - first_row]
            odds[breaks] = self._read_out(np.hstack([before, after, pauses[breaks]]))
        return odds

    def save(self, path: Path) -> None:
        names = {"encoder": self.encoder, "encoder_name": self.encoder_name}
        save_arrays(path, "encoder-head", layer_arrays(self.layers) | names)

    @classmethod
    def load(cls, path: Path) -> EncoderHead:
        stored = load_arrays(path, "encoder-head")
        layers = checked_layers(stored, layer_shapes(width=stored["biases0"].size))
        return cls(layers, str(stored["encoder"]), str(stored["encoder_name"]))
