"""The YAML list of segment times that MuST-C and IWSLT use."""

from __future__ import annotations

from pathlib import Path

import yaml

from breaksmooth.own_audio.segmented_directory import SegmentedDirectory

# So wide that no entry is wrapped.
_LINE_CHARACTERS = 1 << 20


def _audio_names(data: SegmentedDirectory) -> dict[str, str]:
    """The name of each recording's file. Its id stands in where that would not identify the recording."""
    sources = data.sources if (data.path / "wav.scp").exists() else {}
    file_names = {recording: Path(source.location).name for recording, source in sources.items() if not source.is_pipe}
    if len(set(file_names.values())) < len(file_names):
        file_names = {}
    return {recording: file_names.get(recording, f"{recording}.wav") for recording in data.recordings}


def segment_list(data: SegmentedDirectory) -> str:
    audio_names = _audio_names(data)
    entries = [
        {
            "duration": round(utterance.segment.duration, 3),
            "offset": utterance.segment.start,
            "speaker_id": utterance.segment.speaker,
            "wav": audio_names[utterance.recording],
        }
        for utterance in data.utterances
    ]
    return str(yaml.safe_dump(entries, default_flow_style=None, allow_unicode=True, width=_LINE_CHARACTERS))
