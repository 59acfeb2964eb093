"""Do word boundaries, phone boundaries or entropy help to find sentences? On the dev readings."""

from __future__ import annotations

from itertools import pairwise
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from benchmarks.ablation import fitted, pooled_f1
from benchmarks.pages import Tables
from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array, moving_average
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.boundaries.entropy import EntropyTrack, Measure
from breaksmooth.boundaries.phones import change_strength
from breaksmooth.boundaries.regions import SphinxEntropy
from breaksmooth.boundaries.word_features import Votes, word_features
from breaksmooth.boundaries.word_model import load_word_model
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.config.feature_names import SENTENCES_FEATURES
from breaksmooth.config.schema import RegionSettings
from breaksmooth.features.spectral import FRAMES_A_STEP
from breaksmooth.models import model_path
from breaksmooth.scoring.segmentation import clipped_words
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import to_segments
from models.material import TrainingRecording
from models.sentence_network import fold_of
from models.sets import corpus, samples_of

_FOLDER = "readings/dev"
_ENTROPY_FEATURES = ("entropy_before", "entropy_across", "entropy_after")
# Entropy is averaged over so much on each side of a candidate; and across it, with a margin.
_ENTROPY_SIDE_FRAMES = 100
_ENTROPY_MARGIN_FRAMES = 20
# A cut is forced into each stretch without a pause that is at least this long.
_LEAST_STRETCH_FRAMES = 150
# It may lie so far from the stretch's middle.
_CUT_REACH_FRAMES = 50
_SMOOTHING_REACH_FRAMES = 3
# The last piece runs so far past the end of the recording.
_OVERHANG_FRAMES = 100


class _ForcedCuts(NamedTuple):
    cuts: int
    clipped_words: int


def _add_entropy(features: BreakFeatures, track: EntropyTrack) -> None:
    """Gives the candidates ``_ENTROPY_FEATURES``, each relative to the whole recording."""
    starts = features.candidates.starts
    ends = features.candidates.ends
    measure = Measure(track, RegionSettings().median)
    usual = measure.of_spans([(0, measure.frame_count)])
    before = measure.over(starts - _ENTROPY_SIDE_FRAMES, starts)
    across = measure.over(starts - _ENTROPY_MARGIN_FRAMES, ends + _ENTROPY_MARGIN_FRAMES)
    after = measure.over(ends, ends + _ENTROPY_SIDE_FRAMES)
    for name, entropies in zip(_ENTROPY_FEATURES, (before, across, after), strict=True):
        setattr(features, name, np.nan_to_num(entropies - usual))


def _forced_cut_costs(evidence: Evidence, samples: Array) -> dict[str, Array]:
    """For each way to place a cut, its cost at each frame."""
    features = word_features([samples], evidence, Votes.none(evidence.frame_count))
    word_model = load_word_model(model_path("word_model", None))["sound"]
    # There is a strength for each 5 ms.
    phone_change = np.append(0, change_strength([samples])[::2])
    return {
        "the least speech-like frame": np.repeat(evidence.speech, FRAMES_A_STEP),
        "the strongest phone boundary": -phone_change,
        "the word-boundary HMM, from sound": -word_model.ratios(features),
        "the frame network's word boundary (in use)": find_pauses(evidence).ratios,
    }


def _middles_of_long_stretches(evidence: Evidence) -> Array:
    pauses = find_pauses(evidence)
    starts = pauses.ends[:-1]
    ends = pauses.starts[1:]
    middles = (starts + ends) // 2
    return middles[ends - starts >= _LEAST_STRETCH_FRAMES]


def _cheapest_frames(costs: Array, middles: Array) -> list[int]:
    smoothed = moving_average(costs, _SMOOTHING_REACH_FRAMES)
    frames = []
    for middle in middles:
        first = middle - _CUT_REACH_FRAMES
        frames.append(first + int(smoothed[first : middle + _CUT_REACH_FRAMES].argmin()))
    return frames


def _examine(name: str) -> tuple[TrainingRecording, dict[str, _ForcedCuts]]:
    """A recording with its entropy features, and how each way to force a cut fares in it."""
    sample = TrainingRecording.of_recording(_FOLDER, name, fold_of(name))
    samples = samples_of(_FOLDER, name)
    frame_count = sample.evidence.frame_count
    middles = _middles_of_long_stretches(sample.evidence)
    forced = {}
    for label, costs in _forced_cut_costs(sample.evidence, samples).items():
        cuts = _cheapest_frames(costs, middles)
        pieces = to_segments(pairwise([0, *cuts, frame_count + _OVERHANG_FRAMES]))
        forced[label] = _ForcedCuts(len(cuts), clipped_words(corpus(_FOLDER).words[name], pieces))
    _add_entropy(sample.break_features, SphinxEntropy(RegionSettings())(SpooledAudio([samples]), frame_count))
    return sample, forced


def _forced_cuts_table(recordings: list[dict[str, _ForcedCuts]]) -> str:
    rows = []
    for label in recordings[0]:
        cuts = sum(forced[label].cuts for forced in recordings)
        clipped = sum(forced[label].clipped_words for forced in recordings)
        rows.append([label, str(cuts), f"{100 * clipped / cuts:.1f}"])
    return markdown_table(["Forced cut at", "Cuts", "Clipping a word %"], rows)


def _entropy_table(samples: list[TrainingRecording]) -> str:
    variants = {"`sentences`": SENTENCES_FEATURES, "with entropy": SENTENCES_FEATURES + _ENTROPY_FEATURES}
    rows = []
    for label, features in variants.items():
        model = fitted(samples, features)
        rows.append([label, f"{pooled_f1(samples, model):.3f}"])
    return markdown_table(["Features", "F1"], rows)


def tables() -> Tables:
    with Pool() as pool:
        results = pool.map(_examine, corpus(_FOLDER).audio, chunksize=1)
    yield "forced cuts", _forced_cuts_table([forced for _, forced in results])
    yield "entropy", _entropy_table([sample for sample, _ in results])
