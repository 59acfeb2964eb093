"""Fits the shipped segment models.

Usage: python -m models.segment_models OUT_DIR
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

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
from models.material import Sample, sound_samples
from models.word_material import word_samples

# What these kinds of recording count for, against a reading as it is.
WEIGHTS = {"degraded": 0.3, "edited": 0.2, "live": 0.3, "narratives/train": 1.0}
# Added to the logit at a full stop, and taken from it elsewhere. Chosen on lectures/dev.
TRUST = {"Moonshine": (0.0, 1.0), "Whisper": (2.0, 0.0)}


def examples(sample: Sample, features: tuple[str, ...]) -> Examples:
    """Semicolons and colons are left out, since readers often stop fully at them."""
    found = examples_of(sample.cues, sample.sentences, features, WEIGHTS.get(sample.kind, 1.0))
    if sample.talk is None:
        return replace(found, durations=())
    kept = marks_at(sample.cues.candidates, sample.talk)[1:-1] != SEMICOLON
    return replace(found, features=found.features[kept], is_boundary=found.is_boundary[kept])


def train(samples: Sequence[Sample], settings: SegmentModelSettings) -> SegmentModel:
    return train_segment_model([examples(each, settings.features) for each in samples], settings)


def lexical_models(moonshine: Sequence[Sample], whisper: Sequence[Sample]) -> list[SegmentModel]:
    """In the order of LEXICAL_MODELS."""
    return [
        train(moonshine, SegmentModelSettings(features=LEXICAL_FEATURES)).trusting_marks(*TRUST["Moonshine"]),
        train([*moonshine, *whisper], SegmentModelSettings(features=UNPUNCTUATED_FEATURES)),
        train(whisper, SegmentModelSettings(features=PUNCTUATED_FEATURES)).trusting_marks(*TRUST["Whisper"]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--without-words", action="store_true", help="leave out those that need hours of recognition")
    options = parser.parse_args()
    out = options.out
    train(sound_samples(), SegmentModelSettings(features=SENTENCES_FEATURES)).save(out / FILES["segment_model"])
    train(held_out_samples(), SegmentModelSettings(features=ACCURATE_FEATURES)).save(out / ACCURATE_MODEL.name)
    if options.without_words:
        return
    for path, model in zip(LEXICAL_MODELS, lexical_models(*word_samples()), strict=True):
        model.save(out / path.name)


if __name__ == "__main__":
    main()
