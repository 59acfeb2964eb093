"""The streaming segmenter at several delays, against the references and against the offline search."""

from __future__ import annotations

import time
from multiprocessing import Pool

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.scoring.segmentation import Tally, boundary_counts, f1
from breaksmooth.scoring.tables import aligned, cell
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import TEST_SETS
from models.sound_library import corpus_path, decoded

PUSH = SAMPLE_RATE // 50


def streamed(samples: Array, delay: float) -> tuple[list[Segment], float]:
    """With the longest that any segment waited."""
    segmenter, found, longest = breaksmooth.StreamingSegmenter(delay=delay), [], 0.0
    for at in range(0, len(samples), PUSH):
        for each in segmenter.push(samples[at : at + PUSH]):
            found.append(each)
            longest = max(longest, (at + PUSH) / SAMPLE_RATE - each.end)
    return found + segmenter.finish(), longest


def row(folder: str, delay: float | None) -> list[str]:
    corpus, tally, agreement = timed.read(corpus_path(folder), CorpusSettings()), Tally(), np.zeros(3)
    waits, seconds, cost = [], 0.0, 0.0
    for name, source in corpus.audio.items():
        samples = decoded(source.location)
        offline, began = breaksmooth.segment(samples), time.process_time()
        found, wait = streamed(samples, delay) if delay else (offline, 0.0)
        seconds, cost = seconds + len(samples) / SAMPLE_RATE, cost + time.process_time() - began
        tally.add(corpus.segments[name], corpus.words[name], found)
        agreement += boundary_counts(offline, found).sum(axis=0)
        waits.append(wait)
    live = [f"{f1(agreement):.3f}", f"{max(waits):.2f}", f"{seconds / cost:.0f}"] if delay else ["-"] * 3
    return [
        folder,
        f"{delay:g} s" if delay else "offline",
        cell("f1", tally.summary()),
        cell("clipped", tally.summary()),
        *live,
    ]


def tables() -> Tables:
    trials = [(folder, delay) for folder in TEST_SETS for delay in (2, 5, None)]
    header = ["Set", "Delay", "F1", "Clipped %", "F1 against offline", "Longest wait s", "Times real time"]
    with Pool() as pool:
        yield "streams", aligned(header, pool.starmap(row, trials, chunksize=1), labels=2)
