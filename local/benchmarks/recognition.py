"""The WER of two recognisers on each system's segments, and the choice of the asr preset's length and padding."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from multiprocessing import Pool

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.peers import PEERS, at_its_best
from breaksmooth.arrays import Array
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.tables import aligned
from breaksmooth.scoring.words import spoken_words
from breaksmooth.timeline import FRAME_SAMPLES, Segment, to_spans
from models.sets import TEST_SETS, corpus, fingerprint, remembered, samples_of
from models.whisper_words import model_folder

ENGINES = {"Moonshine": "moonshine", "Whisper": "whisper"}
SYSTEMS = ("asr", "sentences", *(peer for peer in PEERS if peer.endswith("long")), "Silero, tuned")
Recordings = Sequence[tuple[str, str]]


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


def tables() -> Tables:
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
