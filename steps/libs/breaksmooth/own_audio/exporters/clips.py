"""An audio file for each segment, plain or as Hugging Face's audiofolder."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.audio.clips import cut_clips, encode_clip
from breaksmooth.audio.inputs import CLIP_FOLDERS
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.errors import RecordingError
from breaksmooth.formats.exports import json_lines
from breaksmooth.formats.kaldi_dir import Utterance
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.stored import digest
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import Progress, log
from breaksmooth.timeline import SAMPLE_RATE
from breaksmooth.workflow.user_directory import UserDirectory, groups_in, user_directory

# A search for recordings passes these folders by, so that clips are not cut again.
_MONO_FOLDER, _SOURCE_FOLDER, _HUGGING_FACE_FOLDER = CLIP_FOLDERS
# Clips are written once this much is held, so that a long recording costs no memory.
_BATCH_BYTES = 16 << 20
# Hugging Face's datasets takes a file for part of a split if one of these words stands alone in its name.
_SPLIT_WORDS = ("train", "training", "validation", "valid", "dev", "val", "test", "testing", "eval", "evaluation")
_SPLIT_WORD = re.compile(rf"(?<![^-._ 0-9])({'|'.join(_SPLIT_WORDS)})(?![^-._ 0-9])")


def _publish_in_batches(out: UserDirectory, names: list[str], clips: Iterator[bytes]) -> None:
    all_names = set(names)
    batch = {}
    batch_bytes = 0
    for name, clip in zip(names, clips, strict=True):
        batch[name] = clip
        batch_bytes += len(clip)
        if batch_bytes > _BATCH_BYTES:
            out.publish(batch, keep=all_names)
            batch = {}
            batch_bytes = 0
    out.publish(batch, keep=all_names)


@dataclass(frozen=True)
class ClipKind:
    """Clips ``as_recorded`` have their source's rate, channels and depth. The others are 16 kHz mono."""

    folder: str
    container: str
    as_recorded: bool

    def clip_name(self, utterance: Utterance) -> str:
        return f"{file_name(utterance.id)}.{self.container}"

    def is_in(self, directory: Path) -> bool:
        """Whether an earlier export of this kind is still there."""
        folder = directory / self.folder
        return any(UserDirectory(folder, group).is_in_use() for group in self._groups_in(folder))

    def write(self, format_name: str, data: SegmentedDirectory, directory: Path) -> dict[str, str]:
        """Returns the recordings that failed, each with its cause."""
        folder = directory / self.folder
        failed = {}
        progress = Progress(f"export {format_name}", len(data.recordings))
        with user_directory(folder):
            self._remove_others(folder, data.recordings)
            for done, (recording, utterances) in enumerate(data.recordings.items(), 1):
                names = [self.clip_name(utterance) for utterance in utterances]
                try:
                    out = UserDirectory(folder, self._group(recording))
                    _publish_in_batches(out, names, self._clips(data.sources[recording], utterances))
                except RecordingError as error:
                    failed[recording] = str(error)
                    log.error("%s: %s", recording, error)
                progress.update(done)
            self._write_metadata(data, folder, failed)
        progress.close()
        return failed

    def _group(self, recording: str) -> str:
        """Each recording's clips are a group of files, which is replaced without touching the others."""
        return f"{self.container}-{digest(recording)}"

    def _groups_in(self, folder: Path) -> list[str]:
        return [group for group in groups_in(folder) if group.startswith(f"{self.container}-")]

    def _remove_others(self, folder: Path, recordings: Collection[str]) -> None:
        wanted = {self._group(recording) for recording in recordings}
        for group in self._groups_in(folder):
            if group not in wanted:
                UserDirectory(folder, group).publish({})

    def _clips(self, source: Source, utterances: list[Utterance]) -> Iterator[bytes]:
        audio = FileAudio(source)
        if self.as_recorded:
            channels = slice(None) if source.channel is None else slice(source.channel, source.channel + 1)
            blocks = ((samples[:, channels], rate) for samples, rate in audio.as_recorded())
        else:
            blocks = ((samples[:, None], SAMPLE_RATE) for samples in audio)
        for samples, rate in cut_clips(blocks, [utterance.segment for utterance in utterances]):
            source_depth = audio.findings.depth if self.as_recorded else ""
            yield encode_clip(samples, rate or SAMPLE_RATE, self.container, source_depth)

    def _write_metadata(self, data: SegmentedDirectory, folder: Path, failed: Collection[str]) -> None:
        """Plain clips have none."""


def _with_last_letter_escaped(match: re.Match[str]) -> str:
    word = match[0]
    return f"{word[:-1]}%{ord(word[-1]):02X}"


class _AudioFolder(ClipKind):
    """What Hugging Face's datasets loads: clips, and a table of their speakers and words."""

    def clip_name(self, utterance: Utterance) -> str:
        # datasets reads "::" as a chain of addresses.
        stem = file_name(utterance.id).replace("::", "%3A%3A")
        # If some clips were named for a split, it would load only those, without their metadata.
        stem = _SPLIT_WORD.sub(_with_last_letter_escaped, stem)
        return f"{stem}.{self.container}"

    def _write_metadata(self, data: SegmentedDirectory, folder: Path, failed: Collection[str]) -> None:
        entries = []
        for utterance in data.utterances:
            if utterance.recording in failed:
                continue
            segment = utterance.segment
            entry = {"file_name": self.clip_name(utterance), "id": utterance.id, "speaker": segment.speaker or ""}
            if data.has_words:
                entry["transcription"] = segment.text or ""
            entries.append(entry)
        UserDirectory(folder, "metadata").publish({"metadata.jsonl": json_lines(entries)})


WAV = ClipKind(_MONO_FOLDER, "wav", as_recorded=False)
FLAC = ClipKind(_MONO_FOLDER, "flac", as_recorded=False)
SOURCE_WAV = ClipKind(_SOURCE_FOLDER, "wav", as_recorded=True)
SOURCE_FLAC = ClipKind(_SOURCE_FOLDER, "flac", as_recorded=True)
AUDIOFOLDER = _AudioFolder(_HUGGING_FACE_FOLDER, "flac", as_recorded=True)
