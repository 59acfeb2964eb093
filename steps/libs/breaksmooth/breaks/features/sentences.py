"""The networks' odds of a sentence's end, and what they reveal of the speaker's habits."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.features.timing import TimingCues
from breaksmooth.features.spectral import STEP_RATE

# What is assumed of a speaker until more is heard, and how many sentence ends and seconds that is worth.
_USUAL_END_PAUSE, _END_PAUSE_WEIGHT = -0.25, 2
_USUAL_RATE, _RATE_WEIGHT = 0.17, 15
# The head's part in the two networks' mean odds. It is much the better of them.
_ENCODER_SHARE = 0.75


class SentenceCues(TimingCues):
    # The odds of the head on Whisper's encoder, where that has been run.
    encoder_odds: Array | None = None

    @cached_property
    def sentence_odds(self) -> Array:
        assert self._network is not None
        return self._network.odds(self._evidence, self.candidates.starts, self.candidates.ends)

    @cached_property
    def end_odds(self) -> Array:
        """The networks' best guess, from which the speaker's habits are worked out."""
        if self.encoder_odds is None:
            return self.sentence_odds
        return _ENCODER_SHARE * self.encoder_odds + (1 - _ENCODER_SHARE) * self.sentence_odds

    @cached_property
    def _chances(self) -> Array:
        return 0.5 + 0.5 * np.tanh(self.end_odds / 2)

    @cached_property
    def relative_pause(self) -> Array:
        """This pause against those at which this speaker seems to end sentences."""
        logs = np.log(np.minimum(self._seconds, 2) + 0.15)
        usual = self._speakers_mean(logs, self._chances * (self._seconds >= 0.1), _USUAL_END_PAUSE, _END_PAUSE_WEIGHT)
        return np.maximum(logs, -1.4) - usual

    @cached_property
    def sentence_rate(self) -> Array:
        """The log of the sentence ends a second that the network expects nearby. Long silences do not count."""
        spoken = np.diff(self._starts, prepend=0) / STEP_RATE - np.append(0, np.maximum(self._seconds[:-1] - 1, 0))
        seconds = np.maximum(spoken, 0.01)
        return np.log(self._speakers_mean(self._chances / seconds, seconds, _USUAL_RATE, _RATE_WEIGHT))

    @cached_property
    def few_ends(self) -> Array:
        """Above 0 where the network hears fewer ends than is usual: the speaker's way of ending may be new to it."""
        return np.maximum(np.log(0.9 * _USUAL_RATE) - self.sentence_rate, 0)
