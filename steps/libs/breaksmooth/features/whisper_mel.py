"""Whisper's input: 80 mel bands of power for each 10 ms, on Slaney's scale."""

from __future__ import annotations

from functools import cache

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.features.framing import frames_of, scaled_spectra
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE

BANDS = 80
# In samples: 25 ms.
WINDOW_SAMPLES = 400
# Slaney's scale is linear up to 1 kHz, which is 15 mels. Above that, 27 mels multiply the frequency by 6.4.
_KNEE_HERTZ = 1000
_KNEE_MELS = 15
_LOG_STEP = np.log(6.4) / 27
# In powers of ten: where loud speech lies in a well-made recording, and the floor that Whisper then has.
_SPEECH_LOG_POWER = 0.5
_FLOOR_LOG_POWER = -6.8
# The frame that counts as loud speech. It is not the loudest, which may be a knock.
_LOUD_PERCENTILE = 95
# Keeps the logarithm of digital silence finite.
_LEAST_POWER = 1e-20
# Whisper adds this to its logarithms, and then divides by it.
_WHISPER_SCALE = 4


@cache
def _filters() -> Array:
    """As (FFT bin, band). Each triangle has unit area."""
    top_mel = _KNEE_MELS + np.log(SAMPLE_RATE / 2 / _KNEE_HERTZ) / _LOG_STEP
    mels = np.linspace(0, top_mel, BANDS + 2)
    edges = _KNEE_HERTZ * np.where(mels < _KNEE_MELS, mels / _KNEE_MELS, np.exp(_LOG_STEP * (mels - _KNEE_MELS)))
    lows = edges[:-2]
    centres = edges[1:-1]
    highs = edges[2:]
    hertz = np.fft.rfftfreq(WINDOW_SAMPLES, 1 / SAMPLE_RATE)[:, None]
    rising = (hertz - lows) / (centres - lows)
    falling = (highs - hertz) / (highs - centres)
    triangles = np.maximum(np.minimum(rising, falling), 0)
    return (triangles * 2 / (highs - lows)).astype(np.float32)


def mel_powers(samples: Array) -> Array:
    """From mono 16 kHz samples to powers as (frame, band), for each window that fits wholly."""
    taper = np.hanning(WINDOW_SAMPLES + 1)[:-1].astype(np.float32)
    # The factor undoes the division in ``scaled_spectra``.
    spectra = scaled_spectra(frames_of(samples, WINDOW_SAMPLES, FRAME_SAMPLES) * (taper * np.float32(WINDOW_SAMPLES)))
    return (spectra.real**2 + spectra.imag**2) @ _filters()


def encoder_input(powers: Array) -> Array:
    """From (frame, band) to (band, frame), in Whisper's units. Unlike Whisper's own, it does not depend on the gain."""
    log_powers = np.log10(np.maximum(powers, _LEAST_POWER))
    loud_log_power = np.percentile(log_powers.max(axis=1), _LOUD_PERCENTILE)
    log_powers += _SPEECH_LOG_POWER - loud_log_power
    floored = np.maximum(log_powers, _FLOOR_LOG_POWER)
    return (floored.T + _WHISPER_SCALE) / _WHISPER_SCALE
