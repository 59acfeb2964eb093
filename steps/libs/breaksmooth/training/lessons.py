"""What the sentence network learns from: its inputs for an edited talk, and the answer at each break candidate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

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


def lesson_of(evidence: Evidence, talk: Talk, classes: Mapping[str, int]) -> Lesson:
    pauses, cells = find_pauses(evidence), len(evidence.types)
    found, steps = pauses.with_cuts_at(word_gaps(evidence, pauses)), STEPS_A_CELL * np.arange(cells) + STEPS_A_CELL // 2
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


def end_to_end(lessons: Sequence[Lesson]) -> Lesson:
    offsets = np.cumsum([0, *(len(each.inputs) for each in lessons)])
    moved = [each._replace(sides=each.sides + offset) for each, offset in zip(lessons, offsets, strict=False)]
    return Lesson(*map(np.concatenate, zip(*moved, strict=True)))
