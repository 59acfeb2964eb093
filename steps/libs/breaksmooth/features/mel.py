"""Triangular filters on the mel scale."""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.timeline import SAMPLE_RATE


def _to_mel(hertz: Array) -> Array:
    return 1127 * np.log1p(hertz / 700)


def mel_filters(bands: int, fft_size: int, low: float, high: float) -> tuple[Array, Array]:
    """Weights as (FFT bin, band), and each band's centre in hertz."""
    low_mel, high_mel = _to_mel(np.array([low, high]))
    edges = np.linspace(low_mel, high_mel, bands + 2)
    bins = _to_mel(np.fft.rfftfreq(fft_size, 1 / SAMPLE_RATE))
    weights = np.maximum(0, 1 - np.abs(bins[:, None] - edges[1:-1]) / (edges[1] - edges[0]))
    return weights, 700 * np.expm1(edges[1:-1] / 1127)
