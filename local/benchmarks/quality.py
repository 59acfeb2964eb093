"""From sound alone, beside other detectors: boundaries, clipped words, and music left out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from multiprocessing import Pool
from typing import Any

import breaksmooth
from benchmarks.interludes import with_interludes
from benchmarks.pages import Tables
from benchmarks.peers import PEERS, System, at_its_best
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.segmentation import Tally, clipped_words, f1
from breaksmooth.scoring.tables import markdown_table, results_table
from breaksmooth.timeline import Segment
from models.sets import TEST_SETS, corpus, samples_of
from models.sound_library import TEST_SOUNDS, named_sounds

# A set, a system and its measures. "draws" has the F1 of each resample.
Row = dict[str, Any]

_SETS = (*TEST_SETS, "narratives/test")
_RESAMPLES = 1000
# The "long" settings of the peers aim at recognition, and not at sentences.
_SENTENCE_PEERS = [label for label in PEERS if not label.endswith("long")]
_TUNED_PEERS = [label for label in PEERS if "tuned" in label]
_MUSIC = TEST_SOUNDS[:3]
_APPLAUSE = TEST_SOUNDS[3:4]
_LAUGHTER = TEST_SOUNDS[4:]


def system_for(label: str, folder: str) -> System:
    """A peer at its best on a set, or else our preset of that name."""
    if label in PEERS:
        return at_its_best(label, folder)
    return partial(breaksmooth.segment, preset=label)


def scored(folder: str, label: str, segments_of: Callable[[str], list[Segment]]) -> Row:
    """A system's row on one set. ``segments_of`` takes a recording's name."""
    references = corpus(folder)
    tally = Tally()
    for name in references.audio:
        tally.add(references.segments[name], references.words.get(name, []), segments_of(name))
    draws = resampled(tally.boundaries, f1, _RESAMPLES)
    low, high = interval(draws)
    return {"set": folder, "system": label, **tally.summary(), "draws": draws, "f1_low": low, "f1_high": high}


def margin(ours: Row, peer: Row) -> str:
    """Our lead in F1, with its paired interval: both are scored on the same resamples."""
    low, high = interval(ours["draws"] - peer["draws"])
    return f"{ours['f1'] - peer['f1']:+.3f} ({low:+.3f} to {high:+.3f})"


def _quality_row(folder: str, label: str) -> Row:
    system = system_for(label, folder)
    return scored(folder, label, lambda name: system(samples_of(folder, name)))


def _margins_table(rows: list[Row]) -> str:
    body = []
    for folder in _SETS:
        row_of = {row["system"]: row for row in rows if row["set"] == folder}
        best = max((row_of[peer] for peer in _SENTENCE_PEERS), key=lambda row: row["f1"])
        body.append([folder, best["system"], margin(row_of["accurate"], best), margin(row_of["sentences"], best)])
    return markdown_table(
        ["Set", "Best peer", "F1 of `accurate` above it", "F1 of `sentences` above it"], body, labels=2
    )


def among_music(label: str, system: System) -> list[str]:
    """A row of percentages: what is left out of all interludes, of music, applause and laughter; and words clipped."""
    folder = "readings/test"
    references = corpus(folder)
    sounds = named_sounds(TEST_SOUNDS)
    frames: Counter[str] = Counter()
    frames_left_out: Counter[str] = Counter()
    words = 0
    clipped = 0
    for seed, name in enumerate(references.audio):
        samples = samples_of(folder, name)
        recording = with_interludes(samples, references.segments[name], references.words[name], sounds, seed)
        segments = system(recording.samples)
        frames.update({sound: end - start for sound, (start, end) in recording.interludes.items()})
        frames_left_out.update(recording.frames_left_out(segments))
        words += len(recording.words)
        clipped += clipped_words(recording.words, segments)
    row = [label]
    for group in (TEST_SOUNDS, _MUSIC, _APPLAUSE, _LAUGHTER):
        share = sum(frames_left_out[sound] for sound in group) / sum(frames[sound] for sound in group)
        row.append(f"{100 * share:.1f}")
    return [*row, f"{100 * clipped / words:.2f}"]


def tables() -> Tables:
    with Pool() as pool:
        trials = product(_SETS, ("accurate", "sentences", "paper", *_SENTENCE_PEERS))
        rows = pool.starmap(_quality_row, trials, chunksize=1)
        yield "quality", results_table(rows, ["f1", "precision", "recall", "clipped", "median"])
        yield "margins", _margins_table(rows)

        labels = ("accurate", "sentences", "asr", "paper", *_TUNED_PEERS)
        systems = [(label, system_for(label, "readings/test")) for label in labels]
        header = ["System", "Left out %", "Music %", "Applause %", "Laughter %", "Clipped %"]
        yield "music", markdown_table(header, pool.starmap(among_music, systems, chunksize=1))
