"""Recordings with music and applause placed before, inside and after them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from breaksmooth.arrays import Array, mask_of
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Segment, Span, Word, to_spans

LONGEST_SECONDS = 20


@dataclass(frozen=True)
class Programme:
    samples: Array
    words: list[Word]
    interludes: list[tuple[str, Span]]

    def left_out(self, found: Sequence[Segment]) -> dict[str, Array]:
        """For each sound, its frames outside every segment and all its frames."""
        kept = mask_of(to_spans(found), len(self.samples) // FRAME_SAMPLES)
        counts = {name: np.zeros(2, int) for name, _ in self.interludes}
        for name, (start, end) in self.interludes:
            counts[name] += ((~kept[start:end]).sum(), end - start)
        return counts


def with_interludes(
    samples: Array, sentences: Sequence[Segment], words: Sequence[Word], sounds: Mapping[str, Array], seed: int
) -> Programme:
    """An excerpt of each sound, as loud as the speech: one first, one last, the rest between sentences."""
    generator = np.random.default_rng(seed)
    level = np.sqrt(
        np.mean(
            samples[
                np.repeat(mask_of(to_spans(words), len(samples) // FRAME_SAMPLES + 1), FRAME_SAMPLES)[: len(samples)]
            ]
            ** 2
        )
    )
    gaps = np.linspace(0, len(sentences) - 1, len(sounds))[1:-1].astype(int)
    inside = [round(50 * (sentences[gap].end + sentences[gap + 1].start)) * FRAME_SAMPLES for gap in gaps]
    places = [0, *inside, len(samples) // FRAME_SAMPLES * FRAME_SAMPLES]
    parts, interludes, moved, added = [], [], list(words), 0
    for name, place, following in zip(
        generator.permutation(list(sounds)).tolist(), places, [*places[1:], len(samples)], strict=True
    ):
        length = min(LONGEST_SECONDS * SAMPLE_RATE, len(sounds[name])) // FRAME_SAMPLES * FRAME_SAMPLES
        excerpt = sounds[name][generator.integers(len(sounds[name]) - length + 1) :][:length]
        parts += [excerpt * level / np.sqrt(np.mean(excerpt**2)), samples[place:following]]
        interludes.append((name, ((place + added) // FRAME_SAMPLES, (place + added + length) // FRAME_SAMPLES)))
        added += length
        shift = added / SAMPLE_RATE
        moved = [
            replace(word, start=word.start + shift, end=word.end + shift)
            if word.start + word.end >= 2 * place / SAMPLE_RATE
            else earlier
            for word, earlier in zip(words, moved, strict=True)
        ]
    return Programme(np.concatenate(parts).astype(np.float32), moved, interludes)
