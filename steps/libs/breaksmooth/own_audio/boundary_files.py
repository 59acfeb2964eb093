"""Word and phone boundaries of many recordings, to CTM and TextGrid."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.audio.inputs import WORK_FOLDER, find_recordings
from breaksmooth.errors import located
from breaksmooth.formats.atomic import join_lines, locked, remove_if_only_a_lock, write_text
from breaksmooth.formats.exports import textgrid
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.nist import ctm_lines
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.timeline import Segment, Word
from breaksmooth.workflow.batch import finish
from breaksmooth.workflow.recordings import load_findings
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import UserDirectory, user_directory


@dataclass(frozen=True)
class Unit:
    """``find`` takes the inputs and a working folder, and returns the tasks that found their recordings' spans."""

    name: str
    find: Callable[[Run, Sequence[Path], Path], list[Task]]


@dataclass(frozen=True)
class _Units:
    """One recording's words or phones."""

    spans: list[tuple[float, float]]
    duration: float


def _find(run: Run, unit: Unit, inputs: Sequence[Path], work: Path) -> dict[str, _Units]:
    findings = {task.recording: load_findings(task)[1] for task in unit.find(run, inputs, work)}
    return {name: _Units(found["spans"], found["duration"]) for name, found in findings.items()}


def _ctm(unit: str, found: Mapping[str, _Units]) -> str:
    return join_lines(
        ctm_lines({name: [Word(*span, f"<{unit}>") for span in each.spans] for name, each in found.items()})
    )


def _textgrids(unit: str, found: Mapping[str, _Units]) -> dict[str, str]:
    return {
        f"{file_name(name)}.{unit}s.TextGrid": textgrid(
            [Segment(*span) for span in each.spans], each.duration, f"{unit}s"
        )
        for name, each in found.items()
    }


def _report(unit: str, found: Mapping[str, _Units], out: Path) -> None:
    log.info("%s: %d %ss in %d recordings", out, sum(len(each.spans) for each in found.values()), unit, len(found))


def boundaries_to_directory(run: Run, sought: Unit, inputs: Sequence[Path], directory: Path) -> None:
    unit = sought.name
    with user_directory(directory, unit) as out:
        out.check_free([f"{unit}s.ctm"])
        found = _find(run, sought, inputs, out.work / unit)
        listing = {f"{unit}s.{FAILURES_FILE}": failure_listing(run.failed)} if run.failed else {}
        out.publish({**_textgrids(unit, found), **listing, **({f"{unit}s.ctm": _ctm(unit, found)} if found else {})})
    finish(run, bool(found), directory / f"{unit}s.{FAILURES_FILE}")
    _report(unit, found, directory)


def _refuse_to_overwrite(path: Path, is_ours: Callable[[bytes], bool]) -> None:
    if path.is_dir():
        raise located(path, None, "is a folder; --out takes a .ctm or .TextGrid file")
    if path.is_file() and path.stat().st_size and not is_ours(path.read_bytes()):
        raise located(path, None, "holds something else, and would be overwritten; move it, or choose another --out")


def boundaries_to_file(run: Run, sought: Unit, inputs: Sequence[Path], out: Path, grids: Path | None) -> None:
    unit, as_grid = sought.name, out.suffix.lower() == ".textgrid"
    if as_grid and len(find_recordings(inputs, run.config.audio)) > 1:
        raise located(out, None, "a TextGrid holds one recording; use --out FILE.ctm with --textgrid DIR")
    _refuse_to_overwrite(
        out, lambda data: as_grid or all(line.endswith(f" <{unit}>".encode()) for line in data.splitlines())
    )
    # Kept only for as long as there is something to resume.
    work = (Path() if out.exists() and not out.is_file() else out.parent) / f".{out.name}{WORK_FOLDER}"
    with locked(work):
        found = _find(run, sought, inputs, work)
        if found:
            text = next(iter(_textgrids(unit, found).values())) if as_grid else _ctm(unit, found)
            # People edit TextGrids, and nothing tells theirs from ours.
            _refuse_to_overwrite(out, lambda data: not as_grid or data == text.encode())
            write_text(out, text)
        if grids:
            with user_directory(grids):
                UserDirectory(grids, f"{unit}-textgrids").publish(_textgrids(unit, found))
        if run.failed and len(run.failed) + len(found) > 1:
            write_text(work / FAILURES_FILE, failure_listing(run.failed))
        else:
            shutil.rmtree(work, ignore_errors=True)
    remove_if_only_a_lock(work)
    finish(run, bool(found), work / FAILURES_FILE)
    _report(unit, found, out)
