"""Samples from a pipe as soon as they arrive: raw, or after a WAV header."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import located

SAMPLE_TYPES = {"s16le": "<i2", "s32le": "<i4", "f32le": "<f4"}
_NAME = "standard input"
_WAV_TYPES = {(1, 8): "u1", (1, 16): "<i2", (1, 32): "<i4", (3, 32): "<f4", (3, 64): "<f8"}
_EXTENSIBLE, _LARGEST_CHUNK = 0xFFFE, 16 << 20
_OTHER_FORMATS = (b"ID3", b"OggS", b"fLaC", b"NIST_1A", b"FORM", b"RIFX", b"RF64", b"\x1aE\xdf\xa3")
_ADVICE = "convert it on the way: ffmpeg -i INPUT -af aresample=async=1:first_pts=0 -f wav - | breaksmooth stream"


@dataclass(frozen=True)
class PcmLayout:
    rate: int
    channels: int
    sample_type: str


def _wav_layout(stream: BufferedIOBase) -> PcmLayout:
    """Reads up to the samples. Their stated length is ignored: a live source cannot know it."""
    described = b""
    while len(header := stream.read(8)) == 8 and not header.startswith(b"data"):
        size = min(struct.unpack("<I", header[4:])[0], _LARGEST_CHUNK)
        body = stream.read(size + size % 2)
        described = body if header.startswith(b"fmt ") else described
    if len(header) < 8 or len(described) < 16:
        raise located(_NAME, None, "the WAV header is damaged or cut short")
    kind, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", described)
    kind = int.from_bytes(described[24:26], "little") if kind == _EXTENSIBLE else kind
    if (kind, bits) not in _WAV_TYPES or not channels:
        raise located(_NAME, None, f"this WAV ({bits} bits, coding {kind}) cannot be streamed; {_ADVICE}")
    return PcmLayout(rate, channels, _WAV_TYPES[kind, bits])


def _blocks(stream: BufferedIOBase, layout: PcmLayout, data: bytes) -> Iterator[Array]:
    size = layout.channels * np.dtype(layout.sample_type).itemsize
    while more := stream.read1(1 << 16):
        data += more
        whole = len(data) - len(data) % size
        yield np.frombuffer(data[:whole], layout.sample_type).reshape(-1, layout.channels)
        data = data[whole:]


def open_pcm(stream: BufferedIOBase, raw: PcmLayout) -> tuple[int, Iterator[Array]]:
    """The rate, and blocks shaped (time, channel). ``raw`` describes a stream that has no header."""
    head = stream.read(12)
    if head.startswith(b"RIFF") and head.endswith(b"WAVE"):
        layout = _wav_layout(stream)
        return layout.rate, _blocks(stream, layout, b"")
    if head.startswith((*_OTHER_FORMATS, b"RIFF")) or head[4:8] == b"ftyp":
        raise located(_NAME, None, f"neither WAV nor raw samples; {_ADVICE}")
    return raw.rate, _blocks(stream, raw, head)
