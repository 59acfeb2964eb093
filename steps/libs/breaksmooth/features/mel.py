"""Triangular filters on the mel scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE

# The scale as HTK and Kaldi have it: nearly linear below the knee, and logarithmic above.
_KNEE_HERTZ = 700
_MELS_A_LOG_UNIT = 1127


class MelFilters(NamedTuple):
    # (FFT bin, band), with a peak of 1.
    weights: Array
    # (band,)
    centres_hertz: Array


def _to_mel(hertz: Array) -> Array:
    return _MELS_A_LOG_UNIT * np.log1p(hertz / _KNEE_HERTZ)


def _to_hertz(mels: Array) -> Array:
    return _KNEE_HERTZ * np.expm1(mels / _MELS_A_LOG_UNIT)


def mel_filters(bands: int, fft_size: int, low: float, high: float) -> MelFilters:
    """So many filters between ``low`` and ``high`` hertz, for the FFT of ``fft_size`` samples at 16 kHz."""
    low_mel, high_mel = _to_mel(np.array([low, high]))
    edges = np.linspace(low_mel, high_mel, bands + 2)
    centres = edges[1:-1]
    spacing = edges[1] - edges[0]
    bin_mels = _to_mel(np.fft.rfftfreq(fft_size, 1 / SAMPLE_RATE))
    weights = np.maximum(0, 1 - np.abs(bin_mels[:, None] - centres) / spacing)
    return MelFilters(weights, _to_hertz(centres))
