"""SRT, WebVTT and SBV: a line of two times, and then the cue's text. Whisper's console output is read too."""

from __future__ import annotations

import html
import re
from itertools import pairwise

from breaksmooth.formats.text import MAX_SECONDS, split_lines
from breaksmooth.transcripts.stated import EDITED, Entry, Reading, Timed, Transcript, Voice

# Hours, minutes, seconds and their fraction.
_CLOCK = r"(?:(\d{1,4}):)?(\d{1,3}):(\d{1,2})(?:[.,:](\d{1,9}))?"
_CLOCK_PARTS = re.compile(_CLOCK)
# Whisper's console output has the times in brackets, and the text on the same line.
_TIMING = re.compile(
    rf"\s*(?P<bracket>\[)?(?P<minus>-)?(?P<start>{_CLOCK})\s*(?:--?>|,|[–—]>|→)\s*(?P<end>{_CLOCK})"
    r"(?(bracket)\](?P<text>.*)|(?!\S))"
)
# A line that was meant for a cue's times. "5 -> 6" is a cue's text.
_MEANT_AS_TIMING = re.compile(
    r"\s*\[?-?\d+:\d\S{0,20}\s*(--?>|[–—]>|→)"  # a time and an arrow
    r"|\s*\S{0,30}\s*-->\s*\d+:\d"  # an arrow and a time
    r"|\d+:\d\d:\d\d\.\d+,\d+:"  # SBV
)
# Only the tags that these formats have: <div> and List<String> are text.
_MARKUP = re.compile(
    rf"<(?P<time>{_CLOCK})>"
    r"|<v(?:\.[\w.-]{1,100})?[ \t]+(?P<voice>[^<>\n]{1,200})>"
    r"|(?P<emphasis><(?i:u|b|font[ \t][^<>]{0,200})>)|(?P<plain></(?i:u|b|font)>)"
    r"|(?P<newline><(?i:br) ?/?>|\\N)"
    # The rest is only taken out.
    r"|<rt>[^<]{0,200}</rt>"
    r"|</?(?i:[isvc]|em|strong|ruby|rb|font)(?:\.[\w.#-]{1,100})?>"
    r"|</?(?i:lang|span)\b[^<>]{0,200}>"
    r"|\{\\[^{}]{0,200}\}|\{/?[biu]\}"
)
# With the semicolon: html.unescape would also change "R&D&reg" and "a&para".
_ENTITY = re.compile(r"&(#\d{1,7}|#[xX][\da-fA-F]{1,6}|[a-zA-Z]\w{1,30});")
# A paragraph that is no part of the cue before it. A number alone is that of a cue that was cut off.
_NOT_CUE_TEXT = re.compile(r"\n*((NOTE|STYLE|REGION|WEBVTT)\b|\d+\s*\Z)")


def _seconds(clock: str) -> float:
    parts = _CLOCK_PARTS.fullmatch(clock)
    assert parts
    hours, minutes, seconds, fraction = parts.groups(default="0")
    return 3600 * int(hours) + 60 * int(minutes) + float(f"{seconds}.{fraction}")


def _unescaped(text: str) -> str:
    if "&" not in text:
        return text
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def _word_times(stamps: list[tuple[int, float]], text_length: int) -> tuple[Timed, ...]:
    """A stamp is a character's index and its time. It is the start of all the text up to the next stamp."""
    edges = [*(first for first, _ in stamps), text_length]
    starts = [start for _, start in stamps]
    return tuple(Timed(first, stop, start, None) for (first, stop), start in zip(pairwise(edges), starts, strict=True))


def _entry(marked_up: str, start: float, end: float, line_number: int) -> Entry:
    """Of several emphasised ranges, the first is the highlight."""
    text = ""
    stamps = []
    voices = []
    emphasis_first = None
    highlight = None
    position = 0
    for tag in _MARKUP.finditer(marked_up):
        text += _unescaped(marked_up[position : tag.start()])
        position = tag.end()
        if tag["time"]:
            stamps.append((len(text), _seconds(tag["time"])))
        elif tag["voice"]:
            voices.append(Voice(len(text), _unescaped(tag["voice"]).strip()))
        elif tag["newline"]:
            text += "\n"
        elif tag["emphasis"] and emphasis_first is None:
            emphasis_first = len(text)
        elif tag["plain"] and emphasis_first is not None and highlight is None:
            highlight = (emphasis_first, len(text))
    text += _unescaped(marked_up[position:])
    return Entry(text, start, end, line_number, _word_times(stamps, len(text)), tuple(voices), highlight)


def _ends_with_a_cues_name(lines: list[str]) -> bool:
    """That is a number, or any one line after a blank one."""
    if not lines:
        return False
    follows_a_blank = len(lines) > 1 and lines[-2] == ""
    return follows_a_blank or lines[-1].strip().isdecimal()


def _cue_text(block: list[str], is_last: bool) -> str:
    """What lies between two timings, without comments and the name or number of the next cue."""
    lines = [line if line.strip() else "" for line in block]
    # YouTube starts a cue with a line of one space, which is not the blank line that ends it.
    if block and block[0].isspace():
        lines[0] = block[0][0]
    if not is_last and _ends_with_a_cues_name(lines):
        lines.pop()
    first_paragraph, *others = "\n".join(lines).split("\n\n")
    kept = [paragraph for paragraph in others if not _NOT_CUE_TEXT.match(paragraph)]
    return "\n".join([first_paragraph, *kept]).strip("\n")


def read(reading: Reading) -> Transcript:
    lines = split_lines(reading.text)
    timing_indices = [index for index, line in enumerate(lines) if ":" in line and _MEANT_AS_TIMING.match(line)]
    if not timing_indices and reading.text.strip() and not reading.text.lstrip().startswith("WEBVTT"):
        raise reading.error(None, "holds no cues with times")
    entries = []
    for index, next_index in pairwise([*timing_indices, len(lines)]):
        line_number = index + 1
        timing = _TIMING.match(lines[index])
        if not timing:
            reading.skip(line_number, "expected a cue's times, as in 00:01:02,500 --> 00:01:04,000")
            continue
        start = 0.0 if timing["minus"] else _seconds(timing["start"])
        end = min(_seconds(timing["end"]), MAX_SECONDS)
        if start > MAX_SECONDS:
            reading.skip(line_number, "this cue starts after 100 hours")
            continue
        if timing["bracket"]:
            marked_up = timing["text"]
        else:
            marked_up = _cue_text(lines[index + 1 : next_index], is_last=next_index == len(lines))
        entries.append(_entry(marked_up, start, end, line_number))
    return Transcript(entries, EDITED)
