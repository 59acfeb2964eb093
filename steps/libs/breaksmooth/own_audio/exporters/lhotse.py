"""lhotse's manifests. They name each recording's own file, or a decoded copy where lhotse could not use that."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.audio.clips import whole_flac
from breaksmooth.audio.inputs import LHOTSE_FOLDER
from breaksmooth.audio.plain_reading import PlainFile, plain_file
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source, rate_for_kaldi
from breaksmooth.formats.exports import json_lines
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.stored import digest
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import Progress, log
from breaksmooth.timeline import SAMPLE_RATE, TimedWord
from breaksmooth.workflow.recordings import short_list
from breaksmooth.workflow.user_directory import UserDirectory, groups_in, user_directory

# lhotse gives files with these endings to other programs than libsndfile, whatever they hold.
_OTHER_READERS_ENDINGS = (".sph", ".mp4", ".m4a", ".m4b")
# lhotse takes a path with this in it for a member of an archive.
_ARCHIVE_MARK = ".tar/"
# A command with this in it ends in our converter, which needs this environment's Python.
_CONVERTER_MARK = " -m breaksmooth wav "


@dataclass(frozen=True)
class _Recording:
    """``kind`` is lhotse's word for what ``location`` is."""

    kind: str
    location: str
    sound: PlainFile


def _mono(rate: int, sample_count: int) -> PlainFile:
    return PlainFile(rate=rate, sample_count=sample_count, channel_count=1, speech_channels=[0])


def _has_wanted_rate(source: Source, rate: int) -> bool:
    """Any rate will do, unless the user has named one."""
    is_named = source.convert_all or source.rate not in (None, SAMPLE_RATE)
    return not is_named or rate == source.rate


def _users_file(source: Source, utterances: Sequence[Utterance], duration: float | None) -> _Recording | None:
    """The user's file is kept if lhotse would read the same sound from it as we did."""
    path = os.path.abspath(source.location)
    if not os.path.isfile(path) or path.lower().endswith(_OTHER_READERS_ENDINGS) or _ARCHIVE_MARK in path:
        return None
    sound = plain_file(source, [utterance.segment for utterance in utterances], duration)
    if not sound or not _has_wanted_rate(source, sound.rate):
        return None
    return _Recording("file", path, sound)


def _users_command(source: Source, duration: float | None) -> _Recording | None:
    """A user's command that gives mono WAV is kept, so that a corpus is not copied."""
    if _CONVERTER_MARK in source.location:
        return None
    audio = FileAudio(source)
    for _ in audio:
        # The first block tells what kind of audio it is.
        if duration is not None:
            break
    rate = audio.findings.rate
    if not audio.findings.kaldi_ready or not _has_wanted_rate(source, rate):
        return None
    seconds = audio.duration if duration is None else duration
    return _Recording("command", source.location, _mono(rate, round(rate * seconds)))


def _copy_group(name: str) -> str:
    return f"copy-{digest(name)}"


def _copy(name: str, source: Source, folder: Path) -> _Recording:
    audio = FileAudio(source)
    rate = rate_for_kaldi(source, None)
    path = folder / f"{file_name(name)}.flac"
    flac = whole_flac(audio.at_rate(rate), rate)
    with user_directory(folder, _copy_group(name)) as out:
        out.publish({path.name: flac})
    return _Recording("file", str(path), _mono(rate, audio.sample_count))


def _remove_other_copies(folder: Path, copied: Sequence[str]) -> None:
    wanted = {_copy_group(name) for name in copied}
    for group in groups_in(folder):
        if group not in wanted:
            UserDirectory(folder, group).publish({})


def _recordings(data: SegmentedDirectory, copy_folder: Path) -> dict[str, _Recording]:
    recordings = {}
    copied = []
    progress = Progress("export lhotse", len(data.recordings))
    for name, utterances in data.recordings.items():
        source = data.sources[name]
        duration = data.durations.get(name)
        recording = _users_command(source, duration) if source.is_pipe else _users_file(source, utterances, duration)
        if recording is None:
            recording = _copy(name, source, copy_folder)
            copied.append(name)
        recordings[name] = recording
        progress.update(len(recordings))
    progress.close()
    _remove_other_copies(copy_folder, copied)
    if copied:
        log.info("%s: has decoded copies of what lhotse cannot use as it is: %s", copy_folder, short_list(copied))
    return recordings


def _recording_entry(name: str, recording: _Recording) -> dict[str, object]:
    sound = recording.sound
    channels = list(range(sound.channel_count))
    return {
        "id": name,
        "sources": [{"type": recording.kind, "channels": channels, "source": recording.location}],
        "sampling_rate": sound.rate,
        "num_samples": sound.sample_count,
        "duration": sound.sample_count / sound.rate,
        "channel_ids": channels,
    }


def _supervision_entry(utterance: Utterance, channels: list[int], words: Sequence[TimedWord]) -> dict[str, object]:
    segment = utterance.segment
    entry: dict[str, object] = {
        "id": utterance.id,
        "recording_id": utterance.recording,
        "start": segment.start,
        "duration": round(segment.duration, 3),
        "channel": channels[0] if len(channels) == 1 else channels,
    }
    if segment.text is not None:
        entry["text"] = segment.text
    if segment.speaker is not None:
        entry["speaker"] = segment.speaker
    if words:
        # lhotse's items are a symbol, a start, a duration and a score.
        items = [[word.text, word.start, round(word.end - word.start, 3), None] for word in words]
        entry["alignment"] = {"word": items}
    if segment.match is not None:
        entry["custom"] = {"match": segment.match}
    return entry


def manifests(data: SegmentedDirectory, directory: Path) -> dict[str, str]:
    """Any copies that they name are written on the way."""
    recordings = _recordings(data, directory.absolute() / LHOTSE_FOLDER)
    supervisions = []
    for utterance in data.utterances:
        channels = recordings[utterance.recording].sound.speech_channels
        supervisions.append(_supervision_entry(utterance, channels, data.timed_words(utterance)))
    return {
        "recordings.jsonl": json_lines(_recording_entry(name, recording) for name, recording in recordings.items()),
        "supervisions.jsonl": json_lines(supervisions),
    }
