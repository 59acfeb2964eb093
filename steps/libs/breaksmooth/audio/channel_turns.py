"""Whose turn it is to speak, where each speaker has a channel. It is judged by the channels' levels alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array

# A hop, the stretch that has one level, is about 20 ms.
_HOPS_A_SECOND = 50
# From this rate up, a level is measured on only some of the samples.
_THINNING_HERTZ = 16000

# Digital silence, as a power and as a level.
_SILENT_POWER = 1e-12
_SILENT_DB = -120.0
# A voice has at least this level, and stands this far above its channel's noise.
_FAINTEST_VOICE_DB = -85.0
_VOICE_OVER_NOISE_DB = 14.0
# Sound no further than this under the loudest voice of the moment is a speaker's own.
_LEADING_MARGIN_DB = 6
# A speaker this far under the loudest is quiet, and is raised to that much under, by no more than the most gain.
_QUIET_DB = 15.0
_RAISED_TO_DB = 6.0
_MOST_GAIN_DB = 45.0
# Sound this far under the loudest voice is only its echo.
_CROSSTALK_DB = 14.0

# How fast each memory fades.
_NOISE_RISE_DB_A_SECOND = 2
_CURRENT_VOICE_FALL_DB_A_SECOND = 60
_SPEAKER_FALL_DB_A_SECOND = 0.2
# A turn lasts through the gaps between words.
_TURN_HOLD_SECONDS = 0.5
# Stands for any time that is too long ago to hold a turn.
_LONG_AGO_SECONDS = 9.0


class Turns(NamedTuple):
    """For each hop of one block."""

    # (hop,): its middle, in samples from the block's start.
    middles: Array
    # (hop, channel): the factor with which to add a quiet speaker to the mix, or 0.
    gains: Array
    # (hop, channel): whether the channel only echoes another.
    echoes: Array


class _FallingPeak:
    """Each channel's running maximum, which falls at a steady rate."""

    def __init__(self, fall_a_second: float) -> None:
        self._fall_a_second = fall_a_second
        self._latest = np.array([-np.inf])

    def follow(self, values: Array, seconds: Array) -> Array:
        """``values`` and the result are (hop, channel). ``seconds`` has each hop's time since the last call."""
        ramp = self._fall_a_second * seconds[:, None]
        peaks = np.maximum(np.maximum.accumulate(values + ramp), self._latest) - ramp
        self._latest = peaks[-1]
        return peaks


def _hop_levels(block: Array, rate: int) -> Array:
    """In decibels, as (hop, channel), without any DC offset."""
    hop_count = max(1, round(len(block) * _HOPS_A_SECOND / rate))
    hop_samples = len(block) // hop_count
    hops = block[: hop_samples * hop_count].reshape(hop_count, -1, block.shape[1])
    stride = 1 + rate // _THINNING_HERTZ
    # (hop, channel, sample)
    hops = np.ascontiguousarray(hops[:, ::stride].transpose(0, 2, 1))
    powers = np.einsum("hcs,hcs->hc", hops, hops) / hops.shape[2] - hops.mean(axis=2) ** 2
    return 10 * np.log10(np.maximum(powers, _SILENT_POWER))


class TurnTracker:
    """Follows one recording, block by block."""

    def __init__(self) -> None:
        # A running minimum is the running maximum of the negated values.
        self._negated_noise = _FallingPeak(_NOISE_RISE_DB_A_SECOND)
        self._current_voice = _FallingPeak(_CURRENT_VOICE_FALL_DB_A_SECOND)
        self._loudest = _FallingPeak(_SPEAKER_FALL_DB_A_SECOND)
        self._speaker = _FallingPeak(_SPEAKER_FALL_DB_A_SECOND)
        self._negated_seconds_since_leading = _FallingPeak(1)

    def follow(self, block: Array, rate: int) -> Turns:
        """``block`` is (sample, channel). Every level here is in decibels, as (hop, channel) or (hop, 1)."""
        levels = _hop_levels(block, rate)
        seconds = np.arange(1, len(levels) + 1) * len(block) / len(levels) / rate

        noise = -self._negated_noise.follow(-levels, seconds)
        is_voice = (levels > noise + _VOICE_OVER_NOISE_DB) & (levels > _FAINTEST_VOICE_DB)
        voices = self._current_voice.follow(np.where(is_voice, levels, _SILENT_DB), seconds)
        lead = voices.max(axis=1, keepdims=True)
        is_leading = is_voice & (levels >= lead - _LEADING_MARGIN_DB)
        speaker_levels = self._speaker.follow(np.where(is_leading, levels, _SILENT_DB), seconds)

        # A turn ends after a while, or as soon as a louder one begins.
        marks = np.where(is_leading, 0.0, -_LONG_AGO_SECONDS)
        seconds_since_leading = -self._negated_seconds_since_leading.follow(marks, seconds)
        has_turn = (seconds_since_leading < _TURN_HOLD_SECONDS) & (lead < speaker_levels + _LEADING_MARGIN_DB)

        shortfall = self._loudest.follow(levels, seconds).max(axis=1, keepdims=True) - speaker_levels
        gains_db = np.minimum(shortfall - _RAISED_TO_DB, _MOST_GAIN_DB)
        gains = np.where(has_turn & (shortfall > _QUIET_DB), 10 ** (gains_db / 20), 0)

        is_under_lead = levels < lead - _CROSSTALK_DB
        is_not_its_speaker = (levels < speaker_levels - _CROSSTALK_DB) | (speaker_levels < _FAINTEST_VOICE_DB)
        echoes = is_under_lead & ~has_turn & is_not_its_speaker

        middles = (seconds - seconds[0] / 2) * rate
        return Turns(middles, gains, echoes)
