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

# What follows a word. A semicolon or a colon is often read as a full stop.
NOTHING, COMMA, SEMICOLON, FULL_STOP = range(4)
_CLOSING = re.compile(r"""(?:(?P<strong>[;:!?])|[,—]|--)["'”’)]*$""")


def marks_after(words: Sequence[Word], sentences: Sequence[Segment]) -> Array:
    owners, marks = np.array(nearest_segments(words, sentences)), np.full(len(words), NOTHING)
    for index, sentence in enumerate(sentences):
        own, written = np.flatnonzero(owners == index), []
        for token in (sentence.text or "").replace("--", "-- ").split():
            found, spoken = _CLOSING.search(token), spoken_words(token)
            written += [(word, NOTHING) for word in spoken[:-1]]
            written += [(word, (SEMICOLON if found["strong"] else COMMA) if found else NOTHING) for word in spoken[-1:]]
        spelt = [words[at].text.lower() for at in own.tolist()]
        for at, other in align(spelt, [word for word, _ in written]) if any(spelt) else ():
            if at is not None and other is not None:
                marks[own[at]] = written[other][1]
        marks[own[-1:]] = FULL_STOP
    return marks


@dataclass(frozen=True)
class Talk:
    """Spectral rows, the first and last step of each word in them, the mark after it, and its text.

    Where word times are not known, a word is all the speech between two pauses.
    """

    rows: Array
    spans: Array
    marks: Array
    texts: Array

    @classmethod
    def of(cls, rows: Array, words: Sequence[Word], sentences: Sequence[Segment], speed: float = 1.0) -> Talk:
        times = np.array([(word.start, word.end) for word in words]) * STEP_RATE / speed
        spans = np.maximum.accumulate(np.rint(times).astype(int).ravel()).clip(0, len(rows) - 1).reshape(-1, 2)
        return cls(rows, spans, marks_after(words, sentences), np.array([word.text.lower() for word in words]))

    @cached_property
    def sentence_starts(self) -> Array:
        return np.append(0, np.flatnonzero(self.marks[:-1] == FULL_STOP) + 1)

    @cached_property
    def room(self) -> Array:
        """The quieter steps of the pauses."""
        steps = np.flatnonzero(~mask_of(self.spans, len(self.rows)))
        steps = steps if len(steps) > 20 else np.arange(len(self.rows))
        loudness = self.rows[steps, :BANDS].sum(axis=1)
        return steps[loudness <= np.percentile(loudness, 50)]

    @cached_property
    def vowels(self) -> Array:
        """The middles of steady voiced stretches, to make an "uh" of."""
        starts, ends = runs(self.rows[:, VOICING] > 0.3)
        return np.append((starts + ends)[ends - starts >= 5] // 2, self.spans[0, 0])

    @cached_property
    def usual_pitch(self) -> float:
        return float(np.median(self.rows[self.vowels, PITCH]))


class Style(NamedTuple):
    """One made-up speaker's habits: factors for lengths, and chances for the rest."""

    tempo: float = 1.0
    end_pause: float = 1.0
    inner_pause: float = 1.0
    no_pause: float = 0.0
    hesitation: float = 0.0
    reordering: float = 0.0

    @classmethod
    def drawn(cls, generator: Generator, edit_pauses: bool) -> Style:
        tempo, reordering = generator.uniform(0.85, 1.35), generator.choice([0, 0.3, 1])
        if not edit_pauses:
            return cls(generator.uniform(0.9, 1.1))
        if generator.random() < 0.25:
            pauses = generator.uniform(0.6, 1.5)
            return cls(tempo, pauses, pauses, reordering=reordering)
        end_pause = generator.uniform(0.25, 1.2)
        inner_pause = generator.uniform(0.8, 1.5) * end_pause**0.6
        return cls(
            tempo, end_pause, inner_pause, 0.3 * generator.random() ** 2, 0.08 * generator.random() ** 1.5, reordering
        )


class _Editor:
    """Lays rows end to end, and notes where the words fall."""

    def __init__(self, generator: Generator, style: Style) -> None:
        self._generator, self._style = generator, style
        self.parts: list[Array] = []
        self.words: list[tuple[int, int, int, str]] = []
        self.length = 0

    def _add(self, rows: Array) -> None:
        self.parts.append(rows)
        self.length += len(rows)

    def _say(self, rows: Array, mark: int, text: str) -> None:
        self.words.append((self.length, self.length + len(rows), mark, text))
        self._add(rows)

    def _room(self, talk: Talk, steps: int) -> Array:
        return talk.rows[np.take(talk.room, self._generator.integers(len(talk.room)) + np.arange(steps), mode="wrap")]

    def pause(self, talk: Talk, start: int, end: int, steps: int) -> None:
        """The pause [start, end) at another length. Its edges stay, since the last sound and the breath are there."""
        head = min(end - start, steps) * 2 // 5
        tail = min(end - start, steps) - head
        self._add(talk.rows[start : start + head])
        if steps > end - start:
            self._add(self._room(talk, steps - head - tail))
        self._add(talk.rows[end - tail : end])

    def _faded(self, talk: Talk, rows: Array) -> Array:
        gains = np.minimum(np.arange(len(rows), 0, -1) / self._generator.uniform(1, 6), 1)[:, None] ** 2
        rows[:, :BANDS] = np.maximum(rows[:, :BANDS] * gains, self._room(talk, len(rows))[:, :BANDS])
        return rows

    def _filler(self, talk: Talk) -> Array:
        generator = self._generator
        steps = generator.integers(9, 26)
        rows = talk.rows[np.full(steps, generator.choice(talk.vowels))]
        rows[:, :BANDS] *= generator.uniform(0.3, 0.8) * generator.lognormal(0, 0.08, (steps, BANDS))
        rows[:, PITCH] = talk.usual_pitch - np.linspace(0.05, generator.uniform(0.05, 0.3), steps)
        return self._faded(talk, rows)

    def _hesitate(self, talk: Talk, index: int) -> None:
        """The word, and then a stall: bare, or after a drawl, with an "uh" or a fresh start."""
        generator, (start, end) = self._generator, talk.spans[index]
        rows = talk.rows[start:end]
        if generator.random() < 0.6 and len(rows) > 2:
            drawn_out = min(len(rows), 12)
            places = np.linspace(len(rows) - drawn_out, len(rows) - 0.01, int(drawn_out * generator.uniform(1.1, 2.4)))
            rows = self._faded(talk, np.concatenate([rows[:-drawn_out], rows[places.astype(int)]]))
        self._say(rows, talk.marks[index], talk.texts[index])
        self._add(self._room(talk, int(STEP_RATE * min(1.6, generator.lognormal(-0.9, 0.65)))))
        if (draw := generator.random()) < 0.2:
            self._say(self._filler(talk), NOTHING, "uh")
            self._add(self._room(talk, int(generator.integers(25))))
        elif draw < 0.32:
            for again in range(max(0, index - int(generator.integers(2))), index + 1):
                self._say(talk.rows[slice(*talk.spans[again])], NOTHING, talk.texts[again])

    def sentence(self, talk: Talk, index: int) -> int:
        """Says the sentence that starts at this word, and the pause after it. Returns the word that follows."""
        generator, style = self._generator, self._style
        while True:
            (start, end), mark = talk.spans[index], talk.marks[index]
            following = talk.spans[index + 1, 0] if index + 1 < len(talk.spans) else min(end + 30, len(talk.rows))
            if mark < SEMICOLON and generator.random() < style.hesitation:
                self._hesitate(talk, index)
            else:
                self._say(talk.rows[start:end], mark, talk.texts[index])
            if following > end:
                scale = style.end_pause if mark >= SEMICOLON else style.inner_pause
                scale *= generator.lognormal(0, 0.3 * bool(style.hesitation)) * (generator.random() >= style.no_pause)
                steps = min(following - end, 3 * STEP_RATE)
                self.pause(talk, end, following, steps if steps < 5 else round(steps * scale))
            index += 1
            if mark == FULL_STOP or index == len(talk.spans):
                return index % len(talk.spans)


def _in_another_voice(generator: Generator, rows: Array, usual_pitch: float) -> Array:
    bands = np.arange(BANDS)
    places = (bands * generator.uniform(0.93, 1.07) + generator.normal(0, 0.4)).clip(0, BANDS - 1)
    rows[:, :BANDS] = rows[:, :BANDS] @ np.maximum(0, 1 - np.abs(bands[:, None] - places)).astype(np.float32)
    rows[:, PITCH] = usual_pitch + (rows[:, PITCH] - usual_pitch) * generator.uniform(0.75, 1.25)
    return rows


def live_talk(generator: Generator, talks: Sequence[Talk], seconds: float, edit_pauses: bool = True) -> Talk:
    """Whole sentences of one of the talks, in a new style. Now and then another speaker takes over with no gap."""

    def some_talk() -> Talk:
        weights = np.sqrt([len(talk.sentence_starts) for talk in talks])
        return talks[generator.choice(len(talks), p=weights / weights.sum())]

    style, talk, guest = (
        Style.drawn(generator, edit_pauses),
        some_talk(),
        some_talk() if generator.random() < 0.1 else None,
    )
    editor, index = _Editor(generator, style), generator.choice(talk.sentence_starts)
    editor.pause(talk, 0, 0, int(generator.integers(2, STEP_RATE)))
    while editor.length < seconds * STEP_RATE * style.tempo:
        index = editor.sentence(talk, index)
        if guest and generator.random() < 0.3:
            talk, guest, index = guest, talk, generator.choice(guest.sentence_starts)
        elif generator.random() < style.reordering:
            index = generator.choice(talk.sentence_starts)
    rows = np.concatenate(editor.parts)[
        np.arange(0, editor.length, style.tempo).astype(int).clip(max=editor.length - 1)
    ]
    starts, ends, marks, texts = map(np.array, zip(*editor.words, strict=True))
    spans = np.rint(np.column_stack([starts, ends]) / style.tempo).astype(int)
    return Talk(_in_another_voice(generator, rows, talk.usual_pitch), spans, marks, texts)
