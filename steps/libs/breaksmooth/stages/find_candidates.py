"""Stage 4: break candidates, each with its acoustic score."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from breaksmooth.acoustic.speech_model import SpeechModel
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.experiment.items import ark_of, model_input
from breaksmooth.formats.ark import MatrixFile
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.stored import content_digest
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import to_stored_path
from breaksmooth.progress import log
from breaksmooth.segmenters.paper import gmm_candidates
from breaksmooth.timeline import FRAME_RATE, whole_frames
from breaksmooth.workflow.recordings import from_index, to_index
from breaksmooth.workflow.step import Run, index_of, step


def candidates_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds one recording's candidates, found in its stored features."""
    load_model = cache(SpeechModel.load)

    def find(task: Task) -> None:
        features = MatrixFile(Path(task.arguments["ark"]))
        model = load_model(Path(task.arguments["model"]))
        gmm_candidates(features, task.arguments["frames"], model, config.candidates).save(task.output)

    return find


def _listing(tasks: list[Task]) -> Iterator[str]:
    """A line for each candidate: its recording, its start and end in seconds, and its score."""
    for task in tasks:
        candidates = Candidates.load(task.output)
        for start_frame, end_frame, score in zip(candidates.starts, candidates.ends, candidates.scores(), strict=True):
            yield f"{task.recording} {start_frame / FRAME_RATE:.2f} {end_frame / FRAME_RATE:.2f} {score:.2f}"


def find_candidates(run: Run, features: Path, gmm: Path | None, directory: Path) -> None:
    """``features`` and ``gmm`` are from stages 1 and 2. Without ``gmm``, the configured or shipped GMMs are used."""
    model = model_input("gmm", gmm, run.config.models.gmm)
    inputs = [(features, "features"), model.step_input]
    with step("candidates", directory, run, ["candidates", "models.gmm"], inputs) as current:
        index = index_of(features)
        trained_on = SpeechModel.load(model.file).feature_kind
        if trained_on != index["kind"]:
            message = f"was trained on {trained_on} features, but {features} holds {index['kind']}"
            raise located(model.file, None, message)

        recordings = from_index(index)
        key = (content_digest(model.file), flattened(run.config, ["candidates"]))
        tasks = []
        for name, recording in recordings.items():
            arguments = {
                "ark": str(ark_of(features, recording)),
                "model": str(model.file.absolute()),
                "frames": whole_frames(recording.duration),
            }
            tasks.append(Task(name, current.item(".npz", recording.item, key), recording.duration, arguments))
        done = current.run("candidates", candidates_worker, tasks)

        lines = list(_listing(done))
        current.write("candidates", join_lines(lines))
        finished = {task.recording: replace(recordings[task.recording], item=task.output.stem) for task in done}
        current.index = {"recordings": to_index(finished), "models": {"gmm": to_stored_path(model.file, directory)}}
        log.info("%s: %d candidates in %d recordings", directory, len(lines), len(done))
