"""Word and phone boundaries against TIMIT's and the Czech labels."""

from __future__ import annotations

from functools import cache, partial
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

import breaksmooth
from benchmarks.labelled_phones import LabelledUtterance, czech_sentence, czech_words, timit
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.audio.reader import ArrayAudio
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.word_finder import FeatureMaker, words_between
from breaksmooth.boundaries.word_model import TOLERANCE_SECONDS, load_word_model
from breaksmooth.config.schema import Config
from breaksmooth.models import model_path
from breaksmooth.scoring.boundaries import boundary_measures, match_counts
from breaksmooth.scoring.segmentation import f1
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import SAMPLE_RATE

_PHONE_TOLERANCE_SECONDS = 0.02
# The heading of each value of the setting word_boundaries.cues.
_WORD_MODEL_HEADINGS = {
    "paper_sound": "Sound, the paper's features",
    "sound": "Sound",
    "lattice": "Lattice",
    "both": "Both",
}
# Pink noise is flat below this, so that its level at 0 Hz is finite.
_PINK_CORNER_HERTZ = 20


class _Condition(NamedTuple):
    label: str
    colour: str = "clean"
    snr_decibels: float = 0
    with_damaged: bool = False


def _word_conditions() -> list[_Condition]:
    conditions = [_Condition("clean")]
    for colour in ("white", "pink"):
        for snr_decibels in (20, 15, 10, 5):
            conditions.append(_Condition(f"{colour}, {snr_decibels} dB", colour, snr_decibels))
    conditions.append(_Condition("clean, with the damaged files", with_damaged=True))
    return conditions


def evenly_spaced(utterances: list[LabelledUtterance], unit: str, spacing: float, tolerance: float) -> Array:
    """The summed ``match_counts`` of a blind guess every ``spacing`` seconds. ``unit`` is "phones" or "words"."""
    counts = []
    for utterance in utterances:
        guesses = np.arange(spacing, len(utterance.samples) / SAMPLE_RATE, spacing).tolist()
        counts.append(match_counts(getattr(utterance, unit), guesses, tolerance))
    return np.sum(counts, axis=0)


def _best_spacing(unit: str, tolerance: float) -> float:
    """The seconds between blind guesses that score best on the tuning speakers."""
    utterances = timit(tuning=True)
    spacings = (tolerance * np.arange(1.5, 6, 0.1)).tolist()
    return max(spacings, key=lambda spacing: f1(evenly_spaced(utterances, unit, spacing, tolerance)))


def _phone_counts(utterances: list[LabelledUtterance], method: str) -> Array:
    counts = []
    for utterance in utterances:
        hypothesis = breaksmooth.phone_boundaries(utterance.samples, settings={"phone_boundaries.method": method})
        counts.append(match_counts(utterance.phones, hypothesis, _PHONE_TOLERANCE_SECONDS))
    return np.sum(counts, axis=0)


def phone_tables(tuning: bool = False) -> Tables:
    spacing = _best_spacing("phones", _PHONE_TOLERANCE_SECONDS)
    data_sets = {
        "TIMIT": timit(tuning),
        "TIMIT, with the damaged files": timit(tuning, with_damaged=True),
        "Czech words": czech_words(),
        "Czech sentence": czech_sentence(),
    }
    rows = []
    for label, utterances in data_sets.items():
        counts_of_method = {
            "change": _phone_counts(utterances, "change"),
            "smmt": _phone_counts(utterances, "smmt"),
            f"every {1000 * spacing:.0f} ms": evenly_spaced(utterances, "phones", spacing, _PHONE_TOLERANCE_SECONDS),
        }
        for method, counts in counts_of_method.items():
            measures = [f"{value:.3f}" for value in boundary_measures(counts).values()]
            rows.append([label, method, *measures])
    yield "phones", markdown_table(["Data", "Method", "Precision", "Recall", "F", "R-value"], rows, labels=2)


def in_noise(samples: Array, colour: str, snr_decibels: float, seed: int) -> Array:
    """The samples with "white" or "pink" noise added. "clean" adds none."""
    if colour == "clean":
        return samples
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(len(samples)))
    if colour == "pink":
        hertz = np.fft.rfftfreq(len(samples), 1 / SAMPLE_RATE)
        spectrum = spectrum / np.sqrt(np.maximum(hertz, _PINK_CORNER_HERTZ))
    noise = np.fft.irfft(spectrum, len(samples))
    as_loud_as_speech = noise * samples.std() / noise.std()
    return (samples + as_loud_as_speech * 10 ** (-snr_decibels / 20)).astype(np.float32)


@cache
def _feature_maker() -> FeatureMaker:
    return FeatureMaker(Config(), "both")


def _word_row(tuning: bool, condition: _Condition) -> list[str]:
    models = load_word_model(model_path("word_model", None))
    counts_of_model = {name: np.zeros(3, int) for name in _WORD_MODEL_HEADINGS}
    for seed, utterance in enumerate(timit(tuning, condition.with_damaged)):
        samples = in_noise(utterance.samples, condition.colour, condition.snr_decibels, seed)
        features, votes, evidence = _feature_maker()(ArrayAudio(samples), RecordingNames({}))
        for name in _WORD_MODEL_HEADINGS:
            words = words_between(models, name, features, votes, evidence)
            edges = {edge for word in words for edge in word}
            counts_of_model[name] += match_counts(utterance.words, list(edges), TOLERANCE_SECONDS)
    return [condition.label, *(f"{f1(counts):.3f}" for counts in counts_of_model.values())]


def word_tables(tuning: bool = False) -> Tables:
    spacing = _best_spacing("words", TOLERANCE_SECONDS)
    blind_f1 = f1(evenly_spaced(timit(tuning), "words", spacing, TOLERANCE_SECONDS))
    with Pool() as pool:
        rows = pool.map(partial(_word_row, tuning), _word_conditions(), chunksize=1)
    table = markdown_table(["Noise", *_WORD_MODEL_HEADINGS.values()], rows)
    yield "words", f"{table}\nA blind guess every {1000 * spacing:.0f} ms scores {blind_f1:.3f}."
