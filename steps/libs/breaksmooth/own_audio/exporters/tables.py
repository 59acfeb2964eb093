"""Our own JSON and CSV, which have an entry for each segment."""

from __future__ import annotations

import json
from typing import Any

from breaksmooth.formats.exports import csv_text
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory

_CSV_COLUMNS = ("id", "recording", "start", "end", "speaker", "confidence", "text")


def _entry(utterance: Utterance) -> dict[str, Any]:
    segment = utterance.segment
    entry: dict[str, Any] = {
        "id": utterance.id,
        "recording": utterance.recording,
        "start": segment.start,
        "end": segment.end,
        "speaker": segment.speaker,
        "text": segment.text,
        "confidence": segment.confidence,
    }
    if segment.match is not None:
        entry["match"] = segment.match
    if segment.words:
        entry["words"] = [word._asdict() for word in segment.words]
    return entry


def as_json(data: SegmentedDirectory) -> str:
    entries = [_entry(utterance) for utterances in data.with_word_times.values() for utterance in utterances]
    document = {"format": "breaksmooth-export", "version": 1, "segments": entries}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def as_csv(data: SegmentedDirectory) -> str:
    entries = [_entry(utterance) for utterance in data.utterances]
    columns = list(_CSV_COLUMNS)
    if any("match" in entry for entry in entries):
        columns.append("match")
    return csv_text(columns, entries)
