"""Pitch, voicing and steadiness from short-time spectra, by matching them with a comb for each pitch."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE

# The FFT bins that are matched. With a window of 40 ms, they reach from 50 to 1625 Hz.
HARMONIC_BINS = slice(2, 66)
HARMONIC_BIN_COUNT = HARMONIC_BINS.stop - HARMONIC_BINS.start

_LOWEST_PITCH_HERTZ = 62
_HIGHEST_PITCH_HERTZ = 480
_COMB_COUNT = 64
# Each comb's pitch, in octaves above 1 Hz.
_COMB_OCTAVES = np.linspace(np.log2(_LOWEST_PITCH_HERTZ), np.log2(_HIGHEST_PITCH_HERTZ), _COMB_COUNT, dtype=np.float32)
# A comb ignores the bins below this multiple of its pitch.
_LOWEST_HARMONIC = 0.4
# A smooth spectrum is a polynomial in log frequency with so many terms.
_SMOOTH_TERMS = 3
# Steadiness looks back 40 and 120 ms.
_STEADINESS_LAGS_STEPS = (2, 6)
_HISTORY_STEPS = max(_STEADINESS_LAGS_STEPS)
# These keep silence, and a flat peak, from dividing by 0.
_LEAST_SQUARED_NORM = np.float32(1e-20)
_LEAST_CURVATURE = 1e-6


class PitchTracks(NamedTuple):
    """Each array is (step,)."""

    # In octaves above 1 Hz.
    pitch: Array
    # How well the best comb fits: a cosine, so at most 1.
    voicing: Array
    # For each lag, the cosine between all the combs' scores now and then.
    steadiness: list[Array]


@cache
def _combs(window_samples: int) -> Array:
    """As (harmonic bin, comb), each of unit length."""
    hertz = np.fft.rfftfreq(window_samples, 1 / SAMPLE_RATE)[HARMONIC_BINS]
    # Each pitch's comb rewards its harmonics and punishes the gaps between them, the lowest most.
    harmonic = hertz[:, None] / 2.0**_COMB_OCTAVES
    weights = np.where(harmonic > _LOWEST_HARMONIC, 1 / np.sqrt(np.maximum(harmonic, 1)), 0)
    combs = np.cos(2 * np.pi * harmonic) * weights
    # Smooth spectra must score nothing, whatever their tilt.
    polynomials = np.vander(np.log(hertz), _SMOOTH_TERMS)
    for index in range(_COMB_COUNT):
        smooth_spectra = weights[:, index, None] * polynomials
        coefficients, *_ = np.linalg.lstsq(smooth_spectra, combs[:, index])
        combs[:, index] -= smooth_spectra @ coefficients
    return (combs / np.linalg.norm(combs, axis=0)).astype(np.float32)


def _norms(rows: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows) + _LEAST_SQUARED_NORM)


def _best_pitch(salience: Array) -> tuple[Array, Array]:
    """The pitch, refined by a parabola through the best comb and its neighbours, and that comb's score."""
    steps = np.arange(len(salience))
    best = np.clip(salience.argmax(axis=1), 1, _COMB_COUNT - 2)
    below = salience[steps, best - 1]
    peak = salience[steps, best]
    above = salience[steps, best + 1]
    curvature = np.maximum(2 * peak - above - below, _LEAST_CURVATURE)
    shift_combs = np.clip((above - below) / (2 * curvature), -1, 1)
    octaves_a_comb = _COMB_OCTAVES[1] - _COMB_OCTAVES[0]
    return _COMB_OCTAVES[best] + shift_combs * octaves_a_comb, peak


class PitchTracker:
    """Follows one recording. Salience is each comb's score at each step, as (step, comb)."""

    def __init__(self, window_samples: int) -> None:
        self._combs = _combs(window_samples)
        self._earlier_salience = np.zeros((_HISTORY_STEPS, _COMB_COUNT), np.float32)

    def follow(self, root_magnitudes: Array) -> PitchTracks:
        """Takes the next steps' square roots of the magnitudes in ``HARMONIC_BINS``, as (step, bin)."""
        salience = root_magnitudes @ self._combs
        salience *= 1 / _norms(root_magnitudes)[:, None]
        pitch, voicing = _best_pitch(salience)
        return PitchTracks(pitch, voicing, self._steadiness(salience))

    def _steadiness(self, salience: Array) -> list[Array]:
        history = np.concatenate([self._earlier_salience, salience])
        self._earlier_salience = history[-_HISTORY_STEPS:]
        norms = _norms(history)
        now = slice(_HISTORY_STEPS, None)
        cosines = []
        for lag in _STEADINESS_LAGS_STEPS:
            then = slice(_HISTORY_STEPS - lag, -lag)
            products = np.einsum("ij,ij->i", history[now], history[then])
            cosines.append(products / (norms[now] * norms[then]))
        return cosines
