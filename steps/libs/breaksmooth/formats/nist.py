"""NIST's STM, RTTM and CTM. Each reader returns time-sorted entries by recording."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import TypeVar

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.text import MAX_SECONDS, Row, read_rows
from breaksmooth.timeline import Segment, Word

_Timed = TypeVar("_Timed", Segment, Word)
_COMMENT = (";;", "#")
_NOT_SCORED = "ignore_time_segment_in_scoring"
_RTTM_TYPES = frozenset(
    "SEGMENT NOSCORE NO_RT_METADATA LEXEME NON-LEX NON-SPEECH FILLER EDIT IP SU CB A/P SPEAKER SPKR-INFO".split()
)


def in_time_order(entries: Mapping[str, list[_Timed]]) -> dict[str, list[_Timed]]:
    return {name: sorted(entries[name], key=lambda entry: (entry.start, entry.end)) for name in sorted(entries)}


def read_stm(path: Path) -> dict[str, list[Segment]]:
    segments = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        row.expect(5, None, "RECORDING CHANNEL SPEAKER START END [<LABELS>] TEXT")
        start, end = row.interval(3)
        text = " ".join(re.sub(r"^<[^<>]*>", "", row.rest(5)).split())
        if _NOT_SCORED not in text.lower() and row.fields[2] != "inter_segment_gap":
            segments[token(row.fields[0])].append(Segment(start, end, row.fields[2], text))
    return in_time_order(segments)


def stm_lines(
    segments: Mapping[str, Sequence[Segment]], ignored: Mapping[str, Sequence[Segment]], sides: Mapping[str, str]
) -> Iterator[str]:
    """``sides`` has each recording's "FILE CHANNEL", by which sclite wants the lines sorted."""
    for recording in sorted(segments, key=lambda recording: sides[recording].split()):
        unscored = [
            Segment(each.start, min(each.end, MAX_SECONDS), "unscored", _NOT_SCORED)
            for each in ignored.get(recording, ())
        ]
        for each in sorted([*segments[recording], *unscored], key=lambda each: (each.start, each.end)):
            yield f"{sides[recording]} {each.speaker} {each.start:.3f} {each.end:.3f} {each.text}".rstrip()


def read_ignored(path: Path) -> dict[str, list[Segment]]:
    """The stretches that an STM marks as not to be scored."""
    segments = defaultdict(list)
    for row in (row for row in read_rows(path, _COMMENT) if _NOT_SCORED in row.text.lower()):
        row.expect(6, None, "RECORDING CHANNEL SPEAKER START END [<LABELS>] TEXT")
        segments[token(row.fields[0])].append(Segment(*row.interval(3)))
    return in_time_order(segments)


def outside(segments: Sequence[Segment]) -> list[Segment]:
    """All the time from 0 on that the segments do not cover."""
    gaps, reached = [], 0.0
    for each in [*sorted(segments, key=lambda each: each.start), Segment(math.inf, math.inf)]:
        gaps += [Segment(reached, each.start)] * (each.start > reached)
        reached = max(reached, each.end)
    return gaps


def read_uem(path: Path) -> dict[str, list[Segment]]:
    """The stretches that a UEM leaves unscored, in each recording that it names."""
    segments = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        row.expect(4, 4, "RECORDING CHANNEL START END")
        segments[token(row.fields[0])].append(Segment(*row.interval(2)))
    return {name: outside(own) for name, own in segments.items()}


def uem_lines(ignored: Mapping[str, Sequence[Segment]], durations: Mapping[str, float]) -> Iterator[str]:
    for name, duration in sorted(durations.items()):
        for each in (each for each in outside(ignored.get(name, [])) if each.start < duration):
            yield f"{name} 1 {each.start:.3f} {min(each.end, duration):.3f}"


def read_rttm(path: Path) -> dict[str, list[Segment]]:
    segments = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        kind = row.fields[0].upper()
        if kind not in _RTTM_TYPES:
            raise row.error(f"'{row.fields[0]}' is not an RTTM type such as SPEAKER")
        if kind == "SPEAKER":
            row.expect(5, None, "SPEAKER RECORDING CHANNEL START DURATION <NA> <NA> NAME")
            start = row.seconds(3, "start time")
            speaker = row.fields[7] if len(row.fields) > 7 and row.fields[7] != "<NA>" else None
            segments[token(row.fields[1])].append(Segment(start, round(start + row.seconds(4, "duration"), 6), speaker))
    return in_time_order(segments)


def _ctm_word(row: Row) -> Word:
    row.expect(5, 8, "RECORDING CHANNEL START DURATION WORD [CONFIDENCE]")
    start = row.seconds(2, "start time")
    rated = len(row.fields) > 5 and row.fields[5].upper() not in ("NA", "<NA>")
    confidence = row.value(5, "confidence") if rated else 1.0
    return Word(start, round(start + row.seconds(3, "duration"), 6), row.fields[4], confidence)


def ctm_channels(
    rows: Iterable[Row], on_bad_row: Callable[[BreaksmoothError], None] | None = None
) -> dict[str, dict[int, list[Word]]]:
    """Each recording's words by channel, counted from 0. A file counts them from A, from 1 or from 0."""
    words = defaultdict[str, defaultdict[str, list[Word]]](lambda: defaultdict(list))
    for row in rows:
        try:
            word = _ctm_word(row)
        except BreaksmoothError as error:
            if not on_bad_row:
                raise
            on_bad_row(error)
        else:
            words[token(row.fields[0])][row.fields[1].upper()].append(word)
    first = int(not any("0" in labels for labels in words.values()))
    channels: dict[str, dict[int, list[Word]]] = {name: {} for name in words}
    for name, labels in words.items():
        for label, own in labels.items():
            number = int(label[:3]) - first if label.isdecimal() else max(0, ascii_uppercase.find(label))
            channels[name].setdefault(number, []).extend(own)
    return channels


def read_ctm_channels(path: Path) -> dict[str, dict[int, list[Word]]]:
    return ctm_channels(read_rows(path, _COMMENT))


def read_ctm(path: Path) -> dict[str, list[Word]]:
    channels = read_ctm_channels(path)
    return in_time_order({name: [word for own in channels[name].values() for word in own] for name in channels})


def ctm_lines(words: Mapping[str, Sequence[Word]], confidences: bool = False) -> Iterator[str]:
    for recording in sorted(words):
        for word in words[recording]:
            line = f"{recording} 1 {word.start:.3f} {word.end - word.start:.3f} {word.text}"
            yield f"{line} {word.confidence:.3f}" if confidences else line


def rttm_lines(segments: Mapping[str, Sequence[Segment]]) -> Iterator[str]:
    for recording in sorted(segments):
        for segment in segments[recording]:
            times = f"{segment.start:.3f} {segment.duration:.3f}"
            yield f"SPEAKER {recording} 1 {times} <NA> <NA> {segment.speaker or recording} <NA> <NA>"
