"""The networks' odds of a sentence's end, and what they reveal of the speaker's habits."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.features.surroundings import BreakSteps
from breaksmooth.breaks.features.timing import PAUSE_CAP_SECONDS, Habit, SpeakerWindows
from breaksmooth.features.spectral import STEP_RATE

# The head's part in the two networks' mean odds. It is much the better of them.
_ENCODER_SHARE = 0.75

# The log of the pause at a sentence's end. The weight is in sentence ends.
_LOG_END_PAUSE = Habit(usual=-0.25, weight=2)
# Added before the logarithm, since a break may be empty.
_PAUSE_OFFSET_SECONDS = 0.15
# A shorter pause does not count towards the habit, and all such pauses get about the same logarithm.
_LEAST_END_PAUSE_SECONDS = 0.1
_LEAST_LOG_PAUSE = -1.4

# Sentence ends a second. The weight is in seconds.
_SENTENCE_RATE = Habit(usual=0.17, weight=15)
# Only this much of a silence counts as time in which a sentence could have ended.
_COUNTED_PAUSE_SECONDS = 1
# Keeps a rate finite.
_LEAST_INTERVAL_SECONDS = 0.01
# Ends are few below this share of the usual rate.
_FEW_ENDS_SHARE = 0.9


def sentence_odds(sentence_network: SentenceNetwork, evidence: Evidence, candidates: Candidates) -> Array:
    """The sentence network's log-odds that a sentence ends."""
    return sentence_network.odds(evidence, candidates.starts, candidates.ends)


def end_odds(sentence_odds: Array, encoder_odds: Array | None) -> Array:
    """The networks' best guess, with the head on Whisper's encoder if that has been run."""
    if encoder_odds is None:
        return sentence_odds
    return _ENCODER_SHARE * encoder_odds + (1 - _ENCODER_SHARE) * sentence_odds


def end_posteriors(end_odds: Array) -> Array:
    # The logistic function, in a form that cannot overflow.
    return 0.5 + 0.5 * np.tanh(end_odds / 2)


def relative_pause(pause_seconds: Array, end_posteriors: Array, speaker_windows: SpeakerWindows) -> Array:
    """The log of this pause over those at which this speaker seems to end sentences."""
    log_pauses = np.log(np.minimum(pause_seconds, PAUSE_CAP_SECONDS) + _PAUSE_OFFSET_SECONDS)
    weights = np.where(pause_seconds >= _LEAST_END_PAUSE_SECONDS, end_posteriors, 0)
    log_end_pauses = speaker_windows.mean(log_pauses, weights, _LOG_END_PAUSE)
    return np.maximum(log_pauses, _LEAST_LOG_PAUSE) - log_end_pauses


def sentence_rate(
    break_steps: BreakSteps, pause_seconds: Array, end_posteriors: Array, speaker_windows: SpeakerWindows
) -> Array:
    """The log of the sentence ends a second that the networks expect nearby. Long silences do not count."""
    seconds_since_previous = np.diff(break_steps.starts, prepend=0) / STEP_RATE
    uncounted_seconds = np.append(0, np.maximum(pause_seconds[:-1] - _COUNTED_PAUSE_SECONDS, 0))
    seconds = np.maximum(seconds_since_previous - uncounted_seconds, _LEAST_INTERVAL_SECONDS)
    return np.log(speaker_windows.mean(end_posteriors / seconds, weights=seconds, habit=_SENTENCE_RATE))


def few_ends(sentence_rate: Array) -> Array:
    """Above 0 where the network finds fewer ends than is usual: the speaker's way of ending may be new to it."""
    return np.maximum(np.log(_FEW_ENDS_SHARE * _SENTENCE_RATE.usual) - sentence_rate, 0)
