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
from breaksmooth.acoustic.speech_model import FEATURE_DELAY_FRAMES, SpeechModel
from breaksmooth.arrays import Array, mask_of
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.corpora.kaldi import read_references
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.items import ark_of
from breaksmooth.features.cepstra import DIMENSION
from breaksmooth.features.framing import chunks
from breaksmooth.features.normalise import Normalised
from breaksmooth.formats.ark import MatrixFile
from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.stored import digest, load_arrays, load_json, save_arrays, save_json
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.progress import Progress, log
from breaksmooth.timeline import FRAME_RATE, Span, merge_spans, to_spans
from breaksmooth.workflow.recordings import Recording, from_index, trimmed_to_audio
from breaksmooth.workflow.step import Run, Step, index_of, input_of, step

_CLASSES = ("speech", "nonspeech")
# About this many frames are drawn, from all recordings together, to seed the mixtures.
_SEED_FRAMES = 20_000
_LEAST_SEED_FRAMES_A_GAUSSIAN = 2
# Gaps between words up to this long are mostly stop closures and alignment errors, and count as speech.
_BRIDGED_GAP_FRAMES = 15


def _labelled_frames(task: Task) -> Iterator[tuple[str, Array]]:
    """A recording's features, a chunk at a time: a class, and its frames shaped (frame, DIMENSION)."""
    features = Normalised(MatrixFile(Path(task.arguments["ark"])))
    speech_spans = load_arrays(Path(task.arguments["labels"]), "labels")["speech"]
    is_speech = mask_of((speech_spans - FEATURE_DELAY_FRAMES).tolist(), len(features))
    for span, frames in chunks(features):
        is_lively = features.lively[span]
        yield "speech", frames[is_speech[span] & is_lively]
        yield "nonspeech", frames[~is_speech[span] & is_lively]


def sample_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds a random share of one recording's frames of each class."""

    def sample(task: Task) -> None:
        recording_seed = int(digest(task.recording), 16)
        generator = np.random.default_rng([config.gmm.seed, recording_seed])
        drawn = {name: [np.zeros((0, DIMENSION), np.float32)] for name in _CLASSES}
        for name, frames in _labelled_frames(task):
            is_drawn = generator.random(len(frames)) < task.arguments["share"]
            drawn[name].append(frames[is_drawn])
        save_arrays(task.output, "sample", {name: np.concatenate(parts) for name, parts in drawn.items()})

    return sample


def _mixtures(model: SpeechModel) -> dict[str, Gmm]:
    return {"speech": model.speech, "nonspeech": model.nonspeech}


def accumulate_worker(_: Config) -> Callable[[Task], None]:
    """The E step. A task's output holds one recording's statistics for each class."""

    def accumulate(task: Task) -> None:
        mixtures = _mixtures(SpeechModel.load(Path(task.arguments["model"])))
        no_frames = np.zeros((0, DIMENSION))
        totals = {name: mixture.accumulate(no_frames) for name, mixture in mixtures.items()}
        for name, frames in _labelled_frames(task):
            totals[name] += mixtures[name].accumulate(frames)
        arrays: dict[str, Any] = {name: total.moments for name, total in totals.items()}
        arrays |= {f"{name}_log_likelihood": total.log_likelihood for name, total in totals.items()}
        save_arrays(task.output, "statistics", arrays)

    return accumulate


def _speech_spans(references: Corpus, recordings: dict[str, Recording], use_words: bool) -> dict[str, list[Span]]:
    """Each recording's reference speech in frames: its words if they are wanted and it has any, or its segments."""
    spans_of = {}
    for name, segments in trimmed_to_audio(references.segments, recordings).items():
        words = references.words.get(name) if use_words else None
        spans_of[name] = merge_spans(to_spans(words or segments), _BRIDGED_GAP_FRAMES)
    return spans_of


def _training_tasks(current: Step, feature_directories: Sequence[Path]) -> list[Task]:
    """A pattern for each recording's tasks. Its output is the file of labels, named after them and the features."""
    use_words = current.config.gmm.labels == "words"
    tasks = []
    for directory in feature_directories:
        references = read_references(input_of(directory, "prepare"))
        recordings = from_index(index_of(directory))
        for name, spans in _speech_spans(references, recordings, use_words).items():
            if not spans:
                continue
            recording = recordings[name]
            labels_file = current.item(".npz", recording.item, spans)
            if not labels_file.exists():
                save_arrays(labels_file, "labels", {"speech": np.array(spans)})
            arguments = {"ark": str(ark_of(directory, recording)), "labels": str(labels_file.absolute())}
            tasks.append(Task(name, labels_file, recording.duration, arguments))
    if not tasks:
        raise BreaksmoothError("no training recording has reference segments")
    return tasks


