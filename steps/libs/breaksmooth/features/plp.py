"""Perceptual linear prediction, as Kaldi's compute-plp-feats computes it without dither."""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import BATCH_FRAMES, frames_of, scaled_spectra
from breaksmooth.features.mel import mel_filters
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE

_BANDS = 23
_PRE_EMPHASIS = 0.97
_COMPRESSION = np.float32(0.33333)
_LIFTER = 22
# Stands in for Kaldi's dither: without one or the other, digital silence divides 0 by 0.
_FLOOR = np.finfo(np.float32).eps


class Plp:
    """Column 0 is the log energy; ``order`` cepstra follow."""

    def __init__(self, window: int, order: int) -> None:
        self._window, self._order = window, order
        fft_size = 1 << (window - 1).bit_length()
        self._padded = np.zeros((BATCH_FRAMES, fft_size), np.float32)
        self._taper = (np.hanning(window) ** 0.85).astype(np.float32)

        weights, centres = mel_filters(_BANDS, fft_size, 20, SAMPLE_RATE / 2)
        squared = centres**2
        loudness = (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
        # Each row twice, for the squares of the real and the imaginary part.
        self._filters = np.repeat(weights * loudness * fft_size**2, 2, axis=0).astype(np.float32)

        # The inverse cosine transform, with the repeated first and last bands folded in.
        cosines = np.cos(np.pi * np.outer(np.arange(order + 1), np.arange(_BANDS + 2)) / (_BANDS + 1))
        transform = 2 * cosines[:, 1:-1]
        transform[:, [0, -1]] += cosines[:, [0, -1]]
        self._transform = transform / (2 * (_BANDS + 1))
        self._lifter = 1 + _LIFTER / 2 * np.sin(np.pi * np.arange(1, order + 1) / _LIFTER)

    def bands(self, samples: Array) -> Array:
        """The log energy and compressed band powers of one batch of frames."""
        samples = samples * np.float32(32768)
        frames = frames_of(samples, self._window, FRAME_SAMPLES)
        padded = self._padded[: len(frames)]
        body = padded[:, : self._window]
        means = np.einsum("ij->i", frames)[:, None] / np.float32(self._window)
        np.subtract(frames, means, out=body)
        energy = np.einsum("ij,ij->i", body, body)
        # Pre-emphasis once over the signal, not once a frame: the taper zeroes the one sample where they differ.
        samples[1:] -= np.float32(_PRE_EMPHASIS) * samples[:-1]
        np.subtract(frames, np.float32(1 - _PRE_EMPHASIS) * means, out=body)
        body *= self._taper
        parts = scaled_spectra(padded).view(np.float32)
        powers = np.maximum(np.square(parts, out=parts) @ self._filters, _FLOOR)
        return np.column_stack([np.log(np.maximum(energy, _FLOOR)), np.exp(_COMPRESSION * np.log(powers))])

    def cepstra(self, bands: Array) -> Array:
        """Features from the output of ``bands``. Quickest on a few thousand frames at once."""
        cepstra = _predictor_cepstra(_durbin(self._transform @ bands[:, 1:].T))
        return np.column_stack([bands[:, 0], cepstra.T * self._lifter]).astype(np.float32)


def _durbin(autocorrelation: Array) -> Array:
    """Predictor coefficients as (lag, frame)."""
    predictor = np.zeros_like(autocorrelation[1:])
    error = autocorrelation[0].copy()
    for lag in range(len(predictor)):
        known = predictor[:lag]
        reflection = (autocorrelation[lag + 1] - np.einsum("ij,ij->j", known, autocorrelation[lag:0:-1])) / error
        known -= reflection * known[::-1]
        predictor[lag] = reflection
        error *= np.maximum(1 - reflection**2, 1e-5)
    return predictor


def _predictor_cepstra(predictor: Array) -> Array:
    weighted = np.empty_like(predictor)
    for index in range(len(predictor)):
        earlier = np.einsum("ij,ij->j", predictor[:index], weighted[:index][::-1])
        weighted[index] = (index + 1) * predictor[index] + earlier
    return weighted / np.arange(1, len(predictor) + 1)[:, None]
