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

# A mark or a word class that the loss leaves out.
UNSURE = -1
# The word classes are a pause, any other word, and then each of the commonest words.
_PAUSE_CLASS = 0
_OTHER_WORD_CLASS = 1
_FIRST_COMMON_CLASS = 2
_COMMON_WORD_COUNT = 62
WORD_CLASS_COUNT = _FIRST_COMMON_CLASS + _COMMON_WORD_COUNT
# The most that may lie between a candidate and a gap between words that it stands for.
_NEAR_FRAMES = 15
# A stretch of speech must reach this far into a sentence to be part of it.
_MIN_OVERLAP_SECONDS = 0.1
# Longer distances from a sentence's end all get the same target.
_MAX_DISTANCE_CELLS = 40


class Lesson(NamedTuple):
    """A network's inputs and targets. In a batch, each array has a first axis more, for the crop.

    inputs: (cell, input).
    words: (cell,), the class of the word there.
    progress: (cell, 2), about the log cells since a sentence's end, and until the next.
    sides: (candidate, 2), the cell before the candidate and the cell after.
    lengths: (candidate, input), the inputs that describe its length.
    marks: (candidate,), the mark that falls there, or UNSURE.
    """

    inputs: Array
    words: Array
    progress: Array
    sides: Array
    lengths: Array
    marks: Array


def word_classes(talks: Sequence[Talk]) -> dict[str, int]:
    """A class for each of the talks' commonest words."""
    counts = Counter(text for talk in talks for text in talk.texts.tolist() if text)
    commonest = [text for text, _ in counts.most_common(_COMMON_WORD_COUNT)]
    return {text: word_class for word_class, text in enumerate(commonest, _FIRST_COMMON_CLASS)}


def stretches_as_words(pauses: Candidates, sentences: Sequence[Segment]) -> list[Word]:
    """Where words have no times, each stretch of a sentence's speech between two pauses stands for one."""
    start_seconds = pauses.ends[:-1] / FRAME_RATE
    end_seconds = pauses.starts[1:] / FRAME_RATE
    words = []
    for sentence in sentences:
        first = np.searchsorted(end_seconds, sentence.start + _MIN_OVERLAP_SECONDS)
        stop = np.searchsorted(start_seconds, sentence.end - _MIN_OVERLAP_SECONDS)
        stretches = np.column_stack([start_seconds[first:stop], end_seconds[first:stop]])
        spans = stretches.clip(sentence.start, sentence.end).tolist()
        if not spans:
            spans = [(sentence.start, sentence.end)]
        words += [Word(start, end, "") for start, end in spans]
    return words


def marks_at(candidates: Candidates, talk: Talk) -> Array:
    """The mark at each candidate. A word's mark goes to the longest candidate near the gap after it.

    Other candidates near a sentence's end are UNSURE, as are the outermost.
    """
    marks = np.full(len(candidates), NOTHING)
    word_start_frames = FRAMES_A_STEP * talk.start_steps
    word_end_frames = FRAMES_A_STEP * talk.end_steps
    for word_index in np.flatnonzero(talk.marks[:-1] != NOTHING):
        mark = talk.marks[word_index]
        gap_start = word_end_frames[word_index]
        gap_end = word_start_frames[word_index + 1]
        first = np.searchsorted(candidates.ends, gap_start - _NEAR_FRAMES)
        stop = np.searchsorted(candidates.starts, gap_end + _NEAR_FRAMES)
        near = np.arange(first, stop)
        unclaimed = near[marks[near] == NOTHING]
        if not len(unclaimed):
            continue
        starts = candidates.starts[unclaimed]
        ends = candidates.ends[unclaimed]
        overlaps = np.minimum(ends, gap_end) - np.maximum(starts, gap_start)
        best = unclaimed[(overlaps + ends - starts).argmax()]
        if mark >= SEMICOLON:
            marks[unclaimed] = UNSURE
        marks[best] = mark
    marks[[0, -1]] = UNSURE
    return marks


def evidence_of(network: Network, talk: Talk) -> Evidence:
    """What the frame network makes of the talk's spectral rows."""
    return gather_evidence(network, talk.rows, FRAMES_A_STEP * len(talk.rows))


def _candidates_in(evidence: Evidence) -> Candidates:
    """Those that a lesson has answers for."""
    pauses = find_pauses(evidence)
    return pauses.with_cuts_at(word_gaps(evidence, pauses))


def _middle_steps(cell_count: int) -> Array:
    return STEPS_A_CELL * np.arange(cell_count) + STEPS_A_CELL // 2


