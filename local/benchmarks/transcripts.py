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
from typing import Any, NamedTuple

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.quality import Row, margin, scored
from breaksmooth.arrays import Array
from breaksmooth.scoring.segmentation import boundary_counts, f1
from breaksmooth.scoring.tables import cell, markdown_table
from breaksmooth.timeline import Segment
from breaksmooth.transcripts.sentence_ends import full_stops
from models.sets import TEST_SETS, corpus, recordings_of, samples_of
from models.whisper_words import BASE, BEAM, GREEDY, TINY, whisper_json

# In a spoilt script, this share of the sentences is left out, and about as many are put in from other recordings.
_SPOILT_SHARE = 0.1


class _Rival(NamedTuple):
    """A run of Whisper. ``our_label`` is that of the row in which we are given its words."""

    model: str
    beam: int
    our_label: str


_RIVALS = {
    "Whisper tiny's stops, greedy": _Rival(TINY, GREEDY, "`--words`, tiny's greedy JSON"),
    "Whisper base's stops, greedy": _Rival(BASE, GREEDY, "`--words`, base's greedy JSON"),
    "Whisper base's stops, beam of 5": _Rival(BASE, BEAM, "`--words`, base's beam JSON"),
}


def _at_full_stops(folder: str, name: str, beam: int, model: str) -> list[Segment]:
    segments = whisper_json(samples_of(folder, name), beam, model)["segments"]
    words = [word for segment in segments for word in segment["words"]]
    has_stop = full_stops([word["word"].strip() for word in words[:-1]])
    stops = np.flatnonzero(has_stop).tolist()
    firsts = [0, *(stop + 1 for stop in stops)]
    lasts = [*stops, len(words) - 1]
    return [Segment(words[first]["start"], words[last]["end"]) for first, last in zip(firsts, lasts, strict=True)]


def from_transcript(folder: str, name: str, text: str, extension: str, **options: Any) -> list[Segment]:
    """A recording's segments, given a transcript file with this text. The options are ``breaksmooth.segment``'s."""
    with tempfile.TemporaryDirectory() as work:
        path = Path(work, f"words.{extension}")
        path.write_text(text, "utf-8")
        return breaksmooth.segment(samples_of(folder, name), words=path, **options)


def from_whisper_json(folder: str, name: str, beam: int = GREEDY, model: str = TINY) -> list[Segment]:
    """A recording's segments, given Whisper's words."""
    transcript = whisper_json(samples_of(folder, name), beam, model)
    return from_transcript(folder, name, json.dumps(transcript), "json")


def subtitles_of(folder: str, name: str) -> Path:
    """The English subtitles beside a lecture. The other sets have none."""
    return Path(corpus(folder).audio[name].location).with_suffix(".en.vtt")


def _from_subtitles(folder: str, name: str) -> list[Segment]:
    return breaksmooth.segment(samples_of(folder, name), words=subtitles_of(folder, name))


def _lexical(folder: str, name: str) -> list[Segment]:
    return breaksmooth.segment(samples_of(folder, name), preset="lexical")


def _systems_on(folder: str) -> dict[str, Callable[[str], list[Segment]]]:
    """By their labels, in the table's order. Each takes the name of a recording in this set."""
    systems: dict[str, Callable[[str], list[Segment]]] = {}
    for label, rival in _RIVALS.items():
        systems[label] = partial(_at_full_stops, folder, beam=rival.beam, model=rival.model)
        systems[rival.our_label] = partial(from_whisper_json, folder, beam=rival.beam, model=rival.model)
    systems["`lexical`"] = partial(_lexical, folder)
    if "lectures" in folder:
        systems["`--words`, subtitles"] = partial(_from_subtitles, folder)
    return systems


def _scored_row(folder: str, label: str) -> Row:
    return scored(folder, label, _systems_on(folder)[label])


