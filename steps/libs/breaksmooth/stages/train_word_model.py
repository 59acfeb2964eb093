"""Trains the word-boundary HMMs on data directories that have word times, and on noisy copies of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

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
from breaksmooth.training.noisy_copy import NoisyCopy
from breaksmooth.workflow.batch import utterance_places
from breaksmooth.workflow.recordings import audio_of, audio_task
from breaksmooth.workflow.stamps import file_fingerprint
from breaksmooth.workflow.step import Run, step


def word_features_worker(config: Config) -> Callable[[Task], None]:
    make_features = cache(lambda cues: FeatureMaker(config, cues))

    def compute(task: Task) -> None:
        audio = audio_of(task)
        heard = NoisyCopy(audio, int(digest(task.recording), 16)) if task.arguments["noisy"] else audio
        features = make_features(task.arguments["cues"])(heard, RecordingNames(*task.arguments["places"]))[0]
        save_arrays(task.output, "word-features", {"features": features.astype(np.float16)})

    return compute


def train_word_model(run: Run, data_directories: Sequence[Path], directory: Path) -> None:
    config, cues = run.config, chosen_cues(run.config)
    with step(
        "word_model", directory, run, ["word_boundaries"], [(data, "prepare") for data in data_directories]
    ) as current:
        key = cues, flattened(config, ["word_boundaries"]), list(map(file_fingerprint, input_files(config)))
        tasks, words = [], {}
        for data in data_directories:
            timed, sources = read_references(data).words, read_wav_scp(data, config.audio)
            if not timed.keys() & sources.keys():
                raise located(data, None, f"has no word times; put them in {WORDS_FILE}, by recording")
            for name, places in utterance_places(
                [data], {name: sources[name] for name in sources if name in timed}
            ).items():
                # A model that has heard only clean speech does worse in noise than blind guesses.
                for noisy in (False, True):
                    output = current.item(".npz", sources[name].fingerprint(), places, key, noisy)
                    tasks.append(audio_task(name, sources[name], output, places=places, cues=cues, noisy=noisy))
                    words[output] = timed[name]
        examples = [
            LabelledFrames.of(
                load_arrays(task.output, "word-features")["features"].astype(np.float32), words[task.output]
            )
            for task in current.run("word features", word_features_worker, tasks)
        ]
        trainable = [each for each in COLUMNS if cues in ("both", "lattice") or each.endswith("sound")]
        save_word_model(
            current.output(FILES["word_model"]), [BoundaryHmm.trained(each, examples) for each in trainable]
        )
        log.info("%s: trained for the cues %s", directory, ", ".join(trainable))
