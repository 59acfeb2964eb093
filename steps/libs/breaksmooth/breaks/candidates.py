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

# A word boundary this close to a pause is that pause.
_NEAR_PAUSE_FRAMES = 12
# A forced cut leaves at least this much on either side, if the limit allows.
_LEAST_PIECE_FRAMES = 100
# A forced cut goes where the mean ratio is lowest, over this much on either side.
FORCED_CUT_REACH_FRAMES = 3


@dataclass(frozen=True)
class Candidates:
    """Breaks [start, end) in frames and in order, with speech between each and the next.

    The first and last are the non-speech before and after all speech, and may be empty. A recording without
    speech has only one. ``ratios`` holds the log-odds of speech for each frame of the recording.
    """

    starts: Array
    ends: Array
    ratios: Array

    @classmethod
    def between(cls, is_speech: Array, ratios: Array) -> Candidates:
        """The gaps between the runs of speech. Both arrays have an entry for each frame."""
        onsets, offsets = runs(is_speech)
        return cls(np.append(0, offsets), np.append(onsets, len(is_speech)), ratios)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def pause_frames(self) -> Array:
        """Each break's length."""
        return self.ends - self.starts

    def scores(self) -> Array:
        """Each break's log-odds of being a pause: the logit of the paper's equation 2."""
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
        earliest = self.ends[following - 1] + _NEAR_PAUSE_FRAMES
        latest = self.starts[following] - _NEAR_PAUSE_FRAMES
        return frames[(frames >= earliest) & (frames <= latest)]

    def with_cuts_at(self, frames: Sequence[int] | Array) -> Candidates:
        """Adds an empty break at each of the frames, which must lie in speech."""
        cuts = np.array(frames, self.starts.dtype)
        starts = np.sort(np.append(self.starts, cuts))
        ends = np.sort(np.append(self.ends, cuts))
        return Candidates(starts, ends, self.ratios)

    def no_further_apart_than(self, limit_frames: int) -> Candidates:
        """Adds empty breaks at the most pause-like points of any stretch of speech that is longer than the limit."""
        speech_frames = self.starts[1:] - self.ends[:-1]
        cuts: list[int] = []
        for index in np.flatnonzero(speech_frames > limit_frames):
            onset = int(self.ends[index])
            ratios = self.ratios[onset : self.starts[index + 1]]
            cuts.extend(onset + cut for cut in _forced_cuts(ratios, limit_frames))
        return self.with_cuts_at(cuts)

    def padded_spans(self, path: Sequence[int], padding_frames: int) -> list[Span]:
        """The segments, in frames, between the candidates whose indices are ``path``. See ``padded``."""
        spans = [(int(self.ends[first]), int(self.starts[last])) for first, last in pairwise(path)]
        return padded(spans, padding_frames, len(self.ratios))

    def save(self, path: Path) -> None:
        arrays = {"starts": self.starts, "ends": self.ends, "ratios": self.ratios}
        save_arrays(path, "candidates", arrays)

    @classmethod
    def load(cls, path: Path) -> Candidates:
        stored = load_arrays(path, "candidates")
        return cls(stored["starts"], stored["ends"], stored["ratios"])


def _forced_cuts(ratios: Array, limit_frames: int) -> list[int]:
    """The frames, counted from its start, at which to cut one long stretch of speech."""
    smoothed = moving_average(ratios, FORCED_CUT_REACH_FRAMES)
    margin_frames = max(1, min(_LEAST_PIECE_FRAMES, limit_frames // 3))
    cuts = []
    previous_cut = 0
    while len(ratios) - previous_cut > limit_frames:
        shortest_frames = margin_frames
        if len(ratios) - previous_cut > 2 * limit_frames:
            # Far from the end, only the later part of the window: this bounds the work, and avoids slivers.
            shortest_frames = max(margin_frames, limit_frames // 3)
        earliest = previous_cut + shortest_frames
        latest = min(previous_cut + limit_frames, len(ratios) - margin_frames)
        previous_cut = earliest + int(np.argmin(smoothed[earliest : latest + 1]))
        cuts.append(previous_cut)
    return cuts


def padded(
    spans: Sequence[Span], padding_frames: int, frame_count: int, shortest: int = MIN_SEGMENT_FRAMES
) -> list[Span]:
    """Widens each span of frames, but never past the middle of a gap or the ends of the recording.

    Any that then has fewer than ``shortest`` frames is dropped.
    """
    gap_middles = [(end + next_start) // 2 for (_, end), (next_start, _) in pairwise(spans)]
    bounds = [0, *gap_middles, frame_count]
    widened = []
    for index, (start, end) in enumerate(spans):
        padded_start = max(start - padding_frames, bounds[index])
        padded_end = min(end + padding_frames, bounds[index + 1])
        if padded_end - padded_start >= shortest:
            widened.append((padded_start, padded_end))
    return widened
