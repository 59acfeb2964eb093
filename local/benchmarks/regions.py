"""Barker's experiment: how well entropy predicts pocketsphinx's WER and cost, and what a threshold saves."""

from __future__ import annotations

import time
from functools import cache
from multiprocessing import Pool

import numpy as np

from benchmarks.mixed_programme import Programme, mixed_programme
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.boundaries.entropy import SILENT, WEAK, Measure
from breaksmooth.boundaries.regions import SphinxEntropy, region_spans
from breaksmooth.config.schema import RecognitionSettings, RegionSettings
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES, Span
from models.sound_library import DEV_SOUNDS, TEST_SOUNDS

SETTINGS = RegionSettings()
# The rows of the paper's Table 2: the median filter's length, and the frames left out.
VARIANTS = {
    "raw": (0, ()),
    "-transitions": (SETTINGS.median, ()),
    "-silence": (0, (SILENT,)),
    "-weak": (0, (WEAK,)),
    "all": (SETTINGS.median, (SILENT, WEAK)),
}
recogniser = cache(lambda: load_recogniser(RecognitionSettings(engine="pocketsphinx")))


def decoded(samples: Array) -> tuple[list[str], float]:
    recognise, began = recogniser(), time.process_time()
    return spoken_words(recognise(samples).text), time.process_time() - began


def errors_in(programme: Programme, span: Span, heard: list[str]) -> tuple[int, float]:
    """The reference words whose middles lie in the span, and the errors."""
    inside = [word.text for word in programme.words if span[0] <= FRAME_RATE * (word.start + word.end) / 2 < span[1]]
    truth = spoken_words(" ".join(inside))
    errors = word_error_rate(error_counts([truth], heard).sum(axis=0)) * len(truth) / 100 if truth else len(heard)
    return len(truth), errors


def correlation(one: Array, other: Array, weights: Array) -> str:
    moments = np.cov(one, other, aweights=weights)
    return f"{moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]):.3f}"


def threshold_rows(confidences: Array, words: Array, errors: Array, costs: Array) -> list[list[str]]:
    rows = []
    for threshold in (0, 0.5, SETTINGS.threshold, 0.58, 0.6, 0.62, 0.65, 0.68):
        if words[kept := confidences >= threshold].sum():
            overall = (errors[kept].sum() + words[~kept].sum()) / words.sum()
            shares = [
                costs[kept].sum() / costs.sum(),
                words[kept].sum() / words.sum(),
                overall,
                errors[kept].sum() / words[kept].sum(),
            ]
            rows.append([f"{threshold:.2f}", *(f"{100 * share:.1f}" for share in shares)])
    return rows


def tables(tuning: bool = False) -> Tables:
    if tuning:
        programme = mixed_programme("readings/dev", DEV_SOUNDS[:2], ("crowd_cheering", "coffee-shop"), 12)
    else:
        programme = mixed_programme("readings/test", TEST_SOUNDS[:3], ("applause", "city", "car_engine", "wind"), 20)
    began = time.process_time()
    track = SphinxEntropy(SETTINGS)(SpooledAudio([programme.samples]), len(programme.samples) // FRAME_SAMPLES)
    measure = Measure(track, SETTINGS.median)
    spans = region_spans(measure, analyse_spectrum([programme.samples]), SETTINGS)
    own_cost = time.process_time() - began
    with Pool() as pool:
        results = pool.map(
            decoded,
            [programme.samples[start * FRAME_SAMPLES : end * FRAME_SAMPLES] for start, end in spans],
            chunksize=1,
        )
    words, errors = np.array(
        [errors_in(programme, span, heard) for span, (heard, _) in zip(spans, results, strict=True)]
    ).T
    costs, lengths, spoken = np.array([cost for _, cost in results]), np.diff(spans).ravel(), words > 0
    rows = []
    for name, (median, left_out) in VARIANTS.items():
        entropies = Measure(track, median, left_out).of_spans(spans)[spoken]
        outcomes = errors[spoken] / words[spoken], (costs / lengths)[spoken]
        rows.append(
            [
                name,
                *(
                    correlation(entropies, outcome, weights)
                    for outcome in outcomes
                    for weights in (np.ones(spoken.sum()), words[spoken])
                ),
            ]
        )
    yield "correlations", aligned(["Measure", "WER", "WER, weighted", "Cost", "Cost, weighted"], rows)
    header = ["Threshold", "Decoding cost %", "Words kept %", "Overall WER %", "WER of the kept %"]
    table = aligned(header, threshold_rows(1 - measure.of_spans(spans) / measure.most, words, errors, costs))
    yield (
        "thresholds",
        (
            f"{table}\nThere are {len(spans)} regions, {spoken.sum()} of them with words. "
            f"Finding them costs a further {own_cost / costs.sum():.0%} of decoding everything."
        ),
    )
