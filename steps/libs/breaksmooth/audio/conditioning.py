"""Blocks of any rate and channel count to mono 16 kHz."""

from __future__ import annotations

from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.mixing import Mixer
from breaksmooth.errors import RecordingError
from breaksmooth.timeline import SAMPLE_RATE

MAX_CHANNELS = 64
_MIN_RATE_HERTZ = 1000
_MAX_RATE_HERTZ = 768_000
# Float files may hold samples on the 32-bit scale; anything larger is damage.
_MAX_AMPLITUDE = 2.0**32
# Of full scale, or -60 dB. Where even the peak is lower, speech sinks into what counts as digital silence.
_FAINT_PEAK = 1e-3


class Conditioner:
    """Repairs, mixes and resamples one recording's blocks. ``channel`` and ``apart`` are as in ``Source``."""

    def __init__(self, channel: int | None = None, apart: bool = False, target_rate: int = SAMPLE_RATE) -> None:
        self._channel = channel
        self._mixer = Mixer(channel, apart)
        self._target_rate = target_rate
        self._source_rate = target_rate
        self._resampler: Any = None
        self._repaired_samples = 0
        # Followed only until it is no longer faint.
        self._peak = 0.0

    def push(self, block: Array, rate: int) -> Array:
        """From (sample, channel) at ``rate`` to (sample,) at the target rate. The resampler holds a few back."""
        mono = self._mixed(self._repaired(block), rate)
        if self._peak < _FAINT_PEAK:
            self._peak = float(np.abs(mono).max(initial=self._peak))
        if rate == self._source_rate:
            return self._resampled(mono)
        held_back = self._change_rate(rate)
        return np.concatenate([held_back, self._resampled(mono)])

    def flush(self) -> Array:
        """The samples that were held back, once the recording has ended."""
        return self._resampled(np.zeros(0, np.float32), last=True)

    def notes(self) -> list[str]:
        """What the user should know of the samples so far."""
        notes = []
        if self._repaired_samples:
            notes.append(f"{self._repaired_samples} samples were NaN or infinite, and were taken as 0")
        if 0 < self._peak < _FAINT_PEAK:
            decibels = -20 * np.log10(self._peak)
            notes.append(f"its peak is {decibels:.0f} dB under full scale, so speech may be missed; raise its level")
        return notes

    def _change_rate(self, rate: int) -> Array:
        """Returns what the resampler for the earlier rate had held back."""
        if not _MIN_RATE_HERTZ <= rate <= _MAX_RATE_HERTZ:
            limits = f"{_MIN_RATE_HERTZ} to {_MAX_RATE_HERTZ}"
            raise RecordingError(f"its sample rate of {rate} Hz is outside the limits of {limits}")
        import soxr

        held_back = self.flush()
        self._source_rate = rate
        self._resampler = None if rate == self._target_rate else soxr.ResampleStream(rate, self._target_rate, 1)
        return held_back

    def _resampled(self, mono: Array, last: bool = False) -> Array:
        if self._resampler is None:
            return mono
        return np.asarray(self._resampler.resample_chunk(np.ascontiguousarray(mono), last=last))

    def _repaired(self, block: Array) -> Array:
        """With 0 for any sample that is NaN, infinite or far too large."""
        flat = block.ravel("K")
        # One product clears nearly every block.
        with np.errstate(over="ignore", invalid="ignore"):
            if np.vdot(flat, flat) <= _MAX_AMPLITUDE**2:
                return block
        is_intact = np.abs(block) <= _MAX_AMPLITUDE
        self._repaired_samples += int(block.size - is_intact.sum())
        return np.where(is_intact, block, np.float32(0))

    def _mixed(self, block: Array, rate: int) -> Array:
        channels = block.shape[1]
        if channels > MAX_CHANNELS:
            raise RecordingError(f"it has {channels} channels, over the limit of {MAX_CHANNELS}")
        if self._channel is not None and self._channel >= channels:
            raise RecordingError(f"it has no channel {self._channel}: there are {channels}, counted from 0")
        return self._mixer.mix(block, rate)
