"""Changes of speaker: conversations made of two real speakers' sentences, with almost no gap between the turns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import combinations, pairwise
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import breaksmooth
from benchmarks.hardships import sox
from benchmarks.pages import Tables
from benchmarks.peers import silero
from breaksmooth.arrays import Array
from breaksmooth.scoring.segmentation import CUT_TOLERANCE, boundary_counts, f1
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import corpus, samples_of

System = Callable[[Array], list[Segment]]
SYSTEMS: dict[str, System] = {
    "`sentences`": breaksmooth.segment,
    "`sentences --speakers`": partial(breaksmooth.segment, settings={"speakers.cluster": True}),
    "`accurate`": partial(breaksmooth.segment, preset="accurate"),
    "Silero, default": partial(silero, silence=0.1, padding=0.03),
}
TURNS = 12
GAP_SECONDS = 0.16
# Each pair's conversation is also heard with no gap, in one room and down one line, which hides the microphones.
CONDITIONS = ("0.16 s apart", "no gap, one channel")


class Conversation(NamedTuple):
    """Each turn is one sentence, whose speaker is "0" or "1"."""

    samples: Array
    turns: list[Segment]

    def changes_inside(self, found: Sequence[Segment]) -> int:
        """Those with more than the tolerance of both speakers' speech in one segment."""
        slack = CUT_TOLERANCE / 1000
        return sum(
            any(each.start < before.end - slack and each.end > after.start + slack for each in found)
            for before, after in pairwise(self.turns)
        )

    def speakers_right(self, found: Sequence[Segment]) -> float:
        """The share of the speech that is under its speaker's label, once the labels are matched one to one."""
        labels = sorted({str(each.speaker) for each in found})
        seconds = np.zeros((2, len(labels)))
        for turn in self.turns:
            for each in found:
                overlap = min(turn.end, each.end) - max(turn.start, each.start)
                seconds[int(str(turn.speaker)), labels.index(str(each.speaker))] += max(overlap, 0)
        return float(seconds[linear_sum_assignment(seconds, maximize=True)].sum() / seconds.sum())


def conversation(voices: Sequence[tuple[str, str]], gap: float, first_sentence: int = 0) -> Conversation:
    parts = []
    turns = []
    now = 0.0
    for turn in range(TURNS):
        folder, name = voices[turn % 2]
        samples = samples_of(folder, name)
        sentences = corpus(folder).segments[name]
        sentence = sentences[(first_sentence + turn // 2) % len(sentences)]
        start = max(0, sentence.start - gap / 2)
        part = samples[round(start * SAMPLE_RATE) : round((sentence.end + gap / 2) * SAMPLE_RATE)]
        parts.append(0.05 * part / samples.std())
        turns.append(Segment(now + sentence.start - start, now + sentence.end - start, str(turn % 2)))
        now += len(part) / SAMPLE_RATE
    return Conversation(np.concatenate(parts), turns)


def _voices(tuning: bool) -> list[tuple[str, str]]:
    """Four readers, and four speakers of talks. For tuning, lecturers from the middle of four courses."""
    readings = "readings/dev" if tuning else "readings/test"
    talks = "lectures/dev" if tuning else "talks"
    names = ["ud006", "ud020", "ud050", "ud075"] if tuning else list(corpus(talks).audio)
    return [*((readings, name) for name in corpus(readings).audio), *((talks, name) for name in names)]


@cache
def conversations(condition: str, tuning: bool = False) -> list[Conversation]:
    """One for each pair of the eight voices."""
    pairs = list(enumerate(combinations(_voices(tuning), 2)))
    if condition == CONDITIONS[0]:
        return [conversation(voices, GAP_SECONDS, index) for index, voices in pairs]
    joined = [conversation(voices, 0, index) for index, voices in pairs]
    return [each._replace(samples=sox("reverb 40 sinc 200-3800", each.samples)) for each in joined]


def _row(tuning: bool, condition: str, label: str) -> list[str]:
    talks = conversations(condition, tuning)
    results = [(talk, SYSTEMS[label](talk.samples)) for talk in talks]
    inside = sum(talk.changes_inside(found) for talk, found in results)
    counts = np.concatenate([boundary_counts(talk.turns, found) for talk, found in results]).sum(axis=0)
    row = [condition, label, f"{100 * inside / (len(talks) * (TURNS - 1)):.1f}", f"{f1(counts):.3f}"]
    if "--speakers" not in label:
        return [*row, "-", "-"]
    two = sum(len({each.speaker for each in found}) == 2 for _, found in results)
    right = np.mean([talk.speakers_right(found) for talk, found in results])
    return [*row, f"{two} of {len(talks)}", f"{100 * right:.1f}"]


def tables(tuning: bool = False) -> Tables:
    with Pool() as pool:
        cases = [(tuning, condition, label) for condition in CONDITIONS for label in SYSTEMS]
        rows = pool.starmap(_row, cases, chunksize=1)
    header = ["Turns", "System", "Changes inside a segment %", "F1", "Two speakers found", "Speaker right %"]
    yield "turns", aligned(header, rows, labels=2)
