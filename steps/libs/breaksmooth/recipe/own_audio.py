"""A user's own recordings to one data directory: what `breaksmooth segment` and `./run.sh --audio` do."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from breaksmooth import __version__
from breaksmooth.audio.inputs import find_recordings
from breaksmooth.audio.source import Source
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import read_segments_file
from breaksmooth.formats.stored import content_digest, digest
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.presets import make_segmenter
from breaksmooth.progress import log
from breaksmooth.recipe.recordings import (
    audio_of,
    audio_task,
    data_directory_files,
    listed,
    load_findings,
    save_findings,
    segments_from_json,
    segments_to_json,
)
from breaksmooth.recipe.step import FAILURES_FILE, Run, failure_listing, report_failures
from breaksmooth.recipe.user_directory import UserDirectory, user_directory

TABLES = ("wav.scp", "segments", "utt2spk", "spk2utt", "reco2dur", "utt2dur")
_SETTINGS = ("preset", "candidates", "smoothing", "speakers")


def segment_worker(config: Config) -> Callable[[Task], None]:
    segmenter = make_segmenter(config)

    def cut(task: Task) -> None:
        audio = audio_of(task)
        save_findings(task, audio, segments=segments_to_json(segmenter(audio, task.recording)))

    return cut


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


def finish(run: Run, any_done: bool, listing: Path) -> None:
    if len(run.failed) == 1 and not any_done:
        raise BreaksmoothError(*run.failed.values())
    report_failures(run.failed, listing)
    if not any_done:
        raise BreaksmoothError("every recording failed")


def _publish(run: Run, out: UserDirectory, done: list[Task]) -> None:
    recordings, segments, notes = {}, {}, []
    for task in done:
        recordings[task.recording], found = load_findings(task)
        segments[task.recording] = segments_from_json(found["segments"])
        notes += [f"{task.recording} {note}" for note in found["notes"]]
    silent = [name for name in segments if not segments[name]]
    tables = data_directory_files(segments, recordings) if done else {}
    reports = {
        FAILURES_FILE: failure_listing(run.failed),
        "no_speech": join_lines(silent),
        "warnings": join_lines(notes),
    }
    out.publish({name: text for name, text in reports.items() if text} | tables)
    finish(run, bool(done), out.path / FAILURES_FILE)
    if silent:
        log.warning("no speech found in %s; left out, and listed in %s", listed(silent), out.path / "no_speech")
    log.info("%s: %d segments in %d recordings", out.path, sum(map(len, segments.values())), len(done) - len(silent))


def segment_inputs(run: Run, inputs: Sequence[Path], directory: Path) -> None:
    sources = find_recordings(inputs, run.config.audio)
    segmenter = make_segmenter(run.config)
    key: list[Any] = [flattened(run.config, _SETTINGS), *map(content_digest, segmenter.model_files)]
    if segmenter.uses_words:
        from breaksmooth.recipe.recogniser_identity import listener_identity

        key.append(listener_identity(run.config.recognition))
    with user_directory(directory) as out:
        out.check_free([*TABLES, *(["text"] if segmenter.uses_words else [])])
        _publish(run, out, process_recordings(run, "segment", segment_worker, sources, out.work, key))
