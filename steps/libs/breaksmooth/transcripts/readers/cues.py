"""SRT, WebVTT and SBV: a line of two times, and then the cue's text. Whisper's console output is read too."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence

from breaksmooth.formats.text import MAX_SECONDS, split_lines
from breaksmooth.transcripts.stated import EDITED, Entry, Reading, Timed, Transcript, Voice

_CLOCK = r"(?:(\d{1,4}):)?(\d{1,3}):(\d{1,2})(?:[.,:](\d{1,9}))?"
_TIMING = re.compile(rf"\s*(\[)?(-)?{_CLOCK}\s*(?:--?>|,|[–—]>|→)\s*{_CLOCK}(?(1)\](.*)|(?!\S))")
# A line that was meant for a cue's times. "5 -> 6" is a cue's text.
_MEANT_AS_TIMING = re.compile(
    r"\s*\[?-?\d+:\d\S{0,20}\s*(--?>|[–—]>|→)|\s*\S{0,30}\s*-->\s*\d+:\d|\d+:\d\d:\d\d\.\d+,\d+:"
)
# Only the tags that these formats have: <div> and List<String> are text.
_MARKUP = re.compile(
    rf"<(?P<time>{_CLOCK})>"
    r"|<v(?:\.[\w.-]{1,100})?[ \t]+(?P<voice>[^<>\n]{1,200})>"
    r"|(?P<emphasis><(?i:u|b|font[ \t][^<>]{0,200})>)|(?P<plain></(?i:u|b|font)>)"
    r"|(?P<newline><(?i:br) ?/?>|\\N)"
    r"|<rt>[^<]{0,200}</rt>|</?(?i:[isvc]|em|strong|ruby|rb|font)(?:\.[\w.#-]{1,100})?>|</?(?i:lang|span)\b[^<>]{0,200}>"
    r"|\{\\[^{}]{0,200}\}|\{/?[biu]\}"
)
# With the semicolon: html.unescape would also change "R&D&reg" and "a&para".
_ENTITY = re.compile(r"&(#\d{1,7}|#[xX][\da-fA-F]{1,6}|[a-zA-Z]\w{1,30});")


def _seconds(parts: Sequence[str | None]) -> float:
    hours, minutes, seconds, fraction = parts
    return 3600 * int(hours or 0) + 60 * int(minutes or 0) + float(f"{seconds}.{fraction or 0}")


def _unescaped(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def _entry(written: str, start: float, end: float, line: int) -> Entry:
    text = ""
    stamps: list[tuple[int, float]] = []
    voices = []
    emphasis: list[int] = []
    position = 0
    for tag in _MARKUP.finditer(written):
        text += _unescaped(written[position : tag.start()])
        position = tag.end()
        if tag["time"]:
            stamps.append((len(text), _seconds(tag.groups()[1:5])))
        elif tag["voice"]:
            voices.append(Voice(len(text), _unescaped(tag["voice"]).strip()))
        elif tag["newline"]:
            text += "\n"
        elif tag["emphasis" if not emphasis else "plain"] and len(emphasis) < 2:
            emphasis.append(len(text))
    text += _unescaped(written[position:])
    stops = [*(first for first, _ in stamps[1:]), len(text)]
    times = tuple(Timed(first, stop, time, None) for (first, time), stop in zip(stamps, stops, strict=False))
    highlight = (emphasis[0], emphasis[1]) if len(emphasis) == 2 else None
    return Entry(text, start, end, line, times, tuple(voices), highlight)


def _cue_text(block: list[str], is_last: bool) -> str:
    """What lies between two timings, without comments and the name or number of the next cue."""
    # YouTube starts a cue with a line of one space, which is not the blank line that ends it.
    block = [line if line.strip() else line[: at == 0] for at, line in enumerate(block)]
    if not is_last and block and (block[-1].strip().isdecimal() or block[-2:-1] == [""]):
        block = block[:-1]
    first, *others = "\n".join(block).split("\n\n")
    # A number alone is that of a cue that was cut off.
    kept = [each for each in others if not re.match(r"\n*((NOTE|STYLE|REGION|WEBVTT)\b|\d+\s*\Z)", each)]
    return "\n".join([first, *kept]).strip("\n")


def read(reading: Reading) -> Transcript:
    lines = split_lines(reading.text)
    timings = [at for at, line in enumerate(lines) if ":" in line and _MEANT_AS_TIMING.match(line)]
    entries = []
    for at, following in zip(timings, [*timings[1:], len(lines)], strict=False):
        found = _TIMING.match(lines[at])
        if not found:
            reading.skip(at + 1, "expected a cue's times, as in 00:01:02,500 --> 00:01:04,000")
            continue
        bracket, negative, *clocks, same_line = found.groups()
        start = 0.0 if negative else _seconds(clocks[:4])
        end = _seconds(clocks[4:])
        if start > MAX_SECONDS:
            reading.skip(at + 1, "this cue starts after 100 hours")
            continue
        written = same_line if bracket else _cue_text(lines[at + 1 : following], following == len(lines))
        entries.append(_entry(written, start, min(end, MAX_SECONDS), at + 1))
    if not timings and reading.text.strip() and not reading.text.lstrip().startswith("WEBVTT"):
        raise reading.error(None, "holds no cues with times")
    return Transcript(entries, EDITED)
