"""A programme like a broadcast, mixed from real recordings: clean speech, degraded speech and music."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Span, Word, to_frames
from breaksmooth.training import degrade
from breaksmooth.training.synthesis import unit_level
from models.sound_library import corpus_path, decoded, named_sounds

_CONDITIONS = (
    "clean",
    "noise",
    "music alone",
    "clean",
    "telephone",
    "over music",
    "clean",
    "hall",
    "noise",
    "clean",
    "music alone",
    "over music",
)
_LEVEL = 0.05


@dataclass(frozen=True)
class Programme:
    samples: Array
    words: list[Word]
    parts: list[tuple[str, Span]]


def _passages(folder: str, generator: Generator) -> Iterator[tuple[Array, list[Word]]]:
    """Runs of whole sentences, of 18 s or more, from each speaker in turn."""
    corpus = timed.read(corpus_path(folder), CorpusSettings())
    speakers = [
        (decoded(source.location), iter(corpus.segments[name]), corpus.words[name])
        for name, source in corpus.audio.items()
    ]
    while True:
        for samples, sentences, words in (speakers[index] for index in generator.permutation(len(speakers))):
            start = max(0.0, next(sentences).start - 0.2)
            end = next(each.end for each in sentences if each.end > start + 18) + 0.2
            inside = [
                replace(word, start=word.start - start, end=word.end - start)
                for word in words
                if start <= word.start < end
            ]
            yield unit_level(samples[to_frames(start) * FRAME_SAMPLES : to_frames(end) * FRAME_SAMPLES]), inside


def _looped(generator: Generator, sounds: Sequence[Array], length: int) -> Array:
    sound = sounds[int(generator.integers(len(sounds)))]
    return unit_level(np.take(sound, generator.integers(len(sound)) + np.arange(length), mode="wrap"))


def _in_condition(
    generator: Generator, condition: str, speech: Array, music: Sequence[Array], noises: Sequence[Array]
) -> Array:
    if condition == "clean":
        return speech
    bed = _looped(generator, music if condition == "over music" else noises, len(speech))
    if condition == "hall":
        return degrade.reverberated(generator, speech) + bed * degrade.decibels(-25)
    if condition == "telephone":
        return degrade.band_limited(speech + bed * degrade.decibels(-20), 300, 3400)
    return speech + bed * degrade.decibels(-generator.uniform(0, 15))


def mixed_programme(folder: str, music_names: Sequence[str], noise_names: Sequence[str], minutes: float) -> Programme:
    generator = np.random.default_rng(0)
    music, noises = (list(named_sounds(names).values()) for names in (music_names, noise_names))
    passages, conditions = _passages(folder, generator), cycle(_CONDITIONS)
    pieces, words, parts, frames = [], list[Word](), [], 0
    while frames < to_frames(60 * minutes):
        if (condition := next(conditions)) == "music alone":
            piece = _looped(generator, music, 20 * SAMPLE_RATE)
        else:
            speech, spoken = next(passages)
            piece = _in_condition(generator, condition, speech, music, noises)
            words += [replace(word, start=word.start + frames / 100, end=word.end + frames / 100) for word in spoken]
        count = len(piece) // FRAME_SAMPLES
        pieces.append(_LEVEL * unit_level(piece[: count * FRAME_SAMPLES]))
        parts.append((condition, (frames, frames + count)))
        frames += count
    return Programme(np.concatenate(pieces).astype(np.float32), words, parts)
