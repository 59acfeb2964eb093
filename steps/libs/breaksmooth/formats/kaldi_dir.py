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
from breaksmooth.formats.kaldi_ids import made_unique, sortable_speakers, token
from breaksmooth.formats.nist import in_time_order
from breaksmooth.formats.text import Row, read_rows
from breaksmooth.timeline import Segment, to_frames, whole_frames

RESERVED_WORDS = frozenset({"<s>", "</s>", "#0"})


@dataclass(frozen=True)
class Utterance:
    id: str
    recording: str
    segment: Segment
    channel: int | None = None


def read_table(path: Path) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for row in read_rows(path):
        earlier = rows.setdefault(token(row.fields[0]), row)
        if earlier.fields != row.fields:
            raise row.error(f"'{row.fields[0]}' is already on line {earlier.number}")
    return rows


def read_values(path: Path) -> dict[str, str]:
    """Each key's value, or nothing if this optional table is absent."""
    return {key: row.rest(1) for key, row in read_table(path).items()} if path.exists() else {}


def read_durations(directory: Path) -> dict[str, float]:
    rows = read_table(directory / "reco2dur") if (directory / "reco2dur").exists() else {}
    for row in rows.values():
        row.expect(2, 2, "RECORDING SECONDS")
    return {recording: row.seconds(1, "duration") for recording, row in rows.items()}


def read_segments_file(path: Path) -> list[Utterance]:
    """An end of -1 is taken from the reco2dur beside the file, and is infinite without one."""
    durations = read_durations(path.parent)
    utterances = []
    for key, row in read_table(path).items():
        row.expect(4, 5, "UTTERANCE RECORDING START END [CHANNEL]")
        recording, (start, end) = token(row.fields[1]), row.interval(2)
        if row.rest(4) and not (row.fields[4].isdecimal() and len(row.fields[4]) < 4):
            raise row.error(f"channel '{row.fields[4]}' is not a number counted from 0")
        if end == math.inf:
            end = max(start, durations.get(recording, end))
        utterances.append(Utterance(key, recording, Segment(start, end), int(row.fields[4]) if row.rest(4) else None))
    return utterances


def read_utterances(directory: Path) -> list[Utterance]:
    """A data directory's utterances with their speakers and text, by recording and then by time."""
    if not (directory / "segments").exists():
        raise located(directory, None, "has no 'segments' file")
    speakers, texts = read_values(directory / "utt2spk"), read_values(directory / "text")
    utterances = [
        replace(found, segment=replace(found.segment, speaker=speakers.get(found.id), text=texts.get(found.id)))
        for found in read_segments_file(directory / "segments")
    ]
    return sorted(utterances, key=lambda found: (found.recording, found.segment.start, found.segment.end, found.id))


def by_recording(utterances: Iterable[Utterance]) -> dict[str, list[Segment]]:
    segments = defaultdict(list)
    for utterance in utterances:
        segments[utterance.recording].append(utterance.segment)
    return in_time_order(segments)


def within(segment: Segment, duration: float) -> Segment | None:
    """The segment on the 10 ms grid and inside the audio, or None if nothing is left of it."""
    start, end = to_frames(segment.start), min(to_frames(min(segment.end, duration)), whole_frames(duration))
    return replace(segment, start=start / 100, end=end / 100) if end > start else None


def name_utterances(segments: Mapping[str, Sequence[Segment]]) -> list[Utterance]:
    """Gives ids of the form SPEAKER-START-END, in the order given. The recording stands in for an unknown speaker."""
    listed = [(recording, segment) for recording in segments for segment in segments[recording]]
    speakers = sortable_speakers({token(segment.speaker or recording) for recording, segment in listed})
    digits = max([7, *(len(str(to_frames(segment.end))) for _, segment in listed)])
    ids, named = [], []
    for recording, segment in listed:
        speaker = speakers[token(segment.speaker or recording)]
        prefix = speaker if speaker.startswith(recording) else f"{speaker}-{recording}"
        ids.append(f"{prefix}-{to_frames(segment.start):0{digits}d}-{to_frames(segment.end):0{digits}d}")
        named.append((recording, replace(segment, speaker=speaker)))
    return [Utterance(key, *entry) for key, entry in zip(made_unique(ids), named, strict=True)]


def is_printable(text: str) -> bool:
    """As the C library has it, which counts joiners and marks of direction. Persian and emoji need them."""
    return text.isprintable() or all(
        letter.isprintable() or (unicodedata.category(letter) == "Cf" and letter != "\ufeff") for letter in text
    )


def clean_text(text: str) -> str:
    """Kaldi allows only plain spaces."""
    spaced = " ".join(text.split())
    printable = spaced if is_printable(spaced) else "".join(filter(is_printable, spaced))
    return " ".join(word for word in printable.split() if word not in RESERVED_WORDS)


def format_table(values: Mapping[str, str]) -> str:
    # Code-point order is the byte order of UTF-8, which is what LC_ALL=C sorts by.
    return join_lines(f"{key} {values[key]}".rstrip() for key in sorted(values))


def format_tables(
    utterances: Sequence[Utterance], audio: Mapping[str, str], durations: Mapping[str, float]
) -> dict[str, str]:
    """The content of each file of a data directory. Recordings without an utterance are left out of all."""
    recordings = {utterance.recording for utterance in utterances}
    spoken_by = defaultdict(list)
    for utterance in utterances:
        spoken_by[str(utterance.segment.speaker)].append(utterance.id)
    tables = {
        "wav.scp": {recording: audio[recording] for recording in recordings},
        "reco2dur": {recording: str(round(durations[recording], 7)) for recording in recordings},
        "utt2spk": {each.id: str(each.segment.speaker) for each in utterances},
        "spk2utt": {speaker: " ".join(sorted(ids)) for speaker, ids in spoken_by.items()},
        "utt2dur": {each.id: f"{each.segment.duration:.2f}" for each in utterances},
    }
    if any(each.segment.text is not None for each in utterances):
        tables["text"] = {each.id: clean_text(each.segment.text or "") for each in utterances}
    # Last, so that a directory with a segments file is complete.
    tables["segments"] = {
        each.id: f"{each.recording} {each.segment.start:.2f} {each.segment.end:.2f}" for each in utterances
    }
    return {name: format_table(values) for name, values in tables.items()}
