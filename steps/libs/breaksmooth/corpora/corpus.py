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
    """Everything is keyed by recording. Translations are the reference lines, in spoken order."""

    audio: dict[str, Source] = field(default_factory=dict)
    segments: dict[str, list[Segment]] = field(default_factory=dict)
    words: dict[str, list[Word]] = field(default_factory=dict)
    translations: dict[str, list[str]] = field(default_factory=dict)
    untimed_sentences: dict[str, list[str]] = field(default_factory=dict)
    # The stretches that no measure counts.
    ignored: dict[str, list[Segment]] = field(default_factory=dict)

    def ignore(self, stretches: Iterable[tuple[str, list[Segment]]]) -> None:
        """A UEM and an STM may both state a stretch; it is kept once."""
        for recording, own in stretches:
            known = self.ignored.setdefault(recording, [])
            known += [new for new in own if not any(old.start <= new.start and new.end <= old.end for old in known)]

    def drop_ignored(self) -> None:
        """Takes out the reference segments that are not scored, and their lines of a translation that is parallel."""
        for name in self.ignored.keys() & self.segments.keys():
            kept = [is_scored(each.start, each.end, self.ignored[name]) for each in self.segments[name]]
            if len(self.translations.get(name, [])) == len(kept):
                self.translations[name] = list(compress(self.translations[name], kept))
            self.segments[name] = list(compress(self.segments[name], kept))


def source_of(path: Path) -> Source:
    return Source(str(path.absolute()))


def audio_files(folder: Path) -> list[Path]:
    return files_under(folder, AUDIO_EXTENSIONS)


def first_folder(root: Path, choices: list[str], holding: str) -> Path:
    """The first of the usual places under a corpus's root that has the given subfolder."""
    for choice in choices:
        for folder in sorted(root.glob(choice)) if choice else [root]:
            if (folder / holding).is_dir():
                return folder
    places = ", ".join(f"{choice}/{holding}".lstrip("/") for choice in choices)
    raise located(root, None, f"has none of {places}; check the path and the split")