def _run_pass(
    current: Step, label: str, worker: Worker, tasks: Sequence[Task], model_file: Path, **arguments: Any
) -> list[Path]:
    """One pass over the recordings, towards the model that ``model_file`` will hold. Returns each one's result."""
    pass_tasks = []
    for task in tasks:
        output = model_file.with_name(f"{digest(model_file.stem, task.output.stem)}.npz")
        pass_tasks.append(replace(task, output=output, arguments=task.arguments | arguments))
    return [task.output for task in current.run(label, worker, pass_tasks)]


def _seed_model(current: Step, tasks: Sequence[Task], feature_kind: str, model_file: Path) -> None:
    settings = current.config.gmm
    total_seconds = sum(task.weight for task in tasks)
    share = _SEED_FRAMES / (FRAME_RATE * total_seconds)
    sample_files = _run_pass(current, "sample", sample_worker, tasks, model_file, share=share)
    samples = [load_arrays(file, "sample") for file in sample_files]

    generator = np.random.default_rng(settings.seed)
    gaussian_counts = {"speech": settings.speech_components, "nonspeech": settings.nonspeech_components}
    mixtures = {}
    for name, gaussian_count in gaussian_counts.items():
        frames = np.concatenate([sample[name] for sample in samples])
        if len(frames) < _LEAST_SEED_FRAMES_A_GAUSSIAN * gaussian_count:
            raise BreaksmoothError(f"too little {name} in the training references for {gaussian_count} Gaussians")
        mixtures[name] = Gmm.seeded(frames, gaussian_count, generator)
    SpeechModel(mixtures["speech"], mixtures["nonspeech"], feature_kind).save(model_file)


def _fit_file(model_file: Path) -> Path:
    """It holds each class's log-likelihood a frame, in the iteration that made the model."""
    return model_file.with_suffix(".fit.json")


def _iterate(current: Step, tasks: Sequence[Task], old_model_file: Path, new_model_file: Path) -> None:
    """One iteration of EM."""
    model = SpeechModel.load(old_model_file)
    statistics_files = _run_pass(
        current, "accumulate", accumulate_worker, tasks, new_model_file, model=str(old_model_file.absolute())
    )
    totals: dict[str, Statistics] = {}
    for file in statistics_files:
        arrays = load_arrays(file, "statistics")
        for name in _CLASSES:
            statistics = Statistics(arrays[name], float(arrays[f"{name}_log_likelihood"]))
            totals[name] = totals[name] + statistics if name in totals else statistics
    fit = {name: total.log_likelihood / total.frame_count for name, total in totals.items()}
    save_json(_fit_file(new_model_file), "fit", fit)
    speech = model.speech.updated(totals["speech"])
    nonspeech = model.nonspeech.updated(totals["nonspeech"])
    replace(model, speech=speech, nonspeech=nonspeech).save(new_model_file)


def train_gmms(run: Run, feature_directories: Sequence[Path], directory: Path) -> None:
    """Writes gmm.json, trained on directories of stage 1. Iterations that an earlier run finished are reused."""
    iteration_count = run.config.gmm.iterations
    inputs = [(features, "features") for features in feature_directories]
    with step("gmm", directory, run, ["gmm", "sets.train"], inputs) as current:
        feature_kinds = {index_of(features)["kind"] for features in feature_directories}
        if len(feature_kinds) > 1:
            raise BreaksmoothError("the feature directories hold different kinds of feature")
        tasks = _training_tasks(current, feature_directories)
        # An iteration's model does not depend on how many more follow.
        settings = flattened(run.config, ["gmm"]) | {"gmm.iterations": None}
        key = digest([task.output.stem for task in tasks], settings)
        model_files = [current.item(".json", key, iteration) for iteration in range(iteration_count + 1)]
        if not model_files[0].exists():
            _seed_model(current, tasks, feature_kinds.pop(), model_files[0])

        progress = Progress("EM iterations", iteration_count)
        history = ["iteration speech nonspeech"]
        for iteration in range(1, iteration_count + 1):
            if not model_files[iteration].exists():
                _iterate(current, tasks, model_files[iteration - 1], model_files[iteration])
            fit = load_json(_fit_file(model_files[iteration]), "fit")
            history.append(f"{iteration} {fit['speech']:.6f} {fit['nonspeech']:.6f}")
            progress.update(iteration)
        progress.close()

        current.write("log_likelihoods", join_lines(history))
        SpeechModel.load(model_files[-1]).save(current.output("gmm.json"))
        message = "%s: log-likelihood a frame %.2f for speech, %.2f for non-speech"
        log.info(message, directory, fit["speech"], fit["nonspeech"])
