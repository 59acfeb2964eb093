"""Rybach's features for changes of speaker and of signal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic import changes
from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import MUSIC, NOISE
from breaksmooth.arrays import Array, Windows
from breaksmooth.breaks.features.surroundings import BreakSteps
from breaksmooth.breaks.pauses import type_share
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import STEP_RATE

# The speech that is compared on either side of a pause.
_BIC_WINDOW_STEPS = 2 * STEP_RATE
# The feature is about linear in distances under this, and logarithmic above.
_BIC_SCALE = 100
# Warping factors are all close to 1, so their variance is tiny.
_WARP_VARIANCE_SCALE = 1000


class WarpMoments(NamedTuple):
    """The vocal-tract warping factor of each second, and its square."""

    factors: Windows
    squares: Windows


def bic(spectrum: Rows, is_speech: Array, break_steps: BreakSteps) -> Array:
    """The BIC distance across the pause. Only speech counts, so the window grows by the silence that is left out."""
    cepstra = changes.cepstra_of(spectrum)[is_speech]
    split_rows = np.searchsorted(np.flatnonzero(is_speech), break_steps.middles)
    return np.arcsinh(changes.bic_across(cepstra, split_rows, _BIC_WINDOW_STEPS) / _BIC_SCALE)


def warp_moments(spectrum: Rows, is_speech: Array) -> WarpMoments:
    factors = changes.warping_factors(spectrum, is_speech)
    return WarpMoments(Windows(factors), Windows(factors**2))


def warp_variance(warp_moments: WarpMoments, break_steps: BreakSteps, first: Array, last: Array) -> Array:
    """High if the segment has more than one speaker."""
    start_seconds = break_steps.ends[first] // STEP_RATE
    stop_seconds = break_steps.starts[last] // STEP_RATE + 1
    mean = warp_moments.factors.mean(start_seconds, stop_seconds)
    mean_square = warp_moments.squares.mean(start_seconds, stop_seconds)
    return _WARP_VARIANCE_SCALE * np.maximum(mean_square - mean**2, 0)


def signal_type(evidence: Evidence, break_steps: BreakSteps, first: Array, last: Array) -> Array:
    """The share of the segment that has its commonest type, of speech, music and non-speech."""
    start_steps = break_steps.ends[first]
    end_steps = break_steps.starts[last]
    music_share = type_share(evidence, (MUSIC,), start_steps, end_steps)
    noise_share = type_share(evidence, (NOISE,), start_steps, end_steps)
    return np.maximum(np.maximum(music_share, noise_share), 1 - music_share - noise_share)
