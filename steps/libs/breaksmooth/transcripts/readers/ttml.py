"""W3C's TTML, also called DFXP. A time is counted from the begin of the element around it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.formats.xml_file import Element, parse_xml
from breaksmooth.transcripts.stated import EDITED, Entry, Reading, Timed, Transcript, Voice

_NUMBER = r"\d{1,18}(?:\.\d{1,18})?"
_CLOCK = re.compile(rf"(?:(\d{{1,4}}):)?(\d{{1,2}}):({_NUMBER})(?:[:;]({_NUMBER}))?")
_OFFSET = re.compile(rf"({_NUMBER})(h|m|s|ms|f|t)?")
_DEFAULT_FRAME_RATE = 30
# What is in these is not said.
_UNSPOKEN_TAGS = ("metadata", "set", "head")
_UNSPOKEN_RUBY = ("text", "textContainer", "delimiter")


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value.strip() for name, value in element.attributes.items()}


def _children(element: Element) -> Iterator[Element]:
    return (part for part in element.content if isinstance(part, Element))


def _descendants(element: Element, tag: str) -> Iterator[Element]:
    for child in _children(element):
        yield from [child] if _local(child.tag) == tag else _descendants(child, tag)


class _Clock:
    """Turns time expressions into seconds, by the root's parameters."""

    def __init__(self, root: dict[str, str]) -> None:
        numerator, denominator = map(float, root.get("frameRateMultiplier", "1 1").split())
        frame_rate = float(root.get("frameRate", _DEFAULT_FRAME_RATE)) * numerator / denominator
        tick_rate = float(root.get("tickRate", frame_rate if "frameRate" in root else 1))
        self._seconds = {"h": 3600, "m": 60, "s": 1, "ms": 0.001, "f": 1 / frame_rate, "t": 1 / tick_rate}
        # Time code that drops no frames counts its seconds in frames too, and so runs slow at 29.97 a second.
        counts_frames = root.get("timeBase") == "smpte" and root.get("dropMode", "nonDrop") == "nonDrop"
        self._stretch = denominator / numerator if counts_frames else 1.0

    def __call__(self, expression: str) -> float:
        if clock := _CLOCK.fullmatch(expression):
            hours, minutes, seconds, frames = (float(part or 0) for part in clock.groups())
            time = self._stretch * (3600 * hours + 60 * minutes + seconds) + frames * self._seconds["f"]
        elif offset := _OFFSET.fullmatch(expression):
            time = float(offset[1]) * self._seconds[offset[2] or "s"]
        else:
            raise ValueError(f"'{expression}' is not a time")
        if not 0 <= time <= MAX_SECONDS:
            raise ValueError(f"'{expression}' is not within 100 hours")
        return time

    def interval(self, element: Element, parent: float) -> tuple[float | None, float | None]:
        """The begin and the end, where they are stated."""
        stated = _attributes(element)
        begin = parent + self(stated["begin"]) if "begin" in stated else None
        if "end" in stated:
            return begin, parent + self(stated["end"])
        return begin, (parent if begin is None else begin) + self(stated["dur"]) if "dur" in stated else None


@dataclass
class _Paragraph:
    """Collects the text of one p element."""

    clock: _Clock
    agents: dict[str, str]
    text: str = ""
    times: list[Timed] = field(default_factory=list)
    voices: list[Voice] = field(default_factory=list)

    def add(self, element: Element, begin: float) -> None:
        if agent := _attributes(element).get("agent"):
            self.voices.append(Voice(len(self.text), self.agents.get(agent, agent)))
        for part in element.content:
            if isinstance(part, str):
                self.text += re.sub(r"[ \t\n]+", " ", part)
            elif _local(part.tag) == "br":
                self.text += "\n"
            elif _local(part.tag) not in _UNSPOKEN_TAGS and _attributes(part).get("ruby") not in _UNSPOKEN_RUBY:
                first = len(self.text)
                count = len(self.times)
                start, end = self.clock.interval(part, begin)
                self.add(part, begin if start is None else start)
                if start is not None and len(self.times) == count:
                    self.times.append(Timed(first, len(self.text), start, end))


def _entry(element: Element, around: tuple[float, float | None], clock: _Clock, agents: dict[str, str]) -> Entry:
    start, end = clock.interval(element, around[0])
    paragraph = _Paragraph(clock, agents)
    paragraph.add(element, around[0] if start is None else start)
    times = paragraph.times
    if start is None:
        start = times[0].start if times else around[0]
    if end is None:
        end = times[-1].end if times else around[1]
    elif times and start and start <= (last := times[-1].start or 0) - start <= end < last:
        # Some programs time a span from the start of the recording, against the standard.
        times = [each._replace(start=(each.start or 0) - start, end=each.end and each.end - start) for each in times]
    return Entry(paragraph.text, start, end, element.line, tuple(times), tuple(paragraph.voices))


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
    agents = {
        _attributes(agent).get("id", ""): " ".join(name.text.split())
        for agent in _descendants(root, "agent")
        for name in _descendants(agent, "name")
    }
    entries = []

    def visit(parent: Element, around: tuple[float, float | None]) -> None:
        for element in _children(parent):
            try:
                if _local(element.tag) == "p":
                    entries.append(_entry(element, around, clock, agents))
                elif _local(element.tag) in ("body", "div"):
                    begin, end = clock.interval(element, around[0])
                    visit(element, (around[0] if begin is None else begin, end or around[1]))
            except ValueError as error:
                reading.skip(element.line, str(error))

    visit(root, (0.0, None))
    if entries and not any(entry.start or entry.end for entry in entries):
        raise reading.error(None, "has no times; to align words without times, give them as plain text")
    return Transcript(entries, EDITED, _attributes(root).get("lang") or None)
