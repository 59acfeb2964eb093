"""What the networks for sentence ends learn from: their inputs for a talk, and the answer at each break candidate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.encoder_head import sides_of
from breaksmooth.acoustic.encoder_states import EncoderStates
from breaksmooth.acoustic.evidence import Evidence, gather_evidence
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_inputs import sentence_inputs
from breaksmooth.acoustic.sentence_network import places_of
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.features.spectral import FRAMES_A_STEP
from breaksmooth.timeline import FRAME_RATE, Segment, Word
from breaksmooth.training.live_speech import FULL_STOP, NOTHING, SEMICOLON, Talk

UNSURE = -1
COMMON_WORDS = 62
# Frames between a candidate and a gap between words that it can stand for.
_NEAR = 15


class Lesson(NamedTuple):
    """For each cell: the inputs, the class of the word there, and the log cells since and until a sentence's end.

    For each candidate: the cells at its two sides, its length inputs, and the mark that falls there.
    """

    inputs: Array
    words: Array
    progress: Array
    sides: Array
    lengths: Array
    marks: Array


def word_classes(talks: Sequence[Talk]) -> dict[str, int]:
    """Class 0 is a pause and class 1 any other word."""
    counts = Counter(text for talk in talks for text in talk.texts.tolist() if text)
    return {text: index for index, (text, _) in enumerate(counts.most_common(COMMON_WORDS), 2)}


def stretches_as_words(pauses: Candidates, sentences: Sequence[Segment]) -> list[Word]:
    """Where words have no times, each stretch of a sentence's speech between two pauses stands for one."""
    starts, ends, words = pauses.ends[:-1] / FRAME_RATE, pauses.starts[1:] / FRAME_RATE, []
    for sentence in sentences:
        own = slice(np.searchsorted(ends, sentence.start + 0.1), np.searchsorted(starts, sentence.end - 0.1))
        spans = np.column_stack([starts[own], ends[own]]).clip(sentence.start, sentence.end).tolist()
        words += [Word(start, end, "") for start, end in spans or [(sentence.start, sentence.end)]]
    return words


def marks_at(candidates: Candidates, talk: Talk) -> Array:
    """A mark goes to the longest candidate near it. Others near a sentence's end are UNSURE, as are the outermost."""
    marks, frames = np.full(len(candidates), NOTHING), FRAMES_A_STEP * talk.spans
    for index in np.flatnonzero(talk.marks[:-1]):
        low, high = frames[index, 1], frames[index + 1, 0]
        near = np.arange(
            np.searchsorted(candidates.ends, low - _NEAR), np.searchsorted(candidates.starts, high + _NEAR)
        )
        if len(near := near[marks[near] == NOTHING]):
            overlaps = np.minimum(candidates.ends[near], high) - np.maximum(candidates.starts[near], low)
            marks[near] = UNSURE if talk.marks[index] >= SEMICOLON else NOTHING
            marks[near[(overlaps + candidates.ends[near] - candidates.starts[near]).argmax()]] = talk.marks[index]
    marks[[0, -1]] = UNSURE
    return marks


def evidence_of(network: Network, talk: Talk) -> Evidence:
    return gather_evidence(network, talk.rows, FRAMES_A_STEP * len(talk.rows))


def candidates_in(evidence: Evidence) -> Candidates:
    """Those that a lesson has answers for."""
    pauses = find_pauses(evidence)
    return pauses.with_cuts_at(word_gaps(evidence, pauses))


def lesson_of(evidence: Evidence, talk: Talk, classes: Mapping[str, int]) -> Lesson:
    found = candidates_in(evidence)
    cells = len(evidence.types)
    steps = STEPS_A_CELL * np.arange(cells) + STEPS_A_CELL // 2
    latest = (np.searchsorted(talk.spans[:, 0], steps, "right") - 1).clip(0)
    words = np.array([classes.get(text, 1) for text in talk.texts.tolist()])[latest] * (steps < talk.spans[latest, 1])
    stops = np.concatenate([[0], talk.spans[talk.marks == FULL_STOP, 1], [STEPS_A_CELL * cells]])
    following = np.searchsorted(stops, steps, "right").clip(max=len(stops) - 1)
    distances = np.column_stack([steps - stops[following - 1], stops[following] - steps]) / STEPS_A_CELL
    *sides, lengths = places_of(found.starts, found.ends, cells)
    return Lesson(
        sentence_inputs(evidence, 0, cells).T.astype(np.float16),
        words.astype(np.int8),
        (np.log(distances.clip(0, 40) + 4) - 3).astype(np.float16),
        np.column_stack(sides),
        lengths,
        marks_at(found, talk).astype(np.int8),
    )


def head_lesson_of(evidence: Evidence, states: EncoderStates, talk: Talk, classes: Mapping[str, int]) -> Lesson:
    """The same answers for the head on the encoder, whose cells are the rows of the states."""
    whole = lesson_of(evidence, talk, classes)
    found = candidates_in(evidence)
    return whole._replace(
        inputs=states.values,
        words=whole.words[states.cells],
        progress=whole.progress[states.cells],
        sides=np.column_stack(sides_of(states, found.starts, found.ends)),
    )


def end_to_end(lessons: Sequence[Lesson]) -> Lesson:
    offsets = np.cumsum([0, *(len(each.inputs) for each in lessons)])
    moved = [each._replace(sides=each.sides + offset) for each, offset in zip(lessons, offsets, strict=False)]
    whole = Lesson(*map(np.concatenate, zip(*moved, strict=True)))
    # Column by column, or NumPy would copy the first for each search in it.
    return whole._replace(sides=np.asfortranarray(whole.sides))


class Crops(NamedTuple):
    """Where a batch lies in a lesson: ``rows`` is (crop, cell) and ``candidates`` (crop, candidate).

    Every crop has the same number of candidates, so the last crops' may pass the end of the lesson.
    """

    rows: Array
    candidates: Array

    @classmethod
    def drawn(cls, generator: np.random.Generator, lesson: Lesson, count: int, cells: int, candidates: int) -> Crops:
        cells = min(cells, len(lesson.inputs))
        firsts = generator.integers(len(lesson.inputs) - cells + 1, size=(count, 1))
        return cls(firsts + np.arange(cells), np.searchsorted(lesson.sides[:, 0], firsts) + np.arange(candidates))

    def at_candidates(self, values: Array) -> Array:
        return values[self.candidates.clip(max=len(values) - 1)]

    def of(self, lesson: Lesson) -> Lesson:
        """Each part gains a first axis. The candidates that lie beyond their crop are UNSURE."""
        cells = self.rows.shape[1]
        sides = self.at_candidates(lesson.sides) - self.rows[:, :1, None]
        inside = (self.candidates < len(lesson.marks)) & (sides[..., 1] < cells)
        return Lesson(
            inputs=lesson.inputs[self.rows],
            words=lesson.words[self.rows].astype(np.int32),
            progress=lesson.progress[self.rows].astype(np.float32),
            sides=sides.clip(0, cells - 1),
            lengths=self.at_candidates(lesson.lengths),
            marks=np.where(inside, self.at_candidates(lesson.marks), UNSURE),
        )
