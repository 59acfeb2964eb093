"""What a Kaldi data directory holds besides its segments, and so keeps when its recordings are cut anew."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.formats.kaldi_dir import Utterance, by_recording, format_table, read_utterances, read_values
from breaksmooth.formats.text import read_bytes
from breaksmooth.timeline import Segment

CHANNELS_FILE = "reco2file_and_channel"
# Scoring files, which do not depend on the segments and so are copied whole.
_WHOLE_FILES = ("stm", "glm", "uem")
# Tables keyed by speaker or by recording are kept, but for those that we write ourselves.
_KEPT_TABLE = re.compile(r"(spk|reco)2\w+")
_MADE_ANEW = ("spk2utt", "reco2dur")
# The names of a call's first two channels.
_SIDES = "AB"


def _with_speaker(segment: Segment, turns: Sequence[Segment]) -> Segment:
    if not turns:
        return segment

    def overlap_seconds(turn: Segment) -> float:
        """Negative if they lie apart, so that the nearest has the most."""
        return min(turn.end, segment.end) - max(turn.start, segment.start)

    return replace(segment, speaker=segment.speaker or max(turns, key=overlap_seconds).speaker)


def _values_for(keys: Collection[str], table: Mapping[str, str]) -> dict[str, str] | None:
    """None if the table lacks any of the keys."""
    values = {}
    for key in keys:
        # A speaker's id may have gained underscores, so that it sorts as Kaldi wants.
        value = table.get(key, table.get(key.rstrip("_")))
        if value is None:
            return None
        values[key] = value
    return values


class InputTables:
    """The speakers, tables and scoring files of those of the inputs that are data directories."""

    def __init__(self, inputs: Sequence[Path] = ()) -> None:
        self._directories = [path for path in inputs if (path / "wav.scp").is_file()]
        self._tables: dict[str, dict[str, str]] = {}
        for directory in self._directories:
            for path in sorted(directory.iterdir()):
                if _KEPT_TABLE.fullmatch(path.name) and path.name not in _MADE_ANEW and path.is_file():
                    self._tables.setdefault(path.name, {}).update(read_values(path))

    def _turns(self) -> dict[str, list[Segment]]:
        """Who speaks when, in each recording whose speakers are known."""
        turns: dict[str, list[Segment]] = {}
        for directory in self._directories:
            speakers = read_values(directory / "utt2spk")
            if not (directory / "segments").is_file():
                # Each utterance is a whole recording.
                turns |= {recording: [Segment(0, 0, speaker)] for recording, speaker in speakers.items()}
            # A directory with no known speakers makes each utterance its own.
            elif any(utterance != speaker for utterance, speaker in speakers.items()):
                turns |= by_recording(read_utterances(directory))
        return turns

    def with_speakers(self, segments: Mapping[str, Sequence[Segment]]) -> dict[str, list[Segment]]:
        """A segment without a speaker gets that of the earlier utterance that it overlaps most, or is nearest to."""
        turns = self._turns()
        return {
            recording: [_with_speaker(segment, turns.get(recording, [])) for segment in segments[recording]]
            for recording in segments
        }

    def _file_and_channel(self, recording: str, channel: int | None) -> str:
        """A recording that is one side of a call has an id such as call-B."""
        if channel is not None and channel < len(_SIDES):
            side = _SIDES[channel]
            if recording.endswith(f"-{side}"):
                return f"{recording.removesuffix(f'-{side}')} {side}"
        return self._tables.get(CHANNELS_FILE, {}).get(recording, f"{recording} A")

    def files(self, utterances: Sequence[Utterance], sides: Mapping[str, int]) -> dict[str, str | bytes]:
        """The content of each file to put beside the new utterances' own tables.

        A table is kept if it has every recording or speaker. ``sides`` has the channel of each half of a call, from 0.
        """
        recordings = {utterance.recording for utterance in utterances}
        speakers = {str(utterance.segment.speaker) for utterance in utterances}
        channels = {recording: self._file_and_channel(recording, sides.get(recording)) for recording in recordings}
        files: dict[str, str | bytes] = {CHANNELS_FILE: format_table(channels)}
        for name, table in self._tables.items():
            values = _values_for(recordings if name.startswith("reco") else speakers, table)
            if name != CHANNELS_FILE and values is not None:
                files[name] = format_table(values)
        for name in _WHOLE_FILES:
            paths = [directory / name for directory in self._directories]
            distinct_contents = dict.fromkeys(read_bytes(path) for path in paths if path.is_file())
            if distinct_contents:
                files[name] = b"".join(distinct_contents)
        return files
