"""Tsiartas's two-class HMM, of word boundary and the rest: one for each set of cues."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.acoustic import hmm
from breaksmooth.acoustic.gmm import Gmm
from breaksmooth.arrays import Array, mask_of, runs
from breaksmooth.boundaries.word_features import COLUMN_COUNT, COLUMNS
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.features.framing import chunks
from breaksmooth.formats.stored import load_json, save_json
from breaksmooth.scoring.boundaries import match_counts
from breaksmooth.scoring.segmentation import f1
from breaksmooth.timeline import FRAME_RATE, Word, to_spans

# Seconds: a boundary this near one of the reference counts as right.
TOLERANCE_SECONDS = 0.1
# So much on each side of a boundary belongs to its class.
_BOUNDARY_REACH_FRAMES = 1
# The least stay in either class.
_MIN_STAY_FRAMES = 3
_SELF_TRANSITION = 0.7
# The size of each class's mixture, and its rounds of EM.
_COMPONENTS_A_COLUMN = 4
_MAX_COMPONENTS = 16
_EM_ITERATIONS = 15
# How much each class is trained on.
_MIN_TRAINING_FRAMES = 200
_MAX_TRAINING_FRAMES = 100_000
# Training takes whichever of these gives the best F1.
_BIASES = np.arange(-4, 2.1, 0.25)
# The columns of a stored model that does not list its own.
_IMPLIED_COLUMNS = {"paper_sound": range(6), "sound": range(9), "lattice": range(9, 10), "both": range(10)}


@dataclass(frozen=True)
class LabelledFrames:
    """A recording's features as (frame, column), and the frames at which its reference words start or end."""

    features: Array
    boundary_frames: list[int]

    @classmethod
    def of(cls, features: Array, words: Sequence[Word]) -> LabelledFrames:
        """From the reference words, whose times are seconds."""
        return cls(features, sorted({edge for span in to_spans(words) for edge in span}))

    def boundary_mask(self) -> Array:
        """Whether each frame belongs to the boundary class."""
        spans = [(frame - _BOUNDARY_REACH_FRAMES, frame + _BOUNDARY_REACH_FRAMES + 1) for frame in self.boundary_frames]
        return mask_of(spans, len(self.features))


def boundary_seconds(ratios: Array) -> list[float]:
    """From each frame's log-odds, the centre of each stay in the boundary class. Its surer frames weigh more."""
    starts, ends = runs(hmm.decode(ratios, _MIN_STAY_FRAMES, _SELF_TRANSITION))
    boundaries = []
    for start, end in zip(starts, ends, strict=True):
        weights = np.exp(ratios[start:end] - ratios[start:end].max())
        centre_frame = round(float(np.average(np.arange(start, end), weights=weights)))
        boundaries.append(centre_frame / FRAME_RATE)
    return boundaries


@dataclass(frozen=True)
class BoundaryHmm:
    """A mixture for each class, over these columns of the features. ``bias`` stands for the classes' prior odds."""

    cues: str
    columns: tuple[int, ...]
    boundary: Gmm
    elsewhere: Gmm
    bias: float

    def ratios(self, features: Array) -> Array:
        """From features as (frame, column), each frame's log-odds of being at a word boundary."""
        ratios = np.empty(len(features), np.float32)
        for span, rows in chunks(features):
            inputs = rows[:, self.columns]
            ratios[span] = self.boundary.log_likelihoods(inputs) - self.elsewhere.log_likelihoods(inputs) + self.bias
        return ratios

    @classmethod
    def trained(cls, cues: str, examples: Sequence[LabelledFrames]) -> BoundaryHmm:
        """The model for one key of COLUMNS."""
        generator = np.random.default_rng(0)
        columns = COLUMNS[cues]
        boundary = _fitted_mixture(generator, _class_frames(examples, columns, at_boundary=True))
        elsewhere = _fitted_mixture(generator, _class_frames(examples, columns, at_boundary=False))
        unbiased = cls(cues, columns, boundary, elsewhere, bias=0.0)
        return replace(unbiased, bias=_best_bias(unbiased, examples))


def _class_frames(examples: Sequence[LabelledFrames], columns: tuple[int, ...], at_boundary: bool) -> Array:
    """The features of one class, as (frame, column)."""
    parts = []
    for example in examples:
        in_class = example.boundary_mask() == at_boundary
        parts.append(example.features[in_class][:, columns])
    return np.concatenate(parts)


def _fitted_mixture(generator: np.random.Generator, frames: Array) -> Gmm:
    if len(frames) < _MIN_TRAINING_FRAMES:
        raise BreaksmoothError("too few timed words to train a word-boundary model; give at least a few minutes")
    frames = frames[generator.permutation(len(frames))[:_MAX_TRAINING_FRAMES]]
    component_count = min(_MAX_COMPONENTS, _COMPONENTS_A_COLUMN * frames.shape[1])
    return Gmm.seeded(frames, component_count, generator).refined(frames, _EM_ITERATIONS)


def _best_bias(unbiased: BoundaryHmm, examples: Sequence[LabelledFrames]) -> float:
    all_ratios = [unbiased.ratios(example.features) for example in examples]

    def f1_with(bias: float) -> float:
        counts = []
        for example, ratios in zip(examples, all_ratios, strict=True):
            reference = [frame / FRAME_RATE for frame in example.boundary_frames]
            hypothesis = boundary_seconds(ratios + bias)
            counts.append(match_counts(reference, hypothesis, TOLERANCE_SECONDS))
        return f1(np.sum(counts, axis=0))

    return max(_BIASES.tolist(), key=f1_with)


def save_word_model(path: Path, models: Sequence[BoundaryHmm]) -> None:
    """Writes the HMMs to one JSON file, each under the name of its cues."""
    entries = {
        model.cues: {
            "columns": model.columns,
            "bias": model.bias,
            "boundary": model.boundary.as_lists(),
            "elsewhere": model.elsewhere.as_lists(),
        }
        for model in models
    }
    save_json(path, "word-model", {"cues": entries})


def _stored_hmm(cues: str, entry: dict[str, Any]) -> BoundaryHmm:
    columns = tuple(entry.get("columns", _IMPLIED_COLUMNS[cues]))
    bias = float(entry["bias"])
    columns_exist = all(type(column) is int and 0 <= column < COLUMN_COUNT for column in columns)
    if not (np.isfinite(bias) and columns_exist):
        raise ValueError
    boundary = Gmm.from_lists(entry["boundary"], len(columns))
    elsewhere = Gmm.from_lists(entry["elsewhere"], len(columns))
    return BoundaryHmm(cues, columns, boundary, elsewhere, bias)


def load_word_model(path: Path) -> dict[str, BoundaryHmm]:
    """The HMMs of a stored model, by the name of their cues."""
    stored = load_json(path, "word-model")
    try:
        return {cues: _stored_hmm(cues, entry) for cues, entry in stored["cues"].items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise located(path, None, "damaged: its weights, means and variances do not make mixtures") from None
