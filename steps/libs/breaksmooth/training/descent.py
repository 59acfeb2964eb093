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
jax, optax = import_extra("jax", "train"), import_extra("optax", "train")
jnp = jax.numpy

_Weights = TypeVar("_Weights")
_REPORTS = 10


def new_layer(generator: np.random.Generator, inputs: int, outputs: int, gain: float = 0.7) -> Layer:
    weights = generator.normal(0, gain / np.sqrt(inputs), (inputs, outputs))
    return weights.astype(np.float32), np.zeros(outputs, np.float32)


def through(layer: Layer, values: Array) -> Array:
    return (values.reshape(-1, values.shape[-1]) @ layer[0] + layer[1]).reshape(*values.shape[:-1], -1)


def tapped(values: Array, dilation: int) -> Array:
    """Each step of (batch, step, channel) beside its two neighbours at the given distance."""
    padded = jnp.pad(values, ((0, 0), (dilation, dilation), (0, 0)))
    return jnp.concatenate([padded[:, : -2 * dilation], values, padded[:, 2 * dilation :]], axis=-1)


def descend(
    weights: _Weights,
    loss: Callable[[_Weights, Any], Array],
    next_batch: Callable[[], Any],
    steps: int,
    rate: float,
    decay: float,
) -> _Weights:
    """AdamW, with a warm-up and a cosine schedule. Only matrices decay."""
    schedule = optax.warmup_cosine_decay_schedule(0.0, rate, min(200, steps // 5), steps)
    matrices = jax.tree.map(lambda each: each.ndim > 1, weights)
    optimiser = optax.chain(
        optax.clip_by_global_norm(2.0), optax.adamw(schedule, b2=0.99, weight_decay=decay, mask=matrices)
    )

    def update(weights: _Weights, state: Any, batch: Any) -> tuple[_Weights, Any, Array]:
        value, slopes = jax.value_and_grad(loss)(weights, batch)
        changes, state = optimiser.update(slopes, state, weights)
        return optax.apply_updates(weights, changes), state, value

    state, compiled, recent = optimiser.init(weights), jax.jit(update), []
    for count in range(1, steps + 1):
        weights, state, value = compiled(weights, state, next_batch())
        recent.append(float(value))
        if not np.isfinite(recent[-1]):
            raise BreaksmoothError(f"training diverged at step {count}; try a lower learning rate")
        if count % max(1, steps // _REPORTS) == 0:
            log.info("step %d of %d: loss %.4f", count, steps, np.mean(recent))
            recent.clear()
    return jax.tree.map(np.array, weights)
