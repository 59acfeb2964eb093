"""Clips, and the manifests of NeMo and Hugging Face."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from breaksmooth.audio.clips import encoded, stretches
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

# Each kind of clips: its folder and container. Those in the first folder are 16 kHz mono.
CLIP_KINDS = {
    "wav": (CLIP_FOLDERS[0], "wav"),
    "flac": (CLIP_FOLDERS[0], "flac"),
    "source-wav": (CLIP_FOLDERS[1], "wav"),
    "source-flac": (CLIP_FOLDERS[1], "flac"),
    "audiofolder": (CLIP_FOLDERS[2], "flac"),
}
_BATCH_BYTES = 16 << 20
# Hugging Face's datasets takes a file for part of a split if one of these words stands alone in its name.
_SPLIT_WORDS = ("train", "training", "validation", "valid", "dev", "val", "test", "testing", "eval", "evaluation")
_SPLIT_WORD = re.compile(rf"(?<![^-._ 0-9])({'|'.join(_SPLIT_WORDS)})(?![^-._ 0-9])")


def _with_last_letter_escaped(word: re.Match[str]) -> str:
    return f"{word[0][:-1]}%{ord(word[0][-1]):02X}"


def _clip_name(kind: str, utterance: Utterance) -> str:
    _, container = CLIP_KINDS[kind]
    name = file_name(utterance.id)
    if kind == "audiofolder":
        # Or datasets would load only such clips, without their metadata. It also reads "::" as a chain of addresses.
        name = _SPLIT_WORD.sub(_with_last_letter_escaped, name.replace("::", "%3A%3A"))
    return f"{name}.{container}"


def _clips(kind: str, source: Source, utterances: list[Utterance]) -> Iterator[bytes]:
    (folder, container), audio = CLIP_KINDS[kind], FileAudio(source)
    as_recorded, own = (
        folder != CLIP_FOLDERS[0],
        slice(None) if source.channel is None else slice(source.channel, source.channel + 1),
    )
    blocks = (
        ((block[:, own], rate) for block, rate in audio.as_recorded())
        if as_recorded
        else ((block[:, None], SAMPLE_RATE) for block in audio)
    )
    for samples, rate in stretches(blocks, [each.segment for each in utterances]):
        yield encoded(samples, rate or SAMPLE_RATE, container, audio.findings.depth if as_recorded else "")


def _publish(out: UserDirectory, names: list[str], clips: Iterator[bytes]) -> None:
    """A batch at a time, so that a long recording costs no memory."""
    batch, size, wanted = {}, 0, set(names)
    for name, clip in zip(names, clips, strict=True):
        batch[name], size = clip, size + len(clip)
        if size > _BATCH_BYTES:
            out.publish(batch, keep=wanted)
            batch, size = {}, 0
    out.publish(batch, keep=wanted)


def has_clips(kind: str, directory: Path) -> bool:
    folder, container = CLIP_KINDS[kind]
    groups = [group for group in groups_in(directory / folder) if group.startswith(f"{container}-")]
    return any(UserDirectory(directory / folder, group).is_in_use() for group in groups)


def write_clips(kind: str, contents: SegmentedDirectory, directory: Path) -> dict[str, str]:
    """Returns the recordings that failed, each with its cause."""
    (name_of_folder, container), failed = CLIP_KINDS[kind], {}
    folder, progress = directory / name_of_folder, Progress(f"export {kind}", len(contents.recordings))
    groups = {f"{container}-{digest(name)}": name for name in contents.recordings}
    with user_directory(folder):
        for gone in (group for group in groups_in(folder) if group.startswith(f"{container}-") and group not in groups):
            UserDirectory(folder, gone).publish({})
        for done, (group, name) in enumerate(groups.items(), 1):
            own = contents.recordings[name]
            names = [_clip_name(kind, each) for each in own]
            try:
                _publish(UserDirectory(folder, group), names, _clips(kind, contents.sources[name], own))
            except RecordingError as error:
                failed[name] = str(error)
                log.error("%s: %s", name, error)
            progress.update(done)
        if kind == "audiofolder":
            entries = (
                {"file_name": _clip_name(kind, each), "id": each.id, "speaker": each.segment.speaker or ""}
                | ({"transcription": each.segment.text or ""} if contents.has_words else {})
                for each in contents.utterances
                if each.recording not in failed
            )
            UserDirectory(folder, "metadata").publish({"metadata.jsonl": json_lines(entries)})
    progress.close()
    return failed


def nemo_files(contents: SegmentedDirectory, directory: Path) -> dict[str, str]:
    """It lists the clips, since NeMo reads neither pipes nor video."""
    clips = directory.absolute() / CLIP_FOLDERS[0]
    entries = (
        {
            "audio_filepath": str(clips / _clip_name("wav", each)),
            "duration": round(each.segment.duration, 3),
            "text": each.segment.text or "",
        }
        for each in contents.utterances
    )
    return {"manifest.jsonl": json_lines(entries)}
