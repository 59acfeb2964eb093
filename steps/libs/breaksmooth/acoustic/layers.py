"""What the networks are built of, in NumPy. Time is the last axis, so that every copy is of long rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.formats.stored import StoredFields

# Weights as (input, output), and biases.
Layer = tuple[Array, Array]


def tapped(values: Array, dilation: int) -> Array:
    """Each step's channels under those ``dilation`` steps before, and over those after; then ones, for the bias."""
    width = len(values)
    stacked = np.empty((3 * width + 1, values.shape[1]), np.float32)
    before, after = stacked[:width], stacked[2 * width : -1]
    before[:, :dilation], before[:, dilation:] = 0, values[:, :-dilation]
    stacked[width : 2 * width] = values
    after[:, -dilation:], after[:, :-dilation] = 0, values[:, dilation:]
    stacked[-1] = 1
    return stacked


def rectified(values: Array) -> Array:
    # NumPy compares two arrays much faster than an array and a number.
    return np.maximum(values, np.zeros(values.shape[1], np.float32), out=values)


def with_biases(layers: Sequence[Layer]) -> list[Array]:
    """Each layer as one matrix, for inputs that end in a row of ones."""
    return [np.vstack(layer).T.copy() for layer in layers]


def layer_arrays(layers: Sequence[Layer]) -> dict[str, Array]:
    return {
        f"{name}{at}": layer[part] for part, name in enumerate(("weights", "biases")) for at, layer in enumerate(layers)
    }


def checked_layers(stored: StoredFields, shapes: Sequence[tuple[int, int]]) -> list[Layer]:
    layers = [(stored[f"weights{at}"], stored[f"biases{at}"]) for at in range(len(shapes))]
    if [(weights.shape, biases.shape) for weights, biases in layers] != [(shape, shape[1:]) for shape in shapes]:
        raise located(stored.path, None, "damaged: its layers have the wrong shapes")
    if not all(each.dtype.kind == "f" and np.isfinite(each).all() for layer in layers for each in layer):
        raise located(stored.path, None, "damaged: some of its weights are not numbers")
    return [(weights.astype(np.float32), biases.astype(np.float32)) for weights, biases in layers]
