"""One worker over a user's recordings, outside the stages of an experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from breaksmooth import __version__
from breaksmooth.audio.source import Source
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_dir import read_segments_file
from breaksmooth.formats.stored import digest
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.workflow.recordings import (
    audio_task,
)
from breaksmooth.workflow.step import Run, report_failures


def process_recordings(
    run: Run,
    label: str,
    worker: Worker,
    sources: Mapping[str, Source],
    work: Path,
    key: Any,
    arguments: Mapping[str, dict[str, Any]] | None = None,
) -> list[Task]:
    """Runs the worker on each recording that has no result yet for this ``key`` and its own ``arguments``.

    Returns the tasks that succeeded.
    """
    items, shared = work / "items", digest(__version__, label, key)
    # One job has nothing to balance, so it need not open the files for their durations.
    duration = 1.0 if run.runner.job_count == 1 else None
    tasks = []
    for name, source in sources.items():
        own = arguments[name] if arguments else {}
        tasks.append(
            audio_task(name, source, items / f"{digest(shared, name, source.fingerprint(), own)}.json", duration, **own)
        )
    run.failed.update(run.runner.run(label, worker, run.config, tasks, work))
    wanted = {task.output.name for task in tasks}
    for item in (item for item in items.glob("*") if item.name not in wanted):
        item.unlink()
    return [task for task in tasks if task.recording not in run.failed]


def utterance_starts(inputs: Sequence[Path], sources: Mapping[str, Source]) -> dict[str, dict[str, float]]:
    """For each recording, the names that its lattices or posteriors may go by, and where each starts."""
    starts = {name: {name: 0.0} for name in sources}
    for path in (
        path / "segments" for path in inputs if (path / "wav.scp").is_file() and (path / "segments").is_file()
    ):
        for each in (each for each in read_segments_file(path) if each.recording in starts):
            starts[each.recording][each.id] = each.segment.start
    return starts


def finish(run: Run, any_done: bool, listing: Path | None) -> None:
    if len(run.failed) == 1 and not any_done:
        raise BreaksmoothError(*run.failed.values())
    report_failures(run.failed, listing)
    if not any_done:
        raise BreaksmoothError("every recording failed")
