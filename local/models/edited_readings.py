"""Readings whose pauses are edited in the sound itself, so that a recogniser hears them as it would a live talk."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.stored import digest
from breaksmooth.timeline import SAMPLE_RATE, Segment, Word
from breaksmooth.training.live_speech import FULL_STOP, SEMICOLON, Style, marks_after
from models.sets import corpus, samples_of

# Of each reader. Recognition is slow, and a few weights need no more.
SECONDS = 120


class Reading(NamedTuple):
    samples: Array
    words: list[Word]
    sentences: list[Segment]


def resized_pause(gap: Array, length: int, room: Array) -> Array:
    """Its edges stay, since the last sound and the breath are there."""
    head = min(len(gap), length) * 2 // 5
    tail = min(len(gap), length) - head
    return np.concatenate([gap[:head], np.resize(room, length - head - tail), gap[len(gap) - tail :]])


@cache
def edited(folder: str, name: str) -> Reading:
    generator, samples = np.random.default_rng(int(digest(name), 16)), samples_of(folder, name)
    style, sentences = Style.drawn(generator, edit_pauses=True), corpus(folder).segments[name]
    sentences = [each for each in sentences if each.start < SECONDS]
    words = [word for word in corpus(folder).words[name] if word.start + word.end < 2 * sentences[-1].end]
    marks = marks_after(words, sentences)
    edges = np.maximum.accumulate([round(SAMPLE_RATE * time) for word in words for time in (word.start, word.end)])
    gaps = [samples[end:start] for end, start in zip(edges[1::2], [*edges[2::2], edges[-1] + 3200], strict=True)]
    room = min((gap[800:-800] for gap in gaps if len(gap) > 4000), key=np.std, default=np.zeros(1, np.float32))
    parts, moved, length = [samples[: edges[0]]], [], edges[0]
    for word, mark, start, end, gap in zip(words, marks, edges[::2], edges[1::2], gaps, strict=True):
        scale = (style.end_pause if mark >= SEMICOLON else style.inner_pause) * generator.lognormal(0, 0.2)
        wanted = len(gap) if len(gap) < 1600 else max(480, len(gap) * scale * (generator.random() >= style.no_pause))
        if mark < SEMICOLON and generator.random() < style.hesitation / 2:
            wanted += SAMPLE_RATE * min(1.6, generator.lognormal(-0.9, 0.65))
        moved.append(replace(word, start=length / SAMPLE_RATE, end=(length + end - start) / SAMPLE_RATE))
        parts += [samples[start:end], resized_pause(gap, int(wanted), room)]
        length += len(parts[-2]) + len(parts[-1])
    lasts = np.flatnonzero(marks == FULL_STOP)
    firsts = [0, *(lasts[:-1] + 1)]
    retimed = [
        replace(sentence, start=moved[first].start, end=moved[last].end)
        for sentence, first, last in zip(sentences, firsts, lasts, strict=False)
    ]
    return Reading(np.concatenate(parts), moved, retimed)
