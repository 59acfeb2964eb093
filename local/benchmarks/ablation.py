"""What each feature is worth, by cross-validation over the twelve train and dev speakers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from multiprocessing import Pool

from benchmarks.pages import Tables
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, SENTENCES, Aim, decode
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config import feature_names as names
from breaksmooth.config.schema import SegmentModelSettings, SmoothingSettings
from breaksmooth.scoring.segmentation import Tally
from breaksmooth.scoring.tables import aligned, cell
from breaksmooth.timeline import to_segments
from breaksmooth.training.maximum_entropy import train_segment_model
from models.material import WORK, Reading, load_readings
from models.segment_models import UNPUNCTUATED_FEATURES, examples

FOLDS = 6


def held_out_models(readings: Sequence[Reading], settings: SegmentModelSettings) -> dict[str, SegmentModel]:
    """For each speaker, a model that has not been trained on them."""
    speakers = sorted({reading.name for reading in readings})
    listed = [(reading.name, each) for reading in readings for each in examples(reading, settings.features)]
    models: dict[str, SegmentModel] = {}
    for held_out in (speakers[fold::FOLDS] for fold in range(FOLDS)):
        model = train_segment_model([each for name, each in listed if name not in held_out], settings)
        models |= dict.fromkeys(held_out, model)
    return models


def score(
    readings: Sequence[Reading], models: dict[str, SegmentModel], aim: Aim = SENTENCES
) -> dict[str, float | None]:
    tally, limits = Tally(), Limits.of(SmoothingSettings(), aim.padding)
    for reading in readings:
        cues = reading.cues(models[reading.name].needs_words)
        path = decode(cues, models[reading.name], aim, limits, NEUTRAL_ALPHA)
        tally.add(reading.sentences, reading.words, to_segments(cues.candidates.padded_spans(path, limits.padding)))
    return tally.summary()


def _row(readings: Sequence[Reading], label: str, features: tuple[str, ...], order: int) -> list[str]:
    models = held_out_models(readings, SegmentModelSettings(features=features, order=order))
    clean = score([each for each in readings if not each.copy], models)
    degraded = {} if names.uses_words(features) else score([each for each in readings if each.copy], models)
    return [label, cell("f1", clean), cell("f1", degraded)]


def _without(features: Sequence[str], *left_out: str) -> tuple[str, ...]:
    return tuple(name for name in features if name not in left_out)


def tables() -> Tables:
    sound, lexical, order = names.SENTENCES_FEATURES, names.LEXICAL_FEATURES, SegmentModelSettings().order
    variants = [
        ("boundary_length alone", ("boundary_length",), order),
        ("`sentences`", sound, order),
        (f"  at order {3 - order}", sound, 3 - order),
        ("  without the speaker's habits", _without(sound, "speaker_pause", "speaker_spread"), order),
        ("  without prosody", _without(sound, *names.PROSODY_FEATURES), order),
        *(
            (f"  with {name}", (*sound, name), order)
            for name in ("length", "boundary_confidence", "bic", "warp_variance", "signal_type")
            if name not in sound
        ),
        ("Rybach's eight, first order", names.RYBACH_FEATURES, 1),
        ("Rybach's eight, second order", names.RYBACH_FEATURES, 2),
        ("`lexical`", lexical, order),
        ("  without sentence_end", _without(lexical, "sentence_end"), order),
        ("  without prosody", _without(lexical, *names.PROSODY_FEATURES), order),
        ("  without punctuation", UNPUNCTUATED_FEATURES, order),
    ]
    readings = load_readings(WORK)
    with Pool() as pool:
        yield "ablation", aligned(["Features", "F1", "F1, degraded"], pool.starmap(partial(_row, readings), variants))