def _lead(row: Row, rows: list[Row]) -> str:
    """Over the rival whose words it was given, or else over the best rival on this set."""
    if row["system"] in _RIVALS:
        return "-"
    rival_rows = [other for other in rows if other["set"] == row["set"] and other["system"] in _RIVALS]
    for rival_row in rival_rows:
        if _RIVALS[rival_row["system"]].our_label == row["system"]:
            return margin(row, rival_row)
    return margin(row, max(rival_rows, key=lambda rival_row: rival_row["f1"]))


def tables() -> Tables:
    trials = [(folder, label) for folder in TEST_SETS for label in _systems_on(folder)]
    with Pool() as pool:
        rows = pool.starmap(_scored_row, trials, chunksize=1)
    body = [[row["set"], row["system"], cell("f1", row), cell("clipped", row), _lead(row, rows)] for row in rows]
    yield "transcripts", markdown_table(["Set", "System", "F1", "Clipped %", "F1 above Whisper's"], body, labels=2)


class _Script(NamedTuple):
    lines: list[str]
    # The recording's sentences that are among the lines.
    sentences: list[Segment]
    # The lines that come from other recordings.
    foreign_lines: list[str]


class _ScriptOutcome(NamedTuple):
    # Right cuts, wrong cuts and missed gaps.
    boundary_totals: Array
    foreign_lines: int
    foreign_lines_kept: int


def _whole_script(folder: str, name: str) -> _Script:
    sentences = corpus(folder).segments[name]
    return _Script([sentence.text or "" for sentence in sentences], sentences, foreign_lines=[])


def _spoilt_script(folder: str, name: str) -> _Script:
    generator = np.random.default_rng(len(samples_of(folder, name)))
    sentences = corpus(folder).segments[name]
    other_texts = []
    for other_name, other_sentences in corpus(folder).segments.items():
        if other_name != name:
            other_texts += [sentence.text or "" for sentence in other_sentences]
    kept = [sentence for sentence in sentences if generator.random() >= _SPOILT_SHARE]
    foreign_count = generator.binomial(len(sentences), _SPOILT_SHARE)
    foreign_lines = generator.choice(other_texts, foreign_count).tolist()
    lines = [sentence.text or "" for sentence in kept]
    for line in foreign_lines:
        lines.insert(generator.integers(len(lines) + 1), line)
    return _Script(lines, kept, foreign_lines)


_SCRIPT_MAKERS = {"whole": _whole_script, "spoilt": _spoilt_script}


def _script_outcome(kind: str, folder: str, name: str) -> _ScriptOutcome:
    logging.disable(logging.WARNING)
    script = _SCRIPT_MAKERS[kind](folder, name)
    segments = from_transcript(folder, name, " ".join(script.lines), "txt")
    spoken_texts = {sentence.text for sentence in corpus(folder).segments[name]}
    never_spoken = set(script.foreign_lines) - spoken_texts
    return _ScriptOutcome(
        boundary_totals=boundary_counts(script.sentences, segments).sum(axis=0),
        foreign_lines=len(script.foreign_lines),
        foreign_lines_kept=sum(segment.text in never_spoken for segment in segments),
    )


def script_tables() -> Tables:
    rows = []
    with Pool() as pool:
        for folder, kind in product(("lectures/test", "readings/test"), _SCRIPT_MAKERS):
            outcomes = pool.starmap(partial(_script_outcome, kind), recordings_of(folder), chunksize=1)
            boundary_totals = np.sum([outcome.boundary_totals for outcome in outcomes], axis=0)
            foreign = sum(outcome.foreign_lines for outcome in outcomes)
            kept = sum(outcome.foreign_lines_kept for outcome in outcomes)
            kept_cell = f"{kept} of {foreign}" if kind == "spoilt" else "-"
            rows.append([folder, kind, f"{f1(boundary_totals):.3f}", kept_cell])
    yield "scripts", markdown_table(["Set", "Text", "F1", "Foreign sentences kept"], rows, labels=2)
