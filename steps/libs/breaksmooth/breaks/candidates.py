"""The places where a recording may be cut."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from breaksmooth.arrays import Array, mask_of, moving_average, prefix_sums, runs
from breaksmooth.formats.stored import load_arrays, save_arrays
from breaksmooth.timeline import MIN_SEGMENT_FRAMES, Span

_LEAST_PIECE = 100
# Frames: a word boundary this close to a pause is that pause.
_NEAR = 12


@dataclass(frozen=True)
class Candidates:
    """Breaks [start, end) in frames, with speech between each and the next.

    The first and last are the non-speech before and after all speech, and may be empty. A recording without
    speech has only one. ``ratios`` holds each frame's log-odds of being speech.
    """

    starts: Array
    ends: Array
    ratios: Array

    @classmethod
    def between(cls, speech: Array, ratios: Array) -> Candidates:
        onsets, offsets = runs(speech)
        return cls(np.append(0, offsets), np.append(onsets, len(speech)), ratios)

    def __len__(self) -> int:
        return len(self.starts)

    def scores(self) -> Array:
        """Each break's log-odds: the logit of the paper's equation 2."""
        totals = prefix_sums(self.ratios)
        return np.asarray(totals[self.starts] - totals[self.ends])

    def speech_mask(self) -> Array:
        """For each frame, whether it lies between two breaks."""
        return mask_of(zip(self.ends[:-1], self.starts[1:], strict=True), len(self.ratios))

    def inside_speech(self, frames: Array) -> Array:
        """Those of the frames that are clear of every break."""
        if len(self) < 2:
            return frames[:0]
        following = np.clip(np.searchsorted(self.starts, frames, "right"), 1, len(self) - 1)
        return frames[(frames >= self.ends[following - 1] + _NEAR) & (frames <= self.starts[following] - _NEAR)]

    def with_cuts_at(self, frames: Sequence[int] | Array) -> Candidates:
        added = np.array(frames, self.starts.dtype)
        return Candidates(np.sort(np.append(self.starts, added)), np.sort(np.append(self.ends, added)), self.ratios)

    def no_further_apart_than(self, limit: int) -> Candidates:
        """Adds an empty break at the most pause-like point of any stretch longer than ``limit`` frames."""
        long = np.flatnonzero(self.starts[1:] - self.ends[:-1] > limit)
        cuts = [
            int(self.ends[index]) + cut
            for index in long
            for cut in _forced_cuts(self.ratios[self.ends[index] : self.starts[index + 1]], limit)
        ]
        return self.with_cuts_at(cuts)

    def padded_spans(self, path: Sequence[int], padding: int) -> list[Span]:
        """The speech between the chosen breaks."""
        spans = [(int(self.ends[left]), int(self.starts[right])) for left, right in pairwise(path)]
        return padded(spans, padding, len(self.ratios))

    def save(self, path: Path) -> None:
        arrays = {"starts": self.starts, "ends": self.ends, "ratios": self.ratios}
        save_arrays(path, "candidates", arrays)

    @classmethod
    def load(cls, path: Path) -> Candidates:
        stored = load_arrays(path, "candidates")
        return cls(stored["starts"], stored["ends"], stored["ratios"])


def _forced_cuts(ratios: Array, limit: int) -> list[int]:
    smooth = moving_average(ratios, 3)
    margin = max(1, min(_LEAST_PIECE, limit // 3))
    cuts = [0]
    while len(ratios) - cuts[-1] > limit:
        # Far from the end, only the later part of the window: this bounds the work, and avoids slivers.
        remaining = len(ratios) - cuts[-1]
        low = cuts[-1] + (margin if remaining <= 2 * limit else max(margin, limit // 3))
        high = min(cuts[-1] + limit, len(ratios) - margin)
        cuts.append(low + int(np.argmin(smooth[low : high + 1])))
    return cuts[1:]


def padded(spans: Sequence[Span], padding: int, frame_count: int, shortest: int = MIN_SEGMENT_FRAMES) -> list[Span]:
    """Widens each span, but never past the middle of a gap or the ends of the recording."""
    middles = [(before[1] + after[0]) // 2 for before, after in pairwise(spans)]
    bounds = [0, *middles, frame_count]
    widened = [
        (max(start - padding, bounds[index]), min(end + padding, bounds[index + 1]))
        for index, (start, end) in enumerate(spans)
    ]
    return [(start, end) for start, end in widened if end - start >= shortest]
