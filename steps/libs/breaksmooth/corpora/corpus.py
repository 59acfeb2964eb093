"""What every corpus reader returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

from breaksmooth.audio.inputs import AUDIO_EXTENSIONS, files_under
from breaksmooth.audio.source import Source
from breaksmooth.errors import located
from breaksmooth.scoring.segmentation import is_scored
from breaksmooth.timeline import Segment, Word


@dataclass
class Corpus:
    """Audio and its references. Everything is keyed by recording, and times are in seconds."""

    audio: dict[str, Source] = field(default_factory=dict)
    segments: dict[str, list[Segment]] = field(default_factory=dict)
    words: dict[str, list[Word]] = field(default_factory=dict)
    # The lines of the reference translation, in spoken order.
    translations: dict[str, list[str]] = field(default_factory=dict)
    # In place of segments, where the corpus has the text but not its times.
    untimed_sentences: dict[str, list[str]] = field(default_factory=dict)
    # The stretches that no measure counts.
    ignored: dict[str, list[Segment]] = field(default_factory=dict)

    def ignore(self, stretches_of_recordings: Iterable[tuple[str, list[Segment]]]) -> None:
        """Adds unscored stretches. A UEM and an STM may both state one; it is kept once."""
        for recording, stretches in stretches_of_recordings:
            known = self.ignored.setdefault(recording, [])
            known += [stretch for stretch in stretches if not _is_inside_any(stretch, known)]

    def drop_ignored(self) -> None:
        """Takes out the reference segments that are not scored, and their lines of a translation that is parallel."""
        for recording in self.ignored.keys() & self.segments.keys():
            segments = self.segments[recording]
            scored = [is_scored(segment.start, segment.end, self.ignored[recording]) for segment in segments]
            if len(self.translations.get(recording, [])) == len(segments):
                self.translations[recording] = list(compress(self.translations[recording], scored))
            self.segments[recording] = list(compress(segments, scored))


def _is_inside_any(stretch: Segment, others: list[Segment]) -> bool:
    return any(other.start <= stretch.start and stretch.end <= other.end for other in others)


def source_of(path: Path) -> Source:
    """An audio file, by a path that holds in any working directory."""
    return Source(str(path.absolute()))


def audio_files(folder: Path) -> list[Path]:
    """Those in a folder and its subfolders, known by their extensions."""
    return files_under(folder, AUDIO_EXTENSIONS)


def first_folder(root: Path, patterns: list[str], subfolder: str) -> Path:
    """The first folder under a corpus's root that fits a pattern and has the subfolder. "" stands for the root."""
    for pattern in patterns:
        folders = sorted(root.glob(pattern)) if pattern else [root]
        for folder in folders:
            if (folder / subfolder).is_dir():
                return folder
    tried = ", ".join(f"{pattern}/{subfolder}".lstrip("/") for pattern in patterns)
    raise located(root, None, f"has none of {tried}; check the path and the split")
