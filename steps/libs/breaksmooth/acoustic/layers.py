"""What the networks are built of, in NumPy. Time is the last axis, so that every copy is of long rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located
from breaksmooth.formats.stored import StoredFields

# Weights as (input, output), and a bias for each output.
Layer = tuple[Array, Array]
# Every convolution sees an earlier time, the present and a later one.
TAPS = 3


def tapped(values: Array, dilation: int) -> Array:
    """A convolution's input: from (channel, time) to (TAPS * channel + 1, time).

    The rows are the channels ``dilation`` earlier, at present and ``dilation`` later, with zeros beyond the ends; and
    then ones, for the bias.
    """
    channels, length = values.shape
    stacked = np.empty((TAPS * channels + 1, length), np.float32)
    earlier = stacked[:channels]
    earlier[:, :dilation] = 0
    earlier[:, dilation:] = values[:, :-dilation]
    stacked[channels : 2 * channels] = values
    later = stacked[2 * channels : -1]
    later[:, -dilation:] = 0
    later[:, :-dilation] = values[:, dilation:]
    stacked[-1] = 1
    return stacked


def rectified(values: Array) -> Array:
    """The ReLU of (channel, time), in place."""
    # NumPy compares two arrays much faster than an array and a number.
    return np.maximum(values, np.zeros(values.shape[1], np.float32), out=values)


def with_biases(layers: Sequence[Layer]) -> list[Array]:
    """Each layer as one matrix (output, input + 1), for inputs that end in a row of ones."""
    return [np.vstack(layer).T.copy() for layer in layers]


def layer_arrays(layers: Sequence[Layer]) -> dict[str, Array]:
    """As they are stored: weights0, weights1 and so on, and then biases0, biases1 and so on."""
    all_weights = {f"weights{index}": weights for index, (weights, _) in enumerate(layers)}
    all_biases = {f"biases{index}": biases for index, (_, biases) in enumerate(layers)}
    return all_weights | all_biases


def _is_finite_float(values: Array) -> bool:
    return values.dtype.kind == "f" and bool(np.isfinite(values).all())


def checked_layers(stored: StoredFields, shapes: Sequence[tuple[int, int]]) -> list[Layer]:
    """The reverse of ``layer_arrays``, in single precision. ``shapes`` has each layer's (inputs, outputs)."""
    layers = [(stored[f"weights{index}"], stored[f"biases{index}"]) for index in range(len(shapes))]
    for (weights, biases), (inputs, outputs) in zip(layers, shapes, strict=True):
        if weights.shape != (inputs, outputs) or biases.shape != (outputs,):
            raise located(stored.path, None, "damaged: its layers have the wrong shapes")
    for weights, biases in layers:
        if not (_is_finite_float(weights) and _is_finite_float(biases)):
            raise located(stored.path, None, "damaged: some of its weights are not numbers")
    return [(weights.astype(np.float32), biases.astype(np.float32)) for weights, biases in layers]
