"""Word and phone boundaries against TIMIT's and the Czech labels."""

from __future__ import annotations

from functools import cache, partial
from multiprocessing import Pool

import numpy as np

import breaksmooth
from benchmarks.labelled_phones import Labelled, czech_sentence, czech_words, timit
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.audio.reader import ArrayAudio
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.word_finder import FeatureMaker, words_between
from breaksmooth.boundaries.word_model import TOLERANCE, load_word_model
from breaksmooth.config.schema import Config
from breaksmooth.models import model_path
from breaksmooth.scoring.boundaries import boundary_measures, match_counts
from breaksmooth.scoring.segmentation import f1
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import SAMPLE_RATE

PHONE_TOLERANCE = 0.02
CUES = {"paper_sound": "Sound, the paper's features", "sound": "Sound", "lattice": "Lattice", "both": "Both"}
CONDITIONS = [("clean", 0), *((colour, ratio) for colour in ("white", "pink") for ratio in (20, 15, 10, 5))]
feature_maker = cache(lambda: FeatureMaker(Config(), "both"))


def best_spacing(unit: str, tolerance: float) -> float:
    """The spacing of blind guesses that scores best on the tuning speakers."""
    tuning = timit(tuning=True)
    return max(
        (tolerance * np.arange(1.5, 6, 0.1)).tolist(),
        key=lambda spacing: f1(evenly_spaced(tuning, unit, spacing, tolerance)),
    )


def evenly_spaced(recordings: list[Labelled], unit: str, spacing: float, tolerance: float) -> Array:
    guesses = (np.arange(spacing, len(each.samples) / SAMPLE_RATE, spacing).tolist() for each in recordings)
    return np.sum(
        [match_counts(getattr(each, unit), own, tolerance) for each, own in zip(recordings, guesses, strict=True)],
        axis=0,
    )


def phone_tables(tuning: bool = False) -> Tables:
    rows, spacing = [], best_spacing("phones", PHONE_TOLERANCE)
    for label, recordings in {
        "TIMIT": timit(tuning),
        "TIMIT, with the damaged files": timit(tuning, with_damaged=True),
        "Czech words": czech_words(),
        "Czech sentence": czech_sentence(),
    }.items():
        counts = {}
        for method in ("change", "smmt"):
            find = partial(breaksmooth.phone_boundaries, settings={"phone_boundaries.method": method})
            counts[method] = np.sum(
                [match_counts(each.phones, find(each.samples), PHONE_TOLERANCE) for each in recordings], axis=0
            )
        counts[f"every {1000 * spacing:.0f} ms"] = evenly_spaced(recordings, "phones", spacing, PHONE_TOLERANCE)
        rows += [
            [label, method, *(f"{value:.3f}" for value in boundary_measures(own).values())]
            for method, own in counts.items()
        ]
    yield "phones", aligned(["Data", "Method", "Precision", "Recall", "F", "R-value"], rows, labels=2)


def in_noise(samples: Array, colour: str, ratio: float, seed: int) -> Array:
    if colour == "clean":
        return samples
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(len(samples)))
    hertz = np.fft.rfftfreq(len(samples), 1 / SAMPLE_RATE)
    noise = np.fft.irfft(spectrum / np.sqrt(np.maximum(hertz, 20)) if colour == "pink" else spectrum, len(samples))
    return (samples + noise * samples.std() / noise.std() * 10 ** (-ratio / 20)).astype(np.float32)


def word_row(tuning: bool, colour: str, ratio: float, with_damaged: bool = False) -> list[str]:
    models, counts = load_word_model(model_path("word_model", None)), np.zeros((len(CUES), 3), int)
    for seed, each in enumerate(timit(tuning, with_damaged)):
        observed = feature_maker()(ArrayAudio(in_noise(each.samples, colour, ratio, seed)), RecordingNames({}))
        found = ({edge for word in words_between(models, cues, *observed) for edge in word} for cues in CUES)
        counts += [match_counts(each.words, list(edges), TOLERANCE) for edges in found]
    label = "clean, with the damaged files" if with_damaged else f"{colour}, {ratio} dB" if ratio else colour
    return [label, *(f"{f1(own):.3f}" for own in counts)]


def word_tables(tuning: bool = False) -> Tables:
    spacing = best_spacing("words", TOLERANCE)
    blind = f1(evenly_spaced(timit(tuning), "words", spacing, TOLERANCE))
    with Pool() as pool:
        rows = pool.starmap(partial(word_row, tuning), [*CONDITIONS, ("clean", 0, True)], chunksize=1)
    guess = f"A blind guess every {1000 * spacing:.0f} ms scores {blind:.3f}."
    yield "words", f"{aligned(['Noise', *CUES.values()], rows)}\n{guess}"
