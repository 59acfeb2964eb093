"""Segments straight to the terminal, or to single files that the user names."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from breaksmooth.errors import located
from breaksmooth.formats.atomic import write_text
from breaksmooth.own_audio.exporters import FORMATS, SINGLE_FILE_ENDINGS, Layout, format_of
from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
from breaksmooth.progress import log
from breaksmooth.workflow.step import Run


def _accepted_endings() -> list[str]:
    """Without those, such as .words.vtt, that a shorter one covers."""
    endings = [ending.lower() for ending in SINGLE_FILE_ENDINGS]
    return [ending for ending in endings if not ending[1:].endswith(tuple(endings))]


def _checked_format(path: Path) -> str:
    format_name = format_of(path)
    if format_name is None:
        endings = ", ".join(_accepted_endings())
        raise located(path, None, f"-o takes a file that ends in {endings}; --out takes a directory")
    return format_name


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuses, before any work is done, a file that -o cannot or must not write."""
    for output in outputs:
        _checked_format(output)
        if output.is_dir():
            raise located(output, None, "is a folder; -o takes a file")
        if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
            raise located(output, None, "is an input, and would be overwritten")


def several_recordings_error(outputs: Sequence[Path]) -> str:
    """The error that is due if there should be several recordings. It is empty if every file can hold several."""
    for output in outputs:
        format_name = _checked_format(output)
        if FORMATS[format_name].layout is Layout.PER_RECORDING:
            return f"{output}: holds one recording, but there are several; use --out DIR --export {format_name}"
    return ""


@contextmanager
def scratch_directory(run: Run) -> Iterator[Path]:
    """A directory for the run's jobs to write to, which is removed afterwards."""
    is_local = run.runner.cmd in (None, "local")
    # On a cluster, only the working directory is sure to be on every node.
    parent = None if is_local else "."
    with tempfile.TemporaryDirectory(prefix=".breaksmooth-", dir=parent) as path:
        yield Path(path)


def write_files(data: SegmentedDirectory, outputs: Sequence[Path]) -> None:
    """Writes each file in the format that its ending names."""
    from breaksmooth.own_audio.export import single_file_text

    for output in outputs:
        write_text(output, single_file_text(_checked_format(output), data))
        log.info("%s: %d segments", output, len(data.utterances))


def print_segments(data: SegmentedDirectory) -> None:
    """Prints the lines of a Kaldi segments file, each followed by its text."""
    for utterance in data.utterances:
        segment = utterance.segment
        line = f"{utterance.id} {utterance.recording} {segment.start:.2f} {segment.end:.2f} {segment.text or ''}"
        sys.stdout.write(f"{line.rstrip()}\n")
