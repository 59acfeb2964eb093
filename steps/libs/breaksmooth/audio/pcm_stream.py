"""Samples from a pipe as soon as they arrive: raw, or after a WAV header."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.headers import CHUNK_HEADER_BYTES, RIFF_HEADER_BYTES, chunk_size
from breaksmooth.audio.pcm import WAV_FORMAT, WAV_INTEGER_CODING
from breaksmooth.errors import located

# NumPy's type for each of FFmpeg's names for raw samples.
SAMPLE_TYPES = {"s16le": "<i2", "s32le": "<i4", "f32le": "<f4"}

_WAV_FLOAT_CODING = 3
# With this coding, the real one comes later in the 'fmt ' chunk.
_WAV_EXTENSIBLE_CODING = 0xFFFE
_REAL_CODING_BYTES = slice(24, 26)
# NumPy's type, by coding and bits.
_WAV_TYPES = {
    (WAV_INTEGER_CODING, 8): "u1",
    (WAV_INTEGER_CODING, 16): "<i2",
    (WAV_INTEGER_CODING, 32): "<i4",
    (_WAV_FLOAT_CODING, 32): "<f4",
    (_WAV_FLOAT_CODING, 64): "<f8",
}
# No more than this is read for one chunk of the header, whatever size it states.
_LARGEST_CHUNK_BYTES = 16 << 20
_MOST_READ_BYTES = 1 << 16
# How files begin that must not be taken for raw samples. The last is Matroska.
_OTHER_FORMATS = (b"ID3", b"OggS", b"fLaC", b"NIST_1A", b"FORM", b"RIFF", b"RIFX", b"RF64", b"\x1aE\xdf\xa3")

_NAME = "standard input"
_ADVICE = "convert it on the way: ffmpeg -i INPUT -af aresample=async=1:first_pts=0 -f wav - | breaksmooth stream"


@dataclass(frozen=True)
class PcmLayout:
    """``rate`` is in hertz, and ``sample_type`` is NumPy's. The channels are interleaved."""

    rate: int
    channels: int
    sample_type: str


def _format_chunk(stream: BufferedIOBase) -> bytes | None:
    """Reads up to the samples, and returns the body of the 'fmt ' chunk. None if either is missing.

    The samples' stated length is ignored: a live source cannot know it.
    """
    format_chunk = None
    while True:
        header = stream.read(CHUNK_HEADER_BYTES)
        if len(header) < CHUNK_HEADER_BYTES:
            return None
        if header.startswith(b"data"):
            return format_chunk
        size = min(chunk_size(header), _LARGEST_CHUNK_BYTES)
        body = stream.read(size + size % 2)
        if header.startswith(b"fmt "):
            format_chunk = body


def _wav_layout(stream: BufferedIOBase) -> PcmLayout:
    format_chunk = _format_chunk(stream)
    if format_chunk is None or len(format_chunk) < WAV_FORMAT.size:
        raise located(_NAME, None, "the WAV header is damaged or cut short")
    coding, channels, rate, _, _, bits = WAV_FORMAT.unpack_from(format_chunk)
    if coding == _WAV_EXTENSIBLE_CODING:
        coding = int.from_bytes(format_chunk[_REAL_CODING_BYTES], "little")
    if (coding, bits) not in _WAV_TYPES or not channels:
        raise located(_NAME, None, f"this WAV ({bits} bits, coding {coding}) cannot be streamed; {_ADVICE}")
    return PcmLayout(rate, channels, _WAV_TYPES[coding, bits])


def _blocks(stream: BufferedIOBase, layout: PcmLayout, already_read: bytes) -> Iterator[Array]:
    row_bytes = layout.channels * np.dtype(layout.sample_type).itemsize
    pending = already_read
    while arrived := stream.read1(_MOST_READ_BYTES):
        pending += arrived
        whole_bytes = len(pending) - len(pending) % row_bytes
        yield np.frombuffer(pending[:whole_bytes], layout.sample_type).reshape(-1, layout.channels)
        pending = pending[whole_bytes:]


def open_pcm(stream: BufferedIOBase, raw: PcmLayout) -> tuple[int, Iterator[Array]]:
    """The rate, and blocks shaped (sample, channel) of the stream's own type and scale.

    ``raw`` describes a stream that has no header.
    """
    head = stream.read(RIFF_HEADER_BYTES)
    if head.startswith(b"RIFF") and head.endswith(b"WAVE"):
        layout = _wav_layout(stream)
        return layout.rate, _blocks(stream, layout, already_read=b"")
    is_mp4 = head[4:8] == b"ftyp"
    if is_mp4 or head.startswith(_OTHER_FORMATS):
        raise located(_NAME, None, f"neither WAV nor raw samples; {_ADVICE}")
    return raw.rate, _blocks(stream, raw, already_read=head)
