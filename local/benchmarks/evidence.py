"""Do word boundaries, phone boundaries or entropy help to find sentences? On the dev readings."""

from __future__ import annotations

from collections.abc import Iterator
from multiprocessing import Pool

import numpy as np

from benchmarks.ablation import fitted, score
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
from breaksmooth.models import model_path
from breaksmooth.scoring.segmentation import clipped_words
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import to_segments
from models.material import Sample
from models.sentence_network import fold_of
from models.sets import corpus, samples_of

FOLDER = "readings/dev"
ENTROPY_FEATURES = ("entropy_before", "entropy_across", "entropy_after")
# Frames: a cut is forced into the middle second of each stretch without a pause that is at least this long.
STRETCH = 150


def add_entropy(cues: BreakFeatures, track: EntropyTrack) -> None:
    starts, ends, measure = cues.candidates.starts, cues.candidates.ends, Measure(track, RegionSettings().median)
    usual = measure.of_spans([(0, measure.frame_count)])
    windows = (starts - 100, starts), (starts - 20, ends + 20), (ends, ends + 100)
    for name, window in zip(ENTROPY_FEATURES, windows, strict=True):
        setattr(cues, name, np.nan_to_num(measure.over(*window) - usual))


def forced_cut_costs(evidence: Evidence, samples: Array) -> Iterator[tuple[str, Array]]:
    features = word_features([samples], evidence, Votes.none(evidence.frame_count))
    yield "the least speech-like frame", np.repeat(evidence.speech, 2)
    yield "the strongest phone boundary", -np.append(0, change_strength([samples])[::2])
    yield (
        "the word-boundary HMM, from sound",
        -load_word_model(model_path("word_model", None))["sound"].ratios(features),
    )
    yield "the frame network's word boundary (in use)", find_pauses(evidence).ratios


def examine(name: str) -> tuple[Sample, dict[str, list[int]]]:
    sample, samples = Sample.of_recording(FOLDER, name, fold_of(name)), samples_of(FOLDER, name)
    pauses, count, clipped = find_pauses(sample.evidence), sample.evidence.frame_count, {}
    middles = ((pauses.ends[:-1] + pauses.starts[1:]) // 2)[pauses.starts[1:] - pauses.ends[:-1] >= STRETCH]
    for label, costs in forced_cut_costs(sample.evidence, samples):
        smooth = moving_average(costs, 3)
        cuts = [middle - 50 + int(smooth[middle - 50 : middle + 50].argmin()) for middle in middles]
        pieces = to_segments(zip([0, *cuts], [*cuts, count + 100], strict=True))
        clipped[label] = [clipped_words(corpus(FOLDER).words[name], pieces), len(cuts)]
    add_entropy(sample.cues, SphinxEntropy(RegionSettings())(SpooledAudio([samples]), count))
    return sample, clipped


def tables() -> Tables:
    with Pool() as pool:
        results = pool.map(examine, corpus(FOLDER).audio, chunksize=1)
    totals = {label: np.sum([clipped[label] for _, clipped in results], axis=0) for label in results[0][1]}
    rows = [[label, str(cuts), f"{100 * clipped / cuts:.1f}"] for label, (clipped, cuts) in totals.items()]
    yield "forced cuts", aligned(["Forced cut at", "Cuts", "Clipping a word %"], rows)
    samples = [sample for sample, _ in results]
    variants = {"`sentences`": SENTENCES_FEATURES, "with entropy": SENTENCES_FEATURES + ENTROPY_FEATURES}
    rows = [[label, f"{score(samples, fitted(samples, features)):.3f}"] for label, features in variants.items()]
    yield "entropy", aligned(["Features", "F1"], rows)
