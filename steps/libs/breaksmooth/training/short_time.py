"""Short-time spectra of samples, and back."""

from __future__ import annotations

import numpy as np
from scipy import fft

from breaksmooth.arrays import Array
from breaksmooth.features.framing import frames_of
from breaksmooth.timeline import FRAME_SAMPLES

_HOPS_A_WINDOW = 3
HOP_SAMPLES = FRAME_SAMPLES
WINDOW_SAMPLES = _HOPS_A_WINDOW * HOP_SAMPLES
# Applied on the way in and on the way out; its squares, a hop apart, sum to one.
_TAPER = np.sqrt(np.hanning(WINDOW_SAMPLES + 1)[:-1] / 1.5).astype(np.float32)


def stft(samples: Array) -> Array:
    """Complex spectra as (frame, bin), one for each 10 ms and centred on it."""
    to_whole_hop = -len(samples) % HOP_SAMPLES
    padded = np.pad(samples.astype(np.float32), (HOP_SAMPLES, HOP_SAMPLES + to_whole_hop))
    return fft.rfft(frames_of(padded, WINDOW_SAMPLES, HOP_SAMPLES) * _TAPER)


def inverse_stft(spectra: Array, sample_count: int) -> Array:
    """Samples from spectra as (frame, bin), by overlap and add."""
    frame_count = len(spectra)
    windows = (fft.irfft(spectra) * _TAPER).reshape(frame_count, _HOPS_A_WINDOW, HOP_SAMPLES)
    summed = np.zeros((frame_count + _HOPS_A_WINDOW - 1, HOP_SAMPLES), np.float32)
    for hop in range(_HOPS_A_WINDOW):
        summed[hop : hop + frame_count] += windows[:, hop]
    return summed.ravel()[HOP_SAMPLES : HOP_SAMPLES + sample_count]
