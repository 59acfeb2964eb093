"""Trains the voice network to tell speakers apart, by a softmax over cosines with an additive margin."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.acoustic.voice_network import DILATIONS, DIMENSIONS, INPUTS, VoiceNetwork, layer_shapes
from breaksmooth.arrays import Array
from breaksmooth.features.spectral import BANDS
from breaksmooth.training.descent import affine, convolved, descend, jax, jnp, new_layer, optax

_BATCH_CROPS = 64
# 1.6 s, which is as little as a turn often gives.
_CROP_STEPS = 80
# The network reads steps in pairs.
_PAIR_STEPS = 2
# Taken from the right speaker's cosine, before all the cosines are scaled into logits.
_MARGIN = 0.15
_COSINE_SCALE = 20.0
_LEARNING_RATE = 4e-3
_WEIGHT_DECAY = 0.1
# Each use of a clip gets a random tilt and bends. These are cosines over the bands, and the spread is in the
# inputs' units.
_COLOUR_COSINES = 4
_COLOUR_SPREAD = 0.1


class Clips(NamedTuple):
    """``inputs`` is (clip, step, input), ``spoken`` marks speech as (clip, step), and ``speakers`` numbers voices."""

    inputs: Array
    spoken: Array
    speakers: Array


def pooled(layers: Sequence[Layer], inputs: Array, spoken: Array) -> Array:
    """The embedding of each clip's speech, as (clip, dimension). The arrays are as in Clips."""
    clip_count = len(inputs)
    pairs = inputs.reshape(clip_count, -1, _PAIR_STEPS * INPUTS)
    states = jax.nn.relu(affine(layers[0], pairs))
    for index, dilation in enumerate(DILATIONS):
        states += convolved(layers[index + 1], states, dilation)
    spoken_shares = spoken.reshape(clip_count, -1, _PAIR_STEPS, 1).mean(axis=2)
    mean_states = (states * spoken_shares).sum(axis=1) / (spoken_shares.sum(axis=1) + 1e-3)
    return affine(layers[len(DILATIONS) + 1], mean_states)


def _unit_length(vectors: Array, axis: int) -> Array:
    return vectors / jnp.sqrt((vectors**2).sum(axis=axis, keepdims=True) + 1e-6)


def _loss(layers: Sequence[Layer], batch: Clips) -> Array:
    """The last layer's weights are the speakers' centres, as (dimension, speaker)."""
    centres, _ = layers[-1]
    embeddings = pooled(layers, batch.inputs, batch.spoken)
    cosines = _unit_length(embeddings, axis=1) @ _unit_length(centres, axis=0)
    targets = jax.nn.one_hot(batch.speakers, centres.shape[1])
    logits = _COSINE_SCALE * (cosines - _MARGIN * targets)
    return optax.softmax_cross_entropy(logits, targets).mean()


def _draw_crops(generator: np.random.Generator, clips: Clips) -> Clips:
    clip_count, step_count, _ = clips.inputs.shape
    chosen = generator.integers(clip_count, size=(_BATCH_CROPS, 1))
    start_steps = generator.integers(step_count - _CROP_STEPS + 1, size=(_BATCH_CROPS, 1))
    steps = start_steps + np.arange(_CROP_STEPS)
    inputs = clips.inputs[chosen, steps].astype(np.float32)
    cosines = np.cos(np.outer(np.arange(1, _COLOUR_COSINES + 1), np.linspace(0, np.pi, BANDS)))
    colours = generator.normal(0, _COLOUR_SPREAD, (_BATCH_CROPS, 1, _COLOUR_COSINES)) @ cosines
    inputs[:, :, :BANDS] += colours.astype(np.float32)
    return Clips(inputs, clips.spoken[chosen, steps].astype(np.float32), clips.speakers[chosen[:, 0]])


def _scaled_to_unit_length(layers: list[Layer], crops: Clips) -> list[Layer]:
    """With the last layer scaled so that the crops' embeddings have a median length of 1."""
    median_length = np.median(np.linalg.norm(pooled(layers, crops.inputs, crops.spoken), axis=1))
    weights, biases = layers[-1]
    return [*layers[:-1], (weights / median_length, biases / median_length)]


def train_voice_network(clips: Clips, update_count: int) -> VoiceNetwork:
    """From nothing. The speakers' centres are trained with it, and are not kept."""
    generator = np.random.default_rng(0)
    layers = [new_layer(generator, *shape) for shape in layer_shapes()]
    speaker_count = int(clips.speakers.max()) + 1
    centres = new_layer(generator, DIMENSIONS, speaker_count)
    next_batch = partial(_draw_crops, generator, clips)
    trained = descend([*layers, centres], _loss, next_batch, update_count, _LEARNING_RATE, _WEIGHT_DECAY)
    return VoiceNetwork(_scaled_to_unit_length(trained[: len(layers)], next_batch()))
