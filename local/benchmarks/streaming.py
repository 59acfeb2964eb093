"""The streaming segmenter at several delays, against the references and against the offline search."""

from __future__ import annotations

import time
from itertools import product
from multiprocessing import Pool

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.scoring.segmentation import Tally, boundary_counts, f1
from breaksmooth.scoring.tables import cell, markdown_table
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import TEST_SETS
from models.sound_library import corpus_path, decoded

# The audio arrives 20 ms at a time.
_PUSH_SAMPLES = SAMPLE_RATE // 50
# None stands for the offline search.
_DELAY_SECONDS = (2, 5, None)


def _streamed(samples: Array, delay_seconds: float) -> tuple[list[Segment], float]:
    """The segments, and the most seconds that passed between one's end and its arrival."""
    segmenter = breaksmooth.StreamingSegmenter(delay=delay_seconds)
    segments = []
    longest_wait = 0.0
    for start in range(0, len(samples), _PUSH_SAMPLES):
        end = start + _PUSH_SAMPLES
        for segment in segmenter.push(samples[start:end]):
            segments.append(segment)
            longest_wait = max(longest_wait, end / SAMPLE_RATE - segment.end)
    return segments + segmenter.finish(), longest_wait


def _quality_cells(tally: Tally) -> list[str]:
    summary = tally.summary()
    return [cell("f1", summary), cell("clipped", summary)]


def _offline_row(folder: str) -> list[str]:
    corpus = timed.read(corpus_path(folder), CorpusSettings())
    tally = Tally()
    for name, source in corpus.audio.items():
        tally.add(corpus.segments[name], corpus.words[name], breaksmooth.segment(decoded(source.location)))
    return [folder, "offline", *_quality_cells(tally), "-", "-", "-"]


def _row(folder: str, delay_seconds: float | None) -> list[str]:
    if delay_seconds is None:
        return _offline_row(folder)
    corpus = timed.read(corpus_path(folder), CorpusSettings())
    tally = Tally()
    counts_against_offline = np.zeros(3)
    waits = []
    audio_seconds = 0.0
    cpu_seconds = 0.0
    for name, source in corpus.audio.items():
        samples = decoded(source.location)
        offline_segments = breaksmooth.segment(samples)
        began = time.process_time()
        segments, longest_wait = _streamed(samples, delay_seconds)
        cpu_seconds += time.process_time() - began
        audio_seconds += len(samples) / SAMPLE_RATE
        tally.add(corpus.segments[name], corpus.words[name], segments)
        counts_against_offline += boundary_counts(offline_segments, segments).sum(axis=0)
        waits.append(longest_wait)
    return [
        folder,
        f"{delay_seconds:g} s",
        *_quality_cells(tally),
        f"{f1(counts_against_offline):.3f}",
        f"{max(waits):.2f}",
        f"{audio_seconds / cpu_seconds:.0f}",
    ]


def tables() -> Tables:
    with Pool() as pool:
        rows = pool.starmap(_row, product(TEST_SETS, _DELAY_SECONDS), chunksize=1)
    header = ["Set", "Delay", "F1", "Clipped %", "F1 against offline", "Longest wait s", "Times real time"]
    yield "streams", markdown_table(header, rows, labels=2)
