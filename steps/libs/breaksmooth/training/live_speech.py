"""Read speech, edited to be more like a live talk.

In an audiobook a pause's length gives a sentence's end away, so a network would learn nothing else. Here the ends
lose their pauses, and other gaps gain them. The edits are made on the spectral rows, which is cheap.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from breaksmooth.arrays import Array, mask_of, runs
from breaksmooth.features.spectral import BANDS, PITCH, STEP_RATE, VOICING
from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.segmentation import nearest_segments
from breaksmooth.timeline import Segment, Word
from breaksmooth.training.draws import looped_excerpt, weighted_one_of

# The mark that follows a word, from the weakest up. A semicolon or a colon is often read as a full stop.
NOTHING = 0
COMMA = 1
SEMICOLON = 2
FULL_STOP = 3
_CLOSING_MARK = re.compile(r"""(?:(?P<strong>[;:!?])|[,—]|--)["'”’)]*$""")

# With no more pause than this, room tone is taken from the whole talk.
_FEW_PAUSE_STEPS = 20
_VOWEL_VOICING = 0.3
_MIN_VOWEL_STEPS = 5

# That a speaker scales all pauses alike, and never hesitates.
_FLUENT_CHANCE = 0.25
# A shorter pause keeps its length, and a longer one is cut down before it is scaled.
_MIN_EDITED_PAUSE_STEPS = 5
_MAX_PAUSE_STEPS = 3 * STEP_RATE
# What counts as the pause after a talk's last word.
_FINAL_PAUSE_STEPS = 30
MAX_STALL_SECONDS = 1.6
_DRAWL_CHANCE = 0.6
# How much of a word's end is drawn out.
_DRAWL_STEPS = 12
# One draw from [0, 1) picks what follows a stall: the first whose bound it is under, or else nothing.
_FILLER_BOUND = 0.2
_FRESH_START_BOUND = 0.32
# That a talk has a second speaker, and then that the two swap after a sentence.
_GUEST_CHANCE = 0.1
_TURN_CHANCE = 0.3


def _closing_mark(token: str) -> int:
    match = _CLOSING_MARK.search(token)
    if not match:
        return NOTHING
    return SEMICOLON if match["strong"] else COMMA


def _written_words_and_marks(text: str) -> tuple[list[str], list[int]]:
    """A sentence's words as they would be spoken, and the mark after each."""
    words: list[str] = []
    marks: list[int] = []
    for token in text.replace("--", "-- ").split():
        spoken = spoken_words(token)
        if spoken:
            words += spoken
            marks += [NOTHING] * (len(spoken) - 1)
            marks.append(_closing_mark(token))
    return words, marks


def marks_after(words: Sequence[Word], sentences: Sequence[Segment]) -> Array:
    """The mark after each timed word: a FULL_STOP at each sentence's end, and within it what its text has."""
    sentence_of_word = np.array(nearest_segments(words, sentences))
    marks = np.full(len(words), NOTHING)
    for sentence_index, sentence in enumerate(sentences):
        word_indices = np.flatnonzero(sentence_of_word == sentence_index).tolist()
        if not word_indices:
            continue
        timed_words = [words[index].text.lower() for index in word_indices]
        if any(timed_words):
            written_words, written_marks = _written_words_and_marks(sentence.text or "")
            for timed_index, written_index in align(timed_words, written_words):
                if timed_index is not None and written_index is not None:
                    marks[word_indices[timed_index]] = written_marks[written_index]
        marks[word_indices[-1]] = FULL_STOP
    return marks


