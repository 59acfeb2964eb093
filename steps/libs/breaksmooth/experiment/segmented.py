"""What stage 5 wrote for one set, as later stages read it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from breaksmooth.formats.kaldi_dir import Utterance, by_recording, read_utterances
from breaksmooth.formats.kaldi_ids import made_unique
from breaksmooth.models import from_stored_path
from breaksmooth.timeline import Segment
from breaksmooth.workflow.recordings import from_index
from breaksmooth.workflow.step import index_of, input_of


class SetAndSystem(NamedTuple):
    """What one row of results is about."""

    set_name: str
    system: str


class SegmentedSet:
    """A directory of stage 5, which holds a Kaldi data directory for each system.

    ``systems`` has each system's description, and ``models`` the file of each kind of model that was used.
    ``candidates`` and ``data`` are the directories of stages 4 and 0 that it was made from.
    """

    def __init__(self, directory: Path, name: str) -> None:
        index = index_of(directory)
        self.directory = directory
        self.name = name
        self.recordings = from_index(index)
        self.systems: dict[str, dict[str, Any]] = index["systems"]
        self.models = {kind: from_stored_path(path, directory) for kind, path in index["models"].items()}
        self.candidates = input_of(directory, "candidates")
        features = input_of(self.candidates, "features")
        self.data = input_of(features, "prepare")

    @classmethod
    def of_all(cls, directories: Sequence[Path]) -> list[SegmentedSet]:
        """A set is named after its directory."""
        names = made_unique([directory.resolve().name for directory in directories])
        return [cls(directory, name) for directory, name in zip(directories, names, strict=True)]

    def utterances(self, system: str) -> list[Utterance]:
        """One system's utterances, of all recordings."""
        # A system that found no speech at all has no directory.
        if not (self.directory / system / "segments").exists():
            return []
        return read_utterances(self.directory / system)

    def segments(self, system: str) -> dict[str, list[Segment]]:
        """One system's segments, by recording."""
        return by_recording(self.utterances(system))
