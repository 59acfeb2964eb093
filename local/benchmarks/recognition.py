"""The WER of two recognisers on each system's segments, and the choice of the asr preset's length and padding."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from multiprocessing import Pool
from unittest import mock

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.peers import PEERS, at_its_best
from breaksmooth.arrays import Array
from breaksmooth.breaks.decoding import RECOGNITION
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.tables import aligned
from breaksmooth.segmenters import learned
from breaksmooth.timeline import FRAME_SAMPLES, Segment, to_spans
from models.sets import TEST_SETS, corpus, fingerprint, recordings_of, remembered, samples_of
from models.whisper_words import model_folder

ENGINES = {"Moonshine": "moonshine", "Whisper": "whisper"}
SYSTEMS = ("asr", *(peer for peer in PEERS if peer.endswith("long")))
TRIED = ((0, 0.4), (14, 0.4), (20, 0.4), (30, 0.4), (20, 0.2))


@cache
def _recogniser(engine: str) -> Callable[[Array], str]:
    settings = RecognitionSettings(engine, model_folder() if engine == "whisper" else None)
    return load_recogniser(settings).text


def _heard(engine: str, samples: Array) -> list[str]:
    return spoken_words(remembered(lambda: _recogniser(engine)(samples), "text", engine, fingerprint(samples)))


def errors(engine: str, folder: str, name: str, found: Sequence[Segment]) -> Array:
    clips = (samples_of(folder, name)[start * FRAME_SAMPLES : end * FRAME_SAMPLES] for start, end in to_spans(found))
    truth = [spoken_words(sentence.text or "") for sentence in corpus(folder).segments[name]]
    return error_counts(truth, [word for clip in clips for word in _heard(engine, clip)])


def errors_of(engine: str, system: str, folder: str) -> Array:
    cut = at_its_best(system, folder) if system in PEERS else partial(breaksmooth.segment, preset=system)
    return np.concatenate(
        [errors(engine, folder, name, cut(samples_of(folder, name))) for name in corpus(folder).audio]
    )


def tuning_errors(engine: str, target: int, padding: float) -> Array:
    """A target of 0 stands for Silero's long segments."""
    counts = np.zeros((2, 4), int)
    for folder, name in recordings_of("readings/more")[::7] + recordings_of("lectures/dev"):
        samples = samples_of(folder, name)
        with mock.patch.object(learned, "RECOGNITION", replace(RECOGNITION, target=100 * target)):
            cut = (
                partial(breaksmooth.segment, preset="asr", padding=padding)
                if target
                else at_its_best("Silero, long", folder)
            )
            counts[int("lectures" in folder)] += errors(engine, folder, name, cut(samples)).sum(axis=0)
    return counts


def _tuning_table() -> str:
    with Pool() as pool:
        found = pool.starmap(
            tuning_errors, [(engine, *each) for each in TRIED for engine in ENGINES.values()], chunksize=1
        )
    rates = np.reshape(
        [word_error_rate(each) for counts in found for each in (*counts, counts.sum(axis=0))], (len(TRIED), -1)
    )
    header = [f"{engine}: {name}" for engine in ENGINES for name in ("readings", "lectures", "both")]
    rows = [[*map(str, each), *(f"{rate:.2f}" for rate in own)] for each, own in zip(TRIED, rates, strict=True)]
    return aligned(["Target s", "Padding s", *header], rows)


def tables(tuning: bool = False) -> Tables:
    if tuning:
        yield "asr", _tuning_table()
        return
    trials = [(engine, system, folder) for engine in ENGINES.values() for system in SYSTEMS for folder in TEST_SETS]
    with Pool() as pool:
        counts = dict(zip(trials, pool.starmap(errors_of, trials, chunksize=1), strict=True))
    rows = []
    for label, engine in ENGINES.items():
        pooled = {each: np.concatenate([counts[engine, each, folder] for folder in TEST_SETS]) for each in SYSTEMS}
        rates = {system: word_error_rate(own.sum(axis=0)) for system, own in pooled.items()}
        draws = {system: resampled(own, word_error_rate, 1000) for system, own in pooled.items()}
        for system in SYSTEMS:
            low, high = interval(draws[system] - draws["asr"])
            margin = "-" if system == "asr" else f"{rates[system] - rates['asr']:+.2f} ({low:+.2f} to {high:+.2f})"
            each = [word_error_rate(counts[engine, system, folder].sum(axis=0)) for folder in TEST_SETS]
            rows.append([label, system, *(f"{rate:.2f}" for rate in (*each, rates[system])), margin])
    yield "recognition", aligned(["Recogniser", "System", *TEST_SETS, "Pooled", "Above `asr`"], rows, labels=2)
