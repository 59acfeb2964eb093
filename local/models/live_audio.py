"""Readings edited in the waveform to sound like live talk, for an encoder that has to hear the sound itself.

Sentence ends lose their pauses and other gaps gain them, with fillers and fresh starts. Sentences change their order,
speakers take turns, and the whole goes faster or slower through a room, noise and a channel.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array
from breaksmooth.features.spectral import STEP_SAMPLES, analyse_spectrum
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.training import degrade, voices
from breaksmooth.training.draws import new_seed, one_of
from breaksmooth.training.live_speech import FULL_STOP, MAX_STALL_SECONDS, NOTHING, SEMICOLON, Style, Talk, marks_after
from breaksmooth.training.programmes import degraded
from breaksmooth.training.sounds import Sounds
from models.pauses import MIN_PAUSE_SAMPLES, resized_pause, room_tone_of
from models.sets import ORDINARY_LEVEL, corpus, read_samples

# A longer pause is cut down to this before it is scaled.
_MAX_PAUSE_SAMPLES = 3 * SAMPLE_RATE
# What counts as the pause after a recording's last word.
_FINAL_PAUSE_SAMPLES = SAMPLE_RATE // 2
# The room tone at the end of a piece.
_CLOSING_SECONDS = 0.3
# One draw from [0, 1) picks what follows a stall: the first whose bound it is under, or else nothing.
_FILLER_BOUND = 0.25
_FRESH_START_BOUND = 0.4
# That a fresh start also repeats the word before.
_TWO_WORDS_CHANCE = 0.5
# An "uh" takes its vowel from so much speech, which starts at any word but the last few.
_FILLER_SOURCE_SAMPLES = 2 * SAMPLE_RATE
_FILLER_SOURCE_WORDS = 8
_SENTENCES_A_PIECE = 10
# That a piece has a second speaker, and then that they put in a sentence after one of the reader's.
_GUEST_CHANCE = 0.2
_GUEST_TURN_CHANCE = 0.4
_DEGRADED_CHANCE = 0.55


class EditedTalk(NamedTuple):
    """16 kHz samples, and the talk that has their spectrum and words."""

    samples: Array
    talk: Talk


@dataclass(frozen=True)
class Reader:
    """One recording at unit level. ``edges`` has the samples [start, end) of each word, as (word, 2).

    ``marks`` has the mark after each word, and ``texts`` its text in lower case.
    """

    samples: Array
    edges: Array
    marks: Array
    texts: list[str]

    @classmethod
    def of(cls, folder: str, name: str) -> Reader:
        samples = read_samples(folder, name)
        words = corpus(folder).words[name]
        seconds = np.array([(word.start, word.end) for word in words])
        edge_samples = np.rint(SAMPLE_RATE * seconds).astype(int).ravel()
        # No word may start before the one before it ends.
        edges = np.maximum.accumulate(edge_samples).reshape(-1, 2)
        marks = marks_after(words, corpus(folder).segments[name])
        return cls(samples / samples.std(), edges, marks, [word.text.lower() for word in words])

    @cached_property
    def sentences(self) -> list[range]:
        """The indices of each one's words."""
        stops = (np.flatnonzero(self.marks == FULL_STOP) + 1).tolist()
        return [range(first, stop) for first, stop in pairwise([0, *stops])]

    @cached_property
    def room_tone(self) -> Array:
        return room_tone_of(self.gap_after(index) for index in range(len(self.edges)))

    def word(self, index: int) -> Array:
        start, end = self.edges[index]
        return self.samples[start:end]

    def gap_after(self, index: int) -> Array:
        _, end = self.edges[index]
        if index + 1 == len(self.edges):
            return self.samples[end : end + _FINAL_PAUSE_SAMPLES]
        next_start, _ = self.edges[index + 1]
        return self.samples[end:next_start]

    def as_read(self) -> EditedTalk:
        """The whole recording, with no edits."""
        return _with_talk(ORDINARY_LEVEL * self.samples, self.edges, self.marks, self.texts)


class _Turn(NamedTuple):
    """One sentence, as the indices of the reader's words."""

    reader: Reader
    words: range


def _with_talk(samples: Array, edges: Array, marks: Sequence[int] | Array, texts: Sequence[str]) -> EditedTalk:
    rows = analyse_spectrum([samples])[:]
    spans = np.rint(edges / STEP_SAMPLES).astype(int).clip(0, len(rows) - 1)
    return EditedTalk(samples, Talk(rows, spans, np.array(marks), np.array(texts)))


def _faded(samples: Array, rise_samples: int, fall_samples: int) -> Array:
    positions = np.arange(1, len(samples) + 1, dtype=np.float32)
    fade_in = np.minimum(positions / rise_samples, 1)
    fade_out = np.minimum(positions[::-1] / fall_samples, 1)
    return samples * fade_in * fade_out


