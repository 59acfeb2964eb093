"""Features of the pause itself, and of the speaker's habits in pausing.

Before a logarithm, a length is capped and a little is added to it, since a break may be empty. Those numbers are part
of each feature's definition: stored models were fitted to them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import MUSIC, NOISE
from breaksmooth.arrays import Array, window_means
from breaksmooth.breaks.features.surroundings import BreakSteps, mean_nearby, windows_over
from breaksmooth.breaks.pauses import type_share
from breaksmooth.features.spectral import STEP_RATE

# Most features take a longer pause for one of this length.
PAUSE_CAP_SECONDS = 2.0
_BOUNDARY_CAP_SECONDS = 3
_BOUNDARY_OFFSET_SECONDS = 0.1
# The boundary_length of a pause of 0.2 s.
_SHORT_BOUNDARY_LENGTH = np.log(0.3)
# The bound on how a pause differs from those nearby, in log magnitude.
_PAUSE_CONTRAST_BOUND = 2

# A speaker's habits are measured over this much on either side.
_SPEAKER_REACH_STEPS = 150 * STEP_RATE
# A gap that is this long, or has this much music or noise, is applause or the like, and shows no habit.
_INTERRUPTION_SECONDS = 4
_INTERRUPTION_SOUND_SECONDS = 1.5

# A shorter pause is not heard as one.
_AUDIBLE_PAUSE_SECONDS = 0.15
_SPEECH_AFTER_CAP_STEPS = 500
_SPEECH_AFTER_OFFSET_SECONDS = 0.3
# pause_nearby looks this far on either side, at no more than so many pauses.
_NEARBY_REACH_STEPS = 6 * STEP_RATE
_NEARBY_REACH_PAUSES = 12
_NEARBY_OFFSET_SECONDS = 0.2

# A segment's length is bounded, so that second-order terms never run beyond what training saw.
_SHORTEST_SEGMENT_SECONDS = 0.3
_LONGEST_SEGMENT_SECONDS = 20


class Habit(NamedTuple):
    """What is assumed of a speaker until more is known, and the weight of observations that this is worth."""

    usual: float
    weight: float


_LONG_PAUSE_SECONDS = Habit(usual=0.85, weight=2)
_LOG_PAUSE = Habit(usual=-0.6, weight=8)
_SQUARED_LOG_PAUSE = Habit(usual=0.61, weight=8)


class SpeakerWindows(NamedTuple):
    """For each candidate: the indices [first, stop) of those nearby, and whether it shows the speaker's habits."""

    firsts: Array
    stops: Array
    is_counted: Array

    def _sums(self, values: Array) -> Array:
        return window_means(values, self.firsts, self.stops) * (self.stops - self.firsts)

    def mean(self, values: Array, weights: Array, habit: Habit) -> Array:
        """The weighted mean of the values near each candidate. With few pauses, it is close to the usual one."""
        weights = np.where(self.is_counted, weights, 0)
        total = self._sums(values * weights) + habit.usual * habit.weight
        return total / (self._sums(weights) + habit.weight)


class AudiblePauses(NamedTuple):
    """The indices of the candidates that are long enough to hear, the outermost included.

    ``following`` has, for every candidate, the position in ``indices`` of the next of them.
    """

    indices: Array
    following: Array


def sound_in_pause(evidence: Evidence, break_steps: BreakSteps, pause_seconds: Array) -> Array:
    """The seconds of music or noise."""
    return type_share(evidence, (MUSIC, NOISE), break_steps.starts, break_steps.ends) * pause_seconds


def speaker_windows(break_steps: BreakSteps, pause_seconds: Array, sound_in_pause: Array) -> SpeakerWindows:
    firsts = np.searchsorted(break_steps.middles, break_steps.middles - _SPEAKER_REACH_STEPS)
    stops = np.searchsorted(break_steps.middles, break_steps.middles + _SPEAKER_REACH_STEPS)
    is_counted = (pause_seconds < _INTERRUPTION_SECONDS) & (sound_in_pause < _INTERRUPTION_SOUND_SECONDS)
    is_counted[[0, -1]] = False
    return SpeakerWindows(firsts, stops, is_counted)


def audible_pauses(pause_seconds: Array) -> AudiblePauses:
    is_audible = pause_seconds >= _AUDIBLE_PAUSE_SECONDS
    is_audible[[0, -1]] = True
    indices = np.flatnonzero(is_audible)
    following = np.searchsorted(indices, np.arange(len(pause_seconds)), "right")
    return AudiblePauses(indices, np.minimum(following, len(indices) - 1))


