"""W3C's TTML, also called DFXP. A time is counted from the begin of the element around it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.formats.xml_file import Element, parse_xml
from breaksmooth.transcripts.stated import EDITED, Entry, Reading, Timed, Transcript, Voice

_NUMBER = r"\d{1,18}(?:\.\d{1,18})?"
# Hours, minutes, seconds and frames.
_CLOCK = re.compile(rf"(?:(\d{{1,4}}):)?(\d{{1,2}}):({_NUMBER})(?:[:;]({_NUMBER}))?")
_OFFSET = re.compile(rf"(?P<count>{_NUMBER})(?P<unit>h|m|s|ms|f|t)?")
# A frame here is one of video.
_DEFAULT_FRAME_HERTZ = 30
# What is in these is not said.
_UNSPOKEN_TAGS = ("metadata", "set", "head")
_UNSPOKEN_RUBY = ("text", "textContainer", "delimiter")


class _Interval(NamedTuple):
    """In seconds from the start of the recording."""

    begin: float
    end: float | None


def _local(name: str) -> str:
    """Without its namespace."""
    _, _, local_name = name.rpartition(":")
    return local_name


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value.strip() for name, value in element.attributes.items()}


def _children(element: Element) -> Iterator[Element]:
    return (part for part in element.content if isinstance(part, Element))


def _descendants(element: Element, tag: str) -> Iterator[Element]:
    for child in _children(element):
        if _local(child.tag) == tag:
            yield child
        else:
            yield from _descendants(child, tag)


def _is_spoken(element: Element) -> bool:
    return _local(element.tag) not in _UNSPOKEN_TAGS and _attributes(element).get("ruby") not in _UNSPOKEN_RUBY


class _Clock:
    """Turns time expressions into seconds, by the root's parameters."""

    def __init__(self, parameters: dict[str, str]) -> None:
        numerator, denominator = map(float, parameters.get("frameRateMultiplier", "1 1").split())
        frame_hertz = float(parameters.get("frameRate", _DEFAULT_FRAME_HERTZ)) * numerator / denominator
        default_tick_hertz = frame_hertz if "frameRate" in parameters else 1
        tick_hertz = float(parameters.get("tickRate", default_tick_hertz))
        self._unit_seconds = {"h": 3600, "m": 60, "s": 1, "ms": 0.001, "f": 1 / frame_hertz, "t": 1 / tick_hertz}
        # Time code that drops no frames counts its seconds in frames too, and so runs slow at 29.97 a second.
        counts_frames = parameters.get("timeBase") == "smpte" and parameters.get("dropMode", "nonDrop") == "nonDrop"
        self._stretch = denominator / numerator if counts_frames else 1.0

    def _seconds(self, expression: str) -> float:
        clock = _CLOCK.fullmatch(expression)
        offset = _OFFSET.fullmatch(expression)
        if clock:
            hours, minutes, seconds, frames = map(float, clock.groups(default="0"))
            time = self._stretch * (3600 * hours + 60 * minutes + seconds) + frames * self._unit_seconds["f"]
        elif offset:
            time = float(offset["count"]) * self._unit_seconds[offset["unit"] or "s"]
        else:
            raise ValueError(f"'{expression}' is not a time")
        if not 0 <= time <= MAX_SECONDS:
            raise ValueError(f"'{expression}' is not within 100 hours")
        return time

    def stated_times(self, element: Element, parent_begin: float) -> tuple[float | None, float | None]:
        """The begin and the end, where they are stated."""
        attributes = _attributes(element)
        begin = None
        end = None
        if "begin" in attributes:
            begin = parent_begin + self._seconds(attributes["begin"])
        if "end" in attributes:
            end = parent_begin + self._seconds(attributes["end"])
        elif "dur" in attributes:
            counted_from = parent_begin if begin is None else begin
            end = counted_from + self._seconds(attributes["dur"])
        return begin, end


