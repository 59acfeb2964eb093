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
from breaksmooth.workflow.batch import process_recordings, share_of, utterance_places
from breaksmooth.workflow.recordings import audio_of, save_findings
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import Run


def word_worker(config: Config) -> Callable[[Task], None]:
    finder = WordFinder(config, config.word_boundaries.cues)

    def find(task: Task) -> None:
        audio = audio_of(task)
        own = load_json(share_of(task), "lattices")["own"] if share_of(task).exists() else {}
        lattices = {name: LatticeText(*each) for name, each in own.items()}
        save_findings(task, audio, spans=finder(audio, RecordingNames(*task.arguments["places"]), lattices))

    return find


def _share_lattices(path: Path, tasks: list[Task]) -> None:
    index = index_lattices(path)
    for task in tasks:
        save_json(
            share_of(task), "lattices", {"own": {name: index[name] for name in task.arguments["places"].among(index)}}
        )


def _find(run: Run, inputs: Sequence[Path], work: Path) -> list[Task]:
    sources = find_recordings(inputs, run.config.audio)
    # Settled here, so that every job uses the same cues.
    settings = replace(run.config.word_boundaries, cues=chosen_cues(run.config))
    config = run.config = replace(run.config, word_boundaries=settings)
    files = [model_path("word_model", config.models.word_model), *input_files(config)]
    key = [*map(file_fingerprint, files), flattened(config, ["word_boundaries"])]
    places = utterance_places(inputs, sources)
    arguments = {name: {"places": own._replace(alone=len(sources) == 1)} for name, own in places.items()}
    stored = settings.lattices if settings.cues in ("both", "lattice") else None
    share_out = partial(_share_lattices, resolve_path(stored)) if stored else None
    return process_recordings(run, "word boundaries", word_worker, sources, work, key, arguments, share_out)


WORDS = Unit("word", _find)