def boundary_length(pause_seconds: Array) -> Array:
    """The log of the pause's length."""
    return np.log(np.minimum(pause_seconds, _BOUNDARY_CAP_SECONDS) + _BOUNDARY_OFFSET_SECONDS)


def short_pause(boundary_length: Array) -> Array:
    """How far under 0.2 s the pause is: there, the odds of a boundary fall off at another rate."""
    return np.minimum(boundary_length - _SHORT_BOUNDARY_LENGTH, 0)


def boundary_confidence(evidence: Evidence, break_steps: BreakSteps) -> Array:
    """The pause's mean log-odds of not being speech."""
    return -window_means(evidence.speech, break_steps.starts, break_steps.ends)


def _pause_contrast(track: Array, break_steps: BreakSteps, is_speech: Array) -> Array:
    """A track's mean in each pause, less its mean in the pauses nearby. It is 0 for an empty break."""
    in_this_pause = window_means(track, break_steps.starts, break_steps.ends)
    in_pauses_nearby = mean_nearby(windows_over(track, ~is_speech), break_steps)
    contrast = np.clip(in_this_pause - in_pauses_nearby, -_PAUSE_CONTRAST_BOUND, _PAUSE_CONTRAST_BOUND)
    has_length = break_steps.ends > break_steps.starts
    return contrast * has_length


def pause_level(evidence: Evidence, break_steps: BreakSteps, is_speech: Array) -> Array:
    """Low where the speaker waits, high where the pause is only a breath."""
    return _pause_contrast(evidence.loudness, break_steps, is_speech)


def pause_brightness(evidence: Evidence, break_steps: BreakSteps, is_speech: Array) -> Array:
    """High where the pause has more treble than those nearby."""
    return _pause_contrast(evidence.brightness, break_steps, is_speech)


def speaker_pause(pause_seconds: Array, speaker_windows: SpeakerWindows) -> Array:
    """The log of how long this speaker's long pauses are."""
    seconds = np.minimum(pause_seconds, PAUSE_CAP_SECONDS)
    return np.log(speaker_windows.mean(seconds, weights=seconds**3, habit=_LONG_PAUSE_SECONDS))


def speaker_spread(pause_seconds: Array, speaker_windows: SpeakerWindows) -> Array:
    """The deviation of this speaker's log pauses. If they hardly differ, most of them are of one kind."""
    log_seconds = np.log(np.clip(pause_seconds, 1 / STEP_RATE, PAUSE_CAP_SECONDS))
    # A pause's weight rises from 0 at 0.2 s to 1 at 0.3 s.
    weights = np.clip(10 * pause_seconds - 2, 0, 1)
    mean = speaker_windows.mean(log_seconds, weights, _LOG_PAUSE)
    mean_square = speaker_windows.mean(log_seconds**2, weights, _SQUARED_LOG_PAUSE)
    return np.sqrt(mean_square - mean**2)


def speech_after(break_steps: BreakSteps, audible_pauses: AudiblePauses) -> Array:
    """The log of the time to the next audible pause."""
    next_pauses = audible_pauses.indices[audible_pauses.following]
    speech_steps = np.clip(break_steps.starts[next_pauses] - break_steps.ends, 0, _SPEECH_AFTER_CAP_STEPS)
    return np.log(speech_steps / STEP_RATE + _SPEECH_AFTER_OFFSET_SECONDS)


def pause_nearby(break_steps: BreakSteps, pause_seconds: Array, audible_pauses: AudiblePauses) -> Array:
    """The log of the longest other pause within six seconds, leaving out those before and after all speech."""
    indices = np.arange(len(pause_seconds))
    longest_seconds = np.zeros(len(pause_seconds))
    for offset in range(-_NEARBY_REACH_PAUSES, _NEARBY_REACH_PAUSES):
        others = np.take(audible_pauses.indices, audible_pauses.following + offset, mode="clip")
        is_near = np.abs(break_steps.middles[others] - break_steps.middles) <= _NEARBY_REACH_STEPS
        is_inner = (others > 0) & (others < indices[-1])
        is_counted = is_near & is_inner & (others != indices)
        longest_seconds = np.maximum(longest_seconds, np.where(is_counted, pause_seconds[others], 0))
    return np.log(np.minimum(longest_seconds, PAUSE_CAP_SECONDS) + _NEARBY_OFFSET_SECONDS)


def length(break_steps: BreakSteps, first: Array, last: Array) -> Array:
    """The log of the segment's seconds."""
    seconds = (break_steps.starts[last] - break_steps.ends[first]) / STEP_RATE
    return np.log(np.clip(seconds, _SHORTEST_SEGMENT_SECONDS, _LONGEST_SEGMENT_SECONDS))
