"""Reads SRT and WebVTT, also as automatic captions whose lines roll and repeat."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from breaksmooth.errors import located
from breaksmooth.formats.text import MAX_SECONDS, split_lines
from breaksmooth.formats.writing import split_words
from breaksmooth.timeline import Passage

_CLOCK = r"(?:(\d{1,4}):)?(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,9}))?"
TIMING = re.compile(rf"^\s*{_CLOCK}\s*--?>\s*{_CLOCK}(?!\S)", re.M)
_INNER_TIME = re.compile(rf"<{_CLOCK}>")
_MARKUP = re.compile(r"<rt>.*?</rt>|</?(?:[ibucv]|font|ruby|lang|span)\b[^<>]*>|\{\\[^{}]*\}", re.I)
_NOT_SPOKEN = re.compile(r"\[[^\[\]]*\]|\((?:[A-Z ]{4,}|(?i:laugh\w*|applause|music))\)|[♪♫]|>>+|^\s*[-–—](?=\s*\D)")
# Seconds by which a cue's times, and a time inside a cue, may be off.
_CUE_SLACK, _WORD_SLACK = 0.3, 0.15


class _Cue(NamedTuple):
    """For each line, its words with the times that are stated for them."""

    start: float
    end: float
    lines: list[list[tuple[str, float | None]]]


def _seconds(parts: Sequence[str | None]) -> float:
    return 3600 * int(parts[0] or 0) + 60 * int(parts[1] or 0) + float(f"{parts[2]}.{parts[3] or 0}")


def _words(line: str) -> list[tuple[str, float | None]]:
    pieces, words = _INNER_TIME.split(_MARKUP.sub("", line)), list[tuple[str, float | None]]()
    for at in range(0, len(pieces), 5):
        own = split_words(_NOT_SPOKEN.sub(" ", html.unescape(pieces[at])))
        words += [(word, _seconds(pieces[at - 4 : at]) if at and not index else None) for index, word in enumerate(own)]
    return words


def _text_lines(block: list[str], is_last: bool) -> list[str]:
    """What lies between two timings, without comments and the name or number of the next cue."""
    if not is_last and block and (block[-1].strip().isdecimal() or block[-2:-1] == [""]):
        block = block[:-1]
    paragraphs = "\n".join(block).split("\n\n")
    kept = [each for index, each in enumerate(paragraphs) if not (index and re.match(r"\n*(NOTE|STYLE)\b", each))]
    return re.sub(r"<br ?/?>|\\N", "\n", "\n".join(kept)).split("\n")


def _cues(text: str, path: Path) -> Iterator[_Cue]:
    lines = split_lines(text)
    timings = [number for number, line in enumerate(lines) if re.match(r"\s*\d[\d:.,]*\S*\s*--?>", line)]
    for number, following in zip(timings, [*timings[1:], len(lines)], strict=False):
        if not (found := TIMING.match(lines[number])):
            raise located(path, number + 1, "expected a cue's times, as in 00:01:02,500 --> 00:01:04,000")
        start, end = _seconds(found.groups()[:4]), _seconds(found.groups()[4:])
        if not start <= end <= MAX_SECONDS:
            raise located(path, number + 1, "this cue ends before it starts, or after 100 hours")
        block = [line.rstrip() or line[: at == 0] for at, line in enumerate(lines[number + 1 : following])]
        yield _Cue(start, end, list(filter(None, map(_words, _text_lines(block, following == len(lines))))))


def _repeated(before: _Cue, cue: _Cue) -> int:
    """How many of a cue's first words are the last lines of the one before."""
    words = [word for line in cue.lines for word, _ in line]
    tails = ([word for line in before.lines[at:] for word, _ in line] for at in range(len(before.lines)))
    return next((len(tail) for tail in tails if words[: len(tail)] == tail), 0)


def read_captions(text: str, path: Path) -> list[Passage]:
    cues = sorted((cue for cue in _cues(text, path) if cue.lines), key=lambda cue: cue.start)
    if not cues and not TIMING.search(text) and text.strip() and not text.lstrip().startswith("WEBVTT"):
        raise located(path, None, "holds no cues with times")
    repeats = [0, *map(_repeated, cues, cues[1:])]
    # In ordinary subtitles, a line that comes twice was said twice.
    rolling, passages = 3 * sum(map(bool, repeats)) >= len(cues), []
    for cue, repeated, following in zip(cues, repeats, [*cues[1:], None], strict=False):
        words = [word for line in cue.lines for word in line][repeated * rolling :]
        end = min(cue.end, following.start) if following else cue.end
        firsts = [at for at, (_, time) in enumerate(words) if not at or time is not None]
        times = [min(max(words[at][1] or 0, cue.start), end) for at in firsts]
        for first, stop, low, high in zip(firsts, [*firsts[1:], None], times, [*times[1:], end], strict=False):
            own = tuple(word for word, _ in words[first:stop])
            passages.append(Passage(low, max(low, high), own, _WORD_SLACK if firsts[1:] else _CUE_SLACK))
    return passages
