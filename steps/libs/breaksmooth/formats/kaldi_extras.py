"""What a Kaldi data directory holds besides its segments, and so keeps when its recordings are cut anew."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.formats.kaldi_dir import Utterance, by_recording, format_table, read_utterances, read_values
from breaksmooth.formats.text import read_bytes
from breaksmooth.timeline import Segment

CHANNELS_FILE = "reco2file_and_channel"
_WHOLE_FILES = ("stm", "glm", "uem")
_MADE_ANEW = ("spk2utt", "reco2dur")


class Inherited:
    """From those of the inputs that are data directories."""

    def __init__(self, inputs: Sequence[Path] = ()) -> None:
        self._directories = [path for path in inputs if (path / "wav.scp").is_file()]
        self._tables: dict[str, dict[str, str]] = {}
        for path in (path for directory in self._directories for path in sorted(directory.iterdir())):
            if re.fullmatch(r"(spk|reco)2\w+", path.name) and path.name not in _MADE_ANEW and path.is_file():
                self._tables.setdefault(path.name, {}).update(read_values(path))

    def _turns(self) -> dict[str, list[Segment]]:
        turns: dict[str, list[Segment]] = {}
        for directory in self._directories:
            speakers = read_values(directory / "utt2spk")
            if not (directory / "segments").is_file():
                turns |= {name: [Segment(0, 0, speaker)] for name, speaker in speakers.items()}
            # A directory with no known speakers makes each utterance its own.
            elif any(utterance != speaker for utterance, speaker in speakers.items()):
                turns |= by_recording(read_utterances(directory))
        return turns

    def with_speakers(self, segments: Mapping[str, Sequence[Segment]]) -> dict[str, list[Segment]]:
        """One without a speaker gets that of the earlier utterance that it overlaps most, or is nearest to."""
        turns = self._turns()

        def named(segment: Segment, own: list[Segment]) -> Segment:
            best = max(
                own, key=lambda turn: min(turn.end, segment.end) - max(turn.start, segment.start), default=segment
            )
            return replace(segment, speaker=segment.speaker or best.speaker) if own else segment

        return {name: [named(each, turns.get(name, [])) for each in own] for name, own in segments.items()}

    def files(self, utterances: Sequence[Utterance], sides: Mapping[str, int]) -> dict[str, str | bytes]:
        """A table is kept if it has every recording or speaker. ``sides`` has the channel of each half of a call."""
        recordings = {each.recording for each in utterances}
        calls = {
            name: f"{name[:-2]} {name[-1]}"
            for name, channel in sides.items()
            if channel < 2 and name.endswith("-" + "AB"[channel])
        }
        stated = self._tables.get(CHANNELS_FILE, {})
        files: dict[str, str | bytes] = {
            CHANNELS_FILE: format_table({name: calls.get(name) or stated.get(name, f"{name} A") for name in recordings})
        }
        for table, values in self._tables.items():
            keys = recordings if table.startswith("reco") else {str(each.segment.speaker) for each in utterances}
            # A speaker's id may have gained underscores, so that it sorts as Kaldi wants.
            found = {key: values.get(key, values.get(key.rstrip("_"))) for key in keys}
            if table not in files and None not in found.values():
                files[table] = format_table({key: str(value) for key, value in found.items()})
        for name in _WHOLE_FILES:
            contents = dict.fromkeys(read_bytes(each / name) for each in self._directories if (each / name).is_file())
            if contents:
                files[name] = b"".join(contents)
        return files
