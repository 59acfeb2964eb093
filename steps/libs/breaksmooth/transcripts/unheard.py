"""Words that are stated where no speech was detected. Either they were invented, or the detector missed them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import MUSIC
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array, mask_of, moving_average, prefix_sums, runs
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE
from breaksmooth.timeline import Span
from breaksmooth.transcripts.left_out import listing
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.phrases import Phrases

# A phrase with less detected speech than this share of what quick speech needs lacks some,
_LACKING_SHARE = 0.6
# and with less than this it has none to speak of.
_NEGLIGIBLE_SHARE = 0.2
# Speech this near to a phrase still counts as its own.
_MARGIN_SECONDS = 0.3
# A shorter gap in the detected speech is a pause.
_SHORTEST_MISS_STEPS = 20
# The same, for a phrase in which no speech at all was detected.
_SHORTEST_WHOLE_MISS_STEPS = 3
# The percentiles of loudness that stand for the troughs and the peaks of a sound.
_SWING_PERCENTILES = (15, 90)
# In log magnitude: a voice rises and falls at least this much with its syllables. Hiss, hum and applause do not.
_LEAST_SWING = 0.3
# In log magnitude: what is this much quieter than the speech is background.
_MOST_QUIETER = 3.0
# A stretch with more music than this is no voice.
_MOST_MUSIC_SHARE = 0.6


class CheckedPassages(NamedTuple):
    """``missed`` has the stretches, in frames, that are speech although none was detected."""

    passages: list[Passage]
    missed: list[Span]
    left_out: list[str]


def imagined_speech(phrases: Phrases, evidence: Evidence, is_detected: Array) -> list[Span]:
    """The stretches, in frames, that are no speech although some was detected. ``is_detected`` is shaped (step,).

    The detector gives faint sound the benefit of the doubt. Between two phrases, it loses that.
    """
    gap_seconds = np.column_stack([phrases.ends[:-1], phrases.starts[1:]])
    gap_steps = np.rint(STEP_RATE * gap_seconds).astype(int)
    is_between_phrases = mask_of(gap_steps.tolist(), len(is_detected))
    is_faint = evidence.speech < 0
    firsts, stops = runs(is_between_phrases & is_detected & is_faint)
    # What is short and joins speech may be a word's own faint edge.
    joins_speech = np.take(is_detected, firsts - 1, mode="clip") | np.take(is_detected, stops, mode="clip")
    is_imagined = ~joins_speech | (stops - firsts >= _SHORTEST_MISS_STEPS)
    frames = FRAMES_A_STEP * np.column_stack([firsts, stops])[is_imagined]
    return [(start, end) for start, end in frames.tolist()]


def _may_be_a_voice(evidence: Evidence, first_step: int, stop_step: int, speech_loudness: float) -> bool:
    loudness = moving_average(evidence.loudness[first_step:stop_step], 1)
    trough, peak = np.percentile(loudness, _SWING_PERCENTILES)
    signal_types = evidence.types[first_step // STEPS_A_CELL : math.ceil(stop_step / STEPS_A_CELL)]
    has_syllables = peak - trough >= _LEAST_SWING
    is_loud_enough = peak > speech_loudness - _MOST_QUIETER
    is_music = np.mean(signal_types == MUSIC) > _MOST_MUSIC_SHARE
    return bool(has_syllables and is_loud_enough and not is_music)


def _missed_voices(evidence: Evidence, is_detected: Array, steps: slice, speech_loudness: float) -> list[Span]:
    """In frames: the gaps in the detected speech of one phrase that sound like a voice."""
    shortest_steps = _SHORTEST_MISS_STEPS if is_detected[steps].any() else _SHORTEST_WHOLE_MISS_STEPS
    gaps = steps.start + np.column_stack(runs(~is_detected[steps]))
    return [
        (FRAMES_A_STEP * first, FRAMES_A_STEP * stop)
        for first, stop in gaps.tolist()
        if stop - first >= shortest_steps and _may_be_a_voice(evidence, first, stop, speech_loudness)
    ]


def without_invented_words(
    passages: Sequence[Passage], phrases: Phrases, evidence: Evidence, is_detected: Array
) -> CheckedPassages:
    """A phrase that lacks speech is kept if its sound may be a voice. ``is_detected`` is shaped (step,)."""

    def steps_at(seconds: Array) -> Array:
        return np.rint(STEP_RATE * seconds).astype(int).clip(0, len(is_detected))

    speech_before = prefix_sums(is_detected) / STEP_RATE
    start_steps = steps_at(phrases.starts)
    end_steps = steps_at(phrases.ends)
    seconds_inside = speech_before[end_steps] - speech_before[start_steps]
    wide_start_steps = steps_at(phrases.starts - _MARGIN_SECONDS)
    wide_end_steps = steps_at(phrases.ends + _MARGIN_SECONDS)
    seconds_nearby = speech_before[wide_end_steps] - speech_before[wide_start_steps]
    lacks_speech = seconds_inside < _LACKING_SHARE * phrases.needed_seconds
    has_no_speech = seconds_nearby < _NEGLIGIBLE_SHARE * phrases.needed_seconds
    speech_loudness = float(np.median(evidence.loudness[is_detected])) if is_detected.any() else -np.inf

    kept: list[Passage] = []
    missed: list[Span] = []
    left_out = []
    for index in range(len(phrases.starts)):
        phrase = passages[phrases.passages(index, index + 1)]
        if lacks_speech[index]:
            steps = slice(start_steps[index], end_steps[index])
            voices = _missed_voices(evidence, is_detected, steps, speech_loudness)
            missed += voices
            if has_no_speech[index] and not voices:
                left_out.append(listing("unheard", phrase))
                continue
        kept += phrase
    return CheckedPassages(kept, missed, left_out)
