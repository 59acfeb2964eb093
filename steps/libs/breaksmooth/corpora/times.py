"""Segment times from whatever holds them, without audio."""

from __future__ import annotations

from pathlib import Path

from breaksmooth.audio.inputs import files_under
from breaksmooth.corpora.ami import Annotations
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_dir import by_recording, read_segments_file
from breaksmooth.formats.mustc import read_mustc_times
from breaksmooth.formats.nist import read_rttm, read_stm
from breaksmooth.timeline import Segment

_READERS = {".stm": read_stm, ".rttm": read_rttm, ".yaml": read_mustc_times, ".yml": read_mustc_times}


def _ami_scenario_times(path: Path) -> dict[str, list[Segment]]:
    annotations = Annotations(path)
    times: dict[str, list[Segment]] = {}
    for participant in annotations.participants("scenario"):
        segments, _ = annotations.speech(participant)
        times.setdefault(participant.meeting, []).extend(segments)
    return times


def _file_times(path: Path) -> dict[str, list[Segment]]:
    """A file with no known extension is taken for Kaldi's segments."""
    reader = _READERS.get(path.suffix.lower())
    if reader:
        return reader(path)
    return by_recording(read_segments_file(path))


def read_times(path: Path) -> dict[str, list[Segment]]:
    """Each recording's segments.

    From a segments file, STM, RTTM, MuST-C yaml, a folder of those, a data directory or AMI's annotations.
    """
    if not path.exists():
        raise located(path, None, "no such file or folder")
    if path.suffix.lower() == ".zip" or (path / "segments").is_dir():
        return _ami_scenario_times(path)
    if (path / "segments").is_file():
        return _file_times(path / "segments")
    if not path.is_dir():
        return _file_times(path)
    files = files_under(path, frozenset(_READERS))
    if not files:
        raise located(path, None, "holds no segments, STM, RTTM or yaml file")
    times: dict[str, list[Segment]] = {}
    for file in files:
        times.update(read_times(file))
    return times
