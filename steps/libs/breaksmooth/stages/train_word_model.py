"""Trains the word-boundary HMMs on data directories that have word times, and on noisy copies of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.word_features import COLUMNS
from breaksmooth.boundaries.word_finder import FeatureMaker, chosen_cues, input_files
from breaksmooth.boundaries.word_model import BoundaryHmm, LabelledFrames, save_word_model
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.corpora.kaldi import WORDS_FILE, read_references
from breaksmooth.errors import located
from breaksmooth.formats.stored import digest, load_arrays, save_arrays
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import FILES
from breaksmooth.progress import log
from breaksmooth.timeline import Word
from breaksmooth.training.noisy_copy import NoisyCopy
from breaksmooth.workflow.batch import recording_names
from breaksmooth.workflow.recordings import audio_of, audio_task
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import Run, Step, step


class _LabelledTask(NamedTuple):
    """The task that makes a recording's features, and the reference words that label them."""

    task: Task
    words: list[Word]


def word_features_worker(config: Config) -> Callable[[Task], None]:
    """A task's output holds the features of one recording or of its noisy copy, shaped (frame, feature)."""
    load_feature_maker = cache(partial(FeatureMaker, config))

    def compute(task: Task) -> None:
        audio = audio_of(task)
        if task.arguments["noisy"]:
            seed = int(digest(task.recording), 16)
            audio = NoisyCopy(audio, seed)
        make_features = load_feature_maker(task.arguments["cues"])
        features, _votes, _evidence = make_features(audio, RecordingNames(*task.arguments["places"]))
        save_arrays(task.output, "word-features", {"features": features.astype(np.float16)})

    return compute


def _labelled_tasks(current: Step, data: Path, cues: str, key: Any) -> Iterator[_LabelledTask]:
    """Two for each recording of the data directory that has word times."""
    words_of = read_references(data).words
    sources = {name: source for name, source in read_wav_scp(data, current.config.audio).items() if name in words_of}
    if not sources:
        raise located(data, None, f"has no word times; put them in {WORDS_FILE}, by recording")
    for recording, names in recording_names([data], sources).items():
        source = sources[recording]
        # A model that has heard only clean speech does worse in noise than blind guesses.
        for noisy in (False, True):
            output = current.item(".npz", source.fingerprint(), names, key, noisy)
            task = audio_task(recording, source, output, places=names, cues=cues, noisy=noisy)
            yield _LabelledTask(task, words_of[recording])


def _trainable_cues(cues: str) -> list[str]:
    """The cues whose models can be trained on features that were made for ``cues``."""
    if cues in ("both", "lattice"):
        return list(COLUMNS)
    return [name for name in COLUMNS if name.endswith("sound")]


def train_word_model(run: Run, data_directories: Sequence[Path], directory: Path) -> None:
    """Writes word_model.json, with an HMM for each choice of word_boundaries.cues that the features allow."""
    config = run.config
    cues = chosen_cues(config)
    inputs = [(data, "prepare") for data in data_directories]
    with step("word_model", directory, run, ["word_boundaries"], inputs) as current:
        key = (cues, flattened(config, ["word_boundaries"]), [file_fingerprint(file) for file in input_files(config)])
        tasks = []
        words_by_output = {}
        for data in data_directories:
            for task, words in _labelled_tasks(current, data, cues, key):
                tasks.append(task)
                words_by_output[task.output] = words

        examples = []
        for task in current.run("word features", word_features_worker, tasks):
            features = load_arrays(task.output, "word-features")["features"].astype(np.float32)
            examples.append(LabelledFrames.of(features, words_by_output[task.output]))
        trainable = _trainable_cues(cues)
        hmms = [BoundaryHmm.trained(name, examples) for name in trainable]
        save_word_model(current.output(FILES["word_model"]), hmms)
        log.info("%s: trained for the cues %s", directory, ", ".join(trainable))
