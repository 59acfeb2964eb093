"""Changes of speaker or channel, measured on cepstra: BIC, KL2 and the vocal-tract warping factor."""

from __future__ import annotations

import math

import numpy as np

from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.arrays import Array, moving_average, prefix_sums
from breaksmooth.features.framing import Rows, chunks
from breaksmooth.features.mel import mel_filters
from breaksmooth.features.spectral import BANDS, STEP_RATE, WINDOW_SAMPLES

CEPSTRA = 14
# The cosine transform, as (band, cepstrum). It leaves out the zeroth cepstrum, which is the level.
_COSINES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, np.arange(1, CEPSTRA + 1)) / BANDS).astype(np.float32) / 4
# Bands are followed down to this share of the step's strongest.
_BAND_FLOOR_SHARE = 1e-4
# Keeps the covariance of a few steps from being singular.
_RIDGE = 0.01 * np.eye(CEPSTRA)
# Those of a full-covariance Gaussian: its mean, and one triangle of its covariance.
_GAUSSIAN_PARAMETERS = CEPSTRA + CEPSTRA * (CEPSTRA + 1) / 2
_KL2_VARIANCE_FLOOR = 1e-3

# The factors that are tried, and the recording's own GMM that judges them.
_WARPS = np.linspace(0.88, 1.12, 7)
_WARP_TRAINING_STEPS = 10_000
_WARP_COMPONENTS = 8
_WARP_EM_ITERATIONS = 5
# Each second's factor is chosen on this much on either side as well.
_WARP_REACH_SECONDS = 3
# The range of the bands, as features/spectral.py makes them.
_LOWEST_HERTZ = 60
_HIGHEST_HERTZ = 7600


def _log_bands(rows: Array) -> Array:
    bands = rows[:, :BANDS]
    return np.log(bands + _BAND_FLOOR_SHARE * bands.max(axis=1, keepdims=True, initial=1e-9))


def cepstra_of(spectrum: Rows) -> Array:
    """From spectral rows to (step, CEPSTRA). They are without the level, and otherwise unnormalised."""
    parts: list[Array] = [np.zeros((0, CEPSTRA), np.float32)]
    for _, rows in chunks(spectrum):
        parts.append(_log_bands(rows) @ _COSINES)
    return np.concatenate(parts)


def scatter(cepstra: Array) -> Array:
    """The sum of x xT over the steps, for x = (1, cepstra): a full-covariance Gaussian's statistics, which add up."""
    extended = np.column_stack([np.ones(len(cepstra)), cepstra])
    return extended.T @ extended


def step_counts(scatters: Array) -> Array:
    """The number of steps that each scatter matrix sums. The matrices are the last two axes."""
    return scatters[..., 0, 0]


def _weighted_log_determinants(scatters: Array) -> Array:
    """N log det(covariance). But for a constant, that is -2 times the log-likelihood of the best Gaussian."""
    counts = step_counts(scatters)
    moments = scatters / np.maximum(counts, 1e-9)[..., None, None]
    outer_means = moments[..., 1:, :1] * moments[..., :1, 1:]
    covariances = moments[..., 1:, 1:] - outer_means
    return counts * np.linalg.slogdet(covariances + _RIDGE).logabsdet


def likelihood_gain(left: Array, right: Array) -> Array:
    """How much better two Gaussians fit than one: BIC's generalised likelihood ratio, before its penalty.

    Each side is a scatter matrix, or a stack of them.
    """
    together = _weighted_log_determinants(left + right)
    return (together - _weighted_log_determinants(left) - _weighted_log_determinants(right)) / 2


def bic_penalty(step_count: Array) -> Array:
    """What BIC charges for a second Gaussian."""
    return _GAUSSIAN_PARAMETERS / 2 * np.log(np.maximum(step_count, 2))


def bic_across(cepstra: Array, split_steps: Array, width_steps: int) -> Array:
    """The BIC distance between the cepstra before each split and those after. The splits are indices of rows."""
    left = np.array([scatter(cepstra[max(0, split - width_steps) : split]) for split in split_steps])
    right = np.array([scatter(cepstra[split : split + width_steps]) for split in split_steps])
    return likelihood_gain(left, right) - bic_penalty(step_counts(left) + step_counts(right))


def _mean_and_variance(sums: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """Of each stretch, from the prefix sums of a value and of its square."""
    mean, mean_square = (sums[ends] - sums[starts]).T / np.maximum(ends - starts, 1)
    return mean, np.maximum(mean_square - mean**2, _KL2_VARIANCE_FLOOR)


def kl2_across(cepstra: Array, split_steps: Array, width_steps: int) -> Array:
    """The symmetric Kullback-Leibler distance between diagonal Gaussians on either side of each split.

    ``cepstra`` is (step, cepstrum), and the splits are indices of its rows.
    """
    starts = np.maximum(split_steps - width_steps, 0)
    ends = np.minimum(split_steps + width_steps, len(cepstra))
    distances = np.zeros(len(split_steps))
    for column in cepstra.T:
        sums = prefix_sums(np.column_stack([column, column**2]))
        left_mean, left_variance = _mean_and_variance(sums, starts, split_steps)
        right_mean, right_variance = _mean_and_variance(sums, split_steps, ends)
        from_variances = left_variance / right_variance + right_variance / left_variance - 2
        from_means = (left_mean - right_mean) ** 2 * (1 / left_variance + 1 / right_variance)
        distances += from_variances + from_means
    return distances / 2


def _warping_transform(centres_hertz: Array, warp: float) -> Array:
    """The matrix from log bands to the cepstra that they would have with the frequency axis warped."""
    interpolation = np.array([np.interp(centres_hertz * warp, centres_hertz, band) for band in np.eye(BANDS)])
    return interpolation @ _COSINES


def warping_factors(spectrum: Rows, is_speech: Array) -> Array:
    """For each second, the warp of the frequency axis that best fits the recording's own GMM over 7 s around it.

    ``is_speech`` has a boolean for each step. With under a second of speech, every factor is 1.
    """
    second_count = math.ceil(len(is_speech) / STEP_RATE)
    speech_steps = np.flatnonzero(is_speech)
    if len(speech_steps) < STEP_RATE:
        return np.ones(second_count)
    stride = math.ceil(len(speech_steps) / _WARP_TRAINING_STEPS)
    training_cepstra = cepstra_of(spectrum)[speech_steps[::stride]]
    gmm = Gmm.seeded(training_cepstra, _WARP_COMPONENTS, np.random.default_rng(0))
    gmm = gmm.refined(training_cepstra, _WARP_EM_ITERATIONS)

    _, centres_hertz = mel_filters(BANDS, WINDOW_SAMPLES, _LOWEST_HERTZ, _HIGHEST_HERTZ)
    transforms = [_warping_transform(centres_hertz, warp) for warp in _WARPS]
    log_likelihoods = np.zeros((len(_WARPS), second_count))
    for span, rows in chunks(spectrum):
        steps = np.flatnonzero(is_speech[span])
        seconds = (span.start + steps) // STEP_RATE
        log_bands = _log_bands(rows[steps])
        for index, transform in enumerate(transforms):
            step_scores = gmm.log_likelihoods(log_bands @ transform)
            log_likelihoods[index] += np.bincount(seconds, step_scores, second_count)
    smoothed = [moving_average(row, _WARP_REACH_SECONDS) for row in log_likelihoods]
    return _WARPS[np.argmax(smoothed, axis=0)]
