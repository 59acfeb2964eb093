"""Recordings with music and applause placed before, inside and after them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from breaksmooth.arrays import Array, mask_of
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Segment, Span, Word, to_frames, to_spans

_LONGEST_INTERLUDE_SAMPLES = 20 * SAMPLE_RATE


@dataclass(frozen=True)
class InterruptedRecording:
    """Samples at 16 kHz, their reference words, and the frames that each sound takes up."""

    samples: Array
    words: list[Word]
    interludes: dict[str, Span]

    def frames_left_out(self, segments: Sequence[Segment]) -> dict[str, int]:
        """For each sound, the number of its frames that are outside every segment."""
        left_out = ~mask_of(to_spans(segments), len(self.samples) // FRAME_SAMPLES)
        return {sound: int(left_out[start:end].sum()) for sound, (start, end) in self.interludes.items()}


def _root_mean_square(samples: Array) -> float:
    return np.sqrt(np.mean(samples**2))


def _in_whole_frames(sample_count: int) -> int:
    return sample_count // FRAME_SAMPLES * FRAME_SAMPLES


def _speech_level(samples: Array, words: Sequence[Word]) -> float:
    frame_in_word = mask_of(to_spans(words), len(samples) // FRAME_SAMPLES + 1)
    sample_in_word = np.repeat(frame_in_word, FRAME_SAMPLES)[: len(samples)]
    return _root_mean_square(samples[sample_in_word])


def _insertion_points(sample_count: int, sentences: Sequence[Segment], point_count: int) -> list[int]:
    """In samples: the start, the middles of evenly spread gaps between sentences, and the end."""
    points = [0]
    for index in np.linspace(0, len(sentences) - 1, point_count)[1:-1].astype(int):
        middle_seconds = (sentences[index].end + sentences[index + 1].start) / 2
        points.append(to_frames(middle_seconds) * FRAME_SAMPLES)
    points.append(_in_whole_frames(sample_count))
    return points


def with_interludes(
    samples: Array, sentences: Sequence[Segment], words: Sequence[Word], sounds: Mapping[str, Array], seed: int
) -> InterruptedRecording:
    """An excerpt of each sound, as loud as the speech: one first, one last, the rest between sentences."""
    generator = np.random.default_rng(seed)
    sound_order = generator.permutation(list(sounds)).tolist()
    level = _speech_level(samples, words)
    points = _insertion_points(len(samples), sentences, len(sounds))
    parts = []
    interludes = {}
    moved_words = list(words)
    added_samples = 0
    for name, (point, next_point) in zip(sound_order, pairwise([*points, len(samples)]), strict=True):
        sound = sounds[name]
        length = _in_whole_frames(min(_LONGEST_INTERLUDE_SAMPLES, len(sound)))
        excerpt_start = generator.integers(len(sound) - length + 1)
        excerpt = sound[excerpt_start : excerpt_start + length]
        parts.append(excerpt * level / _root_mean_square(excerpt))
        parts.append(samples[point:next_point])

        start = point + added_samples
        interludes[name] = (start // FRAME_SAMPLES, (start + length) // FRAME_SAMPLES)
        added_samples += length
        added_seconds = added_samples / SAMPLE_RATE
        for index, word in enumerate(words):
            if (word.start + word.end) / 2 >= point / SAMPLE_RATE:
                moved_words[index] = replace(word, start=word.start + added_seconds, end=word.end + added_seconds)
    return InterruptedRecording(np.concatenate(parts).astype(np.float32), moved_words, interludes)
