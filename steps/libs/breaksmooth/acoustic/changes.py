"""Changes of speaker or channel, measured on cepstra: BIC, KL2 and the vocal-tract warping factor."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.arrays import Array, moving_average, prefix_sums
from breaksmooth.features.framing import Rows, chunks
from breaksmooth.features.mel import mel_filters
from breaksmooth.features.spectral import BANDS, STEP_RATE, WINDOW

CEPSTRA = 14
_COSINES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, np.arange(1, CEPSTRA + 1)) / BANDS).astype(np.float32) / 4
_RIDGE = 0.01 * np.eye(CEPSTRA)
_WARPS = np.linspace(0.88, 1.12, 7)
_WARP_TRAINING_STEPS = 10_000


def _log_bands(rows: Array) -> Array:
    bands = rows[:, :BANDS]
    return np.log(bands + 1e-4 * bands.max(axis=1, keepdims=True, initial=1e-9))


def cepstra_of(spectrum: Rows) -> Array:
    """Without the level, and otherwise unnormalised."""
    return np.concatenate(
        [np.zeros((0, CEPSTRA), np.float32), *(_log_bands(rows) @ _COSINES for _, rows in chunks(spectrum))]
    )


def scatter(frames: Array) -> Array:
    """The sums of x xT for x = (1, frame): a full-covariance Gaussian's statistics, which can be added."""
    extended = np.column_stack([np.ones(len(frames)), frames])
    return extended.T @ extended


def log_determinants(scatters: Array) -> Array:
    moments = scatters / np.maximum(scatters[..., :1, :1], 1e-9)
    covariances = moments[..., 1:, 1:] - moments[..., 1:, :1] * moments[..., :1, 1:]
    return np.linalg.slogdet(covariances + _RIDGE)[1]


def likelihood_gain(left: Array, right: Array) -> Array:
    """How much better two Gaussians fit than one: BIC's generalised likelihood ratio, before its penalty."""
    whole, first, second = (each[..., 0, 0] * log_determinants(each) for each in (left + right, left, right))
    return (whole - first - second) / 2


def bic_penalty(frame_count: Array) -> Array:
    return (CEPSTRA + CEPSTRA * (CEPSTRA + 1) / 2) / 2 * np.log(np.maximum(frame_count, 2))


def bic_across(frames: Array, places: Array, width: int) -> Array:
    """The BIC distance between the ``width`` frames before each place and those after."""
    sides = [[scatter(frames[max(0, at - width) : at]), scatter(frames[at : at + width])] for at in places]
    left, right = np.array(sides).transpose(1, 0, 2, 3)
    return likelihood_gain(left, right) - bic_penalty(left[:, 0, 0] + right[:, 0, 0])


def kl2_across(frames: Array, places: Array, width: int) -> Array:
    """The symmetric Kullback-Leibler distance between diagonal Gaussians on either side of each place."""
    distance = np.zeros(len(places))
    bounds = (np.maximum(places - width, 0), places), (places, np.minimum(places + width, len(frames)))
    for column in frames.T:
        sums = prefix_sums(np.column_stack([column, column**2]))
        left, right = ((sums[end] - sums[start]).T / np.maximum(end - start, 1) for start, end in bounds)
        before, after = (np.maximum(squares - mean**2, 1e-3) for mean, squares in (left, right))
        distance += before / after + after / before - 2 + (left[0] - right[0]) ** 2 * (1 / before + 1 / after)
    return distance / 2


def warping_factors(spectrum: Rows, spoken: Array) -> Array:
    """For each second, the warp of the frequency axis that best fits the recording's own GMM over 7 s around it."""
    seconds, chosen = -(-len(spoken) // STEP_RATE), np.flatnonzero(spoken)
    if len(chosen) < STEP_RATE:
        return np.ones(seconds)
    sample = cepstra_of(spectrum)[chosen[:: -(-len(chosen) // _WARP_TRAINING_STEPS)]]
    gmm = Gmm.seeded(sample, 8, np.random.default_rng(0)).refined(sample, 5)
    centres, fits = mel_filters(BANDS, WINDOW, 60, 7600)[1], np.zeros((len(_WARPS), seconds))
    warpings = [
        np.array([np.interp(centres * warp, centres, band) for band in np.eye(BANDS)]) @ _COSINES for warp in _WARPS
    ]
    for span, rows in chunks(spectrum):
        steps = np.flatnonzero(spoken[span])
        for fit, warping in zip(fits, warpings, strict=True):
            scores = gmm.log_likelihoods(_log_bands(rows[steps]) @ warping)
            fit += np.bincount((span.start + steps) // STEP_RATE, scores, seconds)
    return _WARPS[np.argmax([moving_average(fit, 3) for fit in fits], axis=0)]
