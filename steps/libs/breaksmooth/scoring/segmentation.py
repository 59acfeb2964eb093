"""A segmentation against its reference: Miss and FA, boundary F1, clipped words and lengths."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.timeline import Segment, Span, Word, merge_spans

# Spans in this module are whole milliseconds, so that times exactly on a tolerance compare the same everywhere.

# Milliseconds by which a right cut may lie outside the gap between two reference sentences.
CUT_TOLERANCE_MILLISECONDS = 250
# A word is clipped if it loses more than this, or more than half of itself.
_CLIP_TOLERANCE_MILLISECONDS = 100

# The columns of ``boundary_counts``.
_RIGHT = 0
_WRONG = 1
_MISSED = 2


class DetectionErrors(NamedTuple):
    """Seconds of reference speech, of it that was missed, and of false alarm."""

    speech: float
    missed: float
    false_alarm: float


def _milliseconds(seconds: float) -> int:
    return round(1000 * seconds)


def _sorted_spans(segments: Sequence[Segment]) -> list[Span]:
    return sorted((_milliseconds(segment.start), _milliseconds(min(segment.end, MAX_SECONDS))) for segment in segments)


def _covered_milliseconds(spans: list[Span]) -> int:
    return sum(end - start for start, end in merge_spans(spans))


def is_scored(start: float, end: float, ignored: Sequence[Segment]) -> bool:
    """Whether a stretch, in seconds, is outside all the ignored ones. By its middle, as NIST's tools judge a word."""
    middle = (start + end) / 2
    return not any(stretch.start <= middle <= stretch.end for stretch in ignored)


def detection_errors(
    reference: Sequence[Segment], hypothesis: Sequence[Segment], ignored: Sequence[Segment] = ()
) -> DetectionErrors:
    """Miss and false alarm outside the ignored stretches, with no collar."""
    reference_spans = _sorted_spans(reference)
    hypothesis_spans = _sorted_spans(hypothesis)
    ignored_spans = _sorted_spans(ignored)

    def scored_milliseconds(spans: list[Span]) -> int:
        return _covered_milliseconds(spans + ignored_spans) - _covered_milliseconds(ignored_spans)

    in_reference = scored_milliseconds(reference_spans)
    in_hypothesis = scored_milliseconds(hypothesis_spans)
    in_either = scored_milliseconds(reference_spans + hypothesis_spans)
    return DetectionErrors(
        speech=in_reference / 1000,
        missed=(in_either - in_hypothesis) / 1000,
        false_alarm=(in_either - in_reference) / 1000,
    )


def boundary_counts(
    reference: Sequence[Segment], hypothesis: Sequence[Segment], ignored: Sequence[Segment] = ()
) -> Array:
    """Right cuts, wrong cuts and missed gaps, as (reference sentences, 3), so that they can be resampled.

    A cut is midway between two segments. A gap counts for the sentence before it, and a wrong cut for the last
    sentence to start before it. If there are no sentences, one row holds the wrong cuts.
    """
    sentences = _sorted_spans(reference)
    counts = np.zeros((max(1, len(sentences)), 3), int)
    free_cuts = sorted((end + next_start) / 2 for (_, end), (next_start, _) in pairwise(_sorted_spans(hypothesis)))
    # Where two sentences overlap, the overlap is their gap.
    gap_starts = [min(end, next_start) for (_, end), (next_start, _) in pairwise(sentences)]
    gap_ends = [max(end, next_start) for (_, end), (next_start, _) in pairwise(sentences)]

    # Giving the gap that closes first its earliest free cut makes the most matches.
    for gap in sorted(range(len(gap_ends)), key=lambda gap: gap_ends[gap]):
        earliest = bisect_left(free_cuts, gap_starts[gap] - CUT_TOLERANCE_MILLISECONDS)
        if earliest < len(free_cuts) and free_cuts[earliest] <= gap_ends[gap] + CUT_TOLERANCE_MILLISECONDS:
            counts[gap, _RIGHT] += 1
            del free_cuts[earliest]
        else:
            counts[gap, _MISSED] += 1

    sentence_starts = [start for start, _ in sentences]
    for cut in free_cuts:
        if is_scored(cut / 1000, cut / 1000, ignored):
            sentence = max(0, bisect_right(sentence_starts, cut) - 1)
            counts[sentence, _WRONG] += 1
    return counts


