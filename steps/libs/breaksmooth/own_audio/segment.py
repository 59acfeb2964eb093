"""A user's own recordings to one data directory: what `breaksmooth segment` and `./run.sh --audio` do."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from breaksmooth.audio.inputs import WORK_FOLDER, find_recordings
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, RecordingError, located
from breaksmooth.formats.atomic import join_lines, replacing
from breaksmooth.formats.kaldi_extras import Inherited
from breaksmooth.formats.kaldi_ids import Aliases
from breaksmooth.formats.stored import content_digest, save_json
from breaksmooth.formats.text import read_text
from breaksmooth.jobs.tasks import Task
from breaksmooth.own_audio.segmented_directory import DETAILS_FILE
from breaksmooth.progress import log
from breaksmooth.segmenters.presets import make_segmenter
from breaksmooth.workflow.batch import aliases_of, finish, process_recordings
from breaksmooth.workflow.recordings import (
    TABLES,
    audio_of,
    data_directory_files,
    listed,
    load_findings,
    save_findings,
    segments_from_json,
    segments_to_json,
    warn_of_mixed_rates,
)
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import UserDirectory, user_directory

if TYPE_CHECKING:
    from breaksmooth.transcripts.finding import TranscriptFiles

_SETTINGS = ("preset", "candidates", "smoothing", "speakers")


def segment_worker(config: Config) -> Callable[[Task], None]:
    segmenter = make_segmenter(config)

    def cut(task: Task) -> None:
        audio = audio_of(task)
        aliases = Aliases(*task.arguments.get("aliases", ()))
        cutting = segmenter(audio, task.recording, aliases)
        save_findings(task, audio, **vars(cutting) | {"segments": segments_to_json(cutting.segments)})

    return cut


def _publish(run: Run, out: UserDirectory, done: list[Task], inherited: Inherited, kept: bool) -> None:
    recordings, segments, notes, unmatched = {}, {}, [], []
    for task in done:
        recordings[task.recording], found = load_findings(task)
        segments[task.recording] = segments_from_json(found["segments"])
        notes += [f"{task.recording} {note}" for note in found["notes"]]
        unmatched += [f"{task.recording} {line}" for line in found.get("unmatched", [])]
    silent = [name for name in segments if not segments[name]]
    tables = data_directory_files(inherited.with_speakers(segments), recordings, inherited) if done else {}
    if (
        (out.path / "feats.scp").exists()
        and (out.path / "segments").exists()
        and done
        and read_text(out.path / "segments") != tables["segments"]
    ):
        log.warning("%s: the segments have changed, so feats.scp is out of date; make the features again", out.path)
    reports = {
        FAILURES_FILE: failure_listing(run.failed),
        "no_speech": join_lines(silent),
        "warnings": join_lines(notes),
        "unmatched": join_lines(unmatched),
    }
    out.publish({name: text for name, text in reports.items() if text} | tables)
    save_json(out.work / DETAILS_FILE, "details", {"items": {task.recording: task.output.name for task in done}})
    finish(run, bool(done), out.path / FAILURES_FILE if kept else None)
    if not kept:
        for message in [
            *(f"only one side has this, so it was left out: {line}" for line in unmatched),
            *(f"no speech found in {name}" for name in silent),
        ]:
            log.warning("%s", message)
        return
    warn_of_mixed_rates(out.path, [task for task in done if segments[task.recording]])
    if unmatched:
        message = "%d passages are only in the audio or only in the words; left out, and listed in %s"
        log.warning(message, len(unmatched), out.path / "unmatched")
    if silent:
        log.warning("no speech found in %s; left out, and listed in %s", listed(silent), out.path / "no_speech")
    log.info("%s: %d segments in %d recordings", out.path, sum(map(len, segments.values())), len(done) - len(silent))


def _words_arguments(
    run: Run, transcripts: TranscriptFiles, recordings: Collection[str], inputs: Sequence[Path]
) -> dict[str, dict[str, Any]]:
    """Only a recording whose own words change is cut again."""
    from breaksmooth.transcripts.steps import holds_several_recordings

    path = transcripts.path
    if len(recordings) > 1 and run.config.recognition.words and not (path.is_dir() or holds_several_recordings(path)):
        raise located(path, None, f"is for one recording, but there are {len(recordings)}; give a folder of files")
    digest_of = cache(content_digest)
    arguments: dict[str, dict[str, Any]] = {}
    for name, aliases in aliases_of(transcripts, recordings, inputs).items():
        arguments[name] = {"aliases": aliases}
        # A recording without a file fails in its job, as one that cannot be read does.
        with suppress(RecordingError):
            arguments[name]["words"] = digest_of(transcripts.file_for(name, aliases.rivals))
    return arguments


def _kept_standard_input(directory: Path) -> Path:
    """wav.scp needs a file to point to."""
    if sys.stdin.isatty():
        raise BreaksmoothError("- stands for standard input, but nothing is piped in")
    with replacing(path := directory / WORK_FOLDER / "stdin") as stream:
        shutil.copyfileobj(sys.stdin.buffer, stream)
    return path


def segment_inputs(run: Run, inputs: Sequence[Path], directory: Path, kept: bool = True, only_one: str = "") -> None:
    """A directory that is not ``kept`` goes unmentioned. ``only_one`` is the error if there are several recordings."""
    segmenter = make_segmenter(run.config)
    sources = find_recordings(
        [_kept_standard_input(directory) if str(each) == "-" else each for each in inputs], run.config.audio
    )
    if only_one and len(sources) > 1:
        raise BreaksmoothError(only_one)
    key: list[Any] = [flattened(run.config, _SETTINGS), *map(content_digest, segmenter.model_files)]
    if segmenter.uses_words:
        from breaksmooth.workflow.recogniser_identity import listener_identity

        key.append(listener_identity(run.config))
    arguments = _words_arguments(run, segmenter.transcripts, sources, inputs) if segmenter.transcripts else None
    with user_directory(directory) as out:
        out.check_free([*TABLES, *(["text"] if segmenter.uses_words else [])])
        _publish(
            run,
            out,
            process_recordings(run, "segment", segment_worker, sources, out.work, key, arguments),
            Inherited(inputs),
            kept,
        )
