"""Do word boundaries, phone boundaries or entropy help to find sentences? On the train and dev readings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing import Pool

import numpy as np

from benchmarks.ablation import held_out_models, score
from benchmarks.pages import Tables
from breaksmooth.arrays import Array, moving_average
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.boundaries.entropy import EntropyTrack, Measure
from breaksmooth.boundaries.phones import change_strength
from breaksmooth.boundaries.regions import SphinxEntropy
from breaksmooth.boundaries.word_features import Votes, word_features
from breaksmooth.boundaries.word_model import load_word_model
from breaksmooth.breaks.cues import Cues
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.config.feature_names import SENTENCES_FEATURES
from breaksmooth.config.schema import RegionSettings, SegmentModelSettings
from breaksmooth.models import model_path
from breaksmooth.scoring.segmentation import clipped_words
from breaksmooth.scoring.tables import aligned, cell
from breaksmooth.timeline import to_segments
from models.material import WORK, Reading, load_readings
from models.sound_library import corpus_path, decoded

ENTROPY_FEATURES = ("entropy_before", "entropy_across", "entropy_after")
# Frames: a cut is forced into the middle second of each stretch without a pause that is at least this long.
STRETCH = 150


@dataclass(frozen=True)
class WithEntropy(Reading):
    track: EntropyTrack

    def cues(self, with_words: bool) -> Cues:
        cues, measure = super().cues(with_words), Measure(self.track, RegionSettings().median)
        starts, ends = cues.candidates.starts, cues.candidates.ends
        usual = measure.of_spans([(0, measure.frame_count)])
        for name, window in zip(
            ENTROPY_FEATURES, ((starts - 100, starts), (starts - 20, ends + 20), (ends, ends + 100)), strict=True
        ):
            setattr(cues, name, np.nan_to_num(measure.over(*window) - usual))
        return cues


def forced_cut_costs(reading: Reading, samples: Array) -> Iterator[tuple[str, Array]]:
    evidence = reading.evidence
    features = word_features([samples], evidence, Votes.none(evidence.frame_count))
    yield "the least speech-like frame", np.repeat(evidence.speech, 2)
    yield "the strongest phone boundary", -np.append(0, change_strength([samples])[::2])
    yield (
        "the word-boundary HMM, from sound",
        -load_word_model(model_path("word_model", None))["sound"].ratios(features),
    )
    yield "the frame network's word boundary (in use)", find_pauses(evidence).ratios


def examine(reading: Reading) -> tuple[WithEntropy, dict[str, list[int]]]:
    samples = decoded(next(corpus_path("readings").glob(f"*/{reading.name}.opus")))
    pauses, count, clipped = find_pauses(reading.evidence), reading.evidence.frame_count, {}
    middles = ((pauses.ends[:-1] + pauses.starts[1:]) // 2)[pauses.starts[1:] - pauses.ends[:-1] >= STRETCH]
    for label, costs in forced_cut_costs(reading, samples):
        smooth = moving_average(costs, 3)
        cuts = [middle - 50 + int(smooth[middle - 50 : middle + 50].argmin()) for middle in middles]
        clipped[label] = [
            clipped_words(reading.words, to_segments(zip([0, *cuts], [*cuts, count + 100], strict=True))),
            len(cuts),
        ]
    return WithEntropy(
        **vars(reading), track=SphinxEntropy(RegionSettings())(SpooledAudio([samples]), count, {})
    ), clipped


def tables() -> Tables:
    with Pool() as pool:
        results = pool.map(examine, [each for each in load_readings(WORK) if not each.copy], chunksize=1)
    totals = {label: np.sum([clipped[label] for _, clipped in results], axis=0) for label in results[0][1]}
    rows = [[label, str(cuts), f"{100 * clipped / cuts:.1f}"] for label, (clipped, cuts) in totals.items()]
    yield "forced cuts", aligned(["Forced cut at", "Cuts", "Clipping a word %"], rows)
    readings = [reading for reading, _ in results]
    variants = {"`sentences`": SENTENCES_FEATURES, "with entropy": SENTENCES_FEATURES + ENTROPY_FEATURES}
    models = {
        label: held_out_models(readings, SegmentModelSettings(features=features))
        for label, features in variants.items()
    }
    rows = [[label, cell("f1", score(readings, own))] for label, own in models.items()]
    yield "entropy", aligned(["Features", "F1"], rows)