def f1(counts: Array) -> float:
    """From the summed right cuts, wrong cuts and missed gaps, of shape (3,). It is 1 if there are none of any."""
    right, wrong, missed = counts
    if right + wrong + missed == 0:
        return 1.0
    return float(2 * right / (2 * right + wrong + missed))


def _best_overlaps(words: Sequence[Word], segments: Sequence[Segment]) -> list[tuple[int | None, int]]:
    """For each word, the segment that covers most of it and by how many milliseconds. Segments are in time order."""
    spans = _sorted_spans(segments)
    starts = [start for start, _ in spans]
    ends = [end for _, end in spans]
    # Segments may overlap, so their ends need not be sorted. These are.
    latest_ends = list(accumulate(ends, max))
    best: list[tuple[int | None, int]] = []
    for word in words:
        start = _milliseconds(word.start)
        end = _milliseconds(word.end)
        first = bisect_right(latest_ends, start)
        stop = bisect_left(starts, max(end, start + 1))
        overlaps = [min(end, ends[index]) - max(start, starts[index]) for index in range(first, stop)]
        if overlaps:
            most = max(overlaps)
            best.append((first + overlaps.index(most), most))
        else:
            best.append((None, 0))
    return best


def nearest_segments(words: Sequence[Word], segments: Sequence[Segment]) -> list[int]:
    """For each word, the index of the segment that covers most of it, or else of the closest.

    There must be a segment, and they must be in time order.
    """
    starts, ends = np.array([[segment.start, segment.end] for segment in segments]).T
    nearest = []
    for word, (index, _) in zip(words, _best_overlaps(words, segments), strict=True):
        if index is None:
            distances = np.maximum(starts - word.end, word.start - ends)
            index = int(distances.argmin())
        nearest.append(index)
    return nearest


def clipped_words(words: Sequence[Word], segments: Sequence[Segment]) -> int:
    """The number of words that no one segment holds whole, or nearly so."""
    clipped = 0
    for word, (_, kept) in zip(words, _best_overlaps(words, segments), strict=True):
        length = _milliseconds(word.end) - _milliseconds(word.start)
        if length - kept > min(_CLIP_TOLERANCE_MILLISECONDS, length / 2):
            clipped += 1
    return clipped


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


@dataclass
class Tally:
    """One system's counts, pooled over recordings. The fields are stored under these names."""

    # Seconds, as in DetectionErrors.
    speech: float = 0.0
    missed: float = 0.0
    false_alarm: float = 0.0
    # The number of reference words, and of those that are clipped.
    words: int = 0
    clipped: int = 0
    # The rows of ``boundary_counts``.
    boundaries: list[list[int]] = field(default_factory=list)
    # The seconds of each segment.
    lengths: list[float] = field(default_factory=list)

    def add(
        self,
        reference: Sequence[Segment],
        words: Sequence[Word],
        hypothesis: Sequence[Segment],
        ignored: Sequence[Segment] = (),
    ) -> None:
        """Scores one recording's segments against its reference sentences and words."""
        errors = detection_errors(reference, hypothesis, ignored)
        self.speech += errors.speech
        self.missed += errors.missed
        self.false_alarm += errors.false_alarm
        if ignored:
            words = [word for word in words if is_scored(word.start, word.end, ignored)]
        self.words += len(words)
        self.clipped += clipped_words(words, hypothesis)
        self.boundaries += boundary_counts(reference, hypothesis, ignored).tolist()
        for segment in hypothesis:
            if is_scored(segment.start, segment.end, ignored):
                self.lengths.append(round(segment.duration, 3))

    def _length_percentile(self, percent: int) -> float | None:
        return np.percentile(self.lengths, percent) if self.lengths else None

    def summary(self) -> dict[str, float | None]:
        """The measures, under the names of ``tables.COLUMNS``. One that has nothing to count is None."""
        totals = np.sum(self.boundaries, axis=0)
        right, wrong, missed = totals
        return {
            "miss": _ratio(100 * self.missed, self.speech),
            "fa": _ratio(100 * self.false_alarm, self.speech),
            "precision": _ratio(right, right + wrong),
            "recall": _ratio(right, right + missed),
            "f1": f1(totals),
            "clipped": _ratio(100 * self.clipped, self.words),
            "segments": len(self.lengths),
            "p10": self._length_percentile(10),
            "median": self._length_percentile(50),
            "p90": self._length_percentile(90),
            "longest": self._length_percentile(100),
        }
