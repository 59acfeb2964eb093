"""What each part of the segment models is worth, on the data for training and tuning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.pages import Tables
from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, SENTENCES, Aim, decode
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.config import feature_names as names
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.models import model_path
from breaksmooth.scoring.segmentation import boundary_counts, f1
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import to_segments
from models.encoded import encoded_recordings
from models.encoder_head import held_out_samples
from models.material import LIMITS, Sample, recordings, sound_samples
from models.segment_models import TRUST, train
from models.word_material import word_samples


def score(samples: Sequence[Sample], model: SegmentModel, aim: Aim = SENTENCES) -> float:
    counts = np.zeros(3)
    for each in samples:
        path = decode(each.cues, model, aim, LIMITS, NEUTRAL_ALPHA)
        found = to_segments(each.cues.candidates.padded_spans(path, LIMITS.padding))
        counts += boundary_counts(each.sentences, found).sum(axis=0)
    return f1(counts)


def fitted(
    samples: Sequence[Sample], features: Sequence[str], without: Sequence[str] = (), order: int = 1
) -> SegmentModel:
    kept = tuple(name for name in features if name not in without)
    return train(samples, SegmentModelSettings(features=kept, order=order))


def _table(models: dict[str, SegmentModel], samples: Sequence[Sample], kinds: Sequence[str]) -> str:
    columns = [[each for each in samples if each.kind == kind] for kind in kinds]
    rows = [[label, *(f"{score(own, model):.3f}" for own in columns)] for label, model in models.items()]
    return aligned(["Model", *kinds], rows)


def tables(tuning: bool = False) -> Tables:
    if tuning:
        yield from _encoder_tables()
        return
    samples, features = sound_samples(), names.SENTENCES_FEATURES
    whole = fitted(samples, features)
    assert whole.lengths
    models = {
        "the pause's length alone": fitted(samples, ["boundary_length"]),
        "13 hand-made features": fitted(samples, names.HAND_MADE_FEATURES),
        "the network alone": replace(fitted(samples, ["sentence_odds"]), lengths=None),
        "`sentences`": whole,
        "  without relative_pause": fitted(samples, features, ["relative_pause"]),
        "  without sentence_rate and few_ends": fitted(samples, features, ["sentence_rate", "few_ends"]),
        "  without the duration prior": replace(whole, lengths=None),
        "  with that prior fixed": replace(whole, lengths=whole.lengths._replace(adaptation=0)),
    }
    kinds = "read", "degraded", "edited", "lectures/dev", "narratives/train"
    yield "ablation", _table(models, [*samples, *recordings("lectures/dev")], kinds)


def _encoder_tables() -> Tables:
    samples = held_out_samples()
    features = names.ACCURATE_FEATURES
    head = EncoderHead.load(model_path("encoder_head", None))
    lectures = [replace(each, head=head) for each in encoded_recordings("lectures/dev")]
    models = {
        "the head alone": replace(fitted(samples, ["encoder_odds"]), lengths=None),
        "`accurate`": fitted(samples, features),
        "  without the sentence network's odds": fitted(samples, features, ["sentence_odds"]),
        "  without relative_pause": fitted(samples, features, ["relative_pause"]),
    }
    kinds = "read", "live", "lectures/dev", "narratives/train"
    yield "encoder ablation", _table(models, [*samples, *lectures], kinds)


def word_tables() -> Tables:
    rows = []
    heard = zip(
        TRUST,
        word_samples(),
        word_samples(["lectures/dev"]),
        (names.LEXICAL_FEATURES, names.PUNCTUATED_FEATURES),
        strict=True,
    )
    for recogniser, read, lectures, features in heard:
        trust = TRUST[recogniser]
        models = {
            "shipped": fitted(read, features).trusting_marks(*trust),
            "without the added trust in marks": fitted(read, features),
            "without the sentence network": fitted(read, features, names.NETWORK_FEATURES).trusting_marks(*trust),
            "without punctuation": fitted(read, names.UNPUNCTUATED_FEATURES),
        }
        if recogniser == "Moonshine":
            models |= {
                f"Rybach's eight, order {order}": fitted(read, names.RYBACH_FEATURES, order=order) for order in (1, 2)
            }
        rows += [
            [recogniser, label, *(f"{score(own, model):.3f}" for own in (read, lectures))]
            for label, model in models.items()
        ]
    yield "word ablation", aligned(["Words", "Model", "readings", "lectures/dev"], rows, labels=2)
