"""Readings edited in the waveform to sound like live talk, for an encoder that has to hear the sound itself.

Sentence ends lose their pauses and other gaps gain them, with fillers and fresh starts. Sentences change their order,
speakers take turns, and the whole goes faster or slower through a room, noise and a channel.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array
from breaksmooth.features.spectral import STEP_SAMPLES, analyse_spectrum
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training import degrade, voices
from breaksmooth.training.live_speech import FULL_STOP, NOTHING, SEMICOLON, Style, Talk, marks_after
from breaksmooth.training.material import Sounds
from breaksmooth.training.programmes import degraded
from models.edited_readings import resized_pause
from models.sets import corpus
from models.sound_library import decoded

# A shorter gap is part of the words around it, and is never edited.
_SHORTEST_PAUSE = SAMPLE_RATE // 10
_LONGEST_PAUSE = 3 * SAMPLE_RATE
_SENTENCES_A_PIECE = 10
# The chances that a piece has a second speaker, and that it is degraded.
_GUEST_CHANCE = 0.2
_DEGRADED_CHANCE = 0.55


class EditedTalk(NamedTuple):
    samples: Array
    talk: Talk


@dataclass(frozen=True)
class Reader:
    """One recording at unit level. ``edges`` has each word's first and last sample, as (word, 2)."""

    samples: Array
    edges: Array
    marks: Array
    texts: list[str]

    @classmethod
    def of(cls, folder: str, name: str) -> Reader:
        samples = decoded(corpus(folder).audio[name].location)
        words = corpus(folder).words[name]
        times = np.array([(word.start, word.end) for word in words])
        edges = np.maximum.accumulate(np.rint(SAMPLE_RATE * times).astype(int).ravel()).reshape(-1, 2)
        marks = marks_after(words, corpus(folder).segments[name])
        return cls(samples / samples.std(), edges, marks, [word.text.lower() for word in words])

    @cached_property
    def sentences(self) -> list[range]:
        """The words of each."""
        stops = (np.flatnonzero(self.marks == FULL_STOP) + 1).tolist()
        return [range(first, stop) for first, stop in zip([0, *stops], stops, strict=False)]

    @cached_property
    def room(self) -> Array:
        """The quietest long pause, without its edges."""
        gaps = [self.gap_after(index) for index in range(len(self.edges))]
        quiet = (gap[800:-800] for gap in gaps if len(gap) > 4000)
        return min(quiet, key=np.std, default=np.zeros(1, np.float32))

    def word(self, index: int) -> Array:
        start, end = self.edges[index]
        return self.samples[start:end]

    def gap_after(self, index: int) -> Array:
        end = self.edges[index, 1]
        following = self.edges[index + 1, 0] if index + 1 < len(self.edges) else end + SAMPLE_RATE // 2
        return self.samples[end:following]

    def as_read(self) -> EditedTalk:
        return _timed(0.05 * self.samples, self.edges, self.marks, self.texts)


def _timed(samples: Array, edges: Array, marks: Sequence[int] | Array, texts: Sequence[str]) -> EditedTalk:
    rows = analyse_spectrum([samples])[:]
    spans = np.rint(edges / STEP_SAMPLES).astype(int).clip(0, len(rows) - 1)
    return EditedTalk(samples, Talk(rows, spans, np.array(marks), np.array(texts)))


def _faded(samples: Array, rise: int, fall: int) -> Array:
    """Over so many samples at the start and at the end."""
    count = np.arange(1, len(samples) + 1, dtype=np.float32)
    return samples * np.minimum(count / rise, 1) * np.minimum(count[::-1] / fall, 1)


