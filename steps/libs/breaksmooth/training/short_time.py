"""Short-time spectra of samples, and back."""

from __future__ import annotations

import numpy as np
from scipy import fft

from breaksmooth.arrays import Array
from breaksmooth.features.framing import frames_of
from breaksmooth.timeline import FRAME_SAMPLES

HOP = FRAME_SAMPLES
SIZE = 3 * HOP
# Applied on the way in and on the way out; its squares, a hop apart, sum to one.
_TAPER = np.sqrt(np.hanning(SIZE + 1)[:-1] / 1.5).astype(np.float32)


def analysed(samples: Array) -> Array:
    """Spectra as (frame, bin), one for each 10 ms and centred on it."""
    padded = np.pad(samples.astype(np.float32), (HOP, HOP + -len(samples) % HOP))
    return fft.rfft(frames_of(padded, SIZE, HOP) * _TAPER)


def synthesised(spectra: Array, length: int) -> Array:
    thirds = (fft.irfft(spectra) * _TAPER).reshape(len(spectra), 3, HOP)
    joined = np.zeros((len(spectra) + 2, HOP), np.float32)
    for third in range(3):
        joined[third : third + len(spectra)] += thirds[:, third]
    return joined.ravel()[HOP : HOP + length]
