"""What a preset makes of one recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from breaksmooth.timeline import FRAME_RATE, Segment, TimedWord, to_frames

# A word's start, end and text, and the log-odds that a sentence ends after it.
RatedWord = tuple[float, float, str, float]


def timed_words(segment: Segment, words: Sequence[RatedWord]) -> tuple[TimedWord, ...]:
    """In order and inside the segment, each with some length wherever there is room."""
    timed = []
    reached = to_frames(segment.start)
    last = to_frames(segment.end)
    for to_come, (start, end, text, _) in zip(reversed(range(len(words))), words, strict=True):
        first = max(reached, min(to_frames(start), last - to_come - 1))
        reached = min(max(first + 1, min(to_frames(end), last - to_come)), last)
        timed.append(TimedWord(first / FRAME_RATE, reached / FRAME_RATE, text.strip()))
    return tuple(timed)


@dataclass(frozen=True)
class Segmentation:
    """Besides the segments, what subtitles and the timeline need.

    ``words`` has each segment's words. ``places`` are the likelier candidates' starts, ends and chances, and ``types``
    the start, end and name of each stretch of one signal type.
    """

    segments: list[Segment]
    words: list[list[RatedWord]] = field(default_factory=list)
    places: list[tuple[float, float, float]] = field(default_factory=list)
    types: list[tuple[float, float, str]] = field(default_factory=list)

    def with_timed_words(self) -> list[Segment]:
        if not self.words:
            return self.segments
        return [
            replace(each, words=timed_words(each, own)) for each, own in zip(self.segments, self.words, strict=True)
        ]
