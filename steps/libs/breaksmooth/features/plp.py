"""Perceptual linear prediction, as Kaldi's compute-plp-feats computes it without dither."""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import BATCH_FRAMES, frames_of, scaled_spectra
from breaksmooth.features.mel import mel_filters
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE

# Kaldi takes samples on the 16-bit scale.
INT16_SCALE = 32768

# Kaldi's defaults, each beside its option.
PRE_EMPHASIS = 0.97  # --preemphasis-coefficient
_POVEY_EXPONENT = 0.85  # --window-type=povey
_BAND_COUNT = 23  # --num-mel-bins
_LOWEST_HERTZ = 20  # --low-freq
_COMPRESSION = np.float32(0.33333)  # --compress-factor
_LIFTER = 22  # --cepstral-lifter

# Stands in for Kaldi's dither: without one or the other, digital silence divides 0 by 0.
_POWER_FLOOR = np.finfo(np.float32).eps
# Each order of the predictor leaves at least this share of the error.
_LEAST_ERROR_SHARE = 1e-5


def _equal_loudness(hertz: Array) -> Array:
    """Hermansky's curve of the ear's sensitivity. Its corners are at 400, 1200 and 3100 Hz."""
    squared = hertz**2
    return (squared / (squared + 400**2)) ** 2 * (squared + 1200**2) / (squared + 3100**2)


def _band_filters(fft_size: int) -> Array:
    """As (2 * FFT bin, band): each row twice, for the squares of the real and the imaginary part."""
    filters = mel_filters(_BAND_COUNT, fft_size, _LOWEST_HERTZ, SAMPLE_RATE / 2)
    # The last factor undoes the division in ``scaled_spectra``.
    weights = filters.weights * _equal_loudness(filters.centres_hertz) * fft_size**2
    return np.repeat(weights, 2, axis=0).astype(np.float32)


def _inverse_cosine_transform(order: int) -> Array:
    """As (lag, band), from band powers to the autocorrelation."""
    lags = np.arange(order + 1)
    # Kaldi repeats the first and the last band. Here their weights are folded in.
    padded_bands = np.arange(_BAND_COUNT + 2)
    cosines = np.cos(np.pi * np.outer(lags, padded_bands) / (_BAND_COUNT + 1))
    transform = 2 * cosines[:, 1:-1]
    transform[:, [0, -1]] += cosines[:, [0, -1]]
    return transform / (2 * (_BAND_COUNT + 1))


class Plp:
    """Features in two parts: ``bands`` for each batch of frames, and then ``cepstra`` for several batches."""

    def __init__(self, window_samples: int, order: int) -> None:
        self._window_samples = window_samples
        # The next power of two.
        fft_size = 1 << (window_samples - 1).bit_length()
        self._padded = np.zeros((BATCH_FRAMES, fft_size), np.float32)
        self._taper = (np.hanning(window_samples) ** _POVEY_EXPONENT).astype(np.float32)
        self._filters = _band_filters(fft_size)
        self._transform = _inverse_cosine_transform(order)
        self._lifter = 1 + _LIFTER / 2 * np.sin(np.pi * np.arange(1, order + 1) / _LIFTER)

    def bands(self, samples: Array) -> Array:
        """From one batch's samples to (frame, 1 + band): the log energy, and the compressed band powers."""
        samples = samples * np.float32(INT16_SCALE)
        # A view, which will also show the pre-emphasis below.
        frames = frames_of(samples, self._window_samples, FRAME_SAMPLES)
        padded = self._padded[: len(frames)]
        windows = padded[:, : self._window_samples]

        means = np.einsum("ij->i", frames)[:, None] / np.float32(self._window_samples)
        np.subtract(frames, means, out=windows)
        energy = np.einsum("ij,ij->i", windows, windows)
        log_energy = np.log(np.maximum(energy, _POWER_FLOOR))

        # Pre-emphasis once over the signal, not once a frame: the taper zeroes the one sample where they differ.
        samples[1:] -= np.float32(PRE_EMPHASIS) * samples[:-1]
        np.subtract(frames, np.float32(1 - PRE_EMPHASIS) * means, out=windows)
        windows *= self._taper

        real_and_imaginary = scaled_spectra(padded).view(np.float32)
        squares = np.square(real_and_imaginary, out=real_and_imaginary)
        powers = np.maximum(squares @ self._filters, _POWER_FLOOR)
        compressed = np.exp(_COMPRESSION * np.log(powers))
        return np.column_stack([log_energy, compressed])

    def cepstra(self, bands: Array) -> Array:
        """From the output of ``bands`` to (frame, 1 + order): the log energy, and the cepstra."""
        log_energy = bands[:, 0]
        compressed = bands[:, 1:]
        autocorrelation = self._transform @ compressed.T
        cepstra = _predictor_cepstra(_durbin(autocorrelation))
        return np.column_stack([log_energy, cepstra.T * self._lifter]).astype(np.float32)


def _durbin(autocorrelation: Array) -> Array:
    """Levinson and Durbin's recursion, from (1 + lag, frame) to the predictor's coefficients as (lag, frame)."""
    predictor = np.zeros_like(autocorrelation[1:])
    error = autocorrelation[0].copy()
    for lag in range(len(predictor)):
        # A view, which is updated in place.
        earlier = predictor[:lag]
        predicted = np.einsum("ij,ij->j", earlier, autocorrelation[lag:0:-1])
        reflection = (autocorrelation[lag + 1] - predicted) / error
        earlier -= reflection * earlier[::-1]
        predictor[lag] = reflection
        error *= np.maximum(1 - reflection**2, _LEAST_ERROR_SHARE)
    return predictor


def _predictor_cepstra(predictor: Array) -> Array:
    """From (lag, frame) to (cepstrum, frame). The recursion runs on each cepstrum times its number."""
    weighted = np.empty_like(predictor)
    for index in range(len(predictor)):
        earlier = np.einsum("ij,ij->j", predictor[:index], weighted[:index][::-1])
        weighted[index] = (index + 1) * predictor[index] + earlier
    numbers = np.arange(1, len(predictor) + 1)
    return weighted / numbers[:, None]
