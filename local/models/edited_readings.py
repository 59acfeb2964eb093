"""Readings whose pauses are edited in the sound itself, so that a recogniser hears them as it would a live talk."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.stored import digest
from breaksmooth.timeline import SAMPLE_RATE, Segment, Word
from breaksmooth.training.live_speech import FULL_STOP, MAX_STALL_SECONDS, SEMICOLON, Style, marks_after
from models.pauses import MIN_PAUSE_SAMPLES, resized_pause, room_tone_of
from models.sets import corpus, samples_of

# Of each reader. Recognition is slow, and a few weights need no more.
_EXCERPT_SECONDS = 120
# What counts as the pause after the last word.
_FINAL_PAUSE_SAMPLES = SAMPLE_RATE // 5
# What is left of a pause that is dropped: 30 ms.
_DROPPED_PAUSE_SAMPLES = 480


class Reading(NamedTuple):
    """16 kHz samples, with the reference words and sentences in them."""

    samples: Array
    words: list[Word]
    sentences: list[Segment]


def as_read(folder: str, name: str) -> Reading:
    """The whole recording, unchanged."""
    return Reading(samples_of(folder, name), corpus(folder).words[name], corpus(folder).segments[name])


def _opening(reading: Reading) -> Reading:
    """With only the sentences that start within the excerpt, and the words whose middles lie in them."""
    sentences = [sentence for sentence in reading.sentences if sentence.start < _EXCERPT_SECONDS]
    words = [word for word in reading.words if (word.start + word.end) / 2 < sentences[-1].end]
    return Reading(reading.samples, words, sentences)


def _new_pause_samples(generator: np.random.Generator, style: Style, gap_samples: int, mark: int) -> int:
    factor = style.pause_factor(mark) * generator.lognormal(0, 0.2)
    sample_count: float
    if gap_samples < MIN_PAUSE_SAMPLES:
        sample_count = gap_samples
    elif generator.random() < style.no_pause:
        sample_count = _DROPPED_PAUSE_SAMPLES
    else:
        sample_count = max(_DROPPED_PAUSE_SAMPLES, gap_samples * factor)
    if mark < SEMICOLON and generator.random() < style.hesitation / 2:
        stall_seconds = min(MAX_STALL_SECONDS, generator.lognormal(-0.9, 0.65))
        sample_count += SAMPLE_RATE * stall_seconds
    return int(sample_count)


def _retimed(sentences: list[Segment], moved_words: list[Word], marks: Array) -> list[Segment]:
    last_words = np.flatnonzero(marks == FULL_STOP)
    first_words = [0, *(last_words[:-1] + 1)]
    return [
        replace(sentence, start=moved_words[first].start, end=moved_words[last].end)
        for sentence, first, last in zip(sentences, first_words, last_words, strict=False)
    ]


@cache
def edited(folder: str, name: str) -> Reading:
    """The opening of a reading, with the pauses of a style that its name fixes."""
    generator = np.random.default_rng(int(digest(name), 16))
    style = Style.drawn(generator, edit_pauses=True)
    samples, words, sentences = _opening(as_read(folder, name))
    marks = marks_after(words, sentences)
    edges = [round(SAMPLE_RATE * seconds) for word in words for seconds in (word.start, word.end)]
    # No word may start before the one before it ends.
    starts, ends = np.maximum.accumulate(edges).reshape(-1, 2).T
    gap_ends = [*starts[1:], ends[-1] + _FINAL_PAUSE_SAMPLES]
    gaps = [samples[gap_start:gap_end] for gap_start, gap_end in zip(ends, gap_ends, strict=True)]
    room_tone = room_tone_of(gaps)

    parts = [samples[: starts[0]]]
    moved_words = []
    position = starts[0]
    for word, mark, start, end, gap in zip(words, marks, starts, ends, gaps, strict=True):
        spoken = samples[start:end]
        pause = resized_pause(gap, _new_pause_samples(generator, style, len(gap), mark), room_tone)
        moved_words.append(replace(word, start=position / SAMPLE_RATE, end=(position + end - start) / SAMPLE_RATE))
        parts += [spoken, pause]
        position += len(spoken) + len(pause)
    return Reading(np.concatenate(parts), moved_words, _retimed(sentences, moved_words, marks))
