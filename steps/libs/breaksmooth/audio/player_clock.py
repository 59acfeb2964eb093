"""Keeps a track's samples on the clock that a player shows, through late starts, gaps, overlaps and drift.

Times are in seconds. The error is how far a timestamp lies after the end of the samples that are placed so far.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import BLOCK_SAMPLES

# An error that changes by this much at once is a gap or an overlap. So is one that has grown three times as large.
_SUDDEN_SECONDS = 0.04
_MOST_DRIFT_SECONDS = 3 * _SUDDEN_SECONDS
# An error that creeps up to this is drift, and the sound is stretched a little.
_DRIFT_SECONDS = 0.015
# Within an Ogg page, Vorbis's timestamps are off by up to a quarter of a block. That is not drift.
_OGG_VORBIS_JITTER_SECONDS = 0.035
# Each codec frame takes up one part in so many of the drift, and changes by at most this share of its length.
_DRIFT_PARTS = 10
_MOST_STRETCH_SHARE = 0.05
# Beyond these, the timestamps have started afresh, as where two broadcasts were joined.
_FAR_BACK_SECONDS = 1.0
_FAR_FORWARD_SECONDS = 10.0


def _silence(sample_count: int, channel_count: int) -> Iterator[Array]:
    for start in range(0, sample_count, BLOCK_SAMPLES):
        yield np.zeros((min(BLOCK_SAMPLES, sample_count - start), channel_count), np.float32)


def _stretched(samples: Array, error_samples: int) -> Array:
    most_added = _MOST_STRETCH_SHARE * len(samples)
    added = round(np.clip(error_samples / _DRIFT_PARTS, -most_added, most_added))
    positions = np.linspace(0, len(samples) - 1, len(samples) + added)
    channels = [np.interp(positions, np.arange(len(samples)), channel) for channel in samples.T]
    return np.column_stack(channels).astype(np.float32)


class PlayerClock:
    """``origin`` is the timestamp at which the player shows 0, and ``length`` what it shows at the end, if known."""

    def __init__(self, origin: float, length: float | None) -> None:
        # Where the samples that are placed so far end.
        self.seconds = 0.0
        self._origin = origin
        self._length = length
        self._remaining_error = 0.0
        self._tolerated_error = _DRIFT_SECONDS
        self._latest_picture_time: float | None = None
        self._picture_seconds = 0.0

    def see_picture(self, time: float) -> None:
        """While the picture runs on, a jump in the sound is a real gap however long it is."""
        if self._latest_picture_time is not None:
            advance = time - self._latest_picture_time
            if 0 < advance < _FAR_FORWARD_SECONDS:
                self._picture_seconds += advance
        self._latest_picture_time = time

    def _starts_afresh(self, error: float) -> bool:
        is_far_back = error < -_FAR_BACK_SECONDS
        if self._length is None:
            picture_lead = max(0, self._picture_seconds - self.seconds)
            return is_far_back or error > _FAR_FORWARD_SECONDS + picture_lead
        is_far_past_the_end = self.seconds + error > self._length + _FAR_FORWARD_SECONDS
        return (self.seconds > 0 and is_far_back) or is_far_past_the_end

    def place(self, samples: Array, rate: int, time: float | None) -> Iterator[Array]:
        """The samples that start at this timestamp, after any silence that is due. All are (sample, channel)."""
        error = self._remaining_error if time is None else time - self._origin - self.seconds
        if self._starts_afresh(error):
            self._origin += error
            error = 0.0
        error_samples = round(error * rate)
        seconds_before = self.seconds

        if abs(error - self._remaining_error) > _SUDDEN_SECONDS or abs(error) > _MOST_DRIFT_SECONDS:
            gap_samples = max(0, error_samples)
            overlap_samples = max(0, -error_samples)
            yield from _silence(gap_samples, samples.shape[1])
            self.seconds += gap_samples / rate
            kept = samples[overlap_samples:]
        elif abs(error) > self._tolerated_error:
            kept = _stretched(samples, error_samples)
        else:
            kept = samples

        self.seconds += len(kept) / rate
        self._remaining_error = error + len(samples) / rate - (self.seconds - seconds_before)
        yield kept


class OggClock(PlayerClock):
    """For Ogg without a picture. Its length says nothing, since a file may be a chain of streams."""

    def __init__(self, origin: float, codec: str) -> None:
        super().__init__(origin, length=None)
        if codec == "vorbis":
            self._tolerated_error = _OGG_VORBIS_JITTER_SECONDS

    def _starts_afresh(self, error: float) -> bool:
        """A jump forward is a gap, however long. A jump back is the next stream of a chain."""
        return self.seconds > 0 and error - self._remaining_error < -_SUDDEN_SECONDS
