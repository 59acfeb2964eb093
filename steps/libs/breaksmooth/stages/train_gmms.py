"""Stage 2: the speech and non-speech GMMs, by EM over statistics that jobs gather one recording at a time.

The statistics are summed in the order of the recordings, so the models do not depend on the number of jobs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.acoustic.gmm import Gmm, Statistics
from breaksmooth.acoustic.speech_model import FEATURE_DELAY, SpeechModel
from breaksmooth.arrays import Array, mask_of
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.items import ark_of
from breaksmooth.features.cepstra import DIMENSION
from breaksmooth.features.framing import chunks
from breaksmooth.features.normalise import Normalised
from breaksmooth.formats.ark import MatrixFile
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.kaldi_dir import within
from breaksmooth.formats.stored import digest, load_arrays, load_json, save_arrays, save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import Progress, log
from breaksmooth.timeline import FRAME_RATE, merge_spans, to_spans
from breaksmooth.workflow.recordings import from_index
from breaksmooth.workflow.step import Run, Step, index_of, input_of, step

_CLASSES = ("speech", "nonspeech")
_SEED_FRAMES = 20_000
# Frames. Shorter gaps between words are mostly stop closures and alignment errors, and count as speech.
_SHORTEST_PAUSE = 15


def _labelled_frames(task: Task) -> Iterator[tuple[str, Array]]:
    features = Normalised(MatrixFile(Path(task.arguments["ark"])))
    spans = load_arrays(Path(task.arguments["labels"]), "labels")["speech"]
    speech = mask_of((spans - FEATURE_DELAY).tolist(), len(features))
    for span, rows in chunks(features):
        yield "speech", rows[speech[span] & features.lively[span]]
        yield "nonspeech", rows[~speech[span] & features.lively[span]]


def sample_worker(config: Config) -> Callable[[Task], None]:
    def sample(task: Task) -> None:
        generator = np.random.default_rng([config.gmm.seed, int(digest(task.recording), 16)])
        drawn = {name: [np.zeros((0, DIMENSION), np.float32)] for name in _CLASSES}
        for name, frames in _labelled_frames(task):
            drawn[name].append(frames[generator.random(len(frames)) < task.arguments["share"]])
        save_arrays(task.output, "sample", {name: np.concatenate(parts) for name, parts in drawn.items()})

    return sample


def accumulate_worker(_: Config) -> Callable[[Task], None]:
    def accumulate(task: Task) -> None:
        model = SpeechModel.load(Path(task.arguments["model"]))
        totals = {name: getattr(model, name).accumulate(np.zeros((0, DIMENSION))) for name in _CLASSES}
        for name, frames in _labelled_frames(task):
            totals[name] += getattr(model, name).accumulate(frames)
        arrays: dict[str, Any] = {name: total.moments for name, total in totals.items()}
        arrays |= {f"{name}_log_likelihood": total.log_likelihood for name, total in totals.items()}
        save_arrays(task.output, "statistics", arrays)

    return accumulate


def _training_tasks(current: Step, feature_directories: Sequence[Path]) -> list[Task]:
    """A task for each recording, whose output names its features and labels."""
    tasks = []
    for directory in feature_directories:
        references = read_references(input_of(directory, "prepare"))
        for name, recording in from_index(index_of(directory)).items():
            words = references.words.get(name) if current.config.gmm.labels == "words" else None
            segments = [
                kept for each in references.segments.get(name, []) if (kept := within(each, recording.duration))
            ]
            if spans := merge_spans(to_spans(words or segments), _SHORTEST_PAUSE):
                labels = current.item(".npz", recording.item, spans)
                if not labels.exists():
                    save_arrays(labels, "labels", {"speech": np.array(spans)})
                arguments = {"ark": str(ark_of(directory, recording)), "labels": str(labels.absolute())}
                tasks.append(Task(name, labels, recording.duration, arguments))
    if not tasks:
        raise BreaksmoothError("no training recording has reference segments")
    return tasks


def _gathered(current: Step, label: str, worker: Any, tasks: list[Task], key: Path, **arguments: Any) -> Iterator[Path]:
    """Each recording's result for one pass."""
    outputs = [key.with_name(f"{digest(key.stem, task.output.stem)}.npz") for task in tasks]
    todo = [
        replace(task, output=at, arguments=task.arguments | arguments) for task, at in zip(tasks, outputs, strict=True)
    ]
    return (task.output for task in current.run(label, worker, todo))


def _seed_model(current: Step, tasks: list[Task], kind: str, path: Path) -> None:
    settings = current.config.gmm
    share = _SEED_FRAMES / (FRAME_RATE * sum(task.weight for task in tasks))
    samples = [
        load_arrays(at, "sample") for at in _gathered(current, "sample", sample_worker, tasks, path, share=share)
    ]
    generator, mixtures = np.random.default_rng(settings.seed), []
    for name, size in zip(_CLASSES, (settings.speech_components, settings.nonspeech_components), strict=True):
        frames = np.concatenate([sample[name] for sample in samples])
        if len(frames) < 2 * size:
            raise BreaksmoothError(f"too little {name} in the training references for {size} Gaussians")
        mixtures.append(Gmm.seeded(frames, size, generator))
    SpeechModel(mixtures[0], mixtures[1], kind).save(path)


def _iterate(current: Step, tasks: list[Task], before: Path, after: Path) -> None:
    model, totals = SpeechModel.load(before), dict[str, Statistics]()
    for path in _gathered(current, "accumulate", accumulate_worker, tasks, after, model=str(before.absolute())):
        stored = load_arrays(path, "statistics")
        for name in _CLASSES:
            own = Statistics(stored[name], float(stored[f"{name}_log_likelihood"]))
            totals[name] = totals[name] + own if name in totals else own
    means = {name: total.log_likelihood / total.frame_count for name, total in totals.items()}
    save_json(after.with_suffix(".fit.json"), "fit", means)
    updated = {name: getattr(model, name).updated(total) for name, total in totals.items()}
    replace(model, **updated).save(after)


def train_gmms(run: Run, feature_directories: Sequence[Path], directory: Path) -> None:
    inputs = [(features, "features") for features in feature_directories]
    with step("gmm", directory, run, ["gmm", "sets.train"], inputs) as current:
        if len(kinds := {index_of(features)["kind"] for features in feature_directories}) > 1:
            raise BreaksmoothError("the feature directories hold different kinds of feature")
        tasks = _training_tasks(current, feature_directories)
        settings = flattened(run.config, ["gmm"]) | {"gmm.iterations": None}
        key, count = digest([task.output.stem for task in tasks], settings), run.config.gmm.iterations
        models = [current.item(".json", key, iteration) for iteration in range(count + 1)]
        if not models[0].exists():
            _seed_model(current, tasks, kinds.pop(), models[0])
        progress, history = Progress("EM iterations", count), ["iteration speech nonspeech"]
        for iteration in range(1, count + 1):
            if not models[iteration].exists():
                _iterate(current, tasks, models[iteration - 1], models[iteration])
            fit = load_json(models[iteration].with_suffix(".fit.json"), "fit")
            history.append(f"{iteration} {fit['speech']:.6f} {fit['nonspeech']:.6f}")
            progress.update(iteration)
        progress.close()
        current.write("log_likelihoods", join_lines(history))
        SpeechModel.load(models[-1]).save(current.output("gmm.json"))
        log.info(
            "%s: log-likelihood a frame %.2f for speech, %.2f for non-speech",
            directory,
            fit["speech"],
            fit["nonspeech"],
        )
