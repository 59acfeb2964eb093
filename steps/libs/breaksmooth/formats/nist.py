"""NIST's STM, UEM, RTTM and CTM. Readers return entries by recording, and all times are seconds."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import TypeVar

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.formats.text import MAX_SECONDS, Row, end_time, read_rows
from breaksmooth.timeline import Segment, Word

_Timed = TypeVar("_Timed", Segment, Word)
_COMMENT = (";;", "#")
_NOT_SCORED = "ignore_time_segment_in_scoring"
_STM_LAYOUT = "RECORDING CHANNEL SPEAKER START END [<LABELS>] TEXT"
_MAX_CHANNEL_DIGITS = 3
_RTTM_TYPES = frozenset(
    "SEGMENT NOSCORE NO_RT_METADATA LEXEME NON-LEX NON-SPEECH FILLER EDIT IP SU CB A/P SPEAKER SPKR-INFO".split()
)


def _times(entry: Segment | Word) -> tuple[float, float]:
    return entry.start, entry.end


def in_time_order(entries: Mapping[str, list[_Timed]]) -> dict[str, list[_Timed]]:
    """The recordings sorted by name, and each one's segments or words by time."""
    return {recording: sorted(entries[recording], key=_times) for recording in sorted(entries)}


def read_stm(path: Path) -> dict[str, list[Segment]]:
    """The segments that are scored, in time order, with their speakers and text."""
    segments = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        row.expect(5, None, _STM_LAYOUT)
        recording, _, speaker = row.fields[:3]
        start, end = row.interval(3)
        without_labels = re.sub(r"^<[^<>]*>", "", row.rest(5))
        text = " ".join(without_labels.split())
        if _NOT_SCORED not in text.lower() and speaker != "inter_segment_gap":
            segments[as_kaldi_id(recording)].append(Segment(start, end, speaker, text))
    return in_time_order(segments)


def stm_lines(
    segments: Mapping[str, Sequence[Segment]], ignored: Mapping[str, Sequence[Segment]], sides: Mapping[str, str]
) -> Iterator[str]:
    """An STM of the segments, and of the ``ignored`` stretches marked as not to be scored.

    ``sides`` has each recording's "FILE CHANNEL", by which sclite wants the lines sorted.
    """
    for recording in sorted(segments, key=lambda recording: sides[recording].split()):
        unscored = [
            Segment(stretch.start, min(stretch.end, MAX_SECONDS), "unscored", _NOT_SCORED)
            for stretch in ignored.get(recording, ())
        ]
        for segment in sorted([*segments[recording], *unscored], key=_times):
            times = f"{segment.start:.3f} {segment.end:.3f}"
            yield f"{sides[recording]} {segment.speaker} {times} {segment.text}".rstrip()


def read_ignored(path: Path) -> dict[str, list[Segment]]:
    """The stretches that an STM marks as not to be scored, in time order."""
    stretches = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        if _NOT_SCORED in row.text.lower():
            row.expect(6, None, _STM_LAYOUT)
            stretches[as_kaldi_id(row.fields[0])].append(Segment(*row.interval(3)))
    return in_time_order(stretches)


def outside(segments: Sequence[Segment]) -> list[Segment]:
    """All the time from 0 on that the segments do not cover. The last stretch may end at infinity."""
    gaps = []
    covered_until = 0.0
    for segment in sorted(segments, key=lambda segment: segment.start):
        if segment.start > covered_until:
            gaps.append(Segment(covered_until, segment.start))
        covered_until = max(covered_until, segment.end)
    if covered_until < math.inf:
        gaps.append(Segment(covered_until, math.inf))
    return gaps


def read_uem(path: Path) -> dict[str, list[Segment]]:
    """The stretches that a UEM leaves unscored, in each recording that it names."""
    scored = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        row.expect(4, 4, "RECORDING CHANNEL START END")
        scored[as_kaldi_id(row.fields[0])].append(Segment(*row.interval(2)))
    return {recording: outside(stretches) for recording, stretches in scored.items()}


def uem_lines(ignored: Mapping[str, Sequence[Segment]], durations: Mapping[str, float]) -> Iterator[str]:
    """A UEM that scores all of each recording but its ``ignored`` stretches."""
    for recording, duration in sorted(durations.items()):
        for stretch in outside(ignored.get(recording, [])):
            if stretch.start < duration:
                yield f"{recording} 1 {stretch.start:.3f} {min(stretch.end, duration):.3f}"


