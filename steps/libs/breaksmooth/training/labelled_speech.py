"""Real speech with the frame network's targets, from word times or from rougher ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breaksmooth.acoustic.network import SILENCE, SPEECH
from breaksmooth.arrays import Array, mask_of, moving_average
from breaksmooth.timeline import FRAME_SAMPLES, Segment, Word, merge_spans, to_spans

# A target that the loss leaves out.
UNLABELLED = -1
# A shorter gap between words counts as speech.
_MIN_PAUSE_FRAMES = 5
# So much on each side of a word's edge counts as a boundary.
_BOUNDARY_REACH_FRAMES = 2
# With rough times, a frame is loud if its smoothed energy is above this percentile of the speech's.
_LOUD_PERCENTILE = 45
_ENERGY_REACH_FRAMES = 3
# With rough times, nothing this near the speech is labelled as silence.
_NEAR_SPEECH_FRAMES = 25


def _frame_energy(samples: Array) -> Array:
    frame_count = len(samples) // FRAME_SAMPLES
    frames = samples[: frame_count * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    return (frames**2).mean(axis=1)


@dataclass(frozen=True)
class LabelledSpeech:
    """A recording whose speech is at unit level, with a signal type and a word-boundary target for each frame.

    ``word_frames`` has each word's start and end as (word, 2). It is empty if they are not known.
    """

    samples: Array
    types: Array
    boundaries: Array
    word_frames: Array

    @classmethod
    def of_words(cls, samples: Array, words: Sequence[Word]) -> LabelledSpeech:
        """From exact word times, so that every frame gets a label."""
        energy = _frame_energy(samples)
        spans = to_spans(words)
        spoken = mask_of(merge_spans(spans, _MIN_PAUSE_FRAMES), len(energy))
        edges = [edge for span in spans for edge in span]
        around_edges = [(edge - _BOUNDARY_REACH_FRAMES, edge + _BOUNDARY_REACH_FRAMES) for edge in edges]
        return cls(
            samples=samples / np.sqrt(energy[spoken].mean()),
            types=np.where(spoken, SPEECH, SILENCE),
            boundaries=mask_of(around_edges, len(energy)).astype(int),
            word_frames=np.array(spans),
        )

    @classmethod
    def of_stretches(cls, samples: Array, stretches: Sequence[Segment | Word]) -> LabelledSpeech:
        """From times that run on through pauses, so that only the clearest frames get a label."""
        energy = _frame_energy(samples)
        inside = mask_of(to_spans(stretches), len(energy))
        smoothed = moving_average(energy, _ENERGY_REACH_FRAMES)
        loud = smoothed > np.percentile(smoothed[inside], _LOUD_PERCENTILE)
        near_speech = moving_average(inside.astype(np.float32), _NEAR_SPEECH_FRAMES) > 0
        surely_speech = inside & loud
        surely_silence = ~near_speech & ~loud
        return cls(
            samples=samples / np.sqrt(energy[inside].mean()),
            types=np.select([surely_speech, surely_silence], [SPEECH, SILENCE], UNLABELLED),
            boundaries=np.full(len(energy), UNLABELLED),
            word_frames=np.zeros((0, 2), int),
        )