class _Editor:
    """Lays samples end to end, and notes where the words fall."""

    def __init__(self, generator: Generator, style: Style) -> None:
        self._generator = generator
        self._style = style
        self.parts: list[Array] = []
        self.edges: list[tuple[int, int]] = []
        self.marks: list[int] = []
        self.texts: list[str] = []
        self._length = 0

    def _add(self, samples: Array) -> None:
        self.parts.append(samples)
        self._length += len(samples)

    def _say(self, samples: Array, mark: int, text: str) -> None:
        self.edges.append((self._length, self._length + len(samples)))
        self.marks.append(mark)
        self.texts.append(text)
        self._add(samples)

    def wait(self, reader: Reader, seconds: float) -> None:
        self._add(np.resize(reader.room, int(seconds * SAMPLE_RATE)))

    def _hesitate(self, reader: Reader, index: int) -> None:
        """A stall after this word: bare, with an "uh", or with a fresh start."""
        generator = self._generator
        self.wait(reader, min(1.6, generator.lognormal(-1.0, 0.65)))
        draw = generator.random()
        if draw < 0.25:
            start = generator.choice(reader.edges[:-8, 0])
            filler = voices.hummed(generator, reader.samples[start : start + 2 * SAMPLE_RATE])
            self._say(_faded(filler, 300, 900), NOTHING, "uh")
            self.wait(reader, generator.uniform(0.03, 0.4))
        elif draw < 0.4:
            first = index - int(index > 0 and reader.marks[index - 1] == NOTHING and generator.random() < 0.5)
            for again in range(first, index + 1):
                self._say(reader.word(again), NOTHING, reader.texts[again])

    def _pause_length(self, gap: Array, mark: int) -> int:
        if len(gap) < _SHORTEST_PAUSE:
            return len(gap)
        if self._generator.random() < self._style.no_pause:
            return int(self._generator.integers(_SHORTEST_PAUSE))
        scale = self._style.end_pause if mark >= SEMICOLON else self._style.inner_pause
        return int(min(len(gap), _LONGEST_PAUSE) * scale * self._generator.lognormal(0, 0.3))

    def sentence(self, reader: Reader, words: range) -> None:
        for index in words:
            mark = reader.marks[index]
            gap = reader.gap_after(index)
            stalls = mark < SEMICOLON and self._generator.random() < self._style.hesitation
            word = reader.word(index)
            self._say(
                _faded(word, 1, int(self._generator.integers(100, 700))) if stalls else word, mark, reader.texts[index]
            )
            if stalls:
                self._hesitate(reader, index)
            self._add(resized_pause(gap, self._pause_length(gap, mark), reader.room))


def _edited(generator: Generator, turns: Sequence[tuple[Reader, range]], style: Style, sounds: Sounds) -> EditedTalk:
    editor = _Editor(generator, style)
    editor.wait(turns[0][0], generator.uniform(0.1, 1))
    for reader, words in turns:
        editor.sentence(reader, words)
    editor.wait(turns[-1][0], 0.3)
    # A tape's speed gives another voice. The tempo then changes with the pitch left alone.
    speed = generator.uniform(0.9, 1.1)
    samples = degrade.at_tempo(degrade.at_speed(np.concatenate(editor.parts), speed), style.tempo / speed)
    if generator.random() < _DEGRADED_CHANCE:
        samples = degraded(int(generator.integers(1 << 62)), samples, sounds)
    return _timed(samples, np.array(editor.edges) / style.tempo, editor.marks, editor.texts)


def live_copy(generator: Generator, reader: Reader, guests: Sequence[Reader], sounds: Sounds) -> list[EditedTalk]:
    """Each of the reader's sentences once, in pieces of about a minute with a style each."""
    pieces = []
    piece_count = max(1, round(len(reader.sentences) / _SENTENCES_A_PIECE))
    for chosen in np.array_split(np.arange(len(reader.sentences)), piece_count):
        style = Style.drawn(generator, edit_pauses=True)
        if generator.random() < style.reordering:
            chosen = generator.permutation(chosen)
        guest = guests[int(generator.integers(len(guests)))] if generator.random() < _GUEST_CHANCE else None
        turns = []
        for index in chosen:
            turns.append((reader, reader.sentences[index]))
            if guest and generator.random() < 0.4:
                turns.append((guest, guest.sentences[generator.integers(len(guest.sentences))]))
        pieces.append(_edited(generator, turns, style, sounds))
    return pieces