def _word_targets(talk: Talk, classes: Mapping[str, int], cell_count: int) -> Array:
    steps = _middle_steps(cell_count)
    class_of_word = np.array([classes.get(text, _OTHER_WORD_CLASS) for text in talk.texts.tolist()])
    latest_word = (np.searchsorted(talk.start_steps, steps, "right") - 1).clip(0)
    in_word = steps < talk.end_steps[latest_word]
    return np.where(in_word, class_of_word[latest_word], _PAUSE_CLASS)


def _progress_targets(talk: Talk, cell_count: int) -> Array:
    steps = _middle_steps(cell_count)
    sentence_ends = np.concatenate([[0], talk.end_steps[talk.marks == FULL_STOP], [STEPS_A_CELL * cell_count]])
    next_end = np.searchsorted(sentence_ends, steps, "right").clip(max=len(sentence_ends) - 1)
    steps_since = steps - sentence_ends[next_end - 1]
    steps_until = sentence_ends[next_end] - steps
    distance_cells = np.column_stack([steps_since, steps_until]) / STEPS_A_CELL
    # The offsets keep the logarithm finite, and its values near zero.
    return np.log(distance_cells.clip(0, _MAX_DISTANCE_CELLS) + 4) - 3


def lesson_of(evidence: Evidence, talk: Talk, classes: Mapping[str, int]) -> Lesson:
    """For the sentence network. ``evidence`` is the talk's, and ``classes`` come from ``word_classes``."""
    candidates = _candidates_in(evidence)
    cell_count = len(evidence.types)
    cells_before, cells_after, lengths = places_of(candidates.starts, candidates.ends, cell_count)
    return Lesson(
        inputs=sentence_inputs(evidence, 0, cell_count).T.astype(np.float16),
        words=_word_targets(talk, classes, cell_count).astype(np.int8),
        progress=_progress_targets(talk, cell_count).astype(np.float16),
        sides=np.column_stack([cells_before, cells_after]),
        lengths=lengths,
        marks=marks_at(candidates, talk).astype(np.int8),
    )


def head_lesson_of(evidence: Evidence, states: EncoderStates, talk: Talk, classes: Mapping[str, int]) -> Lesson:
    """The same answers for the head on the encoder, whose cells are the rows of the states."""
    lesson = lesson_of(evidence, talk, classes)
    candidates = _candidates_in(evidence)
    return lesson._replace(
        inputs=states.values[:],
        words=lesson.words[states.cells],
        progress=lesson.progress[states.cells],
        sides=np.column_stack(sides_of(states, candidates.starts, candidates.ends)),
    )


def end_to_end(lessons: Sequence[Lesson]) -> Lesson:
    """The lessons joined into one, as if their talks followed each other."""
    start_cells = np.cumsum([0, *(len(lesson.inputs) for lesson in lessons)])[:-1]
    sides = [lesson.sides + start_cell for lesson, start_cell in zip(lessons, start_cells, strict=True)]
    return Lesson(
        inputs=np.concatenate([lesson.inputs for lesson in lessons]),
        words=np.concatenate([lesson.words for lesson in lessons]),
        progress=np.concatenate([lesson.progress for lesson in lessons]),
        # Column by column, or NumPy would copy the first for each search in it.
        sides=np.asfortranarray(np.concatenate(sides)),
        lengths=np.concatenate([lesson.lengths for lesson in lessons]),
        marks=np.concatenate([lesson.marks for lesson in lessons]),
    )


def draw_crops(
    generator: np.random.Generator, lesson: Lesson, crop_count: int, crop_cells: int, crop_candidates: int
) -> Lesson:
    """A batch of random stretches of the lesson.

    Every crop has the same number of candidates. Those that lie beyond their crop, or beyond the lesson, are UNSURE.
    """
    crop_cells = min(crop_cells, len(lesson.inputs))
    start_cells = generator.integers(len(lesson.inputs) - crop_cells + 1, size=(crop_count, 1))
    cells = start_cells + np.arange(crop_cells)
    first_candidates = np.searchsorted(lesson.sides[:, 0], start_cells)
    candidates = first_candidates + np.arange(crop_candidates)
    in_lesson = candidates < len(lesson.marks)
    candidates = candidates.clip(max=len(lesson.marks) - 1)
    sides = lesson.sides[candidates] - start_cells[:, :, None]
    in_crop = sides[..., 1] < crop_cells
    return Lesson(
        inputs=lesson.inputs[cells],
        words=lesson.words[cells].astype(np.int32),
        progress=lesson.progress[cells].astype(np.float32),
        sides=sides.clip(0, crop_cells - 1),
        lengths=lesson.lengths[candidates],
        marks=np.where(in_lesson & in_crop, lesson.marks[candidates], UNSURE),
    )
