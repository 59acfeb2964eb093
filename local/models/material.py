"""What the segment models are fitted on. Each reader is heard by a sentence network that was trained without them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from multiprocessing import Pool

import numpy as np

from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.acoustic.encoder_states import EncoderStates
from breaksmooth.acoustic.evidence import Evidence, gather_evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.breaks.decoding import SENTENCES
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.schema import SmoothingSettings
from breaksmooth.features.spectral import STEP_RATE, analyse_spectrum
from breaksmooth.models import model_path
from breaksmooth.timeline import FRAME_SAMPLES, Segment
from breaksmooth.training.lessons import evidence_of
from breaksmooth.training.live_speech import FULL_STOP, Talk, live_talk
from models.folds import FOLDS
from models.sentence_network import frame_network, network_without, readings_in, talk_of
from models.sets import NARRATIVES, corpus, samples_of

# The limits on segments that the default settings give.
LIMITS = Limits.of(SmoothingSettings(), SENTENCES.padding_seconds)
# How much edited speech is made of each reader.
_EDITED_SECONDS = 240


def _sentences_of(talk: Talk) -> list[Segment]:
    last_words = np.unique([*np.flatnonzero(talk.marks == FULL_STOP), len(talk.marks) - 1])
    starts = talk.start_steps[talk.sentence_starts] / STEP_RATE
    ends = talk.end_steps[last_words] / STEP_RATE
    return [Segment(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


@dataclass(frozen=True)
class TrainingRecording:
    """One recording, with its reference sentences and all that its features are made from.

    ``kind`` is its folder, or how it was made. ``fold`` is None if nothing trains on it. ``spectrum`` is
    (step, column). ``talk`` has the marks between its words, if known.
    """

    kind: str
    fold: int | None
    sentences: list[Segment]
    spectrum: Array
    evidence: Evidence
    talk: Talk | None = None
    word_sequence: WordSequence | None = None
    states: EncoderStates | None = None
    head: EncoderHead | None = None

    @classmethod
    def of_talk(cls, kind: str, fold: int, talk: Talk) -> TrainingRecording:
        """Its sentences are those that the talk's full stops mark."""
        return cls(kind, fold, _sentences_of(talk), talk.rows, evidence_of(frame_network(), talk), talk)

    @classmethod
    def of_recording(cls, folder: str, name: str, fold: int | None = None) -> TrainingRecording:
        """A recording as it is. A narrative that is trained on always gets its own fold."""
        if folder == NARRATIVES:
            fold = list(corpus(folder).audio).index(name) % FOLDS
        samples = samples_of(folder, name)
        spectrum = analyse_spectrum([samples])[:]
        evidence = gather_evidence(frame_network(), spectrum, len(samples) // FRAME_SAMPLES)
        return cls(folder, fold, corpus(folder).segments[name], spectrum, evidence)

    @property
    def network(self) -> SentenceNetwork:
        """A sentence network that has not heard it."""
        if self.fold is None:
            return SentenceNetwork.load(model_path("sentence_network", None))
        return network_without(self.fold)

    @cached_property
    def break_features(self) -> BreakFeatures:
        """Its candidates and their features."""
        encoder_odds = None
        if self.head and self.states:
            encoder_odds = partial(self.head.odds, self.states)
        return BreakFeatures.at_pauses(
            self.evidence, self.spectrum, self.word_sequence, LIMITS.speech_frames, self.network, encoder_odds
        )


def _reading_samples(fold: int) -> list[TrainingRecording]:
    """Each of the fold's readings as it is, degraded, and edited."""
    generator = np.random.default_rng(FOLDS + fold)
    readings = readings_in(fold)
    as_read = [talk_of(folder, name, copy=0) for folder, name in readings]
    talks_by_kind = {
        "read": as_read,
        "degraded": [talk_of(folder, name, copy=1) for folder, name in readings],
        "edited": [live_talk(generator, [talk], _EDITED_SECONDS) for talk in as_read],
    }
    return [TrainingRecording.of_talk(kind, fold, talk) for kind, talks in talks_by_kind.items() for talk in talks]


def recordings(folder: str) -> list[TrainingRecording]:
    """Each recording in a folder of the corpora, as it is."""
    return [TrainingRecording.of_recording(folder, name) for name in corpus(folder).audio]


def sound_samples() -> list[TrainingRecording]:
    """What the model that uses sound alone is fitted on: the readings in three kinds, and the narratives."""
    with Pool() as pool:
        by_fold = pool.map(_reading_samples, range(FOLDS))
    return [*chain.from_iterable(by_fold), *recordings(NARRATIVES)]
