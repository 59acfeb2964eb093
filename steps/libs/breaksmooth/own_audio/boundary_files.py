"""Word and phone boundaries of many recordings, to CTM and TextGrid."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.audio.inputs import WORK_FOLDER, find_recordings
from breaksmooth.errors import located
from breaksmooth.formats.atomic import join_lines, locked, remove_if_only_a_lock, write_text
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.nist import ctm_lines
from breaksmooth.formats.textgrid import textgrid
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.timeline import Segment, Word
from breaksmooth.workflow.batch import finish
from breaksmooth.workflow.recordings import load_findings
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import UserDirectory, user_directory


@dataclass(frozen=True)
class Unit:
    """What is sought: ``name`` is word or phone.

    ``find`` takes the inputs and a working folder, and returns the tasks that found their recordings' spans.
    """

    name: str
    find: Callable[[Run, Sequence[Path], Path], list[Task]]


@dataclass(frozen=True)
class _RecordingSpans:
    """The start and end of each of one recording's words or phones, and its duration, in seconds."""

    spans: list[tuple[float, float]]
    duration: float


def _find_spans(run: Run, unit: Unit, inputs: Sequence[Path], work: Path) -> dict[str, _RecordingSpans]:
    recordings = {}
    for task in unit.find(run, inputs, work):
        _, findings = load_findings(task)
        recordings[task.recording] = _RecordingSpans(findings["spans"], findings["duration"])
    return recordings


def _ctm(unit: Unit, recordings: Mapping[str, _RecordingSpans]) -> str:
    words = {}
    for name, recording in recordings.items():
        words[name] = [Word(start, end, f"<{unit.name}>") for start, end in recording.spans]
    return join_lines(ctm_lines(words))


def _textgrids(unit: Unit, recordings: Mapping[str, _RecordingSpans]) -> dict[str, str]:
    """The text of each, by its file's name."""
    tier = f"{unit.name}s"
    files = {}
    for name, recording in recordings.items():
        segments = [Segment(start, end) for start, end in recording.spans]
        files[f"{file_name(name)}.{tier}.TextGrid"] = textgrid(segments, recording.duration, tier)
    return files


def _report(unit: Unit, recordings: Mapping[str, _RecordingSpans], out: Path) -> None:
    span_count = sum(len(recording.spans) for recording in recordings.values())
    log.info("%s: %d %ss in %d recordings", out, span_count, unit.name, len(recordings))


def boundaries_to_directory(run: Run, unit: Unit, inputs: Sequence[Path], directory: Path) -> None:
    """Writes one CTM, and a TextGrid for each recording."""
    ctm_name = f"{unit.name}s.ctm"
    failures_name = f"{unit.name}s.{FAILURES_FILE}"
    with user_directory(directory, unit.name) as out:
        out.check_free([ctm_name])
        recordings = _find_spans(run, unit, inputs, out.work / unit.name)
        files = _textgrids(unit, recordings)
        if run.failed:
            files[failures_name] = failure_listing(run.failed)
        if recordings:
            files[ctm_name] = _ctm(unit, recordings)
        out.publish(files)
    finish(run, bool(recordings), directory / failures_name)
    _report(unit, recordings, directory)


def _refuse_to_overwrite(path: Path, may_replace: Callable[[bytes], bool]) -> None:
    """``may_replace`` judges what the file holds now."""
    if path.is_dir():
        raise located(path, None, "is a folder; --out takes a .ctm or .TextGrid file")
    if path.is_file() and path.stat().st_size and not may_replace(path.read_bytes()):
        raise located(path, None, "holds something else, and would be overwritten; move it, or choose another --out")


def _is_our_ctm(unit: Unit, content: bytes) -> bool:
    ending = f" <{unit.name}>".encode()
    return all(line.endswith(ending) for line in content.splitlines())


def _is_textgrid(path: Path) -> bool:
    return path.suffix.lower() == ".textgrid"


def _write_file(unit: Unit, recordings: Mapping[str, _RecordingSpans], out: Path) -> None:
    if _is_textgrid(out):
        text = next(iter(_textgrids(unit, recordings).values()))
        # People edit TextGrids, and nothing tells theirs from ours.
        _refuse_to_overwrite(out, lambda content: content == text.encode())
    else:
        text = _ctm(unit, recordings)
        # A CTM's content was judged before the work began.
        _refuse_to_overwrite(out, lambda _: True)
    write_text(out, text)


def _work_folder(out: Path) -> Path:
    """Beside the file; or here, if that is a device such as /dev/stdout."""
    is_device = out.exists() and not out.is_file()
    parent = Path() if is_device else out.parent
    return parent / f".{out.name}{WORK_FOLDER}"


def boundaries_to_file(run: Run, unit: Unit, inputs: Sequence[Path], out: Path, textgrid_folder: Path | None) -> None:
    """Writes a CTM or a TextGrid, by the ending of ``out``. ``textgrid_folder`` gets a TextGrid for each recording."""
    if _is_textgrid(out) and len(find_recordings(inputs, run.config.audio)) > 1:
        raise located(out, None, "a TextGrid holds one recording; use --out FILE.ctm with --textgrid DIR")
    # A TextGrid's content can be judged only once the new one is known.
    _refuse_to_overwrite(out, lambda content: _is_textgrid(out) or _is_our_ctm(unit, content))
    work = _work_folder(out)
    with locked(work):
        recordings = _find_spans(run, unit, inputs, work)
        if recordings:
            _write_file(unit, recordings, out)
        if textgrid_folder:
            with user_directory(textgrid_folder):
                UserDirectory(textgrid_folder, f"{unit.name}-textgrids").publish(_textgrids(unit, recordings))
        # The work folder is kept only for as long as there is something to resume.
        if run.failed and len(run.failed) + len(recordings) > 1:
            write_text(work / FAILURES_FILE, failure_listing(run.failed))
        else:
            shutil.rmtree(work, ignore_errors=True)
    remove_if_only_a_lock(work)
    finish(run, bool(recordings), work / FAILURES_FILE)
    _report(unit, recordings, out)
