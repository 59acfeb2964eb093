"""Blocks of any rate and channel count to mono 16 kHz."""

from __future__ import annotations

from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.mixing import Mixer
from breaksmooth.errors import RecordingError
from breaksmooth.timeline import SAMPLE_RATE

MAX_CHANNELS = 64
MIN_RATE, MAX_RATE = 1000, 768_000
# Float files may hold samples on the 32-bit scale; anything larger is damage.
_MAX_AMPLITUDE = 2.0**32
# Of full scale, or -60 dB. Where even the peak is lower, speech sinks into what counts as digital silence.
_FAINT_PEAK = 1e-3


class Conditioner:
    """Repairs, mixes and resamples one recording's blocks."""

    def __init__(self, channel: int | None = None, apart: bool = False, target: int = SAMPLE_RATE) -> None:
        self.repaired = 0
        self._peak = 0.0
        self._channel, self._mixer = channel, Mixer(channel, apart)
        self._rate = self._target = target
        self._resampler: Any = None

    def push(self, block: Array, rate: int) -> Array:
        mono = self._mixed(self._finite(block), rate)
        if self._peak < _FAINT_PEAK:
            self._peak = float(np.abs(mono).max(initial=self._peak))
        if rate == self._rate:
            return self._resampled(mono)
        if not MIN_RATE <= rate <= MAX_RATE:
            raise RecordingError(f"its sample rate of {rate} Hz is outside the limits of {MIN_RATE} to {MAX_RATE}")
        import soxr

        tail = self.flush()
        self._rate = rate
        self._resampler = soxr.ResampleStream(rate, self._target, 1) if rate != self._target else None
        return np.concatenate([tail, self._resampled(mono)])

    def flush(self) -> Array:
        return self._resampled(np.zeros(0, np.float32), last=True)

    def notes(self) -> list[str]:
        """What the user should know of the samples so far."""
        notes = []
        if self.repaired:
            notes.append(f"{self.repaired} samples were NaN or infinite, and were taken as 0")
        if 0 < self._peak < _FAINT_PEAK:
            decibels = -20 * np.log10(self._peak)
            notes.append(f"its peak is {decibels:.0f} dB under full scale, so speech may be missed; raise its level")
        return notes

    def _resampled(self, mono: Array, last: bool = False) -> Array:
        if self._resampler is None:
            return mono
        return np.asarray(self._resampler.resample_chunk(np.ascontiguousarray(mono), last=last))

    def _finite(self, block: Array) -> Array:
        flat = block.ravel("K")
        with np.errstate(over="ignore", invalid="ignore"):
            if np.vdot(flat, flat) <= _MAX_AMPLITUDE**2:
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
        return self._mixer(block, rate)
