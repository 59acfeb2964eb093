"""NeMo's manifest. It lists the clips of the wav export, since NeMo reads neither pipes nor video."""

from __future__ import annotations

from pathlib import Path

from breaksmooth.formats.exports import json_lines
from breaksmooth.own_audio.exporters.clips import WAV
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory


def manifest(data: SegmentedDirectory, directory: Path) -> dict[str, str]:
    clip_folder = directory.absolute() / WAV.folder
    entries = (
        {
            "audio_filepath": str(clip_folder / WAV.clip_name(utterance)),
            "duration": round(utterance.segment.duration, 3),
            "text": utterance.segment.text or "",
        }
        for utterance in data.utterances
    )
    return {"manifest.jsonl": json_lines(entries)}
