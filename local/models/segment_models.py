"""Trains the shipped segment models on the train and dev readings.

Usage: python -m models.segment_models OUT_DIR    (needs BREAKSMOOTH_DATA and the asr extra)
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.breaks.heard import Heard
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.config.feature_names import LEXICAL_FEATURES, PUNCTUATION_FEATURES, SENTENCES_FEATURES, uses_words
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.models import FILES, LEXICAL_MODELS
from breaksmooth.segmenters.listening import with_language_model
from breaksmooth.training.maximum_entropy import Examples, examples_of, train_segment_model
from models.material import COPIES, WORK, Reading, load_readings

UNPUNCTUATED_FEATURES = tuple(name for name in LEXICAL_FEATURES if name not in PUNCTUATION_FEATURES)
# Words with written marks alone, as a CTM or Whisper gives them, against words with Moonshine's probabilities.
WRITTEN_WEIGHT = 0.25


def with_written_marks(reading: Reading) -> Reading:
    assert reading.heard
    return replace(reading, heard=with_language_model(Heard.from_written(reading.heard.words), "en"))


def examples(reading: Reading, features: tuple[str, ...]) -> list[Examples]:
    """The degraded copies together weigh as much as the clean one."""
    weight = 1 / (COPIES - 1) if reading.copy else 1.0
    if not uses_words(features):
        return [examples_of(reading.cues(with_words=False), reading.sentences, features, weight)]
    versions = [] if reading.copy else [(reading, 1.0), (with_written_marks(reading), WRITTEN_WEIGHT)]
    return [examples_of(each.cues(with_words=True), each.sentences, features, share) for each, share in versions]


def train(readings: Sequence[Reading], settings: SegmentModelSettings) -> SegmentModel:
    return train_segment_model(
        [each for reading in readings for each in examples(reading, settings.features)], settings
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out, readings = parser.parse_args().out, load_readings(WORK)
    names = [FILES["segment_model"], *(path.name for path in LEXICAL_MODELS)]
    for name, features in zip(names, (SENTENCES_FEATURES, LEXICAL_FEATURES, UNPUNCTUATED_FEATURES), strict=True):
        train(readings, SegmentModelSettings(features=features)).save(out / name)


if __name__ == "__main__":
    main()
