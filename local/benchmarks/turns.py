"""Changes of speaker: conversations made of two real speakers' sentences, with almost no gap between the turns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations, pairwise, product
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import breaksmooth
from benchmarks.hardships import sox
from benchmarks.pages import Tables
from benchmarks.peers import SILERO_DEFAULTS, System, silero
from breaksmooth.arrays import Array
from breaksmooth.scoring.segmentation import CUT_TOLERANCE_MILLISECONDS, boundary_counts, f1
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import corpus, recordings_of, samples_of

SYSTEMS: dict[str, System] = {
    "`sentences`": breaksmooth.segment,
    "`sentences --speakers`": partial(breaksmooth.segment, settings={"speakers.cluster": True}),
    "`accurate`": partial(breaksmooth.segment, preset="accurate"),
    "Silero, default": partial(silero, **SILERO_DEFAULTS),
}
# In each conversation.
TURNS = 12
_GAP_SECONDS = 0.16
_APART = "0.16 s apart"
# With no gap, in one room and down one line, which hides the difference between the microphones.
_ONE_CHANNEL = "no gap, one channel"
CONDITIONS = (_APART, _ONE_CHANNEL)
# The standard deviation to which each speaker's recording is brought.
_LEVEL = 0.05
_TOLERANCE_SECONDS = CUT_TOLERANCE_MILLISECONDS / 1000
# Lecturers from the middle of four courses.
_TUNING_LECTURES = ("ud006", "ud020", "ud050", "ud075")

# A set's folder, and the name of a recording in it.
Voice = tuple[str, str]


class Conversation(NamedTuple):
    """Each turn is one sentence, whose speaker is "0" or "1"."""

    samples: Array
    turns: list[Segment]

    def changes_inside(self, segments: Sequence[Segment]) -> int:
        """The number of changes of speaker with more than the tolerance of both speakers' speech in one segment."""
        count = 0
        for before, after in pairwise(self.turns):
            in_first_turn = before.end - _TOLERANCE_SECONDS
            in_second_turn = after.start + _TOLERANCE_SECONDS
            if any(segment.start < in_first_turn and segment.end > in_second_turn for segment in segments):
                count += 1
        return count

    def speakers_right(self, segments: Sequence[Segment]) -> float:
        """The share of the speech that is under its speaker's label, once the labels are matched one to one."""
        labels = sorted({str(segment.speaker) for segment in segments})
        shared_seconds = np.zeros((2, len(labels)))
        for turn in self.turns:
            speaker = int(str(turn.speaker))
            for segment in segments:
                overlap = min(turn.end, segment.end) - max(turn.start, segment.start)
                shared_seconds[speaker, labels.index(str(segment.speaker))] += max(overlap, 0)
        best_matching = linear_sum_assignment(shared_seconds, maximize=True)
        return float(shared_seconds[best_matching].sum() / shared_seconds.sum())


def conversation(voices: Sequence[Voice], gap_seconds: float, first_sentence: int = 0) -> Conversation:
    """Two voices say their sentences by turns, each from the index ``first_sentence`` on."""
    parts = []
    turns = []
    elapsed_seconds = 0.0
    for turn in range(TURNS):
        exchange, speaker = divmod(turn, 2)
        folder, name = voices[speaker]
        samples = samples_of(folder, name)
        sentences = corpus(folder).segments[name]
        sentence = sentences[(first_sentence + exchange) % len(sentences)]
        start = max(0, sentence.start - gap_seconds / 2)
        end = sentence.end + gap_seconds / 2
        part = samples[round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)]
        parts.append(_LEVEL * part / samples.std())
        turn_start = elapsed_seconds + sentence.start - start
        turn_end = elapsed_seconds + sentence.end - start
        turns.append(Segment(turn_start, turn_end, str(speaker)))
        elapsed_seconds += len(part) / SAMPLE_RATE
    return Conversation(np.concatenate(parts), turns)


def _voices(tuning: bool) -> list[Voice]:
    """Four readers, and four speakers of talks or lectures."""
    if tuning:
        return recordings_of("readings/dev") + [("lectures/dev", name) for name in _TUNING_LECTURES]
    return recordings_of("readings/test", "talks")


def _in_condition(condition: str, voices: Sequence[Voice], first_sentence: int) -> Conversation:
    if condition == _APART:
        return conversation(voices, _GAP_SECONDS, first_sentence)
    samples, turns = conversation(voices, 0, first_sentence)
    return Conversation(sox("reverb 40 sinc 200-3800", samples), turns)


@cache
def conversations(condition: str, tuning: bool = False) -> list[Conversation]:
    """One for each pair of the eight voices."""
    pairs = combinations(_voices(tuning), 2)
    return [_in_condition(condition, voices, first_sentence=index) for index, voices in enumerate(pairs)]


def _speaker_cells(results: list[tuple[Conversation, list[Segment]]]) -> list[str]:
    speaker_counts = [len({segment.speaker for segment in segments}) for _, segments in results]
    share_right = np.mean([talk.speakers_right(segments) for talk, segments in results])
    return [f"{speaker_counts.count(2)} of {len(results)}", f"{100 * share_right:.1f}"]


def _row(tuning: bool, condition: str, label: str) -> list[str]:
    results = [(talk, SYSTEMS[label](talk.samples)) for talk in conversations(condition, tuning)]
    changes = len(results) * (TURNS - 1)
    changes_inside = sum(talk.changes_inside(segments) for talk, segments in results)
    counts = np.concatenate([boundary_counts(talk.turns, segments) for talk, segments in results]).sum(axis=0)
    speaker_cells = _speaker_cells(results) if "--speakers" in label else ["-", "-"]
    return [condition, label, f"{100 * changes_inside / changes:.1f}", f"{f1(counts):.3f}", *speaker_cells]


def tables(tuning: bool = False) -> Tables:
    with Pool() as pool:
        rows = pool.starmap(partial(_row, tuning), product(CONDITIONS, SYSTEMS), chunksize=1)
    header = ["Turns", "System", "Changes inside a segment %", "F1", "Two speakers found", "Speaker right %"]
    yield "turns", markdown_table(header, rows, labels=2)
