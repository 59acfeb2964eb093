"""What the segment models are fitted on. Each reader is heard by a sentence network that was trained without them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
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
from models.sentence_network import FOLDS, frame_network, network_without, talks_in
from models.sets import corpus, samples_of

LIMITS = Limits.of(SmoothingSettings(), SENTENCES.padding)
# Seconds of edited speech for each reader.
_EDITED = 240


@dataclass(frozen=True)
class Sample:
    """One recording. ``talk`` has the marks between its words, if known. ``fold`` is None if nothing trains on it."""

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
    def of_talk(cls, kind: str, fold: int, talk: Talk) -> Sample:
        lasts = np.unique([*np.flatnonzero(talk.marks == FULL_STOP), len(talk.marks) - 1])
        times = np.column_stack([talk.spans[talk.sentence_starts, 0], talk.spans[lasts, 1]]) / STEP_RATE
        sentences = [Segment(start, end) for start, end in times.tolist()]
        return cls(kind, fold, sentences, talk.rows, evidence_of(frame_network(), talk), talk)

    @classmethod
    def of_recording(cls, folder: str, name: str, fold: int | None = None) -> Sample:
        if folder == "narratives/train":
            fold = list(corpus(folder).audio).index(name) % FOLDS
        samples = samples_of(folder, name)
        spectrum = analyse_spectrum([samples])[:]
        evidence = gather_evidence(frame_network(), spectrum, len(samples) // FRAME_SAMPLES)
        return cls(folder, fold, corpus(folder).segments[name], spectrum, evidence)

    @property
    def network(self) -> SentenceNetwork:
        return (
            SentenceNetwork.load(model_path("sentence_network", None))
            if self.fold is None
            else network_without(self.fold)
        )

    @cached_property
    def cues(self) -> BreakFeatures:
        encoder_odds = partial(self.head.odds, self.states) if self.head and self.states else None
        return BreakFeatures.at_pauses(
            self.evidence, self.spectrum, self.word_sequence, LIMITS.speech, self.network, encoder_odds
        )


def _readers(fold: int) -> list[Sample]:
    generator, talks = np.random.default_rng(FOLDS + fold), talks_in(fold, copies=2)
    edited = [live_talk(generator, [talk], _EDITED) for talk in talks[::2]]
    kinds = {"read": talks[::2], "degraded": talks[1::2], "edited": edited}
    return [Sample.of_talk(kind, fold, talk) for kind, own in kinds.items() for talk in own]


def recordings(folder: str) -> list[Sample]:
    return [Sample.of_recording(folder, name) for name in corpus(folder).audio]


def sound_samples() -> list[Sample]:
    with Pool() as pool:
        return [*(each for own in pool.map(_readers, range(FOLDS)) for each in own), *recordings("narratives/train")]