@dataclass(frozen=True)
class Talk:
    """A recording's spectrum and its words. Where word times are not known, a word is the speech between two pauses.

    rows: (step, column), the spectral rows.
    spans: (word, 2), the steps [start, end) of each word.
    marks: (word,), the mark after it.
    texts: (word,), its text in lower case.
    """

    rows: Array
    spans: Array
    marks: Array
    texts: Array

    @classmethod
    def of(cls, rows: Array, words: Sequence[Word], sentences: Sequence[Segment], speed: float = 1.0) -> Talk:
        """``rows`` are of the recording played at ``speed``, while the words and sentences have its own seconds."""
        seconds = np.array([(word.start, word.end) for word in words])
        edge_steps = np.rint(seconds * STEP_RATE / speed).astype(int).ravel()
        # No word may start before the one before it ends.
        spans = np.maximum.accumulate(edge_steps).clip(0, len(rows) - 1).reshape(-1, 2)
        texts = np.array([word.text.lower() for word in words])
        return cls(rows, spans, marks_after(words, sentences), texts)

    @cached_property
    def start_steps(self) -> Array:
        """Where each word starts."""
        return self.spans[:, 0]

    @cached_property
    def end_steps(self) -> Array:
        """Where each word ends."""
        return self.spans[:, 1]

    @cached_property
    def sentence_starts(self) -> Array:
        """The index of each sentence's first word."""
        return np.append(0, np.flatnonzero(self.marks[:-1] == FULL_STOP) + 1)

    @cached_property
    def room_tone_steps(self) -> Array:
        """The quieter half of the pauses."""
        steps = np.flatnonzero(~mask_of(self.spans, len(self.rows)))
        if len(steps) <= _FEW_PAUSE_STEPS:
            steps = np.arange(len(self.rows))
        loudness = self.rows[steps, :BANDS].sum(axis=1)
        return steps[loudness <= np.percentile(loudness, 50)]

    @cached_property
    def vowel_steps(self) -> Array:
        """The middles of voiced stretches, to make an "uh" of. The first word's start is always there."""
        starts, ends = runs(self.rows[:, VOICING] > _VOWEL_VOICING)
        middles = (starts + ends) // 2
        return np.append(middles[ends - starts >= _MIN_VOWEL_STEPS], self.start_steps[0])

    @cached_property
    def usual_pitch(self) -> float:
        """In octaves above 1 Hz."""
        return float(np.median(self.rows[self.vowel_steps, PITCH]))

    def word_rows(self, index: int) -> Array:
        start, end = self.spans[index]
        return self.rows[start:end]

    def pause_after(self, index: int) -> Array:
        """The rows between this word and the next."""
        end = self.end_steps[index]
        if index + 1 < len(self.spans):
            return self.rows[end : self.start_steps[index + 1]]
        return self.rows[end : end + _FINAL_PAUSE_STEPS]


class Style(NamedTuple):
    """One made-up speaker's habits: factors for the tempo and for the pauses after and within sentences, and chances.

    The chances are of dropping a pause, of stalling after a word, and of jumping to some other sentence.
    """

    tempo: float = 1.0
    end_pause: float = 1.0
    inner_pause: float = 1.0
    no_pause: float = 0.0
    hesitation: float = 0.0
    reordering: float = 0.0

    @classmethod
    def drawn(cls, generator: Generator, edit_pauses: bool) -> Style:
        """Without ``edit_pauses``, only the tempo changes, and only a little."""
        tempo = generator.uniform(0.85, 1.35)
        reordering = generator.choice([0, 0.3, 1])
        if not edit_pauses:
            return cls(tempo=generator.uniform(0.9, 1.1))
        if generator.random() < _FLUENT_CHANCE:
            any_pause = generator.uniform(0.6, 1.5)
            return cls(tempo, end_pause=any_pause, inner_pause=any_pause, reordering=reordering)
        end_pause = generator.uniform(0.25, 1.2)
        inner_pause = generator.uniform(0.8, 1.5) * end_pause**0.6
        no_pause = 0.3 * generator.random() ** 2
        hesitation = 0.08 * generator.random() ** 1.5
        return cls(tempo, end_pause, inner_pause, no_pause, hesitation, reordering)

    def pause_factor(self, mark: int) -> float:
        """For the pause at this mark."""
        return self.end_pause if mark >= SEMICOLON else self.inner_pause


