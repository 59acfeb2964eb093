"""Gradient descent for the frame network. The gradients are written out, so that training needs only NumPy."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from breaksmooth.acoustic import network as net
from breaksmooth.acoustic.network import Network
from breaksmooth.arrays import Array
from breaksmooth.progress import log

UNLABELLED = -1
_BOUNDARY_WEIGHT = 0.5
_LEARNING_RATE, _WEIGHT_DECAY, _WARM_UP = 3e-3, 0.03, 200
# Inputs, signal types and word-boundary targets, each shaped (batch, step, ...).
Batch = tuple[Array, Array, Array]


def initial_network(generator: np.random.Generator, bigram: Array) -> Network:
    shapes = net.layer_shapes()
    weights = [
        generator.normal(0, 0.7 / math.sqrt(rows), (rows, columns)).astype(np.float32) for rows, columns in shapes
    ]
    return Network(weights, [np.zeros(columns, np.float32) for _, columns in shapes], bigram)


def _output_loss(logits: Array, types: Array, boundaries: Array) -> tuple[float, Array]:
    """Cross-entropy of the type, of speech against the rest, and of the word boundary; and its slope in the logits."""
    scores, types, boundaries = (
        np.ascontiguousarray(logits.reshape(-1, net.OUTPUTS).T),
        types.ravel(),
        boundaries.ravel(),
    )
    shares = np.exp(np.maximum(scores[:-1] - scores[:-1].max(axis=0), -30))
    shares /= shares.sum(axis=0)
    kinds, slope, loss = np.arange(len(shares))[:, None], np.zeros_like(scores), 0.0
    for right, weight in ((kinds == types, 0.3), ((kinds <= net.NOISY_SPEECH) == (types <= net.NOISY_SPEECH), 1.0)):
        chance = np.where(types == UNLABELLED, 1, (shares * right).sum(axis=0))
        loss -= weight * float(np.log(chance).sum())
        slope[:-1] += weight * (types != UNLABELLED) * shares * (1 - right / chance)
    known = _BOUNDARY_WEIGHT * (boundaries != UNLABELLED)
    loss += float((known * (np.logaddexp(0, scores[-1]) - boundaries * scores[-1])).sum())
    slope[-1] = known * (0.5 + 0.5 * np.tanh(scores[-1] / 2) - boundaries)
    return loss / len(types), (slope.T / len(types)).reshape(logits.shape)


def _tapped(values: Array, dilation: int) -> Array:
    """Each step beside its two neighbours at the given distance, as (batch, step, 3 x channel)."""
    width = values.shape[-1]
    stacked = np.zeros((*values.shape[:-1], 3 * width), np.float32)
    stacked[:, dilation:, :width] = values[:, :-dilation]
    stacked[:, :, width : 2 * width] = values
    stacked[:, :-dilation, 2 * width :] = values[:, dilation:]
    return stacked


def forward(network: Network, inputs: Array, tape: list[tuple[Array, Array]]) -> Array:
    """Network.logits for a batch, shaped (batch, step, input). Each layer's two ends are kept on the tape."""
    layers = iter(zip(network.weights, network.biases, strict=True))

    def layer(values: Array, rectified: bool = True) -> Array:
        weight, bias = next(layers)
        result = (values.reshape(-1, len(weight)) @ weight).reshape(*values.shape[:-1], -1)
        result += bias
        if rectified:
            np.maximum(result, 0, out=result)
        tape.append((values, result))
        return result

    quick = layer(_tapped(inputs, 1))
    for dilation in net.QUICK_DILATIONS:
        quick = quick + layer(_tapped(quick, dilation))
    pools = quick.reshape(len(quick), -1, net.POOL, net.CHANNELS)
    slow = np.einsum("bspc->bsc", pools) / net.POOL
    for dilation in net.SLOW_DILATIONS:
        slow = slow + layer(_tapped(slow, dilation))
    return layer(layer((pools + slow[:, :, None]).reshape(quick.shape)), rectified=False)


def _untapped(slope: Array, dilation: int) -> Array:
    before, middle, after = np.split(slope, 3, axis=-1)
    middle = middle.copy()
    middle[:, :-dilation] += before[:, dilation:]
    middle[:, dilation:] += after[:, :-dilation]
    return middle


def gradients(network: Network, batch: Batch) -> tuple[float, list[Array]]:
    """The loss, and its gradient in each weight matrix and then each bias."""
    tape: list[tuple[Array, Array]] = []
    loss, slope = _output_loss(forward(network, batch[0], tape), batch[1], batch[2])
    of_weights: list[Array] = []
    of_biases: list[Array] = []

    def back(outer: Array, rectified: bool = True) -> Array:
        values, result = tape.pop()
        flat = (outer * (result > 0) if rectified else outer).reshape(-1, result.shape[-1])
        of_weights.append(values.reshape(len(flat), -1).T @ flat)
        of_biases.append(np.ones(len(flat), np.float32) @ flat)
        return (flat @ network.weights[len(tape)].T).reshape(values.shape)

    quick = back(back(slope, rectified=False))
    pools = quick.reshape(len(quick), -1, net.POOL, net.CHANNELS)
    slow = np.einsum("bspc->bsc", pools)
    for dilation in reversed(net.SLOW_DILATIONS):
        slow += _untapped(back(slow), dilation)
    pools += slow[:, :, None] / net.POOL
    for dilation in reversed(net.QUICK_DILATIONS):
        quick += _untapped(back(quick), dilation)
    back(quick)
    return loss, [*reversed(of_weights), *reversed(of_biases)]


def descend(network: Network, next_batch: Callable[[], Batch], steps: int) -> None:
    """Adam with weight decay and a cosine schedule. Changes the network in place."""
    parameters = [*network.weights, *network.biases]
    means, squares = ([np.zeros_like(each) for each in parameters] for _ in range(2))
    recent = []
    for count in range(1, steps + 1):
        loss, slopes = gradients(network, next_batch())
        rate = _LEARNING_RATE * min(1, count / _WARM_UP) * (1 + math.cos(math.pi * count / steps)) / 2
        for parameter, slope, mean, square in zip(parameters, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 + 1e-20 - square)
            step = mean / (1 - 0.9**count) / (np.sqrt(square / (1 - 0.99**count)) + 1e-8)
            parameter -= rate * (step + _WEIGHT_DECAY * (parameter.ndim > 1) * parameter)
        recent.append(loss)
        if count % 2000 == 0:
            log.info("step %d of %d: loss %.4f", count, steps, np.mean(recent[-2000:]))