class _Editor:
    """Lays samples end to end, and notes where the words fall."""

    def __init__(self, generator: Generator, style: Style) -> None:
        self._generator = generator
        self._style = style
        self.parts: list[Array] = []
        self.edges: list[tuple[int, int]] = []
        self.marks: list[int] = []
        self.texts: list[str] = []
        self._sample_count = 0

    def _add(self, samples: Array) -> None:
        self.parts.append(samples)
        self._sample_count += len(samples)

    def _say(self, samples: Array, mark: int, text: str) -> None:
        self.edges.append((self._sample_count, self._sample_count + len(samples)))
        self.marks.append(mark)
        self.texts.append(text)
        self._add(samples)

    def wait(self, reader: Reader, seconds: float) -> None:
        self._add(np.resize(reader.room_tone, int(seconds * SAMPLE_RATE)))

    def _say_filler(self, reader: Reader) -> None:
        word_starts, _ = reader.edges.T
        start = self._generator.choice(word_starts[:-_FILLER_SOURCE_WORDS])
        filler = voices.hummed(self._generator, reader.samples[start : start + _FILLER_SOURCE_SAMPLES])
        self._say(_faded(filler, rise_samples=300, fall_samples=900), NOTHING, "uh")
        self.wait(reader, self._generator.uniform(0.03, 0.4))

    def _start_afresh(self, reader: Reader, index: int) -> None:
        first = index
        follows_in_phrase = index > 0 and reader.marks[index - 1] == NOTHING
        if follows_in_phrase and self._generator.random() < _TWO_WORDS_CHANCE:
            first = index - 1
        for repeated in range(first, index + 1):
            self._say(reader.word(repeated), NOTHING, reader.texts[repeated])

    def _hesitate(self, reader: Reader, index: int) -> None:
        """The word, and then a stall: bare, with an "uh", or with a fresh start."""
        generator = self._generator
        word = _faded(reader.word(index), rise_samples=1, fall_samples=int(generator.integers(100, 700)))
        self._say(word, reader.marks[index], reader.texts[index])
        self.wait(reader, min(MAX_STALL_SECONDS, generator.lognormal(-1.0, 0.65)))
        draw = generator.random()
        if draw < _FILLER_BOUND:
            self._say_filler(reader)
        elif draw < _FRESH_START_BOUND:
            self._start_afresh(reader, index)

    def _pause_samples(self, gap_samples: int, mark: int) -> int:
        if gap_samples < MIN_PAUSE_SAMPLES:
            return gap_samples
        if self._generator.random() < self._style.no_pause:
            return int(self._generator.integers(MIN_PAUSE_SAMPLES))
        typical_samples = min(gap_samples, _MAX_PAUSE_SAMPLES) * self._style.pause_factor(mark)
        return int(typical_samples * self._generator.lognormal(0, 0.3))

    def sentence(self, reader: Reader, words: range) -> None:
        for index in words:
            mark = reader.marks[index]
            if mark < SEMICOLON and self._generator.random() < self._style.hesitation:
                self._hesitate(reader, index)
            else:
                self._say(reader.word(index), mark, reader.texts[index])
            gap = reader.gap_after(index)
            self._add(resized_pause(gap, self._pause_samples(len(gap), mark), reader.room_tone))


def _edited(generator: Generator, turns: Sequence[_Turn], style: Style, sounds: Sounds) -> EditedTalk:
    editor = _Editor(generator, style)
    editor.wait(turns[0].reader, generator.uniform(0.1, 1))
    for turn in turns:
        editor.sentence(turn.reader, turn.words)
    editor.wait(turns[-1].reader, _CLOSING_SECONDS)
    # A tape's speed gives another voice. The tempo then changes with the pitch left alone.
    speed = generator.uniform(0.9, 1.1)
    samples = degrade.at_speed(np.concatenate(editor.parts), speed)
    samples = degrade.at_tempo(samples, style.tempo / speed)
    if generator.random() < _DEGRADED_CHANCE:
        samples = degraded(new_seed(generator), samples, sounds)
    return _with_talk(samples, np.array(editor.edges) / style.tempo, editor.marks, editor.texts)


def _turns(generator: Generator, reader: Reader, sentence_indices: Array, guests: Sequence[Reader]) -> list[_Turn]:
    """These sentences of the reader's, perhaps with some of one guest's in between."""
    guest = None
    if generator.random() < _GUEST_CHANCE:
        guest = one_of(generator, guests)
    turns = []
    for index in sentence_indices:
        turns.append(_Turn(reader, reader.sentences[index]))
        if guest and generator.random() < _GUEST_TURN_CHANCE:
            turns.append(_Turn(guest, one_of(generator, guest.sentences)))
    return turns


def live_copy(generator: Generator, reader: Reader, guests: Sequence[Reader], sounds: Sounds) -> list[EditedTalk]:
    """Each of the reader's sentences once, in pieces of about a minute with a style each."""
    pieces = []
    piece_count = max(1, round(len(reader.sentences) / _SENTENCES_A_PIECE))
    for sentence_indices in np.array_split(np.arange(len(reader.sentences)), piece_count):
        style = Style.drawn(generator, edit_pauses=True)
        if generator.random() < style.reordering:
            sentence_indices = generator.permutation(sentence_indices)
        turns = _turns(generator, reader, sentence_indices, guests)
        pieces.append(_edited(generator, turns, style, sounds))
    return pieces
