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
from breaksmooth.formats.kaldi_extras import Inherited
from breaksmooth.formats.stored import StoredFields, load_json, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.platforms import path_for_libsndfile
from breaksmooth.progress import log
from breaksmooth.timeline import SAMPLE_RATE, Segment

TABLES = ("wav.scp", "segments", "utt2spk", "spk2utt", "reco2dur", "utt2dur")
# Bytes a second, to split work by duration before anything has been decoded.
_PCM_RATE, _CODED_RATE = 32_000, 12_000
_PIPE_SECONDS = 600.0


@dataclass(frozen=True)
class Recording:
    """``audio`` is its wav.scp value; ``item`` names the file that a step made for it."""

    audio: str
    duration: float
    item: str = ""


def estimated_duration(source: Source) -> float:
    if source.is_pipe or not os.path.isfile(source.location):
        return _PIPE_SECONDS if source.is_pipe else 0.0
    import soundfile

    if not source.location.lower().endswith((".wav", ".flac", ".sph", ".aif", ".aiff")):
        return os.path.getsize(source.location) / _CODED_RATE
    try:
        return min(float(soundfile.info(path_for_libsndfile(source.location)).duration), 1e6)
    except (RuntimeError, OSError):
        return os.path.getsize(source.location) / _PCM_RATE


def audio_task(recording: str, source: Source, output: Path, duration: float | None = None, **arguments: Any) -> Task:
    weight = estimated_duration(source) if duration is None else duration
    return Task(recording, output, weight, {"source": asdict(source), **arguments})


def audio_of(task: Task) -> Audio:
    return FileAudio(Source(**task.arguments["source"]))


def save_findings(task: Task, audio: Audio, **more: Any) -> None:
    save_json(task.output, "recording", {"duration": audio.duration, **asdict(audio.findings), **more}, indent=None)


def _pcm_rate(found: StoredFields) -> int | None:
    return found.get("rate", SAMPLE_RATE) if found["kaldi_ready"] else None


def load_findings(task: Task, warn: bool = True) -> tuple[Recording, StoredFields]:
    found, source = load_json(task.output, "recording"), Source(**task.arguments["source"])
    for note in found["notes"] if warn else ():
        log.warning("%s: %s", source, note)
    return Recording(to_scp(source, _pcm_rate(found)), found["duration"], task.output.stem), found


def warn_of_mixed_rates(directory: Path, tasks: Sequence[Task]) -> None:
    """Kaldi computes a directory's features at one rate, and stops at a recording of another."""
    counts = Counter(
        rate_for_kaldi(Source(**task.arguments["source"]), _pcm_rate(load_json(task.output, "recording")))
        for task in tasks
    )
    if len(counts) > 1:
        mixture = ", ".join(f"{count} at {rate} Hz" for rate, count in sorted(counts.items()))
        message = "%s: wav.scp has a mixture of rates (%s), on which make_mfcc.sh fails; %s converts them all"
        log.warning(message, directory, mixture, f"--set audio.rate={counts.most_common(1)[0][0]}")


def to_index(recordings: Mapping[str, Recording]) -> dict[str, Any]:
    return {name: asdict(recording) for name, recording in recordings.items()}


def from_index(index: Mapping[str, Any]) -> dict[str, Recording]:
    return {name: Recording(**entry) for name, entry in index["recordings"].items()}


def fitted(segments: Mapping[str, Sequence[Segment]], recordings: Mapping[str, Recording]) -> dict[str, list[Segment]]:
    """Each recording's segments, cut back to its audio."""
    return {
        name: [kept for each in segments.get(name, []) if (kept := within(each, recording.duration))]
        for name, recording in recordings.items()
    }


def utterance_tables(
    utterances: Sequence[Utterance], recordings: Mapping[str, Recording], inherited: Inherited | None = None
) -> dict[str, str | bytes]:
    audio = {name: recording.audio for name, recording in recordings.items()}
    durations = {name: recording.duration for name, recording in recordings.items()}
    sides = {name: int(found[1]) for name in audio if (found := re.search(r" wav --channel (\d+) ", audio[name]))}
    return {**(inherited or Inherited()).files(utterances, sides), **format_tables(utterances, audio, durations)}


def data_directory_files(
    segments: Mapping[str, Sequence[Segment]], recordings: Mapping[str, Recording], inherited: Inherited | None = None
) -> dict[str, str | bytes]:
    return utterance_tables(name_utterances(segments), recordings, inherited)


def segments_to_json(segments: Sequence[Segment]) -> list[list[Any]]:
    """Their words are not kept."""
    rows = [[each.start, each.end, each.speaker, each.text, each.confidence] for each in segments]
    return [row if each.match is None else [*row, each.match] for row, each in zip(rows, segments, strict=True)]


def segments_from_json(rows: Sequence[Sequence[Any]]) -> list[Segment]:
    return [Segment(*row) for row in rows]


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
