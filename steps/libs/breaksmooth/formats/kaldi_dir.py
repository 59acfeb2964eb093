"""Kaldi data directories, read leniently and written strictly."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from breaksmooth.errors import located
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_ids import as_kaldi_id, made_unique, sortable_speakers
from breaksmooth.formats.nist import in_time_order
from breaksmooth.formats.text import Row, read_rows
from breaksmooth.timeline import FRAME_RATE, Segment, to_frames, whole_frames

# Kaldi's language models use these, so no transcript may.
RESERVED_WORDS = frozenset({"<s>", "</s>", "#0"})
_MAX_CHANNEL_DIGITS = 3
# The frames in an utterance's id are padded to at least this, so that ids sort by time. It lasts for 27 hours.
_ID_TIME_DIGITS = 7


@dataclass(frozen=True)
class Utterance:
    """A line of a segments file. ``channel`` counts from 0, and is None unless the line names one."""

    id: str
    recording: str
    segment: Segment
    channel: int | None = None


def read_table(path: Path) -> dict[str, Row]:
    """Each line by its key. A key may come again only on an identical line."""
    rows: dict[str, Row] = {}
    for row in read_rows(path):
        earlier = rows.setdefault(as_kaldi_id(row.fields[0]), row)
        if earlier.fields != row.fields:
            raise row.error(f"'{row.fields[0]}' is already on line {earlier.number}")
    return rows


def read_values(path: Path) -> dict[str, str]:
    """Each key's value, or nothing if this optional table is absent."""
    if not path.exists():
        return {}
    return {key: row.rest(1) for key, row in read_table(path).items()}


def read_durations(directory: Path) -> dict[str, float]:
    """Each recording's length in seconds, or nothing if there is no reco2dur."""
    path = directory / "reco2dur"
    if not path.exists():
        return {}
    rows = read_table(path)
    for row in rows.values():
        row.expect(2, 2, "RECORDING SECONDS")
    return {recording: row.seconds(1, "duration") for recording, row in rows.items()}


def _channel(row: Row) -> int | None:
    field = row.rest(4)
    if not field:
        return None
    if not field.isdecimal() or len(field) > _MAX_CHANNEL_DIGITS:
        raise row.error(f"channel '{field}' is not a number counted from 0")
    return int(field)


def read_segments_file(path: Path) -> list[Utterance]:
    """In file order. An end of -1 is taken from the reco2dur beside the file, and is infinite without one."""
    durations = read_durations(path.parent)
    utterances = []
    for utterance_id, row in read_table(path).items():
        row.expect(4, 5, "UTTERANCE RECORDING START END [CHANNEL]")
        recording = as_kaldi_id(row.fields[1])
        start, end = row.interval(2)
        if end == math.inf:
            end = max(start, durations.get(recording, end))
        utterances.append(Utterance(utterance_id, recording, Segment(start, end), _channel(row)))
    return utterances


def _reading_order(utterance: Utterance) -> tuple[str, float, float, str]:
    return utterance.recording, utterance.segment.start, utterance.segment.end, utterance.id


def read_utterances(directory: Path) -> list[Utterance]:
    """A data directory's utterances with their speakers and text, by recording and then by time."""
    if not (directory / "segments").exists():
        raise located(directory, None, "has no 'segments' file")
    speakers = read_values(directory / "utt2spk")
    texts = read_values(directory / "text")
    utterances = []
    for utterance in read_segments_file(directory / "segments"):
        segment = replace(utterance.segment, speaker=speakers.get(utterance.id), text=texts.get(utterance.id))
        utterances.append(replace(utterance, segment=segment))
    return sorted(utterances, key=_reading_order)


def by_recording(utterances: Iterable[Utterance]) -> dict[str, list[Segment]]:
    """Each recording's segments, in time order."""
    segments = defaultdict(list)
    for utterance in utterances:
        segments[utterance.recording].append(utterance.segment)
    return in_time_order(segments)


