"""Several channels to one, so that nobody who speaks on any of them is lost."""

from __future__ import annotations

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.channel_turns import Turns, TurnTracker
from breaksmooth.audio.surround import CENTRE, SurroundDetector

# The channels' covariance is taken from one sample in so many, and fades with this time constant.
_COVARIANCE_STRIDE_SAMPLES = 4
_COVARIANCE_MEMORY_SECONDS = 5.0
# Shares of the loudest channel's power. A channel 30 dB below it holds nothing worth mixing in.
_DEAD_CHANNEL_SHARE = 1e-3
# The first channel with this share is the one whose phase the others must follow.
_LEAD_CHANNEL_SHARE = 0.5
# A channel that correlates less than this with the lead is in opposite phase.
_OPPOSED_CORRELATION = -0.5
# A change of mix fades in over 20 ms, or it would click.
_FADES_A_SECOND = 50


def _for_each_sample(hop_values: Array, turns: Turns, sample_count: int) -> Array:
    return np.interp(np.arange(sample_count), turns.middles, hop_values).astype(np.float32)


class Mixer:
    """``channel`` chooses one. With ``apart``, it is silenced wherever it only echoes another's speaker."""

    def __init__(self, channel: int | None, apart: bool) -> None:
        self._channel = channel
        self._apart = apart
        self._start_afresh(channel_count=0)

    def _start_afresh(self, channel_count: int) -> None:
        self._channel_count = channel_count
        self._covariance = np.zeros((channel_count, channel_count))
        self._previous_weights: Array | None = None
        self._turn_tracker = TurnTracker()
        self._surround = SurroundDetector(channel_count)

    def mix(self, block: Array, rate: int) -> Array:
        """The recording's next block, from (sample, channel) to (sample,)."""
        takes_channel_as_it_is = self._channel is not None and not self._apart
        if takes_channel_as_it_is or block.shape[1] == 1 or not len(block):
            return block[:, self._channel or 0]
        if block.shape[1] != self._channel_count:
            self._start_afresh(block.shape[1])
        turns = self._turn_tracker.follow(block, rate)

        if self._channel is not None:
            is_kept = ~turns.echoes[:, self._channel]
            return block[:, self._channel] * _for_each_sample(is_kept, turns, len(block))

        if self._surround.dialogue_is_in_centre(block, rate):
            centre_alone = np.eye(self._channel_count, dtype=np.float32)[CENTRE]
            return self._weighted_sum(block, centre_alone, rate)

        mono = self._weighted_sum(block, self._live_weights(block, rate), rate)
        for quiet_channel in np.flatnonzero(turns.gains.any(axis=0)):
            samples = block[:, quiet_channel]
            gains = _for_each_sample(turns.gains[:, quiet_channel], turns, len(block))
            mono += (samples - samples.mean()) * gains
        return mono

    def _weighted_sum(self, block: Array, weights: Array, rate: int) -> Array:
        """Its start fades over from the weights of the block before."""
        mono = block @ weights
        previous = self._previous_weights
        if previous is not None and (previous != weights).any():
            fade_samples = min(len(block), rate // _FADES_A_SECOND)
            fade = np.linspace(1, 0, fade_samples, dtype=np.float32)
            mono[:fade_samples] += fade * (block[:fade_samples] @ (previous - weights))
        self._previous_weights = weights
        return mono

    def _live_weights(self, block: Array, rate: int) -> Array:
        """The mean of the live channels, with any in opposite phase turned over so that they do not cancel."""
        centred = block[::_COVARIANCE_STRIDE_SAMPLES].astype(np.float64, order="F")
        centred -= centred.mean(axis=0)
        decay = np.exp(-len(block) / rate / _COVARIANCE_MEMORY_SECONDS)
        self._covariance = centred.T @ centred + self._covariance * decay

        powers = np.diag(self._covariance)
        is_live = powers >= _DEAD_CHANNEL_SHARE * powers.max()
        lead = int(np.argmax(powers >= _LEAD_CHANNEL_SHARE * powers.max()))
        is_opposed = self._covariance[lead] < _OPPOSED_CORRELATION * np.sqrt(powers * powers[lead])
        signs = np.where(is_opposed, -1, 1)
        return np.asarray(np.where(is_live, signs, 0) / is_live.sum(), np.float32)
