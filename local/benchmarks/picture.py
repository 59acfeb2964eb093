"""The README's picture: the first 45 seconds of a real talk, as we and Silero cut it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

import breaksmooth
from benchmarks.pages import ROOT, Tables
from benchmarks.peers import at_its_best
from breaksmooth.arrays import Array
from breaksmooth.scoring.segmentation import CUT_TOLERANCE_MILLISECONDS
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import corpus, samples_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TALK = "weekly_address"
_SECONDS = 45
_PICTURE = "docs/cuts.png"
_TOLERANCE_SECONDS = CUT_TOLERANCE_MILLISECONDS / 1000
_COLOUR_OF_ROW = {"Sentences": "#555", "Breaksmooth": "#1f77b4", "Silero, tuned": "#999", "Silero, default": "#999"}
_ERROR_COLOUR = "#d62728"
_PEAKS_A_SECOND = 50
# Heights are in rows, counted downwards from the middle of the first.
_WAVEFORM_MIDDLE_ROWS = -1.2
_WAVEFORM_REACH_ROWS = 0.6
_BAR_HEIGHT_ROWS = 0.5


def _draw_waveform(axes: Axes, samples: Array) -> None:
    peaks = np.abs(samples[: _SECONDS * SAMPLE_RATE]).reshape(-1, SAMPLE_RATE // _PEAKS_A_SECOND).max(axis=1)
    seconds = np.arange(len(peaks)) / _PEAKS_A_SECOND
    reach = _WAVEFORM_REACH_ROWS * peaks / peaks.max()
    axes.fill_between(seconds, _WAVEFORM_MIDDLE_ROWS - reach, _WAVEFORM_MIDDLE_ROWS + reach, color="#777", linewidth=0)


def _draw_segments(axes: Axes, row: int, segments: Sequence[Segment], colour: str) -> None:
    bars = [(segment.start, segment.duration) for segment in segments]
    top_and_height = (row - _BAR_HEIGHT_ROWS / 2, _BAR_HEIGHT_ROWS)
    axes.broken_barh(bars, top_and_height, facecolors=colour, edgecolors="white", linewidth=1.5)


def _mark_errors(axes: Axes, row: int, segments: Sequence[Segment], sentences: Sequence[Segment]) -> None:
    gaps = [
        (before.end - _TOLERANCE_SECONDS, after.start + _TOLERANCE_SECONDS) for before, after in pairwise(sentences)
    ]
    cuts = [(before.end + after.start) / 2 for before, after in pairwise(segments)]
    wrong = [cut for cut in cuts if not any(start <= cut <= end for start, end in gaps)]
    missed = [(start + end) / 2 for start, end in gaps if not any(start <= cut <= end for cut in cuts)]
    for seconds, marker, label in ((wrong, "x", "a cut inside a sentence"), (missed, "o", "a missed end")):
        # Only the first row is labelled, so that the legend has each marker once.
        axes.plot(seconds, [row] * len(seconds), marker, color=_ERROR_COLOUR, label=label if row == 0 else None)


def tables() -> Tables:
    from matplotlib.figure import Figure

    samples = samples_of("talks", _TALK)
    sentences = corpus("talks").segments[_TALK]
    segments_of_row = {"Sentences": sentences, "Breaksmooth": breaksmooth.segment(samples)}
    for peer in ("Silero, tuned", "Silero, default"):
        segments_of_row[peer] = at_its_best(peer, "talks")(samples)

    figure = Figure(figsize=(10, 2.6), layout="constrained")
    axes = figure.subplots()
    _draw_waveform(axes, samples)
    for before, after in pairwise(sentences):
        axes.axvspan(before.end, after.start, color="#eee", zorder=0)
    for row, (label, segments) in enumerate(segments_of_row.items()):
        _draw_segments(axes, row, segments, _COLOUR_OF_ROW[label])
        _mark_errors(axes, row, segments, sentences)
    axes.set(xlim=(0, _SECONDS), ylim=(len(segments_of_row) - 0.5, -2), xlabel="seconds")
    axes.set_yticks(range(len(segments_of_row)), list(segments_of_row))
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(ROOT / _PICTURE, dpi=110, metadata={"Software": None})
    description = f"The first {_SECONDS} seconds of a presidential address, cut by Breaksmooth and by Silero"
    yield "picture", f"![{description}]({_PICTURE})"
