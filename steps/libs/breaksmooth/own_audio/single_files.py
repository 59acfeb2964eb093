"""Segments straight to the terminal, or to single files that the user names."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from breaksmooth.errors import located
from breaksmooth.formats import exports
from breaksmooth.formats.atomic import write_text
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import log
from breaksmooth.workflow.step import Run

_KINDS = {f".{kind}": kind for kind in ("srt", "vtt", "csv", "json", "ctm", "rttm", "textgrid", "yaml", "html")}


def _kind_of(path: Path) -> str:
    return "word-vtt" if path.name.lower().endswith(".words.vtt") else _KINDS[path.suffix.lower()]


def names_a_format(path: Path) -> bool:
    return path.suffix.lower() in _KINDS


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> str:
    """Returns the error that is due if there should be several recordings."""
    for path in outputs:
        if not names_a_format(path):
            raise located(path, None, f"-o takes a file that ends in {', '.join(_KINDS)}; --out takes a directory")
        if path.is_dir():
            raise located(path, None, "is a folder; -o takes a file")
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise located(path, None, "is an input, and would be overwritten")
    for path in (path for path in outputs if _kind_of(path) in exports.PER_RECORDING):
        return f"{path}: holds one recording, but there are several; use --out DIR --export {_kind_of(path)}"
    return ""


@contextmanager
def scratch_directory(run: Run) -> Iterator[Path]:
    """On a cluster, only the working directory is sure to be on every node."""
    with tempfile.TemporaryDirectory(
        prefix=".breaksmooth-", dir=None if run.runner.cmd in (None, "local") else "."
    ) as path:
        yield Path(path)


def write_files(contents: SegmentedDirectory, outputs: Sequence[Path]) -> None:
    from breaksmooth.own_audio.export import text_files

    for path in outputs:
        kind = _kind_of(path)
        (text,) = text_files(kind, contents, path.parent).values() or [exports.PER_RECORDING[kind][1]([], 0.01)]
        write_text(path, text)
        log.info("%s: %d segments", path, len(contents.utterances))


def print_segments(contents: SegmentedDirectory) -> None:
    for each in contents.utterances:
        line = f"{each.id} {each.recording} {each.segment.start:.2f} {each.segment.end:.2f} {each.segment.text or ''}"
        sys.stdout.write(f"{line.rstrip()}\n")
