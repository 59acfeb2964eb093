"""Sentences from words, beside Whisper cut at its own full stops; and from plain text."""

from __future__ import annotations

import json
import logging
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.quality import Row, margin, scored
from breaksmooth.scoring.segmentation import boundary_counts, f1
from breaksmooth.scoring.tables import aligned, cell
from breaksmooth.timeline import Segment
from breaksmooth.transcripts.sentence_ends import full_stops
from models.sets import TEST_SETS, corpus, recordings_of, samples_of
from models.whisper_words import BASE, BEAM, GREEDY, TINY, whisper_json


class Rival(NamedTuple):
    """``ours`` labels the row that is given the rival's own words."""

    model: str
    beam: int
    ours: str


RIVALS = {
    "Whisper tiny's stops, greedy": Rival(TINY, GREEDY, "`--words`, tiny's greedy JSON"),
    "Whisper base's stops, greedy": Rival(BASE, GREEDY, "`--words`, base's greedy JSON"),
    "Whisper base's stops, beam of 5": Rival(BASE, BEAM, "`--words`, base's beam JSON"),
}


def at_full_stops(folder: str, name: str, beam: int, model: str) -> list[Segment]:
    segments = whisper_json(samples_of(folder, name), beam, model)["segments"]
    words = [word for segment in segments for word in segment["words"]]
    stops = np.flatnonzero(full_stops([word["word"].strip() for word in words[:-1]])).tolist()
    spans = zip([0, *(stop + 1 for stop in stops)], [*stops, len(words) - 1], strict=True)
    return [Segment(words[first]["start"], words[last]["end"]) for first, last in spans]


def with_words(folder: str, name: str, text: str, extension: str) -> list[Segment]:
    with tempfile.TemporaryDirectory() as work:
        (path := Path(work, f"words.{extension}")).write_text(text, "utf-8")
        return breaksmooth.segment(samples_of(folder, name), words=path)


def from_json(folder: str, name: str, beam: int = GREEDY, model: str = TINY) -> list[Segment]:
    return with_words(folder, name, json.dumps(whisper_json(samples_of(folder, name), beam, model)), "json")


def from_subtitles(folder: str, name: str) -> list[Segment]:
    return breaksmooth.segment(
        samples_of(folder, name), words=Path(corpus(folder).audio[name].location).with_suffix(".en.vtt")
    )


def lexical(folder: str, name: str) -> list[Segment]:
    return breaksmooth.segment(samples_of(folder, name), preset="lexical")


SYSTEMS: dict[str, Callable[[str, str], list[Segment]]] = {
    **{
        label: partial(cut, beam=rival.beam, model=rival.model)
        for name, rival in RIVALS.items()
        for label, cut in ((name, at_full_stops), (rival.ours, from_json))
    },
    "`lexical`": lexical,
    "`--words`, subtitles": from_subtitles,
}


def row_of(folder: str, label: str) -> Row:
    return scored(folder, label, partial(SYSTEMS[label], folder))


def _lead(row: Row, rows: list[Row]) -> str:
    """Over the rival whose words it was given, or else over the best rival on this set."""
    if row["system"] in RIVALS:
        return "-"
    labels = [name for name, rival in RIVALS.items() if rival.ours == row["system"]] or RIVALS
    rivals = (each for each in rows if each["set"] == row["set"] and each["system"] in labels)
    return margin(row, max(rivals, key=lambda each: each["f1"]))


def tables() -> Tables:
    trials = [each for each in product(TEST_SETS, SYSTEMS) if "lectures" in each[0] or "subtitles" not in each[1]]
    with Pool() as pool:
        rows = pool.starmap(row_of, trials, chunksize=1)
    body = [[row["set"], row["system"], cell("f1", row), cell("clipped", row), _lead(row, rows)] for row in rows]
    yield "transcripts", aligned(["Set", "System", "F1", "Clipped %", "F1 above Whisper's"], body, labels=2)


def script_counts(folder: str, name: str, spoilt: bool) -> list[int]:
    """Right, wrong and missed cuts; then the foreign sentences, and those of them that were kept."""
    logging.disable(logging.WARNING)
    generator, sentences = np.random.default_rng(len(samples_of(folder, name))), corpus(folder).segments[name]
    others = [each.text or "" for other, own in corpus(folder).segments.items() if other != name for each in own]
    kept = [each for each in sentences if not spoilt or generator.random() >= 0.1]
    lines = [each.text or "" for each in kept]
    foreign = generator.choice(others, generator.binomial(len(sentences), 0.1 * spoilt)).tolist()
    for text in foreign:
        lines.insert(generator.integers(len(lines) + 1), text)
    found = with_words(folder, name, " ".join(lines), "txt")
    intruders = sum(each.text in set(foreign) - {own.text for own in sentences} for each in found)
    return [*boundary_counts(kept, found).sum(axis=0), len(foreign), intruders]


def script_tables() -> Tables:
    rows = []
    with Pool() as pool:
        for folder, spoilt in product(("lectures/test", "readings/test"), (False, True)):
            counts = np.sum(
                pool.starmap(partial(script_counts, spoilt=spoilt), recordings_of(folder), chunksize=1), axis=0
            )
            kept = f"{counts[4]} of {counts[3]}" if spoilt else "-"
            rows.append([folder, "spoilt" if spoilt else "whole", f"{f1(counts[:3]):.3f}", kept])
    yield "scripts", aligned(["Set", "Text", "F1", "Foreign sentences kept"], rows, labels=2)
