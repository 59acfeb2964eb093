"""Gradient descent with JAX and optax, for any network whose weights are a tree of arrays."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.arrays import Array
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.progress import log

# With no accelerator named, JAX would look for one and complain. The networks are too small to gain from it.
os.environ.setdefault("JAX_PLATFORMS", "cpu")
jax = import_extra("jax", "train")
optax = import_extra("optax", "train")
jnp = jax.numpy

_Weights = TypeVar("_Weights")
# The warm-up takes a fifth of the updates, but no more than this.
_MAX_WARM_UP_UPDATES = 200
_MAX_GRADIENT_NORM = 2.0
_ADAM_BETA_2 = 0.99
# How often a run logs its loss.
_REPORT_COUNT = 10


def new_layer(generator: np.random.Generator, input_count: int, output_count: int, gain: float = 0.7) -> Layer:
    """Random weights as (input, output), and biases of zero."""
    weights = generator.normal(0, gain / np.sqrt(input_count), (input_count, output_count))
    return weights.astype(np.float32), np.zeros(output_count, np.float32)


def affine(layer: Layer, values: Array) -> Array:
    """From (..., input) to (..., output)."""
    weights, biases = layer
    outputs = values.reshape(-1, values.shape[-1]) @ weights + biases
    return outputs.reshape(*values.shape[:-1], -1)


def convolved(layer: Layer, values: Array, dilation: int) -> Array:
    """A rectified convolution of (batch, time, channel), over each time and its two neighbours at this distance."""
    padded = jnp.pad(values, ((0, 0), (dilation, dilation), (0, 0)))
    earlier = padded[:, : -2 * dilation]
    later = padded[:, 2 * dilation :]
    return jax.nn.relu(affine(layer, jnp.concatenate([earlier, values, later], axis=-1)))


def _optimiser(weights: Any, update_count: int, learning_rate: float, weight_decay: float) -> Any:
    warm_up_updates = min(_MAX_WARM_UP_UPDATES, update_count // 5)
    schedule = optax.warmup_cosine_decay_schedule(0.0, learning_rate, warm_up_updates, update_count)
    is_matrix = jax.tree.map(lambda array: array.ndim > 1, weights)
    return optax.chain(
        optax.clip_by_global_norm(_MAX_GRADIENT_NORM),
        optax.adamw(schedule, b2=_ADAM_BETA_2, weight_decay=weight_decay, mask=is_matrix),
    )


def descend(
    weights: _Weights,
    loss: Callable[[_Weights, Any], Array],
    next_batch: Callable[[], Any],
    update_count: int,
    learning_rate: float,
    weight_decay: float,
) -> _Weights:
    """The weights as NumPy arrays, after AdamW with a warm-up and a cosine schedule. Only matrices decay."""
    optimiser = _optimiser(weights, update_count, learning_rate, weight_decay)

    def update(weights: _Weights, state: Any, batch: Any) -> tuple[_Weights, Any, Array]:
        batch_loss, gradients = jax.value_and_grad(loss)(weights, batch)
        changes, state = optimiser.update(gradients, state, weights)
        return optax.apply_updates(weights, changes), state, batch_loss

    compiled_update = jax.jit(update)
    state = optimiser.init(weights)
    updates_a_report = max(1, update_count // _REPORT_COUNT)
    recent_losses = []
    for number in range(1, update_count + 1):
        weights, state, batch_loss = compiled_update(weights, state, next_batch())
        recent_losses.append(float(batch_loss))
        if not np.isfinite(recent_losses[-1]):
            raise BreaksmoothError(f"training diverged at step {number}; try a lower learning rate")
        if number % updates_a_report == 0:
            log.info("step %d of %d: loss %.4f", number, update_count, np.mean(recent_losses))
            recent_losses.clear()
    return jax.tree.map(np.array, weights)
