"""Fits the shipped segment models.

Usage: python -m models.segment_models OUT_DIR
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.config.feature_names import (
    ACCURATE_FEATURES,
    LEXICAL_FEATURES,
    PUNCTUATED_FEATURES,
    SENTENCES_FEATURES,
    UNPUNCTUATED_FEATURES,
)
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.models import ACCURATE_MODEL, FILES, LEXICAL_MODELS
from breaksmooth.training.lessons import marks_at
from breaksmooth.training.live_speech import SEMICOLON
from breaksmooth.training.maximum_entropy import Examples, examples_of, train_segment_model
from models.encoder_head import held_out_samples
from models.material import TrainingRecording, sound_samples
from models.sets import NARRATIVES
from models.word_material import word_samples


class Trust(NamedTuple):
    """What is added to the logit at a recogniser's full stop, and what is taken from it elsewhere."""

    bonus: float
    penalty: float


# What these kinds of recording count for, against a reading as it is.
_KIND_WEIGHTS = {"degraded": 0.3, "edited": 0.2, "live": 0.3, NARRATIVES: 1.0}
# Chosen on lectures/dev.
TRUST = {"Moonshine": Trust(bonus=0.0, penalty=1.0), "Whisper": Trust(bonus=2.0, penalty=0.0)}


def _examples(sample: TrainingRecording, features: tuple[str, ...]) -> Examples:
    """Semicolons and colons are left out, since readers often stop fully at them."""
    weight = _KIND_WEIGHTS.get(sample.kind, 1.0)
    examples = examples_of(sample.break_features, sample.sentences, features, weight)
    if sample.talk is None:
        return replace(examples, durations=())
    inner_marks = marks_at(sample.break_features.candidates, sample.talk)[1:-1]
    kept = inner_marks != SEMICOLON
    return replace(examples, features=examples.features[kept], is_boundary=examples.is_boundary[kept])


def train(samples: Sequence[TrainingRecording], settings: SegmentModelSettings) -> SegmentModel:
    """A segment model with the settings' features, fitted on the samples' reference sentences."""
    return train_segment_model([_examples(sample, settings.features) for sample in samples], settings)


def _lexical_models(moonshine: Sequence[TrainingRecording], whisper: Sequence[TrainingRecording]) -> list[SegmentModel]:
    """In the order of LEXICAL_MODELS."""
    lexical = train(moonshine, SegmentModelSettings(features=LEXICAL_FEATURES))
    unpunctuated = train([*moonshine, *whisper], SegmentModelSettings(features=UNPUNCTUATED_FEATURES))
    punctuated = train(whisper, SegmentModelSettings(features=PUNCTUATED_FEATURES))
    return [lexical.trusting_marks(*TRUST["Moonshine"]), unpunctuated, punctuated.trusting_marks(*TRUST["Whisper"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--without-words", action="store_true", help="leave out those that need hours of recognition")
    options = parser.parse_args()
    sentences_model = train(sound_samples(), SegmentModelSettings(features=SENTENCES_FEATURES))
    sentences_model.save(options.out / FILES["segment_model"])
    accurate_model = train(held_out_samples(), SegmentModelSettings(features=ACCURATE_FEATURES))
    accurate_model.save(options.out / ACCURATE_MODEL.name)
    if options.without_words:
        return
    moonshine, whisper = word_samples()
    for path, model in zip(LEXICAL_MODELS, _lexical_models(moonshine, whisper), strict=True):
        model.save(options.out / path.name)


if __name__ == "__main__":
    main()
