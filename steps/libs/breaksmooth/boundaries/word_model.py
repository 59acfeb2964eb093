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

TOLERANCE = 0.1
# Frames on each side of a boundary that belong to its class, and the least stay in either class.
_REACH, _MIN_FRAMES = 1, 3
_SELF_TRANSITION = 0.7
_COMPONENTS, _ITERATIONS, _MOST_FRAMES, _LEAST_FRAMES = 16, 15, 100_000, 200
_BIASES = np.arange(-4, 2.1, 0.25)
# The columns of a stored model that does not list its own.
_IMPLIED_COLUMNS = {"paper_sound": range(6), "sound": range(9), "lattice": range(9, 10), "both": range(10)}


@dataclass(frozen=True)
class LabelledFrames:
    features: Array
    edges: list[int]

    @classmethod
    def of(cls, features: Array, words: Sequence[Word]) -> LabelledFrames:
        return cls(features, sorted({edge for span in to_spans(words) for edge in span}))


def marks(ratios: Array) -> list[float]:
    """The centre of each stay in the boundary class, in seconds. Its surer frames weigh more."""
    found = []
    for start, end in zip(*runs(hmm.decode(ratios, _MIN_FRAMES, _SELF_TRANSITION)), strict=True):
        weights = np.exp(ratios[start:end] - ratios[start:end].max())
        found.append(round(float(np.average(np.arange(start, end), weights=weights))) / FRAME_RATE)
    return found


@dataclass(frozen=True)
class BoundaryHmm:
    """``bias`` stands for the prior odds of the classes."""

    cues: str
    columns: tuple[int, ...]
    boundary: Gmm
    elsewhere: Gmm
    bias: float

    def ratios(self, features: Array) -> Array:
        ratios = np.empty(len(features), np.float32)
        for span, rows in chunks(features):
            own = rows[:, self.columns]
            ratios[span] = self.boundary.log_likelihoods(own) - self.elsewhere.log_likelihoods(own) + self.bias
        return ratios

    @classmethod
    def trained(cls, cues: str, examples: Sequence[LabelledFrames]) -> BoundaryHmm:
        generator = np.random.default_rng(0)
        masks = [
            mask_of([(edge - _REACH, edge + _REACH + 1) for edge in each.edges], len(each.features))
            for each in examples
        ]
        mixtures = []
        for wanted in (True, False):
            frames = np.concatenate(
                [each.features[mask == wanted][:, COLUMNS[cues]] for each, mask in zip(examples, masks, strict=True)]
            )
            if len(frames) < _LEAST_FRAMES:
                raise BreaksmoothError(
                    "too few timed words to train a word-boundary model; give at least a few minutes"
                )
            frames = frames[generator.permutation(len(frames))[:_MOST_FRAMES]]
            mixtures.append(
                Gmm.seeded(frames, min(_COMPONENTS, 4 * frames.shape[1]), generator).refined(frames, _ITERATIONS)
            )
        unbiased = cls(cues, COLUMNS[cues], mixtures[0], mixtures[1], 0.0)
        pairs = [(unbiased.ratios(each.features), [edge / FRAME_RATE for edge in each.edges]) for each in examples]

        def score(bias: float) -> float:
            return f1(np.sum([match_counts(truth, marks(ratios + bias), TOLERANCE) for ratios, truth in pairs], axis=0))

        return replace(unbiased, bias=max(_BIASES.tolist(), key=score))


def save_word_model(path: Path, models: Sequence[BoundaryHmm]) -> None:
    entries = {
        each.cues: {
            "columns": each.columns,
            "bias": each.bias,
            "boundary": each.boundary.as_lists(),
            "elsewhere": each.elsewhere.as_lists(),
        }
        for each in models
    }
    save_json(path, "word-model", {"cues": entries})


def _stored_hmm(cues: str, entry: dict[str, Any]) -> BoundaryHmm:
    columns, bias = tuple(entry.get("columns", _IMPLIED_COLUMNS[cues])), float(entry["bias"])
    if not np.isfinite(bias) or not all(type(column) is int and 0 <= column < COLUMN_COUNT for column in columns):
        raise ValueError
    boundary, elsewhere = (Gmm.from_lists(entry[name], len(columns)) for name in ("boundary", "elsewhere"))
    return BoundaryHmm(cues, columns, boundary, elsewhere, bias)


def load_word_model(path: Path) -> dict[str, BoundaryHmm]:
    stored = load_json(path, "word-model")
    try:
        return {cues: _stored_hmm(cues, entry) for cues, entry in stored["cues"].items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise located(path, None, "damaged: its weights, means and variances do not make mixtures") from None
