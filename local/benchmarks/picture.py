"""The README's picture: the first 45 seconds of a real talk, as we and Silero cut it."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

import breaksmooth
from benchmarks.pages import ROOT, Tables
from benchmarks.peers import at_its_best
from breaksmooth.scoring.segmentation import CUT_TOLERANCE
from breaksmooth.timeline import SAMPLE_RATE
from models.sets import corpus, samples_of

TALK, SECONDS, PICTURE = "weekly_address", 45, "docs/cuts.png"


def tables() -> Tables:
    from matplotlib.figure import Figure

    samples, sentences = samples_of("talks", TALK), corpus("talks").segments[TALK]
    rows = {"Sentences": sentences, "Breaksmooth": breaksmooth.segment(samples)}
    rows |= {peer: at_its_best(peer, "talks")(samples) for peer in ("Silero, tuned", "Silero, default")}
    figure = Figure(figsize=(10, 2.6), layout="constrained")
    axes = figure.subplots()
    peaks = np.abs(samples[: SECONDS * SAMPLE_RATE]).reshape(-1, SAMPLE_RATE // 50).max(axis=1)
    heights = 0.6 * peaks / peaks.max()
    axes.fill_between(np.arange(len(peaks)) / 50, -1.2 - heights, -1.2 + heights, color="#777", linewidth=0)
    slack = CUT_TOLERANCE / 1000
    gaps = [(before.end - slack, after.start + slack) for before, after in pairwise(sentences)]
    for low, high in gaps:
        axes.axvspan(low + slack, high - slack, color="#eee", zorder=0)
    for row, (segments, colour) in enumerate(zip(rows.values(), ("#555", "#1f77b4", "#999", "#999"), strict=True)):
        bars = [(each.start, each.duration) for each in segments]
        axes.broken_barh(bars, (row - 0.25, 0.5), facecolors=colour, edgecolors="white", linewidth=1.5)
        cuts = [(before.end + after.start) / 2 for before, after in pairwise(segments)]
        wrong = [cut for cut in cuts if not any(low <= cut <= high for low, high in gaps)]
        missed = [(low + high) / 2 for low, high in gaps if not any(low <= cut <= high for cut in cuts)]
        for places, marker, label in ((wrong, "x", "a cut inside a sentence"), (missed, "o", "a missed end")):
            axes.plot(places, [row] * len(places), marker, color="#d62728", label=None if row else label)
    axes.set(xlim=(0, SECONDS), ylim=(len(rows) - 0.5, -2), xlabel="seconds")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    figure.savefig(ROOT / PICTURE, dpi=110, metadata={"Software": None})
    yield (
        "picture",
        f"![The first {SECONDS} seconds of a presidential address, cut by Breaksmooth and by Silero]({PICTURE})",
    )
