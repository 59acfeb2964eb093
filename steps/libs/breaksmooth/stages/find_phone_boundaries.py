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
    def find(task: Task) -> None:
        audio = audio_of(task)
        marks = find_phone_boundaries(audio, config.phone_boundaries)
        save_findings(
            task, audio, spans=list(pairwise([0.0, *marks, int(1000 * audio.duration) / 1000])) if marks else []
        )

    return find


def _find(run: Run, inputs: Sequence[Path], work: Path) -> list[Task]:
    sources, key = find_recordings(inputs, run.config.audio), [flattened(run.config, ["phone_boundaries"])]
    return process_recordings(run, "phone boundaries", phone_worker, sources, work, key)


PHONES = Unit("phone", _find)