@dataclass
class _Paragraph:
    """Collects the text of one p element. ``speakers`` has the name of each agent, by its id."""

    clock: _Clock
    speakers: dict[str, str]
    text: str = ""
    times: list[Timed] = field(default_factory=list)
    voices: list[Voice] = field(default_factory=list)

    def add(self, element: Element, begin: float) -> None:
        agent = _attributes(element).get("agent")
        if agent:
            self.voices.append(Voice(len(self.text), self.speakers.get(agent, agent)))
        for part in element.content:
            if isinstance(part, str):
                self.text += re.sub(r"[ \t\n]+", " ", part)
            elif _local(part.tag) == "br":
                self.text += "\n"
            elif _is_spoken(part):
                self._add_span(part, begin)

    def _add_span(self, span: Element, parent_begin: float) -> None:
        """Of timed spans inside each other, only the innermost count."""
        first = len(self.text)
        times_before = len(self.times)
        start, end = self.clock.stated_times(span, parent_begin)
        self.add(span, parent_begin if start is None else start)
        if start is not None and len(self.times) == times_before:
            self.times.append(Timed(first, len(self.text), start, end))


def _with_absolute_spans_mended(times: list[Timed], start: float, end: float) -> list[Timed]:
    """Some programs time a span from the start of the recording, against the standard.

    The paragraph's start has then been added once too often, and its last span seems to start after its end.
    """
    if not times or not start:
        return times
    last_start = times[-1].start or 0
    if last_start <= end or not start <= last_start - start <= end:
        return times
    mended = []
    for timed in times:
        span_end = timed.end - start if timed.end else timed.end
        mended.append(timed._replace(start=(timed.start or 0) - start, end=span_end))
    return mended


@dataclass
class _Body:
    """Collects an entry for each p element."""

    reading: Reading
    clock: _Clock
    speakers: dict[str, str]
    entries: list[Entry] = field(default_factory=list)

    def add_children(self, parent: Element, around: _Interval) -> None:
        for element in _children(parent):
            try:
                if _local(element.tag) == "p":
                    self._add_paragraph(element, around)
                elif _local(element.tag) in ("body", "div"):
                    self._add_division(element, around)
            except ValueError as error:
                self.reading.skip(element.line, str(error))

    def _add_division(self, element: Element, around: _Interval) -> None:
        begin, end = self.clock.stated_times(element, around.begin)
        if begin is None:
            begin = around.begin
        self.add_children(element, _Interval(begin, end or around.end))

    def _add_paragraph(self, element: Element, around: _Interval) -> None:
        """A time that it lacks is that of its spans, or else of the element around it."""
        start, end = self.clock.stated_times(element, around.begin)
        paragraph = _Paragraph(self.clock, self.speakers)
        paragraph.add(element, around.begin if start is None else start)
        times = paragraph.times
        if start is None:
            start = times[0].start if times else around.begin
        if end is None:
            end = times[-1].end if times else around.end
        elif start is not None:
            times = _with_absolute_spans_mended(times, start, end)
        self.entries.append(Entry(paragraph.text, start, end, element.line, tuple(times), tuple(paragraph.voices)))


def _speakers(root: Element) -> dict[str, str]:
    names = {}
    for agent in _descendants(root, "agent"):
        for name in _descendants(agent, "name"):
            names[_attributes(agent).get("id", "")] = " ".join(name.text.split())
    return names


def read(reading: Reading) -> Transcript:
    # The text has been decoded, so what it declares no longer holds.
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", reading.text)
    root = next(_children(parse_xml(text.encode(), reading.path)))
    if _local(root.tag) != "tt":
        raise reading.error(root.line, f"not TTML: its root is <{root.tag}>, not <tt>")
    try:
        clock = _Clock(_attributes(root))
    except (ValueError, ZeroDivisionError):
        raise reading.error(root.line, "frameRate, frameRateMultiplier or tickRate is not a number above 0") from None
    body = _Body(reading, clock, _speakers(root))
    body.add_children(root, _Interval(0.0, None))
    if body.entries and not any(entry.start or entry.end for entry in body.entries):
        raise reading.error(None, "has no times; to align words without times, give them as plain text")
    return Transcript(body.entries, EDITED, _attributes(root).get("lang") or None)
