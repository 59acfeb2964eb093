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
from breaksmooth.workflow.recordings import audio_task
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

    ``key`` is whatever else the results depend on. They are kept under ``work``, where older ones are removed.
    ``share_out`` is first given the tasks that are still to do. Returns the tasks that succeeded.
    """
    items = work / "items"
    run_digest = digest(__version__, label, key)
    # One job has nothing to balance, so it need not open the files for their durations.
    weight = 1.0 if run.runner.job_count == 1 else None
    tasks = []
    for recording, source in sources.items():
        task_arguments = arguments[recording] if arguments else {}
        stem = digest(run_digest, recording, source.fingerprint(), task_arguments)
        tasks.append(audio_task(recording, source, items / f"{stem}.json", weight, **task_arguments))

    if share_out:
        pending = [task for task in tasks if not task.output.exists()]
        if pending:
            share_out(pending)
    failed = run.runner.run(label, worker, run.config, tasks, work)
    run.failed.update(failed)

    wanted_names = {task.output.name for task in tasks}
    for item in items.glob("*"):
        if item.name not in wanted_names:
            item.unlink()
    return [task for task in tasks if task.recording not in run.failed]


def _input_utterances(inputs: Sequence[Path]) -> list[Utterance]:
    """Those of the inputs that are data directories."""
    utterances: list[Utterance] = []
    for path in inputs:
        if (path / "wav.scp").is_file() and (path / "segments").is_file():
            utterances += read_segments_file(path / "segments")
    return utterances


def aliases_of(transcripts: TranscriptFiles, recordings: Collection[str], inputs: Sequence[Path]) -> dict[str, Aliases]:
    """For each recording, what else its words may be filed under in the user's transcripts."""
    utterance_times = defaultdict[str, dict[str, list[float]]](dict)
    for utterance in _input_utterances(inputs):
        segment = utterance.segment
        utterance_times[utterance.recording][utterance.id] = [segment.start, min(segment.end, MAX_SECONDS)]
    alone = len(recordings) == 1
    return {
        recording: Aliases(alone, utterance_times[recording], transcripts.rivals(recording, recordings))
        for recording in recordings
    }


def recording_names(
    inputs: Sequence[Path], sources: Mapping[str, Source], more: Iterable[Utterance] = ()
) -> dict[str, RecordingNames]:
    """For each recording, the names that its lattices or posteriors may go by.

    Those are its own id, and the ids of its utterances in the input directories and in ``more``.
    """
    start_seconds = {recording: {recording: 0.0} for recording in sources}
    length_seconds: dict[str, dict[str, float]] = {recording: {} for recording in sources}
    for utterance in [*_input_utterances(inputs), *more]:
        if utterance.recording in sources:
            start_seconds[utterance.recording][utterance.id] = utterance.segment.start
            length_seconds[utterance.recording][utterance.id] = min(utterance.segment.duration, MAX_SECONDS)
    return {recording: RecordingNames(start_seconds[recording], length_seconds[recording]) for recording in sources}


def share_of(task: Task) -> Path:
    """Where a task finds its own part of an archive, so that no job has to read the whole."""
    return task.output.with_suffix(".share")


def finish(run: Run, any_done: bool, listing: Path | None) -> None:
    """Reports the recordings that failed, and raises if none was done. ``listing`` is the file that names them."""
    if len(run.failed) == 1 and not any_done:
        (cause,) = run.failed.values()
        raise BreaksmoothError(cause)
    report_failures(run.failed, listing)
    if not any_done:
        raise BreaksmoothError("every recording failed")
