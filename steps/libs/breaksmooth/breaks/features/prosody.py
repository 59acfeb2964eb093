"""Features of the loudness and pitch on either side of a candidate, against the speech nearby."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_inputs import OCTAVE_ERROR_OCTAVES, PITCH_JUMP_OCTAVES
from breaksmooth.arrays import Array, Windows, neighbourhoods, window_means
from breaksmooth.breaks.features.surroundings import BreakSteps, contrast_after, contrast_before, windows_over
from breaksmooth.features.spectral import LEAST_VOICING

# The speech that is measured beside a candidate, and the bounds on the result, in log magnitude.
_LOUDNESS_STEPS = 20
_LOUDNESS_BOUNDS = (-3, 3)
_FADE_STEPS = 5
_FADE_BOUNDS = (-4, 2)

# These count only the steps that have a trustworthy pitch. The speaker's range is measured on either side.
_RANGE_REACH_STEPS = 500
_PITCH_BEFORE_STEPS = 12
_PITCH_AFTER_STEPS = 4
# The peak is sought in twice this many steps, and one.
_PEAK_REACH_STEPS = 12
# In squared octaves. It keeps a monotone from being magnified.
_ADDED_PITCH_VARIANCE = 0.003
_PITCH_BOUND_DEVIATIONS = 2.5


class PitchContour(NamedTuple):
    """The steps with a trustworthy pitch, and the pitch at each, in the speaker's standard deviations."""

    steps: Array
    pitch: Array


def speech_loudness(evidence: Evidence, is_speech: Array) -> Windows:
    return windows_over(evidence.loudness, is_speech)


def loudness_before(speech_loudness: Windows, break_steps: BreakSteps) -> Array:
    return np.clip(contrast_before(speech_loudness, break_steps, _LOUDNESS_STEPS), *_LOUDNESS_BOUNDS)


def loudness_after(speech_loudness: Windows, break_steps: BreakSteps) -> Array:
    return np.clip(contrast_after(speech_loudness, break_steps, _LOUDNESS_STEPS), *_LOUDNESS_BOUNDS)


def fade(speech_loudness: Windows, break_steps: BreakSteps) -> Array:
    """Low where the speech dies away before the pause."""
    return np.clip(contrast_before(speech_loudness, break_steps, _FADE_STEPS), *_FADE_BOUNDS)


def _local_mean(values: Array) -> Array:
    indices = np.arange(len(values))
    return window_means(values, indices - _RANGE_REACH_STEPS, indices + _RANGE_REACH_STEPS)


def pitch_contour(evidence: Evidence, is_speech: Array) -> PitchContour:
    jumps = np.abs(np.diff(evidence.pitch, prepend=0, append=0))
    joins_a_neighbour = np.minimum(jumps[:-1], jumps[1:]) < PITCH_JUMP_OCTAVES
    steps = np.flatnonzero(is_speech & (evidence.voicing > LEAST_VOICING) & joins_a_neighbour)
    octaves = evidence.pitch[steps] - _local_mean(evidence.pitch[steps])

    is_plausible = np.abs(octaves) < OCTAVE_ERROR_OCTAVES
    octaves = octaves[is_plausible]
    deviations = octaves / np.sqrt(_local_mean(octaves**2) + _ADDED_PITCH_VARIANCE)
    return PitchContour(steps[is_plausible], np.clip(deviations, -_PITCH_BOUND_DEVIATIONS, _PITCH_BOUND_DEVIATIONS))


def pitch_before(pitch_contour: PitchContour, break_steps: BreakSteps) -> Array:
    """Low after the fall that ends a sentence."""
    stops = np.searchsorted(pitch_contour.steps, break_steps.starts)
    return window_means(pitch_contour.pitch, stops - _PITCH_BEFORE_STEPS, stops)


def pitch_after(pitch_contour: PitchContour, break_steps: BreakSteps) -> Array:
    """High at the reset that starts a sentence."""
    firsts = np.searchsorted(pitch_contour.steps, break_steps.ends)
    return window_means(pitch_contour.pitch, firsts, firsts + _PITCH_AFTER_STEPS)


def pitch_peak_after(pitch_contour: PitchContour, break_steps: BreakSteps) -> Array:
    """The highest pitch in the next half second of voiced speech."""
    firsts = np.searchsorted(pitch_contour.steps, break_steps.ends)
    padded = np.append(pitch_contour.pitch, np.zeros(_PEAK_REACH_STEPS + 1))
    return neighbourhoods(padded, _PEAK_REACH_STEPS)[firsts + _PEAK_REACH_STEPS].max(axis=1)
