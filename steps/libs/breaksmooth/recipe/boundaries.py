"""Word and phone boundaries of many recordings, to CTM and TextGrid."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import WORK_FOLDER, find_recordings
from breaksmooth.boundaries.phones import find_phone_boundaries
from breaksmooth.boundaries.words import WordFinder, chosen_cues, input_files
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.formats.atomic import join_lines, locked, write_text
from breaksmooth.formats.exports import textgrid
from breaksmooth.formats.kaldi_ids import file_name
from breaksmooth.formats.nist import ctm_lines
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import model_path
from breaksmooth.progress import log
from breaksmooth.recipe.own_audio import finish, process_recordings, utterance_starts
from breaksmooth.recipe.recordings import audio_of, load_findings, save_findings
from breaksmooth.recipe.stamps import file_fingerprint
from breaksmooth.recipe.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.recipe.user_directory import UserDirectory, user_directory
from breaksmooth.timeline import Segment, Word


@dataclass(frozen=True)
class _Units:
    """One recording's words or phones."""

    spans: list[tuple[float, float]]
    duration: float


def phone_worker(config: Config) -> Callable[[Task], None]:
    def find(task: Task) -> None:
        audio = audio_of(task)
        marks = find_phone_boundaries(audio, config.phone_boundaries)
        save_findings(
            task, audio, spans=list(pairwise([0.0, *marks, int(1000 * audio.duration) / 1000])) if marks else []
        )

    return find


def word_worker(config: Config) -> Callable[[Task], None]:
    finder = WordFinder(config, config.word_boundaries.cues)

    def find(task: Task) -> None:
        audio = audio_of(task)
        save_findings(task, audio, spans=finder(audio, task.arguments["starts"], task.arguments["alone"]))

    return find


def _find(run: Run, unit: str, inputs: Sequence[Path], work: Path) -> dict[str, _Units]:
    sources, key = find_recordings(inputs, run.config.audio), list[Any]()
    arguments: dict[str, dict[str, Any]] = {}
    if unit == "word":
        # Settled here, so that every job uses the same cues.
        config = run.config = replace(
            run.config, word_boundaries=replace(run.config.word_boundaries, cues=chosen_cues(run.config))
        )
        key += map(file_fingerprint, [model_path("word_model", config.models.word_model), *input_files(config)])
        arguments = {
            name: {"starts": starts, "alone": len(sources) == 1}
            for name, starts in utterance_starts(inputs, sources).items()
        }
    key.append(flattened(run.config, [f"{unit}_boundaries"]))
    done = process_recordings(
        run, f"{unit} boundaries", word_worker if unit == "word" else phone_worker, sources, work, key, arguments
    )
    findings = {task.recording: load_findings(task)[1] for task in done}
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


def boundaries_to_directory(run: Run, unit: str, inputs: Sequence[Path], directory: Path) -> None:
    with user_directory(directory, unit) as out:
        out.check_free([f"{unit}s.ctm"])
        found = _find(run, unit, inputs, out.work / unit)
        listing = {f"{unit}s.{FAILURES_FILE}": failure_listing(run.failed)} if run.failed else {}
        out.publish({**_textgrids(unit, found), **listing, **({f"{unit}s.ctm": _ctm(unit, found)} if found else {})})
    finish(run, bool(found), directory / f"{unit}s.{FAILURES_FILE}")
    _report(unit, found, directory)


def _refuse_to_overwrite(path: Path, is_ours: Callable[[bytes], bool]) -> None:
    if path.is_dir():
        raise located(path, None, "is a folder; --out takes a .ctm or .TextGrid file")
    if path.is_file() and path.stat().st_size and not is_ours(path.read_bytes()):
        raise located(path, None, "holds something else, and would be overwritten; move it, or choose another --out")


def boundaries_to_file(run: Run, unit: str, inputs: Sequence[Path], out: Path, grids: Path | None) -> None:
    as_grid = out.suffix.lower() == ".textgrid"
    if as_grid and len(find_recordings(inputs, run.config.audio)) > 1:
        raise located(out, None, "a TextGrid holds one recording; use --out FILE.ctm with --textgrid DIR")
    _refuse_to_overwrite(
        out, lambda data: as_grid or all(line.endswith(f" <{unit}>".encode()) for line in data.splitlines())
    )
    # Kept only for as long as there is something to resume.
    work = (Path() if out.exists() and not out.is_file() else out.parent) / f".{out.name}{WORK_FOLDER}"
    with locked(work):
        found = _find(run, unit, inputs, work)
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
    finish(run, bool(found), work / FAILURES_FILE)
    _report(unit, found, out)