def within(segment: Segment, duration: float) -> Segment | None:
    """The segment on the 10 ms grid and inside audio of ``duration`` seconds, or None if nothing is left of it."""
    start_frame = to_frames(segment.start)
    # Cut back before rounding as well as after, since the end may be infinite.
    end_frame = min(to_frames(min(segment.end, duration)), whole_frames(duration))
    if end_frame <= start_frame:
        return None
    return replace(segment, start=start_frame / FRAME_RATE, end=end_frame / FRAME_RATE)


def name_utterances(segments: Mapping[str, Sequence[Segment]]) -> list[Utterance]:
    """Gives ids of the form SPEAKER-START-END, in the order given. The recording stands in for an unknown speaker."""
    pairs = [(recording, segment) for recording in segments for segment in segments[recording]]
    speaker_ids = sortable_speakers({as_kaldi_id(segment.speaker or recording) for recording, segment in pairs})
    end_digits = [len(str(to_frames(segment.end))) for _, segment in pairs]
    digits = max([_ID_TIME_DIGITS, *end_digits])
    ids = []
    with_speakers = []
    for recording, segment in pairs:
        speaker = speaker_ids[as_kaldi_id(segment.speaker or recording)]
        prefix = speaker if speaker.startswith(recording) else f"{speaker}-{recording}"
        ids.append(f"{prefix}-{to_frames(segment.start):0{digits}d}-{to_frames(segment.end):0{digits}d}")
        with_speakers.append((recording, replace(segment, speaker=speaker)))
    return [
        Utterance(utterance_id, recording, segment)
        for utterance_id, (recording, segment) in zip(made_unique(ids), with_speakers, strict=True)
    ]


def _is_invisible_mark(character: str) -> bool:
    """A joiner or a mark of direction, but not a byte-order mark."""
    return unicodedata.category(character) == "Cf" and character != "\ufeff"


def is_printable(text: str) -> bool:
    """As the C library has it, which counts joiners and marks of direction. Persian and emoji need them."""
    if text.isprintable():
        return True
    return all(character.isprintable() or _is_invisible_mark(character) for character in text)


def clean_text(text: str) -> str:
    """As Kaldi allows it: with only plain spaces, nothing unprintable and no reserved word."""
    spaced = " ".join(text.split())
    printable = spaced if is_printable(spaced) else "".join(filter(is_printable, spaced))
    return " ".join(word for word in printable.split() if word not in RESERVED_WORDS)


def format_table(values: Mapping[str, str]) -> str:
    """A line for each key, in Kaldi's order."""
    # Code-point order is the byte order of UTF-8, which is what LC_ALL=C sorts by.
    return join_lines(f"{key} {values[key]}".rstrip() for key in sorted(values))


def format_tables(
    utterances: Sequence[Utterance], audio: Mapping[str, str], durations: Mapping[str, float]
) -> dict[str, str]:
    """The content of each file of a data directory. Recordings without an utterance are left out of all.

    ``audio`` has each recording's wav.scp value, and ``durations`` its length in seconds.
    """
    recordings = {utterance.recording for utterance in utterances}
    ids_by_speaker = defaultdict(list)
    for utterance in utterances:
        ids_by_speaker[str(utterance.segment.speaker)].append(utterance.id)
    tables = {
        "wav.scp": {recording: audio[recording] for recording in recordings},
        "reco2dur": {recording: str(round(durations[recording], 7)) for recording in recordings},
        "utt2spk": {utterance.id: str(utterance.segment.speaker) for utterance in utterances},
        "spk2utt": {speaker: " ".join(sorted(ids)) for speaker, ids in ids_by_speaker.items()},
        "utt2dur": {utterance.id: f"{utterance.segment.duration:.2f}" for utterance in utterances},
    }
    if any(utterance.segment.text is not None for utterance in utterances):
        tables["text"] = {utterance.id: clean_text(utterance.segment.text or "") for utterance in utterances}
    # Last, so that a directory with a segments file is complete.
    tables["segments"] = {
        utterance.id: f"{utterance.recording} {utterance.segment.start:.2f} {utterance.segment.end:.2f}"
        for utterance in utterances
    }
    return {name: format_table(values) for name, values in tables.items()}
