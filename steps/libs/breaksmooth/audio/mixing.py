"""Several channels to one, so that nobody who speaks on any of them is lost."""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array

# A channel 30 dB below the loudest holds nothing worth mixing in.
_DEAD_CHANNEL = 1e-3
_MEMORY_SECONDS = 5.0
# Every 5.1, 6.1 and 7.1 layout has these in the same place.
_SURROUND, _CENTRE, _BASS = (6, 7, 8), 2, 3
_SILENT_CENTRE, _SILENT_CENTRE_SECONDS = 1e-8, 4.0
_HOPS_A_SECOND = 50
# Decibels: digital silence, the least level of a voice, and how far a voice stands above its channel's noise.
_NOTHING, _FAINTEST, _ABOVE_NOISE = -120.0, -85.0, 14.0
# Decibels: a speaker this far under the others is raised to that much under them; sound this far under is an echo.
_QUIET, _RAISED_TO, _MOST_GAIN, _CROSSTALK = 15.0, 6.0, 45.0, 14.0


class _Peak:
    """Each channel's running maximum, which falls by so many decibels a second."""

    def __init__(self, fall: float) -> None:
        self._fall, self._latest = fall, np.array([-np.inf])

    def __call__(self, values: Array, seconds: Array) -> Array:
        ramp = self._fall * seconds[:, None]
        held = np.maximum(np.maximum.accumulate(values + ramp), self._latest) - ramp
        self._latest = held[-1]
        return held


class _Turns:
    """Who has the floor, every 20 ms, judged by the channels' levels."""

    def __init__(self) -> None:
        self._noise, self._recent, self._loudest, self._own = _Peak(2), _Peak(60), _Peak(0.2), _Peak(0.2)
        self._turn = _Peak(1)

    def __call__(self, block: Array, rate: int) -> tuple[Array, Array, Array]:
        """Each hop's middle; the gain that a quiet speaker needs there; and which channels only echo another."""
        count = max(1, round(len(block) * _HOPS_A_SECOND / rate))
        hops = block[: len(block) // count * count].reshape(count, -1, block.shape[1])[:, :: 1 + rate // 16000]
        hops = np.ascontiguousarray(hops.transpose(0, 2, 1))
        powers = np.einsum("hcs,hcs->hc", hops, hops) / hops.shape[2] - hops.mean(axis=2) ** 2
        levels, seconds = 10 * np.log10(np.maximum(powers, 1e-12)), np.arange(1, count + 1) * len(block) / count / rate
        active = (levels > _ABOVE_NOISE - self._noise(-levels, seconds)) & (levels > _FAINTEST)
        lead = self._recent(np.where(active, levels, _NOTHING), seconds).max(axis=1, keepdims=True)
        alone = active & (levels >= lead - 6)
        own = self._own(np.where(alone, levels, _NOTHING), seconds)
        lack = self._loudest(levels, seconds).max(axis=1, keepdims=True) - own
        # A turn lasts through the gaps between words, unless another begins.
        has_turn = (self._turn(np.where(alone, 0.0, -9.0), seconds) > -0.5) & (lead < own + 6)
        gains = np.where(has_turn & (lack > _QUIET), 10 ** (np.minimum(lack - _RAISED_TO, _MOST_GAIN) / 20), 0)
        echoes = (levels < lead - _CROSSTALK) & ~has_turn & ((levels < own - _CROSSTALK) | (own < _FAINTEST))
        return (seconds - seconds[0] / 2) * rate, gains, echoes


class Mixer:
    """``channel`` chooses one. With ``apart``, it is silenced wherever it only echoes another's speaker."""

    def __init__(self, channel: int | None, apart: bool) -> None:
        self._channel, self._apart = channel, apart
        self._start(0)

    def _start(self, channels: int) -> None:
        self._covariance, self._treble = np.zeros((channels, channels)), np.zeros(channels)
        self._weights, self._turns, self._centre_silent = np.zeros(0, np.float32), _Turns(), np.inf
        self._one_sided = 0.0

    def __call__(self, block: Array, rate: int) -> Array:
        if block.shape[1] == 1 or not len(block) or (self._channel is not None and not self._apart):
            return block[:, self._channel or 0]
        if block.shape[1] != len(self._covariance):
            self._start(block.shape[1])
        middles, gains, echoes = self._turns(block, rate)

        def spread(values: Array) -> Array:
            return np.interp(np.arange(len(block)), middles, values).astype(np.float32)

        if self._channel is not None:
            return block[:, self._channel] * spread(~echoes[:, self._channel])
        in_centre = self._dialogue_is_in_centre(block, rate)
        weights = np.eye(block.shape[1], dtype=np.float32)[_CENTRE] if in_centre else self._live_weights(block, rate)
        before, self._weights, mono = self._weights, weights, block @ weights
        if len(before) and (before != weights).any():
            # A short fade, or the change of mix would click.
            fade = np.linspace(1, 0, min(len(block), rate // 50), dtype=np.float32)
            mono[: len(fade)] += fade * (block[: len(fade)] @ (before - weights))
        for quiet in () if in_centre else np.flatnonzero(gains.any(axis=0)):
            mono += (block[:, quiet] - block[:, quiet].mean()) * spread(gains[:, quiet])
        return mono

    def _dialogue_is_in_centre(self, block: Array, rate: int) -> bool:
        """Arrays and pipes state no layout, and files state 5.1 for any six microphones. So the sound must show it:
        the bass channel has no treble, the centre is in use, and left and right mostly sound together.
        """
        if block.shape[1] not in _SURROUND:
            return False
        treble = np.square(block[1::8] - block[:-1:8], dtype=np.float64).sum(axis=0)
        self._treble += treble
        softer, louder = sorted(treble[:2])
        self._one_sided += louder * (louder > 16 * softer)
        silent = treble[_CENTRE] < max(_SILENT_CENTRE * len(block) / 8, 10 * treble[_BASS])
        self._centre_silent = self._centre_silent + len(block) / rate if silent else 0.0
        apart = self._one_sided > max(self._treble[:2].sum() / 2, 1e-3 * self._treble[_CENTRE])
        no_bass = self._treble[_BASS] <= 1e-3 * self._treble.max()
        return no_bass and not apart and self._centre_silent < _SILENT_CENTRE_SECONDS

    def _live_weights(self, block: Array, rate: int) -> Array:
        """The mean of the live channels, with any in opposite phase turned over so that they do not cancel."""
        centred = block[::4].astype(np.float64, order="F")
        centred -= centred.mean(axis=0)
        self._covariance = centred.T @ centred + self._covariance * np.exp(-len(block) / rate / _MEMORY_SECONDS)
        power = np.diag(self._covariance)
        live = power >= _DEAD_CHANNEL * power.max()
        lead = int(np.argmax(power >= 0.5 * power.max()))
        opposed = self._covariance[lead] < -0.5 * np.sqrt(power * power[lead])
        return np.asarray(np.where(opposed, -1, 1) * live / live.sum(), np.float32)
