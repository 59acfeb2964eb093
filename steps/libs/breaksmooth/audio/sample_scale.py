"""A caller's array of samples to floats with full scale 1.

An array's type does not tell its scale: int32 often holds 16-bit or 24-bit samples, and so does float32.
"""

from __future__ import annotations

import math

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import BreaksmoothError

# The depths in which sound is stored.
_DEPTHS_BITS = (8, 16, 24, 32, 64)
# Smaller signed values are taken for quiet sound, or the last bit's noise in a silence would become loud.
_LEAST_SIGNED_BITS = 16
# 24 dB. A peak is left no further under full scale, as it would be where 17 bits were taken for 24.
_MOST_SPARE_BITS = 4
# So many, spread over a recording, show its level.
_SURVEYED_SAMPLES = 1 << 20
# The share of the samples that are no louder than the loud passages.
_LOUD_QUANTILE = 0.999
# A peak so many times above the loud passages is a glitch, and must not set the scale.
_GLITCH_RATIO = 64
# Times full scale. Mixing and filtering leave floats a little over 1, but not this far.
_LOUDEST_FLOAT = 16
# The largest value in 32 bits.
_WIDEST_STREAMED = 2.0**32


def _checked(samples: object) -> Array:
    """Shaped (sample, channel)."""
    try:
        array = np.asarray(samples)
    except ValueError:
        # Rows of unequal lengths.
        array = None
    if array is None or array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise BreaksmoothError("samples must be an array of numbers, shaped (time,) or (time, channels)")
    return array[:, None] if array.ndim == 1 else array


def _divided(array: Array, full_scale: float) -> Array:
    with np.errstate(over="ignore"):
        floats = array.astype(np.float32, copy=False)
    return floats if full_scale == 1 else floats / np.float32(full_scale)


def _from_unsigned(array: Array) -> Array:
    """Silence is the middle of the range, so even a few samples show their depth."""
    bits = int(array.max(initial=0)).bit_length()
    depth = next(depth for depth in _DEPTHS_BITS if depth >= bits)
    return _divided(array, 2.0 ** (depth - 1)) - 1


def _is_wide(array: Array) -> bool:
    """Whether its integers may hold samples of several depths."""
    return array.dtype.kind == "i" and 8 * array.itemsize > _LEAST_SIGNED_BITS


def _surveyed_magnitudes(array: Array) -> Array:
    """Without digital silence, which says nothing of the scale."""
    # Odd, so that both of two interleaved channels are seen.
    stride = (array.size // _SURVEYED_SAMPLES) | 1
    magnitudes = np.abs(array.flat[::stride].astype(np.float64))
    return magnitudes[np.isfinite(magnitudes) & (magnitudes > 0)]


def _full_scale(array: Array) -> float:
    """Of wide integers or floats, judged by their values."""
    magnitudes = _surveyed_magnitudes(array)
    if not len(magnitudes):
        return 2.0 ** (_LEAST_SIGNED_BITS - 1) if _is_wide(array) else 1.0
    loud = np.quantile(magnitudes, _LOUD_QUANTILE)
    peak = magnitudes[magnitudes <= _GLITCH_RATIO * loud].max()
    if array.dtype.kind == "f" and (peak <= _LOUDEST_FLOAT or np.median(magnitudes) < 1):
        return 1.0
    # One more, for the sign.
    bits = math.ceil(math.log2(peak)) + 1
    usual_depth = next((depth for depth in _DEPTHS_BITS if depth >= bits), _DEPTHS_BITS[-1])
    depth = max(_LEAST_SIGNED_BITS, min(usual_depth, bits + _MOST_SPARE_BITS))
    return 2.0 ** (depth - 1)


def as_float_recording(samples: object) -> Array:
    """All the samples of a recording, as (sample, channel) floats with full scale 1."""
    array = _checked(samples)
    if array.dtype.kind == "f" or _is_wide(array):
        return _divided(array, _full_scale(array))
    return as_float_block(array)


def as_float_block(samples: object) -> Array:
    """Some samples of a stream, as (sample, channel) floats.

    A stream's peak is yet to come, so wide integers count as 16-bit samples. Deeper ones then come out far over 1.
    That does no harm, since a stream is cut by relative levels. Sound that came out faint would be lost.
    """
    array = _checked(samples)
    if array.dtype.kind == "u":
        return _from_unsigned(array)
    if array.dtype.kind == "f":
        return _divided(array, 1)
    if array.itemsize == 8 and np.abs(_divided(array, 1)).max(initial=0) > _WIDEST_STREAMED:
        raise BreaksmoothError("the stream's samples use more than 32 bits; push them as floats from -1 to 1")
    depth = min(8 * array.itemsize, _LEAST_SIGNED_BITS)
    return _divided(array, 2.0 ** (depth - 1))
