"""A programme like a broadcast, mixed from real recordings: clean speech, degraded speech and music."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES, SAMPLE_RATE, Segment, Word, to_frames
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
# Every part is brought to this level.
_LEVEL = 0.05
_LEAST_PASSAGE_SECONDS = 18
# Kept before and after a passage's sentences.
_PADDING_SECONDS = 0.2
_MUSIC_ALONE_SAMPLES = 20 * SAMPLE_RATE
_HALL_SNR_DECIBELS = 25
_TELEPHONE_SNR_DECIBELS = 20
_TELEPHONE_BAND_HERTZ = (300, 3400)
# Over noise or music, the ratio is drawn from this range.
_BED_SNR_DECIBELS = (0, 15)


@dataclass(frozen=True)
class Programme:
    """Samples at 16 kHz, and their reference words."""

    samples: Array
    words: list[Word]


class _Speaker(NamedTuple):
    samples: Array
    unused_sentences: Iterator[Segment]
    words: list[Word]


def _shifted(word: Word, seconds: float) -> Word:
    return replace(word, start=word.start + seconds, end=word.end + seconds)


def _next_passage(speaker: _Speaker) -> tuple[Array, list[Word]]:
    """A run of whole sentences, with its words timed from its start."""
    first = next(speaker.unused_sentences)
    start = max(0.0, first.start - _PADDING_SECONDS)
    last = next(sentence for sentence in speaker.unused_sentences if sentence.end > start + _LEAST_PASSAGE_SECONDS)
    end = last.end + _PADDING_SECONDS
    samples = speaker.samples[to_frames(start) * FRAME_SAMPLES : to_frames(end) * FRAME_SAMPLES]
    words = [_shifted(word, -start) for word in speaker.words if start <= word.start < end]
    return unit_level(samples), words


def _passages(folder: str, generator: Generator) -> Iterator[tuple[Array, list[Word]]]:
    """One from each speaker in turn, in a new order in each round."""
    corpus = timed.read(corpus_path(folder), CorpusSettings())
    speakers = [
        _Speaker(decoded(source.location), iter(corpus.segments[name]), corpus.words[name])
        for name, source in corpus.audio.items()
    ]
    while True:
        for index in generator.permutation(len(speakers)):
            yield _next_passage(speakers[index])


def _looped(generator: Generator, sounds: Sequence[Array], sample_count: int) -> Array:
    """A random one of the sounds, from a random point."""
    sound = sounds[int(generator.integers(len(sounds)))]
    start = generator.integers(len(sound))
    return unit_level(np.take(sound, start + np.arange(sample_count), mode="wrap"))


def _in_condition(
    generator: Generator, condition: str, speech: Array, music: Sequence[Array], noises: Sequence[Array]
) -> Array:
    if condition == "clean":
        return speech
    bed = _looped(generator, music if condition == "over music" else noises, len(speech))
    if condition == "hall":
        return degrade.reverberated(generator, speech) + bed * degrade.decibels(-_HALL_SNR_DECIBELS)
    if condition == "telephone":
        noisy = speech + bed * degrade.decibels(-_TELEPHONE_SNR_DECIBELS)
        return degrade.band_limited(noisy, *_TELEPHONE_BAND_HERTZ)
    snr_decibels = generator.uniform(*_BED_SNR_DECIBELS)
    return speech + bed * degrade.decibels(-snr_decibels)


def mixed_programme(folder: str, music_names: Sequence[str], noise_names: Sequence[str], minutes: float) -> Programme:
    """Parts in each of the conditions in turn, for at least so many minutes. The speech is from ``folder``."""
    generator = np.random.default_rng(0)
    music = list(named_sounds(music_names).values())
    noises = list(named_sounds(noise_names).values())
    passages = _passages(folder, generator)
    conditions = cycle(_CONDITIONS)
    parts = []
    words: list[Word] = []
    frames_so_far = 0
    while frames_so_far < to_frames(60 * minutes):
        condition = next(conditions)
        if condition == "music alone":
            part = _looped(generator, music, _MUSIC_ALONE_SAMPLES)
        else:
            speech, passage_words = next(passages)
            part = _in_condition(generator, condition, speech, music, noises)
            words += [_shifted(word, frames_so_far / FRAME_RATE) for word in passage_words]
        frame_count = len(part) // FRAME_SAMPLES
        parts.append(_LEVEL * unit_level(part[: frame_count * FRAME_SAMPLES]))
        frames_so_far += frame_count
    return Programme(np.concatenate(parts).astype(np.float32), words)
