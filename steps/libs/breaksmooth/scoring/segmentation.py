"""A segmentation against its reference: Miss and FA, boundary F1, clipped words and lengths."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.timeline import Segment, Span, Word, merge_spans

# Milliseconds: as integers, times that lie exactly on a tolerance compare the same everywhere.
CUT_TOLERANCE = 250
CLIP_TOLERANCE = 100


def _milliseconds(timed: Sequence[Segment] | Sequence[Word]) -> list[Span]:
    return sorted((round(1000 * each.start), round(1000 * min(each.end, MAX_SECONDS))) for each in timed)


def _covered(spans: list[Span]) -> int:
    return sum(end - start for start, end in merge_spans(spans))


def is_scored(start: float, end: float, ignored: Sequence[Segment]) -> bool:
    """By its middle, as NIST's tools judge a word."""
    return not any(each.start <= (start + end) / 2 <= each.end for each in ignored)


def detection_errors(
    reference: Sequence[Segment], found: Sequence[Segment], ignored: Sequence[Segment] = ()
) -> tuple[float, float, float]:
    """Seconds of reference speech, of it that was missed, and of false alarm. No collar."""
    truth, guess, unscored = _milliseconds(reference), _milliseconds(found), _milliseconds(ignored)
    spoken, kept, either = (_covered(each + unscored) - _covered(unscored) for each in (truth, guess, truth + guess))
    return spoken / 1000, (either - kept) / 1000, (either - spoken) / 1000


def boundary_counts(reference: Sequence[Segment], found: Sequence[Segment], ignored: Sequence[Segment] = ()) -> Array:
    """Right cuts, wrong cuts and missed gaps, with a row for each reference sentence so that they can be resampled."""
    truth = _milliseconds(reference)
    counts = np.zeros((max(1, len(truth)), 3), int)
    cuts = sorted((before[1] + after[0]) / 2 for before, after in pairwise(_milliseconds(found)))
    gaps = [sorted((before[1], after[0])) for before, after in pairwise(truth)]
    # Giving the gap that closes first its earliest free cut makes the most matches.
    for index in sorted(range(len(gaps)), key=lambda index: gaps[index][1]):
        position = bisect_left(cuts, gaps[index][0] - CUT_TOLERANCE)
        matched = position < len(cuts) and cuts[position] <= gaps[index][1] + CUT_TOLERANCE
        counts[index, 0 if matched else 2] += 1
        if matched:
            del cuts[position]
    starts = [start for start, _ in truth]
    for cut in (cut for cut in cuts if is_scored(cut / 1000, cut / 1000, ignored)):
        counts[max(0, bisect_right(starts, cut) - 1), 1] += 1
    return counts


def f1(counts: Array) -> float:
    """From summed right cuts, wrong cuts and missed gaps."""
    right, wrong, missed = counts
    return float(2 * right / (2 * right + wrong + missed)) if right + wrong + missed else 1.0


def best_overlaps(words: Sequence[Word], found: Sequence[Segment]) -> list[tuple[int | None, int]]:
    """For each word, the segment that covers most of it and by how many milliseconds. Segments are in time order."""
    spans = _milliseconds(found)
    starts, reach = [start for start, _ in spans], list(accumulate((end for _, end in spans), max))
    best: list[tuple[int | None, int]] = []
    for word in words:
        start, end = round(1000 * word.start), round(1000 * word.end)
        touching = range(bisect_right(reach, start), bisect_left(starts, max(end, start + 1)))
        overlaps = [(index, min(end, spans[index][1]) - max(start, spans[index][0])) for index in touching]
        best.append(max(overlaps, key=lambda pair: pair[1]) if overlaps else (None, 0))
    return best


def nearest_segments(words: Sequence[Word], found: Sequence[Segment]) -> list[int]:
    """For each word, the segment that covers most of it, or else the closest. There must be a segment."""
    starts, ends = np.array([[each.start, each.end] for each in found]).T
    return [
        int(np.maximum(starts - word.end, word.start - ends).argmin()) if index is None else index
        for word, (index, _) in zip(words, best_overlaps(words, found), strict=True)
    ]


def clipped_words(words: Sequence[Word], found: Sequence[Segment]) -> int:
    lengths = [round(1000 * word.end) - round(1000 * word.start) for word in words]
    covered = [overlap for _, overlap in best_overlaps(words, found)]
    return sum(length - kept > min(CLIP_TOLERANCE, length / 2) for length, kept in zip(lengths, covered, strict=True))


@dataclass
class Tally:
    """One system's counts, pooled over recordings."""

    speech: float = 0.0
    missed: float = 0.0
    false_alarm: float = 0.0
    words: int = 0
    clipped: int = 0
    boundaries: list[list[int]] = field(default_factory=list)
    lengths: list[float] = field(default_factory=list)

    def add(
        self,
        reference: Sequence[Segment],
        words: Sequence[Word],
        found: Sequence[Segment],
        ignored: Sequence[Segment] = (),
    ) -> None:
        speech, missed, false_alarm = detection_errors(reference, found, ignored)
        words = [word for word in words if is_scored(word.start, word.end, ignored)] if ignored else words
        self.speech += speech
        self.missed += missed
        self.false_alarm += false_alarm
        self.words += len(words)
        self.clipped += clipped_words(words, found)
        self.boundaries += boundary_counts(reference, found, ignored).tolist()
        self.lengths += [round(each.duration, 3) for each in found if is_scored(each.start, each.end, ignored)]

    def summary(self) -> dict[str, float | None]:
        right, wrong, missed = totals = np.sum(self.boundaries, axis=0)
        short, median, long, longest = np.percentile(self.lengths, [10, 50, 90, 100]) if self.lengths else [None] * 4
        return {
            "miss": 100 * self.missed / self.speech if self.speech else None,
            "fa": 100 * self.false_alarm / self.speech if self.speech else None,
            "precision": right / (right + wrong) if right + wrong else None,
            "recall": right / (right + missed) if right + missed else None,
            "f1": f1(totals),
            "clipped": 100 * self.clipped / self.words if self.words else None,
            "segments": len(self.lengths),
            "p10": short,
            "median": median,
            "p90": long,
            "longest": longest,
        }
