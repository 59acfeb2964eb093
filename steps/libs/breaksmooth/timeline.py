"""Time: whole 10 ms frames inside the package, seconds in files and in the public interface."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

SAMPLE_RATE = 16000
FRAME_RATE = 100
FRAME_SAMPLES = SAMPLE_RATE // FRAME_RATE
# Kaldi's extract-segments skips anything shorter.
MIN_SEGMENT_FRAMES = 10
# So that 0.29 s, whose product with the frame rate falls just short, still holds 29 frames.
_ROUNDING_FRAMES = 1e-6

# The first frame, and the one after the last.
Span = tuple[int, int]


class TimedWord(NamedTuple):
    """A word as it is written, with the marks around it. Times are seconds from the start of the recording."""

    start: float
    end: float
    text: str


@dataclass(frozen=True)
class Segment:
    """A stretch of a recording, in seconds from its start.

    ``confidence`` is the chance, from 0 to 1, that a sentence ends where it does. The paper preset gives none.
    ``match`` is how well a script's text agrees with what a recogniser heard there, from 0 to 1.
    ``words`` is empty unless words were given or recognised.
    """

    start: float
    end: float
    speaker: str | None = None
    text: str | None = None
    confidence: float | None = field(default=None, compare=False)
    match: float | None = field(default=None, compare=False, repr=False)
    words: tuple[TimedWord, ...] = field(default=(), compare=False, repr=False)

    @property
    def duration(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Region:
    """A stretch of a recording, with the mean entropy of its phone posteriors in nats.

    ``confidence`` is 1 less that entropy's share of the most possible; ``accepted`` says that it meets the threshold.
    """

    start: float
    end: float
    entropy: float
    confidence: float
    accepted: bool


@dataclass(frozen=True)
class Word:
    """A recogniser's or a transcript's word. Times are in seconds, and ``confidence`` is from 0 to 1."""

    start: float
    end: float
    text: str
    confidence: float = 1.0


def to_frames(seconds: float) -> int:
    """To the nearest frame."""
    return round(seconds * FRAME_RATE)


def whole_frames(seconds: float) -> int:
    """The frames that fit in a duration: rounding up could pass a limit or the end of the audio."""
    return int(seconds * FRAME_RATE + _ROUNDING_FRAMES)


def to_segments(spans: Iterable[Span]) -> list[Segment]:
    """From frames to seconds."""
    return [Segment(int(start) / FRAME_RATE, int(end) / FRAME_RATE) for start, end in spans]


def to_spans(segments: Iterable[Segment | Word]) -> list[Span]:
    """From seconds to the nearest frames."""
    return [(to_frames(segment.start), to_frames(segment.end)) for segment in segments]


def merge_spans(spans: Iterable[Span], bridge: int = 0) -> list[Span]:
    """The union of the spans, with gaps of up to ``bridge`` frames closed."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged:
            last_start, last_end = merged[-1]
            if start <= last_end + bridge:
                merged[-1] = (last_start, max(last_end, end))
                continue
        if end > start:
            merged.append((start, end))
    return merged
