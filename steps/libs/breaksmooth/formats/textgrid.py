"""Segments as Praat's TextGrid, in its long text form."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.exports import segment_label
from breaksmooth.timeline import Segment


class _Interval(NamedTuple):
    start: float
    end: float
    text: str


class _Tier:
    """Intervals from time 0 on, with neither gaps nor overlaps, as Praat wants them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.intervals: list[_Interval] = []
        self.end = 0.0

    def extend_to(self, end: float, text: str = "") -> None:
        if end > self.end:
            self.intervals.append(_Interval(self.end, end, text))
        self.end = end


def _tiers(name: str, segments: Sequence[Segment], duration: float) -> list[_Tier]:
    """Gaps become empty intervals, and segments that overlap go to another tier of the same name."""
    tiers = [_Tier(name)]
    for number, segment in enumerate(segments, 1):
        if all(tier.end > segment.start for tier in tiers):
            tiers.append(_Tier(name))
        free_tier = next(tier for tier in tiers if tier.end <= segment.start)
        free_tier.extend_to(segment.start)
        free_tier.extend_to(segment.end, segment_label(number, segment))
    for tier in tiers:
        tier.extend_to(duration)
    return tiers


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _lines(tiers: Sequence[_Tier], duration: float) -> Iterator[str]:
    yield 'File type = "ooTextFile"'
    yield 'Object class = "TextGrid"'
    yield ""
    yield "xmin = 0"
    yield f"xmax = {duration}"
    yield "tiers? <exists>"
    yield f"size = {len(tiers)}"
    yield "item []:"
    for tier_number, tier in enumerate(tiers, 1):
        yield f"    item [{tier_number}]:"
        yield '        class = "IntervalTier"'
        yield f"        name = {_quoted(tier.name)}"
        yield "        xmin = 0"
        yield f"        xmax = {duration}"
        yield f"        intervals: size = {len(tier.intervals)}"
        for interval_number, interval in enumerate(tier.intervals, 1):
            yield f"        intervals [{interval_number}]:"
            yield f"            xmin = {interval.start}"
            yield f"            xmax = {interval.end}"
            yield f"            text = {_quoted(interval.text)}"


def textgrid(segments: Sequence[Segment], duration: float, tier: str = "segments") -> str:
    """A tier of the segments, and another of their words if they have any. ``duration`` is in seconds."""
    duration = max([duration, *(segment.end for segment in segments)])
    segments_by_tier = {tier: segments}
    words = [Segment(word.start, word.end, text=word.text) for segment in segments for word in segment.words]
    if words:
        segments_by_tier["words"] = words
    tiers = []
    for name, tier_segments in segments_by_tier.items():
        tiers += _tiers(name, tier_segments, duration)
    return join_lines(_lines(tiers, duration))
