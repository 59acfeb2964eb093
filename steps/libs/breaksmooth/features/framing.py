"""Overlapping frames from a stream of samples, and somewhere to keep their features."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import as_strided

from breaksmooth.arrays import Array, reuse_freed_memory

# Few enough that a batch's spectra stay in the processor's cache.
BATCH_FRAMES = 256
# How many rows of a long matrix are worked on at a time.
_CHUNK_ROWS = 8192
# A larger matrix moves to a temporary file.
_MEMORY_BYTES = 32 << 20


def frames_of(samples: Array, window: int, shift: int) -> Array:
    """A read-only view, as (frame, ``window``), of the frames that fit wholly, as Kaldi counts them.

    ``window`` and ``shift`` are in samples.
    """
    frame_count = max(0, 1 + (len(samples) - window) // shift)
    sample_stride = samples.strides[0]
    return as_strided(samples, (frame_count, window), (shift * sample_stride, sample_stride), writeable=False)


def batches(blocks: Iterable[Array], window: int, shift: int, count: int = BATCH_FRAMES) -> Iterator[Array]:
    """The samples of ``count`` frames at a time, so that results never depend on how the audio was read.

    Blocks and batches are (sample,), and ``window`` and ``shift`` are in samples. Batches overlap as their frames do.
    The last may be shorter.
    """
    batch_samples = (count - 1) * shift + window
    advance_samples = count * shift
    held = np.zeros(0, np.float32)
    reuse_freed_memory()
    for block in blocks:
        if not len(held):
            held = block
        elif len(block) < batch_samples:
            held = np.concatenate([held, block])
        else:
            # Only the batches that straddle the two blocks need a copy.
            straddling = np.concatenate([held, block[:batch_samples]])
            start = 0
            while start < len(held):
                yield straddling[start : start + batch_samples]
                start += advance_samples
            held = block[start - len(held) :]
        while len(held) >= batch_samples:
            yield held[:batch_samples]
            held = held[advance_samples:]
    if len(held) >= window:
        yield held


def scaled_spectra(frames: Array, out: Array | None = None) -> Array:
    """From (frame, sample) to complex (frame, FFT bin), divided by the frame length."""
    # With a scale factor NumPy transforms in single precision, several frames at once: six times as fast.
    return np.fft.rfft(frames, norm="forward", out=out)


class Rows(Protocol):
    """A matrix that need not be in memory."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Array: ...


def chunks(rows: Rows) -> Iterator[tuple[slice, Array]]:
    """The matrix a few thousand rows at a time: which rows those are, and their values."""
    for start in range(0, len(rows), _CHUNK_ROWS):
        span = slice(start, min(start + _CHUNK_ROWS, len(rows)))
        yield span, rows[span]


class SpooledRows:
    """Rows that move to a temporary file once there are many. Each of the ``parts`` is (row, column)."""

    def __init__(self, parts: Iterable[Array], columns: int, dtype: type[np.generic] = np.float32) -> None:
        self._columns = columns
        self._dtype = dtype
        self._row_bytes = columns * np.dtype(dtype).itemsize
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115 - lives as long as this object
        weakref.finalize(self, self._file.close)
        for part in parts:
            self._file.write(np.ascontiguousarray(part, dtype).data)
        self._row_count = self._file.tell() // self._row_bytes

    def __len__(self) -> int:
        return self._row_count

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self._row_count)
        self._file.seek(self._row_bytes * start)
        data = self._file.read(self._row_bytes * max(0, stop - start))
        return np.frombuffer(data, self._dtype).reshape(-1, self._columns)
