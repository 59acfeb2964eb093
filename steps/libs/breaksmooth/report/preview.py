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

PEAKS_A_SECOND = 50
_BIT_RATE = 16_000


def peaks(blocks: Iterable[Array]) -> Array:
    """From 0 to 255, on a square-root scale so that quiet sounds show."""
    width = SAMPLE_RATE // PEAKS_A_SECOND
    parts = [np.maximum.reduceat(np.abs(block), np.arange(0, len(block), width)) for block in blocks if len(block)]
    levels = np.concatenate([np.zeros(0), *parts])
    return np.rint(255 * np.sqrt(levels / max(levels.max(initial=0), 1e-9))).astype(np.uint8)


def opus(blocks: Iterable[Array]) -> bytes:
    import av

    encoded = io.BytesIO()
    # Bit-exact, or each run would give the stream a new random serial number.
    with av.open(encoded, "w", format="ogg", container_options={"fflags": "+bitexact"}) as container:
        stream = container.add_stream("libopus", rate=SAMPLE_RATE, layout="mono", options={"compression_level": "1"})
        stream.bit_rate = _BIT_RATE
        for block in filter(len, blocks):
            frame = av.AudioFrame.from_ndarray(to_int16(block)[None], format="s16", layout="mono")
            frame.sample_rate = SAMPLE_RATE
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return encoded.getvalue()


def timeline(label: str, duration: float, outline: Array, sound: bytes) -> dict[str, Any]:
    """What page.js needs of any recording."""
    encoded = {"peaks": b64encode(outline.tobytes()).decode(), "sound": b64encode(sound).decode()}
    return {"label": label, "duration": duration, "peakRate": PEAKS_A_SECOND, **encoded}
