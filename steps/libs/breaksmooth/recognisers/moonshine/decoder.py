"""Moonshine's decoder, a layer at a time.

The published graph copies every layer's keys and values of the audio at each step, which is most of its time. Here
they are never made: each query is turned into the space of the encoder's states, which are few enough to stay in the
processor's cache. The attention also shows when each token is said.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.recognisers.moonshine.weights import AudioAttention, DecoderWeights, Layer, TokenAttention

# Each head's first channels are rotated by the token's position, in pairs. Tiny and base have the same figures.
_ROTATED_CHANNELS = 32
_ROTATION_BASE = 10_000.0
_NORM_EPSILON = 1e-5
# Scores this far below the best add nothing, and lower ones would give denormal numbers, which are slow.
_LOWEST_SCORE = -60.0


class DecoderStep(NamedTuple):
    """``logits`` is (clip, token). ``attention`` has (head, state) for each clip and layer."""

    logits: Array
    attention: list[list[Array]]


def _normalised(hidden: Array, gain: Array) -> Array:
    centred = hidden - hidden.mean(axis=-1, keepdims=True)
    return centred * gain / np.sqrt((centred * centred).mean(axis=-1, keepdims=True) + _NORM_EPSILON)


def softmax(scores: Array) -> Array:
    """Over the last axis, in place."""
    scores -= scores.max(axis=-1, keepdims=True)
    np.exp(np.maximum(scores, _LOWEST_SCORE, out=scores), out=scores)
    scores /= scores.sum(axis=-1, keepdims=True)
    return scores


def _rotated(heads: Array, turn: Array) -> Array:
    """``heads`` is (clip, head, channel), and ``turn`` has a complex factor for each pair of channels."""
    pairs = heads[..., :_ROTATED_CHANNELS].view(np.complex64)
    pairs *= turn
    return heads


def _feed_forward(hidden: Array, layer: Layer) -> Array:
    values, gates = np.split(layer.widen(hidden) + layer.widen_bias, 2, axis=-1)
    # SiLU, in a form that cannot overflow.
    gates = gates * (1 + np.tanh(gates / 2)) / 2
    return layer.narrow(values * gates) + layer.narrow_bias


class Decoding:
    """Several clips, a token at a time. Each clip's ``states`` are the encoder's, as (state, channel)."""

    def __init__(self, weights: DecoderWeights, states: Sequence[Array], most_tokens: int) -> None:
        self._weights = weights
        self._states = list(states)
        self._position = 0
        self._head_width = len(weights.norm) // weights.head_count
        self._scale = self._head_width**-0.5
        shape = (len(weights.layers), len(states), weights.head_count, most_tokens, self._head_width)
        self._keys = np.zeros(shape, np.float32)
        self._values = np.zeros(shape, np.float32)

    def keep(self, clips: Array) -> None:
        """Goes on with only the clips for which this is true."""
        self._states = [states for states, is_kept in zip(self._states, clips, strict=True) if is_kept]
        self._keys = self._keys[:, clips]
        self._values = self._values[:, clips]

    def _in_heads(self, rows: Array) -> Array:
        return rows.reshape(len(rows), self._weights.head_count, self._head_width)

    def _attend_to_tokens(self, hidden: Array, weights: TokenAttention, layer: int, turn: Array) -> Array:
        keys = self._keys[layer, :, :, : self._position + 1]
        values = self._values[layer, :, :, : self._position + 1]
        keys[:, :, -1] = _rotated(self._in_heads(weights.key(hidden)), turn)
        values[:, :, -1] = self._in_heads(weights.value(hidden))
        queries = _rotated(self._in_heads(weights.query(hidden)), turn) * self._scale
        shares = softmax((keys @ queries[..., None])[..., 0])
        return weights.output((shares[:, :, None] @ values).reshape(hidden.shape))

    def _attend_to_audio(self, hidden: Array, weights: AudioAttention, attention: list[list[Array]]) -> Array:
        """Appends each clip's shares, as (head, state), to its list in ``attention``."""
        queries = self._in_heads(weights.query(hidden)) * self._scale
        # As (head, clip, channel of the states).
        queries = queries.transpose(1, 0, 2) @ weights.key
        mixtures = np.empty_like(queries)
        for clip, states in enumerate(self._states):
            shares = softmax(np.ascontiguousarray((states @ queries[:, clip].T).T))
            mixtures[:, clip] = shares @ states
            attention[clip].append(shares)
        heads = mixtures @ weights.value
        return weights.output(heads.transpose(1, 0, 2).reshape(hidden.shape))

    def step(self, tokens: Array) -> DecoderStep:
        """``tokens`` has each clip's latest."""
        frequencies = _ROTATION_BASE ** -(np.arange(0, _ROTATED_CHANNELS, 2) / _ROTATED_CHANNELS)
        turn = np.exp(1j * self._position * frequencies).astype(np.complex64)
        attention: list[list[Array]] = [[] for _ in self._states]
        hidden = np.ascontiguousarray(self._weights.embeddings.columns(tokens).T)
        for number, layer in enumerate(self._weights.layers):
            hidden += self._attend_to_tokens(_normalised(hidden, layer.own_norm), layer.own_attention, number, turn)
            hidden += self._attend_to_audio(_normalised(hidden, layer.audio_norm), layer.audio_attention, attention)
            hidden += _feed_forward(_normalised(hidden, layer.last_norm), layer)
        self._position += 1
        logits = self._weights.token_scores(_normalised(hidden, self._weights.norm))
        return DecoderStep(logits, attention)
