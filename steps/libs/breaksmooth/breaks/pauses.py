"""Break candidates from the frame network: its pauses, once false speech inside music and noise is rejected."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import MUSIC, NOISE, NOISY_SPEECH
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array, mask_of, runs, window_means
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.features.spectral import FRAMES_A_STEP

# Steps of 20 ms.
_SHORTEST_PAUSE = 2
_SHORTEST_SPEECH = 4
_ISLAND_GAP = 25
_SURROUNDINGS = 150
# The mean log-odds that an island of speech needs if music or noise is all around it.
_CONFIDENCE_AMID_SOUND = 1.5
# What it needs besides if the HMM did not hear it: in silence, and more amid sound.
_CONFIDENCE_ALONE, _DOUBT_ALONE = 0.2, 3.0
# What a long island needs besides amid music, where it may be a line of a song; and the steps that make it long.
_CONFIDENCE_AMID_MUSIC = 2.5
_SUNG_LINE = 75
# A stretch of so many steps that is only a little unlikely to be speech is not given up for a pause.
_FAINT, _FAINT_STEPS = -2.0, 8
# Unless it lies apart from speech and is this much quieter, in log magnitude, as what a denoiser leaves is.
_FAINT_REACH, _LEVEL_REACH, _MURMUR = 10, 250, 2.0
_LEAST_WORD_ODDS = -0.5


def _bridged(onsets: Array, offsets: Array, gap: int) -> tuple[Array, Array]:
    """Joins runs that are less than ``gap`` apart."""
    apart = onsets[1:] - offsets[:-1] >= gap
    return np.append(onsets[:1], onsets[1:][apart]), np.append(offsets[:-1][apart], offsets[-1:])


def type_share(evidence: Evidence, kinds: tuple[int, ...], starts: Array, ends: Array) -> Array:
    """The share of each stretch of steps that the HMM gave to these signal types."""
    return window_means(np.isin(evidence.types, kinds), starts // STEPS_A_CELL, -(-ends // STEPS_A_CELL))


def _real_speech(evidence: Evidence, onsets: Array, offsets: Array) -> Array:
    """Rybach's rejection of segments that are not speech, applied to islands so that it comes before the search."""
    starts, ends = _bridged(onsets, offsets, _ISLAND_GAP)
    confidence = window_means(evidence.speech, starts, ends, evidence.speech > 0)
    amid_sound = type_share(evidence, (MUSIC, NOISE), starts - _SURROUNDINGS, ends + _SURROUNDINGS)
    heard = type_share(evidence, tuple(range(NOISY_SPEECH + 1)), starts, ends) > 0.1
    # The HMM passes over a lone word, since going into speech and out again costs more than one word can earn.
    needed = _CONFIDENCE_AMID_SOUND * amid_sound + ~heard * (_CONFIDENCE_ALONE + _DOUBT_ALONE * amid_sound)
    amid_music = type_share(evidence, (MUSIC,), starts - _SURROUNDINGS, ends + _SURROUNDINGS)
    needed += _CONFIDENCE_AMID_MUSIC * amid_music * np.minimum((ends - starts) / _SUNG_LINE, 1)
    kept = confidence > needed
    return kept[np.searchsorted(starts, onsets, "right") - 1]


def _spoken(evidence: Evidence) -> Array:
    odds, loudness = evidence.speech, evidence.loudness
    spoken, (starts, ends) = odds > 0, runs(odds > _FAINT)
    doubt = (ends - starts) * (1 - window_means(spoken, starts, ends))
    faint = np.column_stack([starts, ends])[(doubt >= _FAINT_STEPS) & (doubt >= (ends - starts) / 4)].tolist()
    steps = np.flatnonzero(mask_of(faint, len(odds)) & ~spoken)
    level = window_means(loudness, steps - _LEVEL_REACH, steps + _LEVEL_REACH, (odds > 1) + np.float32(1e-4))
    loud = window_means(loudness, steps - 5, steps + 6) > level - _MURMUR
    spoken[steps] = loud | (window_means(spoken, steps - _FAINT_REACH, steps + _FAINT_REACH + 1) > 0)
    return spoken


def find_pauses(evidence: Evidence) -> Candidates:
    onsets, offsets = _bridged(*runs(_spoken(evidence)), _SHORTEST_PAUSE)
    long_enough = offsets - onsets >= _SHORTEST_SPEECH
    onsets, offsets = onsets[long_enough], offsets[long_enough]
    kept, end = _real_speech(evidence, onsets, offsets), evidence.frame_count
    # Where a cut has to fall inside speech, it should at least fall between words.
    ratios = np.repeat(evidence.speech - evidence.word_boundary, FRAMES_A_STEP)[:end]
    starts, ends = np.append(0, FRAMES_A_STEP * offsets[kept]), np.append(FRAMES_A_STEP * onsets[kept], end)
    return Candidates(np.minimum(starts, end), ends, ratios)


def word_gaps(evidence: Evidence, pauses: Candidates, least_odds: float = _LEAST_WORD_ODDS) -> Array:
    """The frames at which the frame network hears one word give way to the next, away from any pause."""
    odds = evidence.word_boundary
    inner = odds[2:-2]
    highest = (inner > np.maximum(odds[:-4], odds[1:-3])) & (inner >= np.maximum(odds[3:-1], odds[4:]))
    return pauses.inside_speech(FRAMES_A_STEP * (np.flatnonzero(highest & (inner > least_odds)) + 2) + 1)
