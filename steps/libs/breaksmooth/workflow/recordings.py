"""Tasks that read a recording's audio, and what they find out about it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from breaksmooth.audio.reader import Audio, FileAudio
from breaksmooth.audio.source import Source, rate_for_kaldi, to_scp
from breaksmooth.formats.kaldi_dir import Utterance, format_tables, name_utterances, within
from breaksmooth.formats.kaldi_extras import InputTables
from breaksmooth.formats.stored import StoredFields, load_json, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.platforms import path_for_libsndfile
from breaksmooth.progress import log
from breaksmooth.timeline import SAMPLE_RATE, Segment

# The tables of every data directory that we write.
TABLES = ("wav.scp", "segments", "utt2spk", "spk2utt", "reco2dur", "utt2dur")

# Work is split by duration before anything has been decoded. The headers of these files state it.
_EXTENSIONS_WITH_LENGTH = (".wav", ".flac", ".sph", ".aif", ".aiff")
# A damaged header may state any length.
_LONGEST_ESTIMATE_SECONDS = 1e6
# For the rest, it is guessed from the size: as 16 bits at 16 kHz, or as 96 kbit/s.
_PCM_BYTES_A_SECOND = 32_000
_COMPRESSED_BYTES_A_SECOND = 12_000
# A pipe has not even a size.
_PIPE_SECONDS = 600.0

# Finds the channel in a wav.scp value that ``to_scp`` wrote.
_CONVERTED_CHANNEL = re.compile(r" wav --channel (\d+) ")
# A message names no more recordings than this.
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Recording:
    """``audio`` is its wav.scp value, and ``duration`` is in seconds. ``item`` names the file that a step made."""

    audio: str
    duration: float
    item: str = ""


def _estimated_seconds(source: Source) -> float:
    if source.is_pipe:
        return _PIPE_SECONDS
    if not os.path.isfile(source.location):
        return 0.0
    import soundfile

    if not source.location.lower().endswith(_EXTENSIONS_WITH_LENGTH):
        return os.path.getsize(source.location) / _COMPRESSED_BYTES_A_SECOND
    try:
        header = soundfile.info(path_for_libsndfile(source.location))
    except (RuntimeError, OSError):
        return os.path.getsize(source.location) / _PCM_BYTES_A_SECOND
    return min(float(header.duration), _LONGEST_ESTIMATE_SECONDS)


def audio_task(recording: str, source: Source, output: Path, duration: float | None = None, **arguments: Any) -> Task:
    """A task whose worker calls ``audio_of``. Its weight is the ``duration`` in seconds, or else an estimate."""
    weight = _estimated_seconds(source) if duration is None else duration
    return Task(recording, output, weight, {"source": asdict(source), **arguments})


def _source_of(task: Task) -> Source:
    return Source(**task.arguments["source"])


def audio_of(task: Task) -> Audio:
    """The audio of an ``audio_task``."""
    return FileAudio(_source_of(task))


def save_findings(task: Task, audio: Audio, **more: Any) -> None:
    """Finishes a task, once its audio has been read to the end. ``more`` are the worker's own results, for JSON."""
    save_json(task.output, "recording", {"duration": audio.duration, **asdict(audio.findings), **more}, indent=None)


def _pcm_rate(findings: StoredFields) -> int | None:
    """The recording's own rate, if Kaldi can read it as it is."""
    return findings.get("rate", SAMPLE_RATE) if findings["kaldi_ready"] else None


def load_findings(task: Task, warn: bool = True) -> tuple[Recording, StoredFields]:
    """The task's recording, and all that ``save_findings`` stored. With ``warn``, its notes are logged."""
    findings = load_json(task.output, "recording")
    source = _source_of(task)
    if warn:
        for note in findings["notes"]:
            log.warning("%s: %s", source, note)
    recording = Recording(to_scp(source, _pcm_rate(findings)), findings["duration"], task.output.stem)
    return recording, findings


def warn_of_mixed_rates(directory: Path, tasks: Sequence[Task]) -> None:
    """Kaldi computes a directory's features at one rate, and stops at a recording of another."""
    rate_counts = Counter[int]()
    for task in tasks:
        findings = load_json(task.output, "recording")
        rate_counts[rate_for_kaldi(_source_of(task), _pcm_rate(findings))] += 1
    if len(rate_counts) > 1:
        mixture = ", ".join(f"{count} at {rate} Hz" for rate, count in sorted(rate_counts.items()))
        commonest_rate = max(rate_counts, key=lambda rate: rate_counts[rate])
        message = "%s: wav.scp has a mixture of rates (%s), on which make_mfcc.sh fails; %s converts them all"
        log.warning(message, directory, mixture, f"--set audio.rate={commonest_rate}")


def to_index(recordings: Mapping[str, Recording]) -> dict[str, Any]:
    """What a step keeps under 'recordings' in its index."""
    return {name: asdict(recording) for name, recording in recordings.items()}


def from_index(index: Mapping[str, Any]) -> dict[str, Recording]:
    """The recordings in a step's whole index, by id."""
    return {name: Recording(**entry) for name, entry in index["recordings"].items()}


def trimmed_to_audio(
    segments: Mapping[str, Sequence[Segment]], recordings: Mapping[str, Recording]
) -> dict[str, list[Segment]]:
    """Each recording's segments, cut back to its audio."""
    fitting = {}
    for name, recording in recordings.items():
        trimmed = [within(segment, recording.duration) for segment in segments.get(name, [])]
        fitting[name] = [segment for segment in trimmed if segment]
    return fitting


def utterance_tables(
    utterances: Sequence[Utterance], recordings: Mapping[str, Recording], inherited: InputTables | None = None
) -> dict[str, str | bytes]:
    """The contents of a data directory's files, by name: our tables, and those ``inherited`` from the input."""
    scp_values = {name: recording.audio for name, recording in recordings.items()}
    durations = {name: recording.duration for name, recording in recordings.items()}
    channels = {}
    for name, scp_value in scp_values.items():
        if match := _CONVERTED_CHANNEL.search(scp_value):
            channels[name] = int(match[1])
    inherited_files = (inherited or InputTables()).files(utterances, channels)
    return {**inherited_files, **format_tables(utterances, scp_values, durations)}


def data_directory_files(
    segments: Mapping[str, Sequence[Segment]], recordings: Mapping[str, Recording], inherited: InputTables | None = None
) -> dict[str, str | bytes]:
    """As ``utterance_tables``, for each recording's segments, which have no ids yet."""
    return utterance_tables(name_utterances(segments), recordings, inherited)


def segments_to_json(segments: Sequence[Segment]) -> list[list[Any]]:
    """A row for each segment, with its fields in order. Their words are not kept."""
    rows = []
    for segment in segments:
        row = [segment.start, segment.end, segment.speaker, segment.text, segment.confidence]
        if segment.match is not None:
            row.append(segment.match)
        rows.append(row)
    return rows


def segments_from_json(rows: Sequence[Sequence[Any]]) -> list[Segment]:
    """The reverse of ``segments_to_json``."""
    return [Segment(*row) for row in rows]


def short_list(names: Sequence[str]) -> str:
    """For a message: the first few names, and how many more there are."""
    shown = ", ".join(names[:_NAMES_SHOWN])
    if len(names) <= _NAMES_SHOWN:
        return shown
    return f"{shown} and {len(names) - _NAMES_SHOWN} more"
