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


def to_int16(samples: Array) -> Array:
    return np.clip(np.rint(samples * 32768), -32768, 32767).astype("<i2")


def wav_header(sample_count: int, rate: int = SAMPLE_RATE) -> bytes:
    # Past 4 GB the size does not fit; Kaldi takes the largest value to mean "read to the end".
    sizes = [min(2 * sample_count + extra, 0xFFFFFFFF) for extra in (36, 0)]
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, rate, 2 * rate, 2, 16)
    return struct.pack("<4sI4s", b"RIFF", sizes[0], b"WAVE") + layout + struct.pack("<4sI", b"data", sizes[1])


def wav_bytes(samples: Array) -> bytes:
    return wav_header(len(samples)) + to_int16(samples).tobytes()


class SpooledAudio:
    """A decoded recording in a temporary file, so that its length costs no memory."""

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as this object
        weakref.finalize(self, self._file.close)
        for block in blocks:
            self._file.write(block.astype(np.float32, copy=False).tobytes())
        self.sample_count = self._file.tell() // 4

    def __enter__(self) -> SpooledAudio:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[Array]:
        step = 1000
        for start in range(0, self.sample_count // FRAME_SAMPLES + 1, step):
            yield self.cut((start, start + step))

    def cut(self, span: Span) -> Array:
        """The span is in frames, which takes the samples to be at the working rate."""
        return self.samples(FRAME_SAMPLES * max(0, span[0]), FRAME_SAMPLES * span[1])

    def samples(self, first: int, stop: int) -> Array:
        self._file.seek(4 * first)
        return np.frombuffer(self._file.read(4 * max(0, stop - first)), np.float32)

    def write_wav(self, stream: BinaryIO, rate: int = SAMPLE_RATE) -> None:
        stream.write(wav_header(self.sample_count, rate))
        for block in self:
            stream.write(to_int16(block).tobytes())
