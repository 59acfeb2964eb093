"""Words that are stated where no speech was detected. Either they were invented, or the detector missed them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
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

# Shares of the time that quick speech needs. A phrase with less detected speech lacks some, or has none to speak of.
_LACKING = 0.6
_NONE = 0.2
# Seconds around a phrase in which speech still counts as its own.
_MARGIN = 0.3
# Steps. A shorter gap in the detected speech is a pause.
_SHORTEST_MISS = 20
# In log magnitude: a voice rises and falls at least this much with its syllables. Hiss, hum and applause do not.
_LEAST_SWING = 0.3
# What is this much quieter than the speech is background.
_MOST_QUIETER = 3.0
_MOST_MUSIC = 0.6


class Judged(NamedTuple):
    """``missed`` has the stretches, in frames, that are speech although the detector heard none."""

    passages: list[Passage]
    missed: list[Span]
    left_out: list[str]


def _may_be_a_voice(evidence: Evidence, steps: slice, speech_level: float) -> bool:
    loudness = moving_average(evidence.loudness[steps], 1)
    types = evidence.types[steps.start // STEPS_A_CELL : -(-steps.stop // STEPS_A_CELL)]
    low, high = np.percentile(loudness, [15, 90])
    return bool(
        high - low >= _LEAST_SWING and high > speech_level - _MOST_QUIETER and np.mean(types == MUSIC) <= _MOST_MUSIC
    )


def imagined_speech(phrases: Phrases, evidence: Evidence, spoken: Array) -> list[Span]:
    """The detector gives faint sound the benefit of the doubt. Between two phrases, it loses that."""
    gaps = np.rint(STEP_RATE * np.column_stack([phrases.ends[:-1], phrases.starts[1:]])).astype(int)
    firsts, stops = runs(mask_of(gaps.tolist(), len(spoken)) & spoken & (evidence.speech < 0))
    # What is short and joins speech may be a word's own faint edge.
    joins_speech = np.take(spoken, firsts - 1, mode="clip") | np.take(spoken, stops, mode="clip")
    imagined = ~joins_speech | (stops - firsts >= _SHORTEST_MISS)
    return [(first, stop) for first, stop in (FRAMES_A_STEP * np.column_stack([firsts, stops])[imagined]).tolist()]


def judged(passages: Sequence[Passage], phrases: Phrases, evidence: Evidence, spoken: Array) -> Judged:
    """``spoken`` says of each step whether speech was detected."""
    seconds_before = prefix_sums(spoken) / STEP_RATE

    def steps_at(seconds: Array) -> Array:
        return np.rint(STEP_RATE * seconds).astype(int).clip(0, len(spoken))

    firsts, stops = steps_at(phrases.starts), steps_at(phrases.ends)
    inside = seconds_before[stops] - seconds_before[firsts]
    nearby = seconds_before[steps_at(phrases.ends + _MARGIN)] - seconds_before[steps_at(phrases.starts - _MARGIN)]
    speech_level = float(np.median(evidence.loudness[spoken])) if spoken.any() else -np.inf
    missed: list[Span] = []
    invented = np.zeros(len(firsts), bool)
    for at in np.flatnonzero(inside < _LACKING * phrases.needed).tolist():
        gaps = zip(*(firsts[at] + edge for edge in runs(~spoken[firsts[at] : stops[at]])), strict=True)
        shortest = _SHORTEST_MISS if inside[at] else 3
        voices = [
            (FRAMES_A_STEP * int(first), FRAMES_A_STEP * int(stop))
            for first, stop in gaps
            if stop - first >= shortest and _may_be_a_voice(evidence, slice(first, stop), speech_level)
        ]
        missed += voices
        invented[at] = not voices and nearby[at] < _NONE * phrases.needed[at]
    kept: list[Passage] = []
    left_out = []
    for is_invented, listed in groupby(range(len(invented)), invented.__getitem__):
        run = list(listed)
        if is_invented:
            left_out += [listing("unheard", passages[phrases.passages(at, at + 1)]) for at in run]
        else:
            kept += passages[phrases.passages(run[0], run[-1] + 1)]
    return Judged(kept, missed, left_out)
