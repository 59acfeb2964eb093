"""16-bit samples: writing them as WAV, and keeping a recording on disk for random access."""

from __future__ import annotations

import struct
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Span

# The 16-bit value that a float sample of 1 stands for.
INT16_FULL_SCALE = 32768
INT16_BYTES = 2
FLOAT32_BYTES = 4

# WAV's code for samples that are whole numbers.
WAV_INTEGER_CODING = 1
# The body of the 'fmt ' chunk: coding, channels, rate, bytes a second, bytes a sample of all channels, and bits.
WAV_FORMAT = struct.Struct("<HHIIHH")
# The part of our header that comes after the file's size, and so counts towards it.
_COUNTED_HEADER_BYTES = 36
# Past 4 GB the size does not fit; Kaldi takes the largest value to mean "read to the end".
_LARGEST_WAV_BYTES = 0xFFFFFFFF
# How much of a spooled recording is read at a time.
_SPOOL_BLOCK_FRAMES = 1000


def to_int16(samples: Array) -> Array:
    """Floats with full scale 1 to little-endian 16-bit samples, of the same shape. Louder ones are clipped."""
    whole_numbers = np.rint(samples * INT16_FULL_SCALE)
    return np.clip(whole_numbers, -INT16_FULL_SCALE, INT16_FULL_SCALE - 1).astype("<i2")


def _chunk_header(name: bytes, size: int) -> bytes:
    return struct.pack("<4sI", name, min(size, _LARGEST_WAV_BYTES))


def wav_header(sample_count: int, rate: int = SAMPLE_RATE) -> bytes:
    """What comes before the samples in a mono 16-bit WAV file."""
    channel_count = 1
    data_bytes = INT16_BYTES * sample_count
    parts = [
        _chunk_header(b"RIFF", _COUNTED_HEADER_BYTES + data_bytes),
        b"WAVE",
        _chunk_header(b"fmt ", WAV_FORMAT.size),
        WAV_FORMAT.pack(WAV_INTEGER_CODING, channel_count, rate, INT16_BYTES * rate, INT16_BYTES, 8 * INT16_BYTES),
        _chunk_header(b"data", data_bytes),
    ]
    return b"".join(parts)


def wav_bytes(samples: Array) -> bytes:
    """A 16-bit WAV file of (sample,) floats at 16 kHz."""
    return wav_header(len(samples)) + to_int16(samples).tobytes()


class SpooledAudio:
    """A decoded recording in a temporary file, so that its length costs no memory.

    It takes and gives float32 samples, shaped (sample,). Iterate it for all of them, in blocks.
    """

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as this object
        weakref.finalize(self, self._file.close)
        for block in blocks:
            self._file.write(block.astype(np.float32, copy=False).tobytes())
        self.sample_count = self._file.tell() // FLOAT32_BYTES

    def __enter__(self) -> SpooledAudio:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[Array]:
        for start_frame in range(0, self.sample_count // FRAME_SAMPLES + 1, _SPOOL_BLOCK_FRAMES):
            yield self.cut((start_frame, start_frame + _SPOOL_BLOCK_FRAMES))

    def cut(self, span: Span) -> Array:
        """The span is in frames, which takes the samples to be at the working rate."""
        start_frame, end_frame = span
        return self.samples(FRAME_SAMPLES * max(0, start_frame), FRAME_SAMPLES * end_frame)

    def samples(self, first: int, stop: int) -> Array:
        """Those from index ``first`` up to ``stop``, or up to the end of the recording."""
        self._file.seek(FLOAT32_BYTES * first)
        data = self._file.read(FLOAT32_BYTES * max(0, stop - first))
        return np.frombuffer(data, np.float32)

    def write_wav(self, stream: BinaryIO, rate: int = SAMPLE_RATE) -> None:
        """Writes it all as 16-bit WAV. ``rate`` only goes into the header."""
        stream.write(wav_header(self.sample_count, rate))
        for block in self:
            stream.write(to_int16(block).tobytes())