def pause_edges(pause: Array, new_length: int) -> tuple[Array, Array]:
    """The start and end of a pause, which stay when it is resized, since the last sound and the breath are there.

    The pause may be spectral rows or samples.
    """
    kept_length = min(len(pause), new_length)
    head_length = kept_length * 2 // 5
    tail_length = kept_length - head_length
    return pause[:head_length], pause[len(pause) - tail_length :]


class _Editor:
    """Lays rows end to end, and notes where the words fall."""

    def __init__(self, generator: Generator, style: Style) -> None:
        self._generator = generator
        self._style = style
        self._parts: list[Array] = []
        self._spans: list[tuple[int, int]] = []
        self._marks: list[int] = []
        self._texts: list[str] = []
        self.step_count = 0

    def _add(self, rows: Array) -> None:
        self._parts.append(rows)
        self.step_count += len(rows)

    def _say(self, rows: Array, mark: int, text: str) -> None:
        self._spans.append((self.step_count, self.step_count + len(rows)))
        self._marks.append(mark)
        self._texts.append(text)
        self._add(rows)

    def _room_tone(self, talk: Talk, step_count: int) -> Array:
        return talk.rows[looped_excerpt(self._generator, talk.room_tone_steps, step_count)]

    def wait(self, talk: Talk, step_count: int) -> None:
        self._add(self._room_tone(talk, step_count))

    def _pause_steps(self, original_steps: int, mark: int) -> int:
        spread = 0.3 if self._style.hesitation else 0.0
        factor = self._style.pause_factor(mark) * self._generator.lognormal(0, spread)
        is_dropped = self._generator.random() < self._style.no_pause
        if original_steps < _MIN_EDITED_PAUSE_STEPS:
            return original_steps
        if is_dropped:
            return 0
        return round(min(original_steps, _MAX_PAUSE_STEPS) * factor)

    def _pause_after(self, talk: Talk, index: int) -> None:
        pause = talk.pause_after(index)
        if not len(pause):
            return
        step_count = self._pause_steps(len(pause), talk.marks[index])
        head, tail = pause_edges(pause, step_count)
        self._add(head)
        if step_count > len(pause):
            self.wait(talk, step_count - len(pause))
        self._add(tail)

    def _faded(self, talk: Talk, rows: Array) -> Array:
        """The rows, changed in place to die away into room tone."""
        fade_steps = self._generator.uniform(1, 6)
        steps_left = np.arange(len(rows), 0, -1)
        gains = np.minimum(steps_left / fade_steps, 1)[:, None] ** 2
        room_tone = self._room_tone(talk, len(rows))
        rows[:, :BANDS] = np.maximum(rows[:, :BANDS] * gains, room_tone[:, :BANDS])
        return rows

    def _filler(self, talk: Talk) -> Array:
        """An "uh": one vowel, held softly on a low and falling pitch."""
        generator = self._generator
        step_count = generator.integers(9, 26)
        rows = talk.rows[np.full(step_count, generator.choice(talk.vowel_steps))]
        gain = generator.uniform(0.3, 0.8)
        rows[:, :BANDS] *= gain * generator.lognormal(0, 0.08, (step_count, BANDS))
        fall_octaves = np.linspace(0.05, generator.uniform(0.05, 0.3), step_count)
        rows[:, PITCH] = talk.usual_pitch - fall_octaves
        return self._faded(talk, rows)

    def _drawled(self, talk: Talk, rows: Array) -> Array:
        """The word with its end drawn out."""
        end_steps = min(len(rows), _DRAWL_STEPS)
        stretched_steps = int(end_steps * self._generator.uniform(1.1, 2.4))
        source_steps = np.linspace(len(rows) - end_steps, len(rows) - 0.01, stretched_steps).astype(int)
        return self._faded(talk, np.concatenate([rows[:-end_steps], rows[source_steps]]))

    def _hesitate(self, talk: Talk, index: int) -> None:
        """The word, and then a stall: bare, or after a drawl, with an "uh" or a fresh start."""
        generator = self._generator
        rows = talk.word_rows(index)
        if generator.random() < _DRAWL_CHANCE and len(rows) > 2:
            rows = self._drawled(talk, rows)
        self._say(rows, talk.marks[index], talk.texts[index])
        stall_seconds = min(MAX_STALL_SECONDS, generator.lognormal(-0.9, 0.65))
        self.wait(talk, int(STEP_RATE * stall_seconds))
        draw = generator.random()
        if draw < _FILLER_BOUND:
            self._say(self._filler(talk), NOTHING, "uh")
            self.wait(talk, int(generator.integers(STEP_RATE // 2)))
        elif draw < _FRESH_START_BOUND:
            words_back = int(generator.integers(2))
            for repeated in range(max(0, index - words_back), index + 1):
                self._say(talk.word_rows(repeated), NOTHING, talk.texts[repeated])

    def sentence(self, talk: Talk, first_word: int) -> int:
        """Says the sentence that starts at this word, and the pause after it.

        Returns the word that follows, which after the talk's last is its first.
        """
        word_count = len(talk.spans)
        for index in range(first_word, word_count):
            mark = talk.marks[index]
            if mark < SEMICOLON and self._generator.random() < self._style.hesitation:
                self._hesitate(talk, index)
            else:
                self._say(talk.word_rows(index), mark, talk.texts[index])
            self._pause_after(talk, index)
            if mark == FULL_STOP:
                return (index + 1) % word_count
        return 0

    def finished(self) -> Talk:
        """All that was said, at the style's tempo."""
        tempo = self._style.tempo
        source_steps = np.arange(0, self.step_count, tempo).astype(int).clip(max=self.step_count - 1)
        rows = np.concatenate(self._parts)[source_steps]
        spans = np.rint(np.array(self._spans) / tempo).astype(int)
        return Talk(rows, spans, np.array(self._marks), np.array(self._texts))


def _change_voice(generator: Generator, rows: Array, usual_pitch: float) -> None:
    """Warps the bands, and widens or narrows the intonation, in place."""
    bands = np.arange(BANDS)
    stretch = generator.uniform(0.93, 1.07)
    shift = generator.normal(0, 0.4)
    source_bands = (bands * stretch + shift).clip(0, BANDS - 1)
    interpolation = np.maximum(0, 1 - np.abs(bands[:, None] - source_bands)).astype(np.float32)
    rows[:, :BANDS] = rows[:, :BANDS] @ interpolation
    liveliness = generator.uniform(0.75, 1.25)
    rows[:, PITCH] = usual_pitch + (rows[:, PITCH] - usual_pitch) * liveliness


def live_talk(generator: Generator, talks: Sequence[Talk], seconds: float, edit_pauses: bool = True) -> Talk:
    """Whole sentences of one of the talks, in a new style, for at least so many seconds.

    Now and then another speaker takes over with no gap.
    """
    style = Style.drawn(generator, edit_pauses)
    weights = np.sqrt([len(talk.sentence_starts) for talk in talks])
    speaking = weighted_one_of(generator, talks, weights)
    waiting = None
    if generator.random() < _GUEST_CHANCE:
        waiting = weighted_one_of(generator, talks, weights)
    next_word = generator.choice(speaking.sentence_starts)

    editor = _Editor(generator, style)
    editor.wait(speaking, int(generator.integers(2, STEP_RATE)))
    while editor.step_count < seconds * STEP_RATE * style.tempo:
        next_word = editor.sentence(speaking, next_word)
        if waiting and generator.random() < _TURN_CHANCE:
            speaking, waiting = waiting, speaking
            next_word = generator.choice(speaking.sentence_starts)
        elif generator.random() < style.reordering:
            next_word = generator.choice(speaking.sentence_starts)
    edited = editor.finished()
    _change_voice(generator, edited.rows, speaking.usual_pitch)
    return edited
