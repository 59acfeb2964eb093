"""What each part of the segment models is worth, on the data for training and tuning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.pages import Tables
from breaksmooth.acoustic.encoder_head import EncoderHead
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, SENTENCES, decode
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.config import feature_names as names
from breaksmooth.config.schema import SegmentModelSettings
from breaksmooth.models import model_path
from breaksmooth.scoring.segmentation import boundary_counts, f1
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import to_segments
from models.encoded import encoded_recordings
from models.encoder_head import held_out_samples
from models.material import LIMITS, TrainingRecording, recordings, sound_samples
from models.segment_models import TRUST, train
from models.word_material import word_samples


def pooled_f1(samples: Sequence[TrainingRecording], model: SegmentModel) -> float:
    """Of the sentences that a model finds in the recordings."""
    counts = np.zeros(3)
    for sample in samples:
        path = decode(sample.break_features, model, SENTENCES, LIMITS, NEUTRAL_ALPHA)
        segments = to_segments(sample.break_features.candidates.padded_spans(path, LIMITS.padding_frames))
        counts += boundary_counts(sample.sentences, segments).sum(axis=0)
    return f1(counts)


def fitted(
    samples: Sequence[TrainingRecording], features: Sequence[str], without: Sequence[str] = (), order: int = 1
) -> SegmentModel:
    """A model trained on the features, less those in ``without``."""
    kept = tuple(name for name in features if name not in without)
    return train(samples, SegmentModelSettings(features=kept, order=order))


def _without_duration_prior(model: SegmentModel) -> SegmentModel:
    return replace(model, lengths=None)


def _f1_table(models: dict[str, SegmentModel], samples: Sequence[TrainingRecording], kinds: Sequence[str]) -> str:
    """A row for each model, and a column for each kind of recording."""
    rows = []
    for label, model in models.items():
        row = [label]
        for kind in kinds:
            of_kind = [sample for sample in samples if sample.kind == kind]
            row.append(f"{pooled_f1(of_kind, model):.3f}")
        rows.append(row)
    return markdown_table(["Model", *kinds], rows)


def _sentences_table() -> str:
    samples = sound_samples()
    features = names.SENTENCES_FEATURES
    whole = fitted(samples, features)
    assert whole.lengths
    models = {
        "the pause's length alone": fitted(samples, ["boundary_length"]),
        "13 hand-made features": fitted(samples, names.HAND_MADE_FEATURES),
        "the network alone": _without_duration_prior(fitted(samples, ["sentence_odds"])),
        "`sentences`": whole,
        "  without relative_pause": fitted(samples, features, without=["relative_pause"]),
        "  without sentence_rate and few_ends": fitted(samples, features, without=["sentence_rate", "few_ends"]),
        "  without the duration prior": _without_duration_prior(whole),
        "  with that prior fixed": replace(whole, lengths=whole.lengths._replace(adaptation=0)),
    }
    kinds = ("read", "degraded", "edited", "lectures/dev", "narratives/train")
    return _f1_table(models, [*samples, *recordings("lectures/dev")], kinds)


def _encoder_table() -> str:
    samples = held_out_samples()
    features = names.ACCURATE_FEATURES
    head = EncoderHead.load(model_path("encoder_head", None))
    lectures = [replace(sample, head=head) for sample in encoded_recordings("lectures/dev")]
    models = {
        "the head alone": _without_duration_prior(fitted(samples, ["encoder_odds"])),
        "`accurate`": fitted(samples, features),
        "  without the sentence network's odds": fitted(samples, features, without=["sentence_odds"]),
        "  without relative_pause": fitted(samples, features, without=["relative_pause"]),
    }
    kinds = ("read", "live", "lectures/dev", "narratives/train")
    return _f1_table(models, [*samples, *lectures], kinds)


def tables(tuning: bool = False) -> Tables:
    if tuning:
        yield "encoder ablation", _encoder_table()
    else:
        yield "ablation", _sentences_table()


def _word_rows(
    recogniser: str,
    features: Sequence[str],
    readings: Sequence[TrainingRecording],
    lectures: Sequence[TrainingRecording],
) -> list[list[str]]:
    """The models are trained on the readings, with one recogniser's words."""
    trust = TRUST[recogniser]
    without_network = fitted(readings, features, without=names.NETWORK_FEATURES)
    models = {
        "shipped": fitted(readings, features).trusting_marks(*trust),
        "without the added trust in marks": fitted(readings, features),
        "without the sentence network": without_network.trusting_marks(*trust),
        "without punctuation": fitted(readings, names.UNPUNCTUATED_FEATURES),
    }
    if recogniser == "Moonshine":
        for order in (1, 2):
            models[f"Rybach's eight, order {order}"] = fitted(readings, names.RYBACH_FEATURES, order=order)
    return [
        [recogniser, label, f"{pooled_f1(readings, model):.3f}", f"{pooled_f1(lectures, model):.3f}"]
        for label, model in models.items()
    ]


def word_tables() -> Tables:
    moonshine_readings, whisper_readings = word_samples()
    moonshine_lectures, whisper_lectures = word_samples(["lectures/dev"])
    rows = _word_rows("Moonshine", names.LEXICAL_FEATURES, moonshine_readings, moonshine_lectures)
    rows += _word_rows("Whisper", names.PUNCTUATED_FEATURES, whisper_readings, whisper_lectures)
    yield "word ablation", markdown_table(["Words", "Model", "readings", "lectures/dev"], rows, labels=2)