def _rttm_segment(row: Row) -> Segment:
    row.expect(5, None, "SPEAKER RECORDING CHANNEL START DURATION <NA> <NA> NAME")
    start = row.seconds(3, "start time")
    duration = row.seconds(4, "duration")
    has_speaker = len(row.fields) > 7 and row.fields[7] != "<NA>"
    speaker = row.fields[7] if has_speaker else None
    return Segment(start, end_time(start, duration), speaker)


def read_rttm(path: Path) -> dict[str, list[Segment]]:
    """The SPEAKER lines, in time order. Lines of RTTM's other types are passed over."""
    segments = defaultdict(list)
    for row in read_rows(path, _COMMENT):
        line_type = row.fields[0].upper()
        if line_type not in _RTTM_TYPES:
            raise row.error(f"'{row.fields[0]}' is not an RTTM type such as SPEAKER")
        if line_type == "SPEAKER":
            segment = _rttm_segment(row)
            segments[as_kaldi_id(row.fields[1])].append(segment)
    return in_time_order(segments)


def rttm_lines(segments: Mapping[str, Sequence[Segment]]) -> Iterator[str]:
    """A SPEAKER line for each segment. The recording stands in for an unknown speaker."""
    for recording in sorted(segments):
        for segment in segments[recording]:
            times = f"{segment.start:.3f} {segment.duration:.3f}"
            yield f"SPEAKER {recording} 1 {times} <NA> <NA> {segment.speaker or recording} <NA> <NA>"


def _ctm_word(row: Row) -> Word:
    row.expect(5, 8, "RECORDING CHANNEL START DURATION WORD [CONFIDENCE]")
    start = row.seconds(2, "start time")
    has_confidence = len(row.fields) > 5 and row.fields[5].upper() not in ("NA", "<NA>")
    confidence = row.value(5, "confidence") if has_confidence else 1.0
    duration = row.seconds(3, "duration")
    return Word(start, end_time(start, duration), row.fields[4], confidence)


def _channel_index(label: str, first_number: int) -> int:
    """A label that is neither a number nor a letter means the first channel."""
    if label.isdecimal():
        return int(label[:_MAX_CHANNEL_DIGITS]) - first_number
    return max(0, ascii_uppercase.find(label))


def ctm_channels(
    rows: Iterable[Row], on_bad_row: Callable[[BreaksmoothError], None] | None = None
) -> dict[str, dict[int, list[Word]]]:
    """Each recording's words by channel, counted from 0. A file counts them from A, from 1 or from 0.

    A bad row is an error, unless there is an ``on_bad_row`` to hand it to.
    """
    words_by_label: dict[tuple[str, str], list[Word]] = defaultdict(list)
    for row in rows:
        try:
            word = _ctm_word(row)
        except BreaksmoothError as error:
            if not on_bad_row:
                raise
            on_bad_row(error)
        else:
            recording = as_kaldi_id(row.fields[0])
            label = row.fields[1].upper()
            words_by_label[recording, label].append(word)
    labels = {label for _, label in words_by_label}
    first_number = 0 if "0" in labels else 1
    recordings: dict[str, dict[int, list[Word]]] = {}
    for (recording, label), words in words_by_label.items():
        channels = recordings.setdefault(recording, {})
        channels.setdefault(_channel_index(label, first_number), []).extend(words)
    return recordings


def read_ctm_channels(path: Path) -> dict[str, dict[int, list[Word]]]:
    """As ctm_channels, from a file."""
    return ctm_channels(read_rows(path, _COMMENT))


def read_ctm(path: Path) -> dict[str, list[Word]]:
    """Each recording's words in time order, whatever their channels."""
    words = {}
    for recording, channels in read_ctm_channels(path).items():
        words[recording] = [word for channel_words in channels.values() for word in channel_words]
    return in_time_order(words)


def ctm_lines(words: Mapping[str, Sequence[Word]], confidences: bool = False) -> Iterator[str]:
    """A line for each word of each recording, on channel 1."""
    for recording in sorted(words):
        for word in words[recording]:
            line = f"{recording} 1 {word.start:.3f} {word.end - word.start:.3f} {word.text}"
            yield f"{line} {word.confidence:.3f}" if confidences else line
