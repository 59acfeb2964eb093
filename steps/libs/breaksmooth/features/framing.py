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
_CHUNK_ROWS = 8192
_MEMORY_BYTES = 32 << 20


def frames_of(samples: Array, window: int, shift: int) -> Array:
    """A view of the frames that fit wholly, as Kaldi counts them."""
    count = max(0, 1 + (len(samples) - window) // shift)
    return as_strided(samples, (count, window), (shift * samples.strides[0], samples.strides[0]), writeable=False)


def batches(blocks: Iterable[Array], window: int, shift: int, count: int = BATCH_FRAMES) -> Iterator[Array]:
    """The samples of ``count`` frames at a time, so that results never depend on how the audio was read."""
    size, step = (count - 1) * shift + window, count * shift
    held = np.zeros(0, np.float32)
    reuse_freed_memory()
    for block in blocks:
        if 0 < len(held) < size <= len(block):
            # Only the batches that straddle the two blocks need a copy.
            joined, passed = np.concatenate([held, block[:size]]), 0
            while passed < len(held):
                yield joined[passed : passed + size]
                passed += step
            held, block = held[:0], block[passed - len(held) :]
        held = np.concatenate([held, block]) if len(held) else block
        while len(held) >= size:
            yield held[:size]
            held = held[step:]
    if len(held) >= window:
        yield held


def scaled_spectra(frames: Array, out: Array | None = None) -> Array:
    """Divided by the frame length."""
    # With a scale factor NumPy transforms in single precision, several frames at once: six times as fast.
    return np.fft.rfft(frames, norm="forward", out=out)


class Rows(Protocol):
    """A matrix that need not be in memory."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Array: ...


def chunks(rows: Rows) -> Iterator[tuple[slice, Array]]:
    for start in range(0, len(rows), _CHUNK_ROWS):
        span = slice(start, min(start + _CHUNK_ROWS, len(rows)))
        yield span, rows[span]


class SpooledRows:
    """Float32 rows that move to a temporary file once there are many."""

    def __init__(self, parts: Iterable[Array], columns: int) -> None:
        self._columns = columns
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115 - lives as long as this object
        weakref.finalize(self, self._file.close)
        for part in parts:
            self._file.write(np.ascontiguousarray(part, np.float32).data)
        self._count = self._file.tell() // (4 * columns)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self._count)
        self._file.seek(4 * self._columns * start)
        data = self._file.read(4 * self._columns * max(0, stop - start))
        return np.frombuffer(data, np.float32).reshape(-1, self._columns)
