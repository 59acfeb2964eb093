"""The head on Whisper's encoder: dilated convolutions over its states, read at both ends of each candidate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.encoder_states import CHANNELS, UNIT, EncoderStates
from breaksmooth.acoustic.layers import Layer, checked_layers, layer_arrays, rectified, tapped, with_biases
from breaksmooth.acoustic.sentence_network import PAUSE_INPUTS, pause_inputs
from breaksmooth.arrays import Array
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.stored import load_arrays, save_arrays

DILATIONS = (1, 2, 4, 8)
# A break's two sides lie within this many rows, since long pauses are not encoded.
_WIDEST_BREAK = 16
_MARGIN = sum(DILATIONS) + _WIDEST_BREAK
_CHUNK = 8192
# Frames: a break is read this far inside the speech on either side.
_INSET = 2


def layer_shapes(width: int) -> list[tuple[int, int]]:
    convolutions = [(3 * width, width)] * len(DILATIONS)
    return [(CHANNELS, width), *convolutions, (2 * width + PAUSE_INPUTS, width), (width, 1)]


def sides_of(states: EncoderStates, starts: Array, ends: Array) -> tuple[Array, Array]:
    """For breaks in frames: the row of the states before each, and the row after."""
    before = states.rows_at(starts - _INSET)
    return before, np.minimum(states.rows_at(ends + _INSET), before + _WIDEST_BREAK)


@dataclass(frozen=True)
class EncoderHead:
    """``encoder`` is the fingerprint of the encoder that it was trained on, and ``encoder_name`` its name."""

    layers: list[Layer]
    encoder: str
    encoder_name: str

    @cached_property
    def _matrices(self) -> list[Array]:
        return with_biases(self.layers)

    def check_encoder(self, fingerprint: str, name: str) -> None:
        if fingerprint != self.encoder:
            raise BreaksmoothError(
                f"models.encoder: the head was trained on the encoder of {self.encoder_name}, and {name} has other "
                "weights; name that model, or a folder that holds an unchanged copy of it"
            )

    def trunk(self, values: Array) -> Array:
        """From (row, encoder's channel) to (row, channel)."""
        weights, biases = self.layers[0]
        trunk = (values.astype(np.float32) @ weights / UNIT + biases).T
        for matrix, dilation in zip(self._matrices[1:], DILATIONS, strict=False):
            trunk = trunk + rectified(matrix @ tapped(trunk, dilation))
        return trunk.T

    def odds(self, states: EncoderStates, starts: Array, ends: Array) -> Array:
        """The log-odds that a sentence ends at each break [start, end), in frames and in order."""
        self.check_encoder(states.encoder, "the one that made the stored evidence")
        odds = np.zeros(len(starts))
        before, after = sides_of(states, starts, ends)
        lengths = pause_inputs(starts, ends)
        hidden_weights, hidden_biases = self.layers[-2]
        last_weights, last_biases = self.layers[-1]
        for at in range(0, len(states.cells), _CHUNK):
            first = max(0, at - _MARGIN)
            trunk = self.trunk(states.values[first : at + _CHUNK + _MARGIN])
            own = slice(*np.searchsorted(before, [at, at + _CHUNK]))
            read = np.hstack([trunk[before[own] - first], trunk[after[own] - first], lengths[own]])
            odds[own] = np.maximum(read @ hidden_weights + hidden_biases, 0) @ last_weights[:, 0] + last_biases[0]
        return odds

    def save(self, path: Path) -> None:
        names = {"encoder": self.encoder, "encoder_name": self.encoder_name}
        save_arrays(path, "encoder-head", layer_arrays(self.layers) | names)

    @classmethod
    def load(cls, path: Path) -> EncoderHead:
        stored = load_arrays(path, "encoder-head")
        layers = checked_layers(stored, layer_shapes(stored["biases0"].size))
        return cls(layers, str(stored["encoder"]), str(stored["encoder_name"]))
