"""A recording made small enough to embed in a page: the outline of its waveform, and its sound as Opus."""

from __future__ import annotations

import io
from base64 import b64encode
from collections.abc import Iterable
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16
from breaksmooth.timeline import SAMPLE_RATE

_PEAKS_A_SECOND = 50
_PEAK_WIDTH_SAMPLES = SAMPLE_RATE // _PEAKS_A_SECOND
# A peak is stored in one byte.
_HIGHEST_PEAK = 255
# Keeps digital silence from being divided by zero.
_LEAST_FULL_SCALE = 1e-9
_OPUS_BITS_A_SECOND = 16_000


def peaks(blocks: Iterable[Array]) -> Array:
    """The waveform's outline, from blocks of 16 kHz samples.

    It is shaped (peak,), with one for each 20 ms: from 0 to 255, on a square-root scale so that quiet sounds show.
    """
    block_levels = [np.zeros(0)]
    for block in blocks:
        if len(block):
            start_samples = np.arange(0, len(block), _PEAK_WIDTH_SAMPLES)
            block_levels.append(np.maximum.reduceat(np.abs(block), start_samples))
    levels = np.concatenate(block_levels)
    full_scale = max(levels.max(initial=0), _LEAST_FULL_SCALE)
    return np.rint(_HIGHEST_PEAK * np.sqrt(levels / full_scale)).astype(np.uint8)


def opus(blocks: Iterable[Array]) -> bytes:
    """An Ogg Opus file, from blocks of 16 kHz samples."""
    import av

    encoded = io.BytesIO()
    # Bit-exact, or each run would give the stream a new random serial number.
    with av.open(encoded, "w", format="ogg", container_options={"fflags": "+bitexact"}) as container:
        stream = container.add_stream("libopus", rate=SAMPLE_RATE, layout="mono", options={"compression_level": "1"})
        stream.bit_rate = _OPUS_BITS_A_SECOND
        for block in filter(len, blocks):
            frame = av.AudioFrame.from_ndarray(to_int16(block)[None], format="s16", layout="mono")
            frame.sample_rate = SAMPLE_RATE
            container.mux(stream.encode(frame))
        # None flushes the encoder.
        container.mux(stream.encode(None))
    return encoded.getvalue()


def timeline(label: str, duration: float, outline: Array, sound: bytes) -> dict[str, Any]:
    """What page.js needs of any recording.

    ``duration`` is in seconds, ``outline`` is from `peaks`, and ``sound`` is from `opus` or empty.
    """
    return {
        "label": label,
        "duration": duration,
        "peakRate": _PEAKS_A_SECOND,
        "peaks": b64encode(outline.tobytes()).decode(),
        "sound": b64encode(sound).decode(),
    }
