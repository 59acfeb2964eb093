"""The word boundaries of many recordings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.audio.inputs import find_recordings
from breaksmooth.boundaries.words import WordFinder, chosen_cues, input_files
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import model_path
from breaksmooth.own_audio.boundary_files import Unit
from breaksmooth.workflow.batch import process_recordings, utterance_starts
from breaksmooth.workflow.recordings import audio_of, save_findings
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import Run


def word_worker(config: Config) -> Callable[[Task], None]:
    finder = WordFinder(config, config.word_boundaries.cues)

    def find(task: Task) -> None:
        audio = audio_of(task)
        save_findings(task, audio, spans=finder(audio, task.arguments["starts"], task.arguments["alone"]))

    return find


def _find(run: Run, inputs: Sequence[Path], work: Path) -> list[Task]:
    sources = find_recordings(inputs, run.config.audio)
    # Settled here, so that every job uses the same cues.
    settings = replace(run.config.word_boundaries, cues=chosen_cues(run.config))
    config = run.config = replace(run.config, word_boundaries=settings)
    files = [model_path("word_model", config.models.word_model), *input_files(config)]
    key = [*map(file_fingerprint, files), flattened(config, ["word_boundaries"])]
    arguments = {
        name: {"starts": starts, "alone": len(sources) == 1}
        for name, starts in utterance_starts(inputs, sources).items()
    }
    return process_recordings(run, "word boundaries", word_worker, sources, work, key, arguments)


WORDS = Unit("word", _find)
