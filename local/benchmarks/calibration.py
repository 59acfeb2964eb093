"""How well a segment's confidence is calibrated."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.transcripts import from_whisper_json
from breaksmooth.scoring.segmentation import CUT_TOLERANCE_MILLISECONDS
from breaksmooth.scoring.tables import markdown_table
from models.sets import TEST_SETS, corpus, recordings_of, samples_of

_BIN_EDGES = (0.0, 0.5, 0.65, 0.8, 0.9, 1.0)
_SYSTEMS = ("sentences", "accurate", "--words")
_TOLERANCE_SECONDS = CUT_TOLERANCE_MILLISECONDS / 1000


class _RatedCut(NamedTuple):
    confidence: float
    is_right: bool


def _rated_cuts(folder: str, name: str, system: str) -> list[_RatedCut]:
    if system == "--words":
        segments = from_whisper_json(folder, name)
    else:
        segments = breaksmooth.segment(samples_of(folder, name), preset=system)
    sentences = corpus(folder).segments[name]
    earliest = np.array([sentence.end for sentence in sentences[:-1]]) - _TOLERANCE_SECONDS
    latest = np.array([sentence.start for sentence in sentences[1:]]) + _TOLERANCE_SECONDS
    cuts = []
    for before, after in pairwise(segments):
        seconds = (before.end + after.start) / 2
        in_gap = (earliest <= seconds) & (seconds <= latest)
        cuts.append(_RatedCut(before.confidence or 0.0, bool(in_gap.any())))
    return cuts


def _cells_of_bins(system: str) -> list[list[str]]:
    """For each bin: the number of cuts; and their mean confidence beside the share that is right."""
    cuts = []
    for folder, name in recordings_of(*TEST_SETS):
        cuts += _rated_cuts(folder, name, system)
    confidences = np.array([cut.confidence for cut in cuts], float)
    is_right = np.array([cut.is_right for cut in cuts])
    bin_of_cut = np.searchsorted(_BIN_EDGES[1:-1], confidences, "right")
    cells = []
    for index in range(len(_BIN_EDGES) - 1):
        in_bin = bin_of_cut == index
        means = f"{confidences[in_bin].mean():.2f}, {is_right[in_bin].mean():.2f}" if in_bin.any() else "-"
        cells.append([str(in_bin.sum()), means])
    return cells


def tables() -> Tables:
    header = ["Confidence"]
    rows = [[f"{low} to {high}"] for low, high in pairwise(_BIN_EDGES)]
    for system in _SYSTEMS:
        header += [f"`{system}`: cuts", f"`{system}`: stated, right"]
        for row, cells in zip(rows, _cells_of_bins(system), strict=True):
            row.extend(cells)
    yield "calibration", markdown_table(header, rows)
