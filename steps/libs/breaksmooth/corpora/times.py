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
    annotations, times = Annotations(path), dict[str, list[Segment]]()
    for who in annotations.participants("scenario"):
        times.setdefault(who.meeting, []).extend(annotations.speech(who)[0])
    return times


def read_times(path: Path) -> dict[str, list[Segment]]:
    """From a segments file, STM, RTTM, MuST-C yaml, a folder of those, a data directory or AMI's annotations."""
    if not path.exists():
        raise located(path, None, "no such file or folder")
    if path.suffix.lower() == ".zip" or (path / "segments").is_dir():
        return _ami_scenario_times(path)
    if (path / "segments").is_file():
        return read_times(path / "segments")
    if not path.is_dir():
        reader = _READERS.get(path.suffix.lower())
        return reader(path) if reader else by_recording(read_segments_file(path))
    files = files_under(path, frozenset(_READERS))
    if not files:
        raise located(path, None, "holds no segments, STM, RTTM or yaml file")
    return {recording: segments for file in files for recording, segments in read_times(file).items()}
