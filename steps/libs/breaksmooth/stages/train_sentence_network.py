"""Stage 4, on request: the sentence network, fine-tuned on the user's own references."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.errors import import_extra
from breaksmooth.experiment.references import ReferencedRecording, referenced_recordings
from breaksmooth.models import FILES, model_path
from breaksmooth.progress import Progress, log
from breaksmooth.training.lessons import Lesson, end_to_end, evidence_of, lesson_of, word_classes
from breaksmooth.training.live_speech import live_talk
from breaksmooth.workflow.step import Input, Run, step

# Recordings in memory at once. Speakers change only among them.
_GROUP = 8


def _lessons(run: Run, recordings: Sequence[ReferencedRecording], network: Network) -> Lesson:
    settings, generator = run.config.sentence_network, np.random.default_rng(0)
    counts = np.array([len(each.sentences) for each in recordings])
    lessons, classes, progress = [], dict[str, int](), Progress("examples", len(recordings))
    for at in range(0, len(recordings), _GROUP):
        talks = [each.talk(each.analysis()) for each in recordings[at : at + _GROUP]]
        classes = classes or word_classes(talks)
        for _ in range(1 + int(60 * settings.hours * counts[at : at + _GROUP].sum() / counts.sum())):
            talk = live_talk(generator, talks, 60, settings.edit_pauses)
            lessons.append(lesson_of(evidence_of(network, talk), talk, classes))
        progress.update(at + len(talks))
    progress.close()
    return end_to_end(lessons)


def fine_tune(run: Run, evidence_directories: Sequence[Path], directory: Path) -> None:
    import_extra("jax", "train")
    from breaksmooth.training.sentence_network import train_sentence_network

    settings, models = run.config.sentence_network, run.config.models
    frame_file, start_file = (
        model_path("network", models.network),
        model_path("sentence_network", models.sentence_network),
    )
    inputs: list[Input] = [
        *((each, "evidence") for each in evidence_directories),
        (frame_file, None),
        (start_file, None),
    ]
    keys = ["sentence_network", "sets.train", "models.sentence_network"]
    with step("sentence_network", directory, run, keys, inputs) as current:
        recordings = referenced_recordings(evidence_directories)
        lesson, start = _lessons(run, recordings, Network.load(frame_file)), SentenceNetwork.load(start_file)
        tuned = train_sentence_network(lesson, settings.steps, settings.learning_rate, start)
        tuned.save(current.output(FILES["sentence_network"]))
        log.info("%s: fine-tuned on %d recordings", directory, len(recordings))
