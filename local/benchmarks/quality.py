"""From sound alone, beside other detectors: boundaries, clipped words, and music left out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from multiprocessing import Pool
from typing import Any

import numpy as np

import breaksmooth
from benchmarks.interludes import with_interludes
from benchmarks.pages import Tables
from benchmarks.peers import PEERS, at_its_best
from breaksmooth.arrays import Array
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.segmentation import Tally, clipped_words, f1
from breaksmooth.scoring.tables import aligned, results_table
from breaksmooth.timeline import Segment
from models.sets import TEST_SETS, corpus, samples_of
from models.sound_library import TEST_SOUNDS, named_sounds

Row = dict[str, Any]
System = Callable[[Array], list[Segment]]
SETS = (*TEST_SETS, "narratives/test")
RESAMPLES = 1000
DETECTORS = [peer for peer in PEERS if not peer.endswith("long")]


def system_for(label: str, folder: str) -> System:
    return at_its_best(label, folder) if label in PEERS else partial(breaksmooth.segment, preset=label)


def scored(folder: str, label: str, cut: Callable[[str], list[Segment]]) -> Row:
    """``cut`` takes a recording's name."""
    references, tally = corpus(folder), Tally()
    for name in references.audio:
        tally.add(references.segments[name], references.words.get(name, []), cut(name))
    row: Row = {"set": folder, "system": label, **tally.summary(), "draws": resampled(tally.boundaries, f1, RESAMPLES)}
    row["f1_low"], row["f1_high"] = interval(row["draws"])
    return row


def margin(ours: Row, peer: Row) -> str:
    """With its paired interval: both are scored on the same resamples."""
    low, high = interval(ours["draws"] - peer["draws"])
    return f"{ours['f1'] - peer['f1']:+.3f} ({low:+.3f} to {high:+.3f})"


def row_of(folder: str, label: str) -> Row:
    system = system_for(label, folder)
    return scored(folder, label, lambda name: system(samples_of(folder, name)))


def _margins(rows: list[Row]) -> Iterator[list[str]]:
    for folder in SETS:
        own = {row["system"]: row for row in rows if row["set"] == folder}
        best = max((own[peer] for peer in DETECTORS), key=lambda row: row["f1"])
        yield [folder, best["system"], margin(own["accurate"], best), margin(own["sentences"], best)]


def among_music(label: str, system: System) -> list[str]:
    test, sounds = corpus("readings/test"), named_sounds(TEST_SOUNDS)
    frames, clipped, words = np.zeros((len(sounds), 2)), 0, 0
    for seed, name in enumerate(test.audio):
        mixed = with_interludes(samples_of("readings/test", name), test.segments[name], test.words[name], sounds, seed)
        found = system(mixed.samples)
        frames += [mixed.left_out(found)[sound] for sound in sounds]
        clipped, words = clipped + clipped_words(mixed.words, found), words + len(mixed.words)
    shares = [part[:, 0].sum() / part[:, 1].sum() for part in (frames, frames[:3], frames[3:4], frames[4:])]
    return [label, *(f"{100 * share:.1f}" for share in shares), f"{100 * clipped / words:.2f}"]


def tables() -> Tables:
    with Pool() as pool:
        rows = pool.starmap(row_of, product(SETS, ("accurate", "sentences", "paper", *DETECTORS)), chunksize=1)
        yield "quality", results_table(rows, ["f1", "precision", "recall", "clipped", "median"])
        header = ["Set", "Best peer", "F1 of `accurate` above it", "F1 of `sentences` above it"]
        yield "margins", aligned(header, list(_margins(rows)), labels=2)
        labels = ("accurate", "sentences", "asr", "paper", *(peer for peer in PEERS if "tuned" in peer))
        compared = [(label, system_for(label, "readings/test")) for label in labels]
        header = ["System", "Left out %", "Music %", "Applause %", "Laughter %", "Clipped %"]
        yield "music", aligned(header, pool.starmap(among_music, compared, chunksize=1))
