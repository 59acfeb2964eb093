"""A user's own recordings to one data directory: what `breaksmooth segment` and `./run.sh --audio` do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from breaksmooth.audio.inputs import find_recordings
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.stored import content_digest
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import log
from breaksmooth.segmenters.presets import make_segmenter
from breaksmooth.workflow.batch import finish, process_recordings
from breaksmooth.workflow.recordings import (
    TABLES,
    audio_of,
    data_directory_files,
    listed,
    load_findings,
    save_findings,
    segments_from_json,
    segments_to_json,
)
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import UserDirectory, user_directory

_SETTINGS = ("preset", "candidates", "smoothing", "speakers")


def segment_worker(config: Config) -> Callable[[Task], None]:
    segmenter = make_segmenter(config)

    def cut(task: Task) -> None:
        audio = audio_of(task)
        save_findings(task, audio, segments=segments_to_json(segmenter(audio, task.recording)))

    return cut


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
        from breaksmooth.workflow.recogniser_identity import listener_identity

        key.append(listener_identity(run.config.recognition))
    with user_directory(directory) as out:
        out.check_free([*TABLES, *(["text"] if segmenter.uses_words else [])])
        _publish(run, out, process_recordings(run, "segment", segment_worker, sources, out.work, key))
