"""The WER of two recognisers on each system's segments, and the choice of the asr preset's length and padding."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from multiprocessing import Pool
from typing import NamedTuple
from unittest import mock

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.peers import PEERS, System, at_its_best
from benchmarks.quality import system_for
from breaksmooth.arrays import Array
from breaksmooth.breaks.decoding import RECOGNITION
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.edit_distance import error_counts, word_error_rate
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.segmenters import learned
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES, to_spans
from models.sets import TEST_SETS, corpus, fingerprint, recordings_of, remembered, samples_of
from models.whisper_words import TINY, model_folder

_ENGINE_OF_LABEL = {"Moonshine": "moonshine", "Whisper": "whisper"}
_SYSTEMS = ("asr", *(label for label in PEERS if label.endswith("long")))
_RESAMPLES = 1000
# For tuning, only every so many of the readings are used.
_READING_STRIDE = 7


class _Trial(NamedTuple):
    """Settings to try for the asr preset. A target of 0 stands for Silero's long segments instead."""

    target_seconds: int
    padding_seconds: float


_TRIALS = (_Trial(0, 0.4), _Trial(14, 0.4), _Trial(20, 0.4), _Trial(30, 0.4), _Trial(20, 0.2))


@cache
def _recogniser(engine: str) -> Callable[[Array], str]:
    settings = RecognitionSettings(engine, model_folder() if engine == "whisper" else None)
    return load_recogniser(settings).text


def _recognised_words(engine: str, samples: Array) -> list[str]:
    model = TINY if engine == "whisper" else engine
    text = remembered(lambda: _recogniser(engine)(samples), "text", model, fingerprint(samples))
    return spoken_words(text)


def _errors_in(recordings: Sequence[tuple[str, str]], engine: str, system: System) -> Array:
    """The ``error_counts`` of all the recordings' sentences, when each of a system's segments is recognised alone."""
    counts = []
    for folder, name in recordings:
        samples = samples_of(folder, name)
        hypothesis = []
        for start, end in to_spans(system(samples)):
            hypothesis += _recognised_words(engine, samples[start * FRAME_SAMPLES : end * FRAME_SAMPLES])
        reference = [spoken_words(sentence.text or "") for sentence in corpus(folder).segments[name]]
        counts.append(error_counts(reference, hypothesis))
    return np.concatenate(counts)


def _errors_in_set(engine: str, label: str, folder: str) -> Array:
    return _errors_in(recordings_of(folder), engine, system_for(label, folder))


def _pooled_wer(counts: Array) -> float:
    return word_error_rate(counts.sum(axis=0))


def _tuning_cells(trial: _Trial, engine: str) -> list[str]:
    """The WER on the readings, on the lectures, and on both."""
    system: System
    if trial.target_seconds:
        system = partial(breaksmooth.segment, preset="asr", padding=trial.padding_seconds)
    else:
        system = at_its_best("Silero, long", "lectures/dev")
    aim = replace(RECOGNITION, target_frames=FRAME_RATE * trial.target_seconds)
    with mock.patch.object(learned, "RECOGNITION", aim):
        readings = _errors_in(recordings_of("readings/more")[::_READING_STRIDE], engine, system)
        lectures = _errors_in(recordings_of("lectures/dev"), engine, system)
    both = np.concatenate([readings, lectures])
    return [f"{_pooled_wer(counts):.2f}" for counts in (readings, lectures, both)]


def _tuning_table() -> str:
    runs = list(product(_TRIALS, _ENGINE_OF_LABEL.values()))
    with Pool() as pool:
        cells_of = dict(zip(runs, pool.starmap(_tuning_cells, runs, chunksize=1), strict=True))
    header = ["Target s", "Padding s"]
    for label in _ENGINE_OF_LABEL:
        header += [f"{label}: readings", f"{label}: lectures", f"{label}: both"]
    rows = []
    for trial in _TRIALS:
        row = [str(trial.target_seconds), str(trial.padding_seconds)]
        for engine in _ENGINE_OF_LABEL.values():
            row += cells_of[trial, engine]
        rows.append(row)
    return markdown_table(header, rows)


def _wer_margin(counts: Array, our_counts: Array) -> str:
    """With its paired interval."""
    draws = resampled(counts, word_error_rate, _RESAMPLES)
    our_draws = resampled(our_counts, word_error_rate, _RESAMPLES)
    low, high = interval(draws - our_draws)
    return f"{_pooled_wer(counts) - _pooled_wer(our_counts):+.2f} ({low:+.2f} to {high:+.2f})"


def _test_table() -> str:
    runs = list(product(_ENGINE_OF_LABEL.values(), _SYSTEMS, TEST_SETS))
    with Pool() as pool:
        counts_of = dict(zip(runs, pool.starmap(_errors_in_set, runs, chunksize=1), strict=True))
    rows = []
    for label, engine in _ENGINE_OF_LABEL.items():
        our_counts = np.concatenate([counts_of[engine, "asr", folder] for folder in TEST_SETS])
        for system in _SYSTEMS:
            counts_of_sets = [counts_of[engine, system, folder] for folder in TEST_SETS]
            all_counts = np.concatenate(counts_of_sets)
            rates = [f"{_pooled_wer(counts):.2f}" for counts in (*counts_of_sets, all_counts)]
            margin = "-" if system == "asr" else _wer_margin(all_counts, our_counts)
            rows.append([label, system, *rates, margin])
    return markdown_table(["Recogniser", "System", *TEST_SETS, "Pooled", "Above `asr`"], rows, labels=2)


def tables(tuning: bool = False) -> Tables:
    if tuning:
        yield "asr", _tuning_table()
    else:
        yield "recognition", _test_table()
