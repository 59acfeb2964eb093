"""Trains the voice network to tell speakers apart, by a softmax over cosines with an additive margin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.voice_network import DILATIONS, DIMENSIONS, INPUTS, VoiceNetwork, layer_shapes
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import BANDS
from breaksmooth.training.descent import descend, jax, jnp, new_layer, optax, tapped, through

_BATCH = 64
# 1.6 s, which is as little as a turn often gives.
_CROP_STEPS = 80
_MARGIN = 0.15
_COSINE_SCALE = 20.0
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.1
# The spread of the random tilt and bends that each use of a clip gets, in the inputs' units.
_TILT = 0.1


class Clips(NamedTuple):
    """``inputs`` is (clip, step, input), ``spoken`` marks the steps of speech, and ``speakers`` numbers the voices."""

    inputs: Array
    spoken: Array
    speakers: Array


def pooled(layers: Sequence[Layer], inputs: Array, spoken: Array) -> Array:
    """The mean vector of each clip's speech, as (clip, dimension)."""
    states = jax.nn.relu(through(layers[0], inputs.reshape(len(inputs), -1, 2 * INPUTS)))
    for layer, dilation in zip(layers[1:], DILATIONS, strict=False):
        states += jax.nn.relu(through(layer, tapped(states, dilation)))
    shares = spoken.reshape(len(inputs), -1, 2, 1).mean(axis=2)
    return through(layers[len(DILATIONS) + 1], (states * shares).sum(axis=1) / (shares.sum(axis=1) + 1e-3))


def _unit(vectors: Array, axis: int) -> Array:
    return vectors / jnp.sqrt((vectors**2).sum(axis=axis, keepdims=True) + 1e-6)


def _loss(layers: Sequence[Layer], batch: Clips) -> Array:
    centres, _ = layers[-1]
    cosines = _unit(pooled(layers, batch.inputs, batch.spoken), axis=1) @ _unit(centres, axis=0)
    own = jax.nn.one_hot(batch.speakers, centres.shape[1])
    return optax.softmax_cross_entropy(_COSINE_SCALE * (cosines - _MARGIN * own), own).mean()


def train_voice_network(clips: Clips, steps: int) -> VoiceNetwork:
    generator = np.random.default_rng(0)
    bends = np.cos(np.outer(np.arange(1, 5), np.linspace(0, np.pi, BANDS)))

    def next_batch() -> Clips:
        chosen = generator.integers(len(clips.inputs), size=(_BATCH, 1))
        crop = generator.integers(clips.inputs.shape[1] - _CROP_STEPS + 1, size=(_BATCH, 1)) + np.arange(_CROP_STEPS)
        inputs = clips.inputs[chosen, crop].astype(np.float32)
        inputs[:, :, :BANDS] += (generator.normal(0, _TILT, (_BATCH, 1, len(bends))) @ bends).astype(np.float32)
        return Clips(inputs, clips.spoken[chosen, crop].astype(np.float32), clips.speakers[chosen[:, 0]])

    layers = [new_layer(generator, *shape) for shape in layer_shapes()]
    centres = new_layer(generator, DIMENSIONS, int(clips.speakers.max()) + 1)
    *layers, _ = descend([*layers, centres], _loss, next_batch, steps, _LEARNING_RATE, _WEIGHT_DECAY)
    sample = next_batch()
    length = np.median(np.linalg.norm(pooled(layers, sample.inputs, sample.spoken), axis=1))
    weights, biases = layers[-1]
    return VoiceNetwork([*layers[:-1], (weights / length, biases / length)])
