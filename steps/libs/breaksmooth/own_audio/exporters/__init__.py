"""The table of exports. ``--export``, ``export --format``, ``-o FILE``, their messages and their help follow from it.

To add an export, write a module in this folder and give it a line in ``FORMATS``. ``Layout`` says what to write there.

Every command imports this file, so it must load nothing slow. An exporter's module is imported when it is first used.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from breaksmooth.errors import BreaksmoothError, suggestion


class Layout(Enum):
    """What files an export makes, and so what its writer is. ``data`` is a SegmentedDirectory."""

    # writer(data) returns the text of one file for all the recordings.
    ONE_FILE = auto()
    # writer(data, recording) returns the text of that recording's file. The recording may have no segments.
    PER_RECORDING = auto()
    # writer(data, directory) returns the text of each file to put in the directory, by name.
    MANIFESTS = auto()
    # The writer is a clips.ClipKind, which fills a folder of its own.
    CLIPS = auto()


class Needs(Enum):
    """What an export needs besides the segments' times."""

    NOTHING = auto()
    # Without it there is a warning, and the segments' numbers stand in.
    TEXT = auto()
    # Without them there is an error.
    WORD_TIMES = auto()


class Export(NamedTuple):
    """A line of the table.

    ``writer`` is MODULE.NAME in this folder. A file's name is ``stem``, or its recording's id, and then ``ending``.
    ``-o`` knows the format by that ending, unless it is ``directory_only``.
    ``companions`` are the exports that this one's files refer to, which are written with it.
    """

    writer: str
    layout: Layout
    ending: str = ""
    stem: str = "segments"
    needs: Needs = Needs.NOTHING
    directory_only: bool = False
    companions: tuple[str, ...] = ()

    def load_writer(self) -> Any:
        module, name = self.writer.split(".")
        return getattr(import_module(f"{__name__}.{module}"), name)


FORMATS = {
    "srt": Export("subtitles.srt", Layout.PER_RECORDING, ".srt", needs=Needs.TEXT),
    "vtt": Export("subtitles.vtt", Layout.PER_RECORDING, ".vtt", needs=Needs.TEXT),
    "word-vtt": Export("subtitles.word_vtt", Layout.PER_RECORDING, ".words.vtt", needs=Needs.WORD_TIMES),
    "csv": Export("tables.as_csv", Layout.ONE_FILE, ".csv"),
    "json": Export("tables.as_json", Layout.ONE_FILE, ".json"),
    "ctm": Export("nist.ctm", Layout.ONE_FILE, ".ctm", needs=Needs.WORD_TIMES),
    "rttm": Export("nist.rttm", Layout.ONE_FILE, ".rttm"),
    "textgrid": Export("labels.praat", Layout.PER_RECORDING, ".TextGrid"),
    "audacity": Export("labels.audacity", Layout.PER_RECORDING, ".labels.txt", directory_only=True),
    "yaml": Export("mustc.segment_list", Layout.ONE_FILE, ".yaml"),
    "html": Export("timeline_page.timeline_page", Layout.ONE_FILE, ".html", stem="report"),
    "wav": Export("clips.WAV", Layout.CLIPS),
    "flac": Export("clips.FLAC", Layout.CLIPS),
    "source-wav": Export("clips.SOURCE_WAV", Layout.CLIPS),
    "source-flac": Export("clips.SOURCE_FLAC", Layout.CLIPS),
    "lhotse": Export("lhotse.manifests", Layout.MANIFESTS),
    "nemo": Export("nemo.manifest", Layout.MANIFESTS, companions=("wav",)),
    "audiofolder": Export("clips.AUDIOFOLDER", Layout.CLIPS),
}

# The format that each ending stands for after -o.
SINGLE_FILE_ENDINGS = {
    export.ending: name for name, export in FORMATS.items() if export.ending and not export.directory_only
}


def parse_formats(values: Sequence[str]) -> list[str]:
    """The formats that the values of a flag name, with commas between. Each comes once, in the order given."""
    names = [name.strip().lower() for value in values for name in value.split(",")]
    for name in names:
        if name not in FORMATS:
            raise BreaksmoothError(f"no export format '{name}'; {suggestion(name, FORMATS)}")
    return list(dict.fromkeys(names))


def format_of(path: Path) -> str | None:
    """The format that ``-o`` would write to this file, if any. The longest ending wins, as in talk.words.vtt."""
    endings = [ending for ending in SINGLE_FILE_ENDINGS if path.name.lower().endswith(ending.lower())]
    if not path.suffix or not endings:
        return None
    return SINGLE_FILE_ENDINGS[max(endings, key=len)]
