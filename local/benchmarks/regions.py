"""Barker's experiment: how well entropy predicts pocketsphinx's WER and cost, and what a threshold saves."""

from __future__ import annotations

import time
from functools import cache
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from benchmarks.mixed_programme import Programme, mixed_programme
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.boundaries.entropy import SILENT, WEAK, EntropyTrack, Measure
from breaksmooth.boundaries.regions import SphinxEntropy, region_spans
from breaksmooth.config.schema import RecognitionSettings, RegionSettings
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.interface import Recogniser
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES, Span
from models.sound_library import DEV_SOUNDS, TEST_SOUNDS

_SETTINGS = RegionSettings()
# The least confidences of a region that is kept.
_THRESHOLDS = (0, 0.5, _SETTINGS.threshold, 0.58, 0.6, 0.62, 0.65, 0.68)
# The rows of the paper's Table 2: the median filter's length, and the kinds of frame left out.
_VARIANTS = {
    "raw": (0, ()),
    "-transitions": (_SETTINGS.median, ()),
    "-silence": (0, (SILENT,)),
    "-weak": (0, (WEAK,)),
    "all": (_SETTINGS.median, (SILENT, WEAK)),
}


class _Outcomes(NamedTuple):
    """How recognition went. Each array has a value for each region."""

    reference_words: Array
    errors: Array
    cpu_seconds: Array


@cache
def _recogniser() -> Recogniser:
    return load_recogniser(RecognitionSettings(engine="pocketsphinx"))


def _recognise(samples: Array) -> tuple[list[str], float]:
    """The words, and the CPU seconds that they took."""
    recogniser = _recogniser()
    began = time.process_time()
    words = spoken_words(recogniser(samples).text)
    return words, time.process_time() - began


def _reference_words(programme: Programme, span: Span) -> list[str]:
    """Those whose middles lie in the span."""
    start, end = span
    texts = [word.text for word in programme.words if start <= FRAME_RATE * (word.start + word.end) / 2 < end]
    return spoken_words(" ".join(texts))


def _error_count(reference: list[str], hypothesis: list[str]) -> float:
    if not reference:
        return len(hypothesis)
    percent = word_error_rate(error_counts([reference], hypothesis).sum(axis=0))
    return percent * len(reference) / 100


def _recognise_regions(programme: Programme, spans: list[Span]) -> _Outcomes:
    clips = [programme.samples[start * FRAME_SAMPLES : end * FRAME_SAMPLES] for start, end in spans]
    with Pool() as pool:
        results = pool.map(_recognise, clips, chunksize=1)
    word_counts = []
    errors = []
    cpu_seconds = []
    for span, (hypothesis, seconds) in zip(spans, results, strict=True):
        reference = _reference_words(programme, span)
        word_counts.append(len(reference))
        errors.append(_error_count(reference, hypothesis))
        cpu_seconds.append(seconds)
    return _Outcomes(np.array(word_counts, float), np.array(errors, float), np.array(cpu_seconds))


def _correlation(one: Array, other: Array, weights: Array) -> str:
    covariances = np.cov(one, other, aweights=weights)
    return f"{covariances[0, 1] / np.sqrt(covariances[0, 0] * covariances[1, 1]):.3f}"


def _correlations_table(track: EntropyTrack, spans: list[Span], outcomes: _Outcomes) -> str:
    """Over the regions that have words. A weighted correlation counts each region by its words."""
    has_words = outcomes.reference_words > 0
    word_counts = outcomes.reference_words[has_words]
    equal_weights = np.ones(len(word_counts))
    error_rates = outcomes.errors[has_words] / word_counts
    frame_counts = np.diff(spans).ravel()
    costs_a_frame = (outcomes.cpu_seconds / frame_counts)[has_words]
    rows = []
    for name, (median, left_out) in _VARIANTS.items():
        entropies = Measure(track, median, left_out).of_spans(spans)[has_words]
        row = [
            name,
            _correlation(entropies, error_rates, equal_weights),
            _correlation(entropies, error_rates, word_counts),
            _correlation(entropies, costs_a_frame, equal_weights),
            _correlation(entropies, costs_a_frame, word_counts),
        ]
        rows.append(row)
    return markdown_table(["Measure", "WER", "WER, weighted", "Cost", "Cost, weighted"], rows)


def _thresholds_table(confidences: Array, outcomes: _Outcomes) -> str:
    all_words = outcomes.reference_words.sum()
    rows = []
    for threshold in _THRESHOLDS:
        kept = confidences >= threshold
        kept_words = outcomes.reference_words[kept].sum()
        if not kept_words:
            continue
        kept_errors = outcomes.errors[kept].sum()
        # Every word in a region that is not decoded is a deletion.
        dropped_words = outcomes.reference_words[~kept].sum()
        shares = [
            outcomes.cpu_seconds[kept].sum() / outcomes.cpu_seconds.sum(),
            kept_words / all_words,
            (kept_errors + dropped_words) / all_words,
            kept_errors / kept_words,
        ]
        rows.append([f"{threshold:.2f}", *(f"{100 * share:.1f}" for share in shares)])
    return markdown_table(["Threshold", "Decoding cost %", "Words kept %", "Overall WER %", "WER of the kept %"], rows)


def _programme(tuning: bool) -> Programme:
    if tuning:
        return mixed_programme("readings/dev", DEV_SOUNDS[:2], ("crowd_cheering", "coffee-shop"), minutes=12)
    return mixed_programme("readings/test", TEST_SOUNDS[:3], ("applause", "city", "car_engine", "wind"), minutes=20)


def tables(tuning: bool = False) -> Tables:
    programme = _programme(tuning)
    began = time.process_time()
    track = SphinxEntropy(_SETTINGS)(SpooledAudio([programme.samples]), len(programme.samples) // FRAME_SAMPLES)
    measure = Measure(track, _SETTINGS.median)
    spans = region_spans(measure, analyse_spectrum([programme.samples]), _SETTINGS)
    finding_seconds = time.process_time() - began

    outcomes = _recognise_regions(programme, spans)
    yield "correlations", _correlations_table(track, spans, outcomes)

    confidences = 1 - measure.of_spans(spans) / measure.most
    note = (
        f"There are {len(spans)} regions, {np.count_nonzero(outcomes.reference_words)} of them with words. "
        f"Finding them costs a further {finding_seconds / outcomes.cpu_seconds.sum():.0%} of decoding everything."
    )
    yield "thresholds", f"{_thresholds_table(confidences, outcomes)}\n{note}"
