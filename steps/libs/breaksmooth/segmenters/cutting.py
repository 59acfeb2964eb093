"""What a preset makes of one recording."""

from __future__ import annotations

from dataclasses import dataclass, field

from breaksmooth.timeline import Segment

# A word's start, end and text, and the log-odds that a sentence ends after it.
RatedWord = tuple[float, float, str, float]


@dataclass(frozen=True)
class Cutting:
    """Besides the segments, what subtitles and the timeline need.

    ``words`` has each segment's words. ``places`` are the likelier candidates' starts, ends and chances, and ``types``
    the start, end and name of each stretch of one signal type.
    """

    segments: list[Segment]
    words: list[list[RatedWord]] = field(default_factory=list)
    places: list[tuple[float, float, float]] = field(default_factory=list)
    types: list[tuple[float, float, str]] = field(default_factory=list)
