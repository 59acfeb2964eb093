"""A user's own recordings to one data directory: what `breaksmooth segment` and `./run.sh --audio` do."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from breaksmooth.audio.inputs import WORK_FOLDER, find_recordings
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, RecordingError, located
from breaksmooth.formats.atomic import join_lines, replacing
from breaksmooth.formats.kaldi_extras import InputTables
from breaksmooth.formats.kaldi_ids import Aliases
from breaksmooth.formats.stored import content_digest, save_json
from breaksmooth.formats.text import read_text
from breaksmooth.jobs.tasks import Task
from breaksmooth.own_audio.segmented_directory import DETAILS_FILE
from breaksmooth.progress import log
from breaksmooth.segmenters.presets import make_segmenter
from breaksmooth.timeline import Segment
from breaksmooth.workflow.batch import aliases_of, finish, process_recordings
from breaksmooth.workflow.recordings import (
    TABLES,
    Recording,
    audio_of,
    data_directory_files,
    load_findings,
    save_findings,
    segments_from_json,
    segments_to_json,
    short_list,
    warn_of_mixed_rates,
)
from breaksmooth.workflow.step import FAILURES_FILE, Run, failure_listing
from breaksmooth.workflow.user_directory import UserDirectory, user_directory

if TYPE_CHECKING:
    from breaksmooth.transcripts.finding import TranscriptFiles

# The sections of the config that the segments depend on. A change to any has the recordings cut again.
_SETTINGS = ("preset", "candidates", "smoothing", "speakers")
_NO_SPEECH_FILE = "no_speech"
_WARNINGS_FILE = "warnings"
_UNMATCHED_FILE = "unmatched"


def segment_worker(config: Config) -> Callable[[Task], None]:
    """Loads the models once, and returns what segments one task's recording and stores the result."""
    segmenter = make_segmenter(config)

    def segment_recording(task: Task) -> None:
        audio = audio_of(task)
        aliases = Aliases(*task.arguments.get("aliases", ()))
        segmentation = segmenter(audio, task.recording, aliases)
        fields = vars(segmentation) | {"segments": segments_to_json(segmentation.segments)}
        save_findings(task, audio, **fields)

    return segment_recording


@dataclass
class _Results:
    """What the finished tasks stored. Each line of ``warnings`` and of ``unmatched`` starts with its recording."""

    recordings: dict[str, Recording] = field(default_factory=dict)
    segments: dict[str, list[Segment]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)

    @property
    def silent_recordings(self) -> list[str]:
        return [recording for recording, segments in self.segments.items() if not segments]


def _load_results(done: Sequence[Task]) -> _Results:
    results = _Results()
    for task in done:
        recording, findings = load_findings(task)
        results.recordings[task.recording] = recording
        results.segments[task.recording] = segments_from_json(findings["segments"])
        results.warnings += [f"{task.recording} {note}" for note in findings["notes"]]
        results.unmatched += [f"{task.recording} {line}" for line in findings.get("unmatched", [])]
    return results


def _warn_if_features_go_stale(directory: Path, new_segments: str | bytes) -> None:
    has_features = (directory / "feats.scp").exists() and (directory / "segments").exists()
    if has_features and read_text(directory / "segments") != new_segments:
        log.warning("%s: the segments have changed, so feats.scp is out of date; make the features again", directory)


def _publish(run: Run, out: UserDirectory, done: Sequence[Task], results: _Results, inherited: InputTables) -> None:
    tables: dict[str, str | bytes] = {}
    if done:
        tables = data_directory_files(inherited.with_speakers(results.segments), results.recordings, inherited)
        _warn_if_features_go_stale(out.path, tables["segments"])
    listings = {
        FAILURES_FILE: failure_listing(run.failed),
        _NO_SPEECH_FILE: join_lines(results.silent_recordings),
        _WARNINGS_FILE: join_lines(results.warnings),
        _UNMATCHED_FILE: join_lines(results.unmatched),
    }
    out.publish({name: text for name, text in listings.items() if text} | tables)
    save_json(out.work / DETAILS_FILE, "details", {"items": {task.recording: task.output.name for task in done}})


def _report_without_directory(results: _Results) -> None:
    """Says all that was left out, since no file will be there to list it."""
    for line in results.unmatched:
        log.warning("only one side has this, so it was left out: %s", line)
    for recording in results.silent_recordings:
        log.warning("no speech found in %s", recording)


def _report_on_directory(directory: Path, done: Sequence[Task], results: _Results) -> None:
    with_speech = [task for task in done if results.segments[task.recording]]
    warn_of_mixed_rates(directory, with_speech)
    if results.unmatched:
        message = "%d passages are only in the audio or only in the words; left out, and listed in %s"
        log.warning(message, len(results.unmatched), directory / _UNMATCHED_FILE)
    if results.silent_recordings:
        message = "no speech found in %s; left out, and listed in %s"
        log.warning(message, short_list(results.silent_recordings), directory / _NO_SPEECH_FILE)
    segment_count = sum(len(segments) for segments in results.segments.values())
    log.info("%s: %d segments in %d recordings", directory, segment_count, len(with_speech))


def _words_arguments(
    run: Run, transcripts: TranscriptFiles, recordings: Collection[str], inputs: Sequence[Path]
) -> dict[str, dict[str, Any]]:
    """Each task's arguments. They hold its transcript's digest, so only a recording whose words change is cut again."""
    from breaksmooth.transcripts.steps import holds_several_recordings

    path = transcripts.path
    must_serve_several = len(recordings) > 1 and run.config.recognition.words
    if must_serve_several and not (path.is_dir() or holds_several_recordings(path)):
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
    path = directory / WORK_FOLDER / "stdin"
    with replacing(path) as stream:
        shutil.copyfileobj(sys.stdin.buffer, stream)
    return path


def segment_inputs(
    run: Run, inputs: Sequence[Path], directory: Path, is_scratch: bool = False, error_if_several: str = ""
) -> None:
    """Segments every recording of the inputs, and makes ``directory`` a Kaldi data directory of the result.

    Messages do not mention a directory that ``is_scratch``, since it is about to be removed.
    ``error_if_several``, unless empty, is raised before any work if there is more than one recording.
    """
    segmenter = make_segmenter(run.config)
    paths = [_kept_standard_input(directory) if str(path) == "-" else path for path in inputs]
    sources = find_recordings(paths, run.config.audio)
    if error_if_several and len(sources) > 1:
        raise BreaksmoothError(error_if_several)

    cache_key: list[Any] = [flattened(run.config, _SETTINGS), *map(content_digest, segmenter.model_files)]
    table_names = list(TABLES)
    if segmenter.uses_words:
        from breaksmooth.workflow.recogniser_identity import second_pass_identity

        cache_key.append(second_pass_identity(run.config))
        table_names.append("text")
    arguments = None
    if segmenter.transcripts:
        arguments = _words_arguments(run, segmenter.transcripts, sources, inputs)

    with user_directory(directory) as out:
        out.check_free(table_names)
        done = process_recordings(run, "segment", segment_worker, sources, out.work, cache_key, arguments)
        inherited = InputTables(inputs)
        results = _load_results(done)
        _publish(run, out, done, results, inherited)
        if is_scratch:
            finish(run, bool(done), None)
            _report_without_directory(results)
        else:
            finish(run, bool(done), out.path / FAILURES_FILE)
            _report_on_directory(out.path, done, results)
