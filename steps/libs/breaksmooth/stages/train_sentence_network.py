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
_GROUP_RECORDINGS = 8
# The length of each talk that is put together from the recordings' sentences.
_TALK_SECONDS = 60
_TALKS_AN_HOUR = 3600 // _TALK_SECONDS


def _training_lesson(run: Run, recordings: Sequence[ReferencedRecording], frame_network: Network) -> Lesson:
    """About sentence_network.hours of new talks, end to end. Each group's share goes by its count of sentences."""
    settings = run.config.sentence_network
    generator = np.random.default_rng(0)
    all_sentence_count = sum(len(recording.sentences) for recording in recordings)
    lessons = []
    classes: dict[str, int] = {}
    progress = Progress("examples", len(recordings))
    for first in range(0, len(recordings), _GROUP_RECORDINGS):
        group = recordings[first : first + _GROUP_RECORDINGS]
        recorded_talks = [recording.talk(recording.analysis()) for recording in group]
        # The first group's common words are the classes for all.
        if not classes:
            classes = word_classes(recorded_talks)
        sentence_count = sum(len(recording.sentences) for recording in group)
        talk_count = 1 + int(_TALKS_AN_HOUR * settings.hours * sentence_count / all_sentence_count)
        for _ in range(talk_count):
            talk = live_talk(generator, recorded_talks, _TALK_SECONDS, settings.edit_pauses)
            lessons.append(lesson_of(evidence_of(frame_network, talk), talk, classes))
        progress.update(first + len(group))
    progress.close()
    return end_to_end(lessons)


def fine_tune(run: Run, evidence_directories: Sequence[Path], directory: Path) -> None:
    """Starts from the configured or the shipped sentence network, and writes the tuned one to ``directory``."""
    import_extra("jax", "train")
    from breaksmooth.training.sentence_network import train_sentence_network

    settings = run.config.sentence_network
    frame_network_file = model_path("network", run.config.models.network)
    initial_file = model_path("sentence_network", run.config.models.sentence_network)
    inputs: list[Input] = [(evidence, "evidence") for evidence in evidence_directories]
    inputs += [(frame_network_file, None), (initial_file, None)]
    config_keys = ["sentence_network", "sets.train", "models.sentence_network"]
    with step("sentence_network", directory, run, config_keys, inputs) as current:
        recordings = referenced_recordings(evidence_directories)
        lesson = _training_lesson(run, recordings, Network.load(frame_network_file))
        initial_network = SentenceNetwork.load(initial_file)
        tuned = train_sentence_network(lesson, settings.steps, settings.learning_rate, initial_network)
        tuned.save(current.output(FILES["sentence_network"]))
        log.info("%s: fine-tuned on %d recordings", directory, len(recordings))
