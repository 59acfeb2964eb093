"""What the sentence network and the head on the encoder share in training: how candidates are read, and the loss."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from breaksmooth.acoustic.layers import Layer
from breaksmooth.arrays import Array
from breaksmooth.training.descent import affine, jax, jnp, new_layer, optax
from breaksmooth.training.lessons import UNSURE, WORD_CLASS_COUNT, Lesson
from breaksmooth.training.live_speech import COMMA

# What the candidates count for, and what each auxiliary target does.
_CANDIDATE_WEIGHT = 3
_COMMA_WEIGHT = 0.3
_WORD_WEIGHT = 0.3
_PROGRESS_WEIGHT = 0.1
# The spread of an auxiliary layer's first weights.
_AUXILIARY_GAIN = 0.1


def hidden_at_candidates(layer: Layer, states: Array, sides: Array, lengths: Array) -> Array:
    """From states as (crop, cell, channel) to (crop, candidate, channel). The rest is as in a batch of a Lesson."""
    before = jnp.take_along_axis(states, sides[..., 0, None], axis=1)
    after = jnp.take_along_axis(states, sides[..., 1, None], axis=1)
    return jax.nn.relu(affine(layer, jnp.concatenate([before, after, lengths], axis=-1)))


def auxiliary_layers(generator: np.random.Generator, channel_count: int) -> list[Layer]:
    """For the auxiliary targets of ``lesson_loss``. They go after a network's own layers, and are not kept."""
    comma_layer = new_layer(generator, channel_count, 1, _AUXILIARY_GAIN)
    word_layer = new_layer(generator, channel_count, WORD_CLASS_COUNT, _AUXILIARY_GAIN)
    progress_layer = new_layer(generator, channel_count, 2, _AUXILIARY_GAIN)
    return [comma_layer, word_layer, progress_layer]


def lesson_loss(layers: Sequence[Layer], states: Array, hidden: Array, batch: Lesson, targets: Array) -> Array:
    """Besides sentence ends, a network is asked for commas, common words and its place in the sentence.

    ``states`` is (crop, cell, channel) and ``hidden`` (crop, candidate, channel). ``targets`` is each candidate's
    chance of being a sentence's end, as (crop, candidate).
    """
    end_layer, comma_layer, word_layer, progress_layer = layers[-4:]
    end_losses = optax.sigmoid_binary_cross_entropy(affine(end_layer, hidden)[..., 0], targets)
    comma_losses = optax.sigmoid_binary_cross_entropy(affine(comma_layer, hidden)[..., 0], batch.marks >= COMMA)
    word_losses = optax.softmax_cross_entropy_with_integer_labels(affine(word_layer, states), batch.words.clip(0))
    progress_losses = (affine(progress_layer, states) - batch.progress) ** 2
    mark_is_known = batch.marks != UNSURE
    candidate_loss = (mark_is_known * (end_losses + _COMMA_WEIGHT * comma_losses)).mean()
    word_is_known = batch.words != UNSURE
    word_loss = (word_is_known * word_losses).mean()
    return _CANDIDATE_WEIGHT * candidate_loss + _WORD_WEIGHT * word_loss + _PROGRESS_WEIGHT * progress_losses.mean()
