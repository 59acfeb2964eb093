"""One worker over a user's recordings, outside the stages of an experiment."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from breaksmooth import __version__
from breaksmooth.audio.source import Source
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.kaldi_dir import Utterance, read_segments_file
from breaksmooth.formats.kaldi_ids import Aliases
from breaksmooth.formats.stored import digest
from breaksmooth.formats.text import MAX_SECONDS
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.workflow.recordings import (
    audio_task,
)
from breaksmooth.workflow.step import Run, report_failures

if TYPE_CHECKING:
    from breaksmooth.transcripts.finding import TranscriptFiles


def process_recordings(
    run: Run,
    label: str,
    worker: Worker,
    sources: Mapping[str, Source],
    work: Path,
    key: Any,
    arguments: Mapping[str, dict[str, Any]] | None = None,
    share_out: Callable[[list[Task]], None] | None = None,
) -> list[Task]:
    """Runs the worker on each recording that has no result yet for this ``key`` and its own ``arguments``.

    ``share_out`` is first given the tasks that are still to do. Returns the tasks that succeeded.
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
    if share_out and (pending := [task for task in tasks if not task.output.exists()]):
        share_out(pending)
    run.failed.update(run.runner.run(label, worker, run.config, tasks, work))
    wanted = {task.output.name for task in tasks}
    for item in (item for item in items.glob("*") if item.name not in wanted):
        item.unlink()
    return [task for task in tasks if task.recording not in run.failed]


def _utterance_times(inputs: Sequence[Path]) -> dict[str, dict[str, list[float]]]:
    """For each recording of the inputs that are data directories, the start and end of each utterance."""
    times = defaultdict[str, dict[str, list[float]]](dict)
    for path in inputs:
        if (path / "wav.scp").is_file() and (path / "segments").is_file():
            for each in read_segments_file(path / "segments"):
                times[each.recording][each.id] = [each.segment.start, min(each.segment.end, MAX_SECONDS)]
    return dict(times)


def aliases_of(transcripts: TranscriptFiles, recordings: Collection[str], inputs: Sequence[Path]) -> dict[str, Aliases]:
    utterances = _utterance_times(inputs)
    return {
        name: Aliases(len(recordings) == 1, utterances.get(name, {}), transcripts.rivals(name, recordings))
        for name in recordings
    }


def utterance_places(
    inputs: Sequence[Path], sources: Mapping[str, Source], more: Iterable[Utterance] = ()
) -> dict[str, RecordingNames]:
    """For each recording, the names that its lattices or posteriors may go by."""
    tables = (path / "segments" for path in inputs if (path / "wav.scp").is_file() and (path / "segments").is_file())
    starts, lengths = {name: {name: 0.0} for name in sources}, {name: dict[str, float]() for name in sources}
    for each in (each for own in (*map(read_segments_file, tables), more) for each in own if each.recording in starts):
        starts[each.recording][each.id] = each.segment.start
        lengths[each.recording][each.id] = min(each.segment.duration, MAX_SECONDS)
    return {name: RecordingNames(starts[name], lengths[name]) for name in sources}


def share_of(task: Task) -> Path:
    """Where a task finds its own part of an archive, so that no job has to read the whole."""
    return task.output.with_suffix(".share")


def finish(run: Run, any_done: bool, listing: Path | None) -> None:
    if len(run.failed) == 1 and not any_done:
        raise BreaksmoothError(*run.failed.values())
    report_failures(run.failed, listing)
    if not any_done:
        raise BreaksmoothError("every recording failed")
