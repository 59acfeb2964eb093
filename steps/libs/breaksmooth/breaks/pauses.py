"""Break candidates from the frame network: its pauses, once false speech inside music and noise is rejected."""

from __future__ import annotations

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import MUSIC, NOISE, NOISY_SPEECH, SPEECH
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array, mask_of, runs, window_means
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.features.spectral import FRAMES_A_STEP

# Shorter pauses are closed, and then shorter speech is dropped.
_SHORTEST_PAUSE_STEPS = 2
_SHORTEST_SPEECH_STEPS = 2

# Runs of speech that are closer than this make one island, which is kept or rejected whole.
_ISLAND_GAP_STEPS = 25
# How far on either side of an island music and noise are looked for.
_SURROUNDING_STEPS = 150
# The mean log-odds that an island needs if music or noise is all around it.
_ODDS_AMID_SOUND = 1.5
# The HMM confirms an island if it gives more than this share of it to speech.
_CONFIRMING_SHARE = 0.1
# What an unconfirmed island needs besides: in silence, and more amid sound.
_UNCONFIRMED_ODDS = 0.2
_UNCONFIRMED_ODDS_AMID_SOUND = 3.0
# What a long island needs besides amid music, where it may be a line of a song; and what makes it long.
_ODDS_AMID_MUSIC = 2.5
_SUNG_LINE_STEPS = 75

# Steps that are only a little unlikely to be speech are faint. They are not given up for a pause if a stretch has
# this many of them, and they are this share of it.
_FAINT_ODDS = -2.0
_LEAST_FAINT_STEPS = 6
_LEAST_FAINT_SHARE = 0.25
# Unless they lie further than this from speech, and are this much quieter, as what a denoiser leaves is.
_NEAR_SPEECH_STEPS = 10
_MURMUR_LOG_MAGNITUDE = 2.0
# That compares the loudness over the first reach, on either side, with that of clear speech over the second.
_LOUDNESS_REACH_STEPS = 5
_LEVEL_REACH_STEPS = 250
_CLEAR_SPEECH_ODDS = 1
# Every step has a little weight, so that there is a level even without clear speech.
_LEAST_WEIGHT = np.float32(1e-4)

# A gap between words is a peak of the word boundary's log-odds that is above this.
_LEAST_GAP_ODDS = -0.5


def _bridged(onsets: Array, offsets: Array, gap_steps: int) -> tuple[Array, Array]:
    """Joins runs that are less than ``gap_steps`` apart."""
    is_apart = onsets[1:] - offsets[:-1] >= gap_steps
    joined_onsets = np.append(onsets[:1], onsets[1:][is_apart])
    joined_offsets = np.append(offsets[:-1][is_apart], offsets[-1:])
    return joined_onsets, joined_offsets


