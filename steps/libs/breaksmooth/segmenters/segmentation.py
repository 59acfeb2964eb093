"""What a preset makes of one recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from breaksmooth.timeline import FRAME_RATE, Segment, TimedWord, to_frames


class RatedWord(NamedTuple):
    """A word with its times in seconds, and the log-odds that a sentence ends after it."""

    start: float
    end: float
    text: str
    end_logit: float


class RatedCandidate(NamedTuple):
    """A candidate with its times in seconds, and the chance that a sentence ends there."""

    start: float
    end: float
    chance: float


class TypeRun(NamedTuple):
    """A stretch of one signal type, in seconds."""

    start: float
    end: float
    signal_type: str


def timed_words(segment: Segment, words: Sequence[RatedWord]) -> tuple[TimedWord, ...]:
    """The words in order and inside the segment, each at least a frame long wherever there is room."""
    timed = []
    end_frame = to_frames(segment.start)
    segment_end_frame = to_frames(segment.end)
    # Unpacked, since words that were stored come back as plain lists.
    for index, (start, end, text, _) in enumerate(words):
        words_to_come = len(words) - 1 - index
        latest_end_frame = segment_end_frame - words_to_come
        start_frame = max(end_frame, min(to_frames(start), latest_end_frame - 1))
        end_frame = max(start_frame + 1, min(to_frames(end), latest_end_frame))
        end_frame = min(end_frame, segment_end_frame)
        timed.append(TimedWord(start_frame / FRAME_RATE, end_frame / FRAME_RATE, text.strip()))
    return tuple(timed)


@dataclass(frozen=True)
class Segmentation:
    """The segments, and what subtitles and the timeline need besides. The fields' names are keys of a stored format.

    ``words`` has each segment's words, and ``places`` the likelier candidates.
    """

    segments: list[Segment]
    words: list[list[RatedWord]] = field(default_factory=list)
    places: list[RatedCandidate] = field(default_factory=list)
    types: list[TypeRun] = field(default_factory=list)

    def with_timed_words(self) -> list[Segment]:
        """The segments, with ``Segment.words`` filled in if there are any."""
        if not self.words:
            return self.segments
        return [
            replace(segment, words=timed_words(segment, words))
            for segment, words in zip(self.segments, self.words, strict=True)
        ]
