"""The word boundaries of many recordings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from breaksmooth.audio.inputs import find_recordings
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.votes import index_lattices
from breaksmooth.boundaries.word_finder import WordFinder, chosen_cues, input_files
from breaksmooth.config.load import flattened, resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.formats.lattices import LatticeText
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import model_path
from breaksmooth.own_audio.boundary_files import Unit
from breaksmooth.workflow.batch import process_recordings, recording_names, share_of
from breaksmooth.workflow.recordings import audio_of, save_findings
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import Run


def _share_lattices(path: Path, tasks: list[Task]) -> None:
    """Reads the stored lattices once, and leaves each task those of its own recording."""
    lattices = index_lattices(path)
    for task in tasks:
        names = task.arguments["places"].among(lattices)
        save_json(share_of(task), "lattices", {"own": {name: lattices[name] for name in names}})


def _shared_lattices(task: Task) -> dict[str, LatticeText]:
    """What `_share_lattices` left for the task, if anything."""
    if not share_of(task).exists():
        return {}
    stored = load_json(share_of(task), "lattices")["own"]
    return {name: LatticeText(*fields) for name, fields in stored.items()}


def word_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds the start and end, in seconds, of each word in one recording."""
    finder = WordFinder(config, config.word_boundaries.cues)

    def find(task: Task) -> None:
        audio = audio_of(task)
        lattices = _shared_lattices(task)
        names = RecordingNames(*task.arguments["places"])
        save_findings(task, audio, spans=finder(audio, names, lattices))

    return find


def _find(run: Run, inputs: Sequence[Path], work: Path) -> list[Task]:
    sources = find_recordings(inputs, run.config.audio)
    # Settled here, so that every job uses the same cues.
    settings = replace(run.config.word_boundaries, cues=chosen_cues(run.config))
    run.config = replace(run.config, word_boundaries=settings)

    files = [model_path("word_model", run.config.models.word_model), *input_files(run.config)]
    key = [*map(file_fingerprint, files), flattened(run.config, ["word_boundaries"])]
    is_alone = len(sources) == 1
    arguments = {}
    for recording, names in recording_names(inputs, sources).items():
        arguments[recording] = {"places": names._replace(alone=is_alone)}
    share_out = None
    if settings.lattices and settings.cues in ("both", "lattice"):
        share_out = partial(_share_lattices, resolve_path(settings.lattices))
    return process_recordings(run, "word boundaries", word_worker, sources, work, key, arguments, share_out)


WORDS = Unit("word", _find)
