"""The phone boundaries of many recordings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from breaksmooth.audio.inputs import find_recordings
from breaksmooth.boundaries.phones import find_phone_boundaries
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.jobs.tasks import Task
from breaksmooth.own_audio.boundary_files import Unit
from breaksmooth.workflow.batch import process_recordings
from breaksmooth.workflow.recordings import audio_of, save_findings
from breaksmooth.workflow.step import Run


def phone_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds the start and end, in seconds, of each stretch between one recording's boundaries."""

    def find(task: Task) -> None:
        audio = audio_of(task)
        boundary_seconds = find_phone_boundaries(audio, config.phone_boundaries)
        spans = []
        if boundary_seconds:
            # Rounded down to a millisecond, so that the last phone ends inside the audio.
            end_seconds = int(1000 * audio.duration) / 1000
            spans = list(pairwise([0.0, *boundary_seconds, end_seconds]))
        save_findings(task, audio, spans=spans)

    return find


def _find(run: Run, inputs: Sequence[Path], work: Path) -> list[Task]:
    sources = find_recordings(inputs, run.config.audio)
    key = [flattened(run.config, ["phone_boundaries"])]
    return process_recordings(run, "phone boundaries", phone_worker, sources, work, key)


PHONES = Unit("phone", _find)