def type_share(evidence: Evidence, signal_types: tuple[int, ...], start_steps: Array, end_steps: Array) -> Array:
    """The share of each stretch that the HMM gave to these signal types. Stretches are widened to whole cells."""
    start_cells = start_steps // STEPS_A_CELL
    end_cells = -(-end_steps // STEPS_A_CELL)
    return window_means(np.isin(evidence.types, signal_types), start_cells, end_cells)


def _needed_odds(evidence: Evidence, starts: Array, ends: Array) -> Array:
    """The mean log-odds above which each island [start, end), in steps, is speech."""
    surroundings = starts - _SURROUNDING_STEPS, ends + _SURROUNDING_STEPS
    sound_share = type_share(evidence, (MUSIC, NOISE), *surroundings)
    needed = _ODDS_AMID_SOUND * sound_share

    # The HMM passes over a lone word, since going into speech and out again costs more than one word can earn.
    is_confirmed = type_share(evidence, (SPEECH, NOISY_SPEECH), starts, ends) > _CONFIRMING_SHARE
    needed += np.where(is_confirmed, 0, _UNCONFIRMED_ODDS + _UNCONFIRMED_ODDS_AMID_SOUND * sound_share)

    music_share = type_share(evidence, (MUSIC,), *surroundings)
    needed += _ODDS_AMID_MUSIC * music_share * np.minimum((ends - starts) / _SUNG_LINE_STEPS, 1)
    return needed


def _is_real_speech(evidence: Evidence, onsets: Array, offsets: Array) -> Array:
    """For each run of steps. This is Rybach's rejection of segments, applied to islands to come before the search."""
    island_starts, island_ends = _bridged(onsets, offsets, _ISLAND_GAP_STEPS)
    mean_odds = window_means(evidence.speech, island_starts, island_ends, weights=evidence.speech > 0)
    is_real_island = mean_odds > _needed_odds(evidence, island_starts, island_ends)
    island_of_run = np.searchsorted(island_starts, onsets, "right") - 1
    return is_real_island[island_of_run]


def _faint_steps(speech_odds: Array, is_speech: Array) -> Array:
    """The indices of the faint steps, in the stretches that have enough of them."""
    starts, ends = runs(speech_odds > _FAINT_ODDS)
    lengths = ends - starts
    faint_counts = lengths * (1 - window_means(is_speech, starts, ends))
    has_enough = (faint_counts >= _LEAST_FAINT_STEPS) & (faint_counts >= _LEAST_FAINT_SHARE * lengths)
    stretches = np.column_stack([starts, ends])[has_enough].tolist()
    return np.flatnonzero(mask_of(stretches, len(speech_odds)) & ~is_speech)


def _speech_mask(evidence: Evidence) -> Array:
    """For each step, whether it is speech, faint speech included."""
    is_speech = evidence.speech > 0
    faint = _faint_steps(evidence.speech, is_speech)
    level_weights = (evidence.speech > _CLEAR_SPEECH_ODDS) + _LEAST_WEIGHT
    level = window_means(evidence.loudness, faint - _LEVEL_REACH_STEPS, faint + _LEVEL_REACH_STEPS, level_weights)
    loudness = window_means(evidence.loudness, faint - _LOUDNESS_REACH_STEPS, faint + _LOUDNESS_REACH_STEPS + 1)
    is_loud = loudness > level - _MURMUR_LOG_MAGNITUDE
    is_near_speech = window_means(is_speech, faint - _NEAR_SPEECH_STEPS, faint + _NEAR_SPEECH_STEPS + 1) > 0
    is_speech[faint] = is_loud | is_near_speech
    return is_speech


def find_pauses(evidence: Evidence) -> Candidates:
    """Every stretch without speech, in frames. Music and noise count as pauses."""
    onset_steps, offset_steps = _bridged(*runs(_speech_mask(evidence)), _SHORTEST_PAUSE_STEPS)
    is_long_enough = offset_steps - onset_steps >= _SHORTEST_SPEECH_STEPS
    onset_steps = onset_steps[is_long_enough]
    offset_steps = offset_steps[is_long_enough]
    is_real = _is_real_speech(evidence, onset_steps, offset_steps)

    starts = np.append(0, FRAMES_A_STEP * offset_steps[is_real])
    ends = np.append(FRAMES_A_STEP * onset_steps[is_real], evidence.frame_count)
    # Where a cut has to fall inside speech, it should at least fall between words.
    ratios = np.repeat(evidence.speech - evidence.word_boundary, FRAMES_A_STEP)[: evidence.frame_count]
    return Candidates(np.minimum(starts, evidence.frame_count), ends, ratios)


def word_gaps(evidence: Evidence, pauses: Candidates, least_odds: float = _LEAST_GAP_ODDS) -> Array:
    """The frames, in order, at which the frame network finds one word giving way to the next, away from any pause."""
    odds = evidence.word_boundary
    # A peak is the highest within two steps on either side, and the first of equals.
    inner = odds[2:-2]
    highest_before = np.maximum(odds[:-4], odds[1:-3])
    highest_after = np.maximum(odds[3:-1], odds[4:])
    is_peak = (inner > highest_before) & (inner >= highest_after) & (inner > least_odds)
    peak_steps = np.flatnonzero(is_peak) + 2
    middle_frames = FRAMES_A_STEP * peak_steps + FRAMES_A_STEP // 2
    return pauses.inside_speech(middle_frames)
