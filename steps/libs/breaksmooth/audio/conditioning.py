"""Blocks of any rate and channel count to mono 16 kHz."""

from __future__ import annotations

from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import RecordingError
from breaksmooth.timeline import SAMPLE_RATE

MAX_CHANNELS = 64
MIN_RATE, MAX_RATE = 1000, 768_000
# Float files may hold samples on the 32-bit scale; anything larger is damage.
_MAX_AMPLITUDE = 2.0**32
# A channel 30 dB below the loudest holds nothing worth mixing in.
_DEAD_CHANNEL = 1e-3
_MEMORY_SECONDS = 5.0


class Conditioner:
    """Repairs, mixes and resamples one recording's blocks."""

    def __init__(self, channel: int | None = None) -> None:
        self.repaired = 0
        self._channel = channel
        self._rate = SAMPLE_RATE
        self._resampler: Any = None
        self._covariance = np.zeros((0, 0))
        self._weights = np.zeros(0, np.float32)

    def push(self, block: Array, rate: int) -> Array:
        mono = self._mixed(self._finite(block), rate)
        if rate == self._rate:
            return self._resampled(mono)
        if not MIN_RATE <= rate <= MAX_RATE:
            raise RecordingError(f"its sample rate of {rate} Hz is outside the limits of {MIN_RATE} to {MAX_RATE}")
        import soxr

        tail = self.flush()
        self._rate = rate
        self._resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1) if rate != SAMPLE_RATE else None
        return np.concatenate([tail, self._resampled(mono)])

    def flush(self) -> Array:
        return self._resampled(np.zeros(0, np.float32), last=True)

    def _resampled(self, mono: Array, last: bool = False) -> Array:
        if self._resampler is None:
            return mono
        return np.asarray(self._resampler.resample_chunk(np.ascontiguousarray(mono), last=last))

    def _finite(self, block: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            if np.vdot(block, block) <= _MAX_AMPLITUDE**2:
                return block
        sound = np.abs(block) <= _MAX_AMPLITUDE
        self.repaired += int(block.size - sound.sum())
        return np.where(sound, block, np.float32(0))

    def _mixed(self, block: Array, rate: int) -> Array:
        channels = block.shape[1]
        if channels > MAX_CHANNELS:
            raise RecordingError(f"it has {channels} channels, over the limit of {MAX_CHANNELS}")
        if self._channel is not None and self._channel >= channels:
            raise RecordingError(f"it has no channel {self._channel}: there are {channels}, counted from 0")
        if self._channel is not None or channels == 1 or not len(block):
            return block[:, self._channel or 0]
        before, self._weights = self._weights, self._choose_weights(block, rate)
        mono = block @ self._weights
        if before.shape == self._weights.shape and (before != self._weights).any():
            # A short fade, or the change of mix would click.
            fade = np.linspace(1, 0, min(len(block), rate // 50), dtype=np.float32)
            mono[: len(fade)] += fade * (block[: len(fade)] @ (before - self._weights))
        return np.asarray(mono)

    def _choose_weights(self, block: Array, rate: int) -> Array:
        """The mean of the live channels, with any in opposite phase turned over so that they do not cancel."""
        centred = block[::4].astype(np.float64)
        centred -= centred.mean(axis=0)
        covariance = centred.T @ centred
        if self._covariance.shape == covariance.shape:
            covariance += self._covariance * np.exp(-len(block) / rate / _MEMORY_SECONDS)
        self._covariance = covariance
        power = np.diag(covariance)
        live = power >= _DEAD_CHANNEL * power.max()
        lead = int(np.argmax(power >= 0.5 * power.max()))
        opposed = covariance[lead] < -0.5 * np.sqrt(power * power[lead])
        return np.asarray(np.where(opposed, -1, 1) * live / live.sum(), np.float32)
