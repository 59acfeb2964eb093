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
from breaksmooth.timeline import whole_frames
from breaksmooth.workflow.recordings import from_index, to_index
from breaksmooth.workflow.step import Run, index_of, step


def candidates_worker(config: Config) -> Callable[[Task], None]:
    load_model = cache(SpeechModel.load)

    def find(task: Task) -> None:
        features, model = MatrixFile(Path(task.arguments["ark"])), load_model(Path(task.arguments["model"]))
        gmm_candidates(features, task.arguments["frames"], model, config.candidates).save(task.output)

    return find


def _listing(tasks: list[Task]) -> Iterator[str]:
    for task in tasks:
        found = Candidates.load(task.output)
        for start, end, score in zip(found.starts, found.ends, found.scores(), strict=True):
            yield f"{task.recording} {start / 100:.2f} {end / 100:.2f} {score:.2f}"


def find_candidates(run: Run, features: Path, gmm: Path | None, directory: Path) -> None:
    model, model_source = model_input("gmm", gmm, run.config.models.gmm)
    with step(
        "candidates", directory, run, ["candidates", "models.gmm"], [(features, "features"), model_source]
    ) as current:
        index = index_of(features)
        if (kind := SpeechModel.load(model).feature_kind) != index["kind"]:
            raise located(model, None, f"was trained on {kind} features, but {features} holds {index['kind']}")
        recordings, key = from_index(index), (content_digest(model), flattened(run.config, ["candidates"]))
        tasks = [
            Task(
                name,
                current.item(".npz", each.item, key),
                each.duration,
                {
                    "ark": str(ark_of(features, each)),
                    "model": str(model.absolute()),
                    "frames": whole_frames(each.duration),
                },
            )
            for name, each in recordings.items()
        ]
        done = current.run("candidates", candidates_worker, tasks)
        lines = list(_listing(done))
        current.write("candidates", join_lines(lines))
        found = {task.recording: replace(recordings[task.recording], item=task.output.stem) for task in done}
        current.index = {"recordings": to_index(found), "models": {"gmm": to_stored_path(model, directory)}}
        log.info("%s: %d candidates in %d recordings", directory, len(lines), len(done))
