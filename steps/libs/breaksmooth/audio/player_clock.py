"""Keeps a track's samples on the clock that a player shows, through late starts, gaps, overlaps and drift."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.findings import BLOCK_SAMPLES

# Seconds. A sudden error is a gap or an overlap. One that creeps up is drift, and the sound is stretched a little.
_SUDDEN, _DRIFT, _MOST_STRETCH = 0.04, 0.015, 0.05
# Seconds back, and forward, beyond which the timestamps have started afresh, as where two broadcasts were joined.
_FAR_BACK, _FAR_FORWARD = 1.0, 10.0
# Seconds. Within an Ogg page, Vorbis's timestamps are off by up to a quarter of a block. That is not drift.
_OGG_VORBIS_JITTER = 0.035


class PlayerClock:
    """``origin`` is the timestamp at which the player shows 0, and ``length`` what it shows at the end, if known."""

    def __init__(self, origin: float, length: float | None) -> None:
        self.seconds = 0.0
        self._origin, self._length, self._error = origin, length, 0.0
        self._picture: float | None = None
        self._picture_seconds = 0.0
        self._drift = _DRIFT

    def see_picture(self, time: float) -> None:
        """While the picture runs on, a jump in the sound is a real gap however long it is."""
        if self._picture is not None and 0 < time - self._picture < _FAR_FORWARD:
            self._picture_seconds += time - self._picture
        self._picture = time

    def _starts_afresh(self, error: float) -> bool:
        if self._length is None:
            return error < -_FAR_BACK or error > _FAR_FORWARD + max(0, self._picture_seconds - self.seconds)
        return (self.seconds > 0 and error < -_FAR_BACK) or self.seconds + error > self._length + _FAR_FORWARD

    def place(self, samples: Array, rate: int, time: float | None) -> Iterator[Array]:
        """The samples that start at this timestamp, after any silence that is due."""
        error = self._error if time is None else time - self._origin - self.seconds
        if self._starts_afresh(error):
            self._origin, error = self._origin + error, 0.0
        count, before = round(error * rate), self.seconds
        if abs(error - self._error) > _SUDDEN or abs(error) > 3 * _SUDDEN:
            for at in range(0, count, BLOCK_SAMPLES):
                yield np.zeros((min(BLOCK_SAMPLES, count - at), samples.shape[1]), np.float32)
            kept = samples[max(0, -count) :]
            self.seconds += max(0, count) / rate
        elif abs(error) > self._drift:
            length = len(samples) + round(
                np.clip(count / 10, -_MOST_STRETCH * len(samples), _MOST_STRETCH * len(samples))
            )
            places = np.linspace(0, len(samples) - 1, length)
            kept = np.column_stack([np.interp(places, np.arange(len(samples)), each) for each in samples.T]).astype(
                np.float32
            )
        else:
            kept = samples
        self.seconds += len(kept) / rate
        self._error = error + len(samples) / rate - (self.seconds - before)
        yield kept


class OggClock(PlayerClock):
    """For Ogg without a picture. Its length says nothing, since a file may be a chain of streams."""

    def __init__(self, origin: float, codec: str) -> None:
        super().__init__(origin, None)
        self._drift = _OGG_VORBIS_JITTER if codec == "vorbis" else _DRIFT

    def _starts_afresh(self, error: float) -> bool:
        """A jump forward is a gap, however long. A jump back is the next stream of a chain."""
        return self.seconds > 0 and error - self._error < -_SUDDEN
