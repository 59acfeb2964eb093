"""Whisper's input: 80 mel bands of power for each 10 ms, on Slaney's scale."""

from __future__ import annotations

from functools import cache

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import frames_of, scaled_spectra
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE

BANDS = 80
WINDOW = 400
# Slaney's scale is linear up to 1 kHz, which is 15 mels. Above that, 27 mels multiply the frequency by 6.4.
_KNEE_HERTZ = 1000
_KNEE_MELS = 15
_LOG_STEP = np.log(6.4) / 27
# In powers of ten: where loud speech lies in a well-made recording, and the floor that Whisper then has.
_SPEECH_LEVEL = 0.5
_FLOOR = -6.8
# The frame that counts as loud speech. It is not the loudest, which may be a knock.
_LOUD_PERCENTILE = 95


@cache
def _filters() -> Array:
    """As (FFT bin, band). Each triangle has unit area."""
    top = _KNEE_MELS + np.log(SAMPLE_RATE / 2 / _KNEE_HERTZ) / _LOG_STEP
    mels = np.linspace(0, top, BANDS + 2)
    edges = _KNEE_HERTZ * np.where(mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp(_LOG_STEP * (mels - _KNEE_MELS)))
    hertz = np.fft.rfftfreq(WINDOW, 1 / SAMPLE_RATE)[:, None]
    rising = (hertz - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - hertz) / (edges[2:] - edges[1:-1])
    triangles = np.maximum(np.minimum(rising, falling), 0)
    return (triangles * 2 / (edges[2:] - edges[:-2])).astype(np.float32)


def mel_powers(samples: Array) -> Array:
    """As (frame, band), for each window that fits wholly."""
    taper = np.hanning(WINDOW + 1)[:-1].astype(np.float32)
    spectra = scaled_spectra(frames_of(samples, WINDOW, FRAME_SAMPLES) * (taper * np.float32(WINDOW)))
    return (spectra.real**2 + spectra.imag**2) @ _filters()


def encoder_input(powers: Array) -> Array:
    """From (frame, band) to (band, frame), in Whisper's units. Unlike Whisper's own, it does not depend on the gain."""
    logs = np.log10(np.maximum(powers, 1e-20))
    logs += _SPEECH_LEVEL - np.percentile(logs.max(axis=1), _LOUD_PERCENTILE)
    return (np.maximum(logs, _FLOOR).T + 4) / 4
