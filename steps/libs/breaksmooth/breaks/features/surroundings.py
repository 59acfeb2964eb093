"""What most features start from: the candidates in steps of 20 ms, and the means of a track around them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array, Windows
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE

# A track's usual level is its mean over this much on either side.
_NEARBY_STEPS = 20 * STEP_RATE
# Every step has a little weight, so that a window without any chosen step still has a mean.
_LEAST_WEIGHT = np.float32(1e-3)


class BreakSteps(NamedTuple):
    """Each candidate's break [start, end) and its middle, in steps."""

    starts: Array
    ends: Array
    middles: Array


def break_steps(candidates: Candidates) -> BreakSteps:
    starts = candidates.starts // FRAMES_A_STEP
    ends = candidates.ends // FRAMES_A_STEP
    return BreakSteps(starts, ends, middles=(starts + ends) // 2)


def pause_seconds(break_steps: BreakSteps) -> Array:
    """Each candidate's length. It is 0 for a cut inside speech."""
    return (break_steps.ends - break_steps.starts) / STEP_RATE


def is_speech(evidence: Evidence) -> Array:
    """For each step."""
    return evidence.speech > 0


def windows_over(track: Array, is_chosen: Array) -> Windows:
    """Means of a track in which the chosen steps have nearly all the weight."""
    return Windows(track, is_chosen + _LEAST_WEIGHT)


def mean_nearby(track: Windows, break_steps: BreakSteps) -> Array:
    return track.mean(break_steps.middles - _NEARBY_STEPS, break_steps.middles + _NEARBY_STEPS)


def contrast_before(track: Windows, break_steps: BreakSteps, width_steps: int) -> Array:
    """The mean just before each candidate, less the mean nearby."""
    return track.mean(break_steps.starts - width_steps, break_steps.starts) - mean_nearby(track, break_steps)


def contrast_after(track: Windows, break_steps: BreakSteps, width_steps: int) -> Array:
    """The mean just after each candidate, less the mean nearby."""
    return track.mean(break_steps.ends, break_steps.ends + width_steps) - mean_nearby(track, break_steps)
