"""Transcripts as users have them: without marks, with wrong times, or with wrong words."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from multiprocessing import Pool
from typing import Any, NamedTuple

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.quality import scored
from benchmarks.transcripts import from_transcript, subtitles_of
from breaksmooth.formats import exports
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.timeline import Segment
from breaksmooth.transcripts.steps import read_transcript
from models.sets import TEST_SETS, corpus, recordings_of, samples_of
from models.whisper_words import whisper_json

# Below such a match, a sentence would be filtered out.
_MATCH_THRESHOLDS = (0.8, 0.9, 0.95)
# Each sentence that is long enough is spoilt with this chance.
_SPOILING_CHANCE = 0.3
_LEAST_WORDS_TO_SPOIL = 6


def _segment_quietly(folder: str, name: str, text: str, extension: str, **options: Any) -> list[Segment]:
    """These transcripts are meant to be faulty, so the warnings about them are turned off."""
    logging.disable(logging.WARNING)
    return from_transcript(folder, name, text, extension, **options)


def _bare(text: str) -> str:
    """In lower case, and without punctuation."""
    return re.sub(r"[^\w\s'-]", "", text).lower()


def _from_bare_words(folder: str, name: str, **options: Any) -> list[Segment]:
    segments = whisper_json(samples_of(folder, name))["segments"]
    words = [word for segment in segments for word in segment["words"]]
    bare_words = [word | {"word": _bare(word["word"])} for word in words]
    return _segment_quietly(folder, name, json.dumps({"words": bare_words}), "json", **options)


def _from_sound(folder: str, name: str) -> list[Segment]:
    return breaksmooth.segment(samples_of(folder, name), preset="sentences")


# Each takes a set's folder and a recording's name.
_BARE_SYSTEMS: dict[str, Callable[[str, str], list[Segment]]] = {
    "`sentences`, no words": _from_sound,
    "bare words": _from_bare_words,
    "bare words, `--preset accurate`": partial(_from_bare_words, preset="accurate"),
    "bare words, `--punctuate`": partial(_from_bare_words, punctuate=True),
}


def _bare_f1(label: str, folder: str) -> float:
    return scored(folder, label, partial(_BARE_SYSTEMS[label], folder))["f1"]


def bare_tables() -> Tables:
    trials = list(product(_BARE_SYSTEMS, TEST_SETS))
    with Pool() as pool:
        f1_of = dict(zip(trials, pool.starmap(_bare_f1, trials, chunksize=1), strict=True))
    rows = []
    for label in _BARE_SYSTEMS:
        rows.append([label, *(f"{f1_of[label, folder]:.3f}" for folder in TEST_SETS)])
    yield "bare words", markdown_table(["Given", *TEST_SETS], rows)


# From a cue's true time in seconds, and the share of the cues before it, to the time that is stated.
_WRONG_TIMES: dict[str, Callable[[float, float], float]] = {
    "right": lambda time, _: time,
    "1 s late": lambda time, _: time + 1,
    "45 s late": lambda time, _: time + 45,
    "counted from one hour": lambda time, _: time + 3600,
    "25 frames a second for 23.976": lambda time, _: time * 25 / 23.976,
    "20 s more in the middle": lambda time, share: time + 20 if share >= 0.5 else time,
}


def _from_mistimed_subtitles(folder: str, fault: str, synchronise: bool, name: str) -> list[Segment]:
    """Subtitles that are refused give no segments."""
    entries = read_transcript(subtitles_of(folder, name)).transcript.entries
    stated_time = _WRONG_TIMES[fault]
    cues = []
    for index, entry in enumerate(entries):
        if entry.text.strip():
            share_before = index / len(entries)
            start = stated_time(entry.start or 0, share_before)
            end = stated_time(entry.end or 0, share_before)
            cues.append(Segment(start, end, text=entry.text))
    settings = {"transcript.synchronise": synchronise}
    try:
        return _segment_quietly(folder, name, exports.vtt(cues, 0), "vtt", settings=settings)
    except breaksmooth.BreaksmoothError:
        return []


def _mistimed_f1(fault: str, synchronise: bool) -> float:
    folder = "lectures/test"
    return scored(folder, fault, partial(_from_mistimed_subtitles, folder, fault, synchronise))["f1"]


def timing_tables() -> Tables:
    trials = list(product(_WRONG_TIMES, (True, False)))
    with Pool() as pool:
        f1_of = dict(zip(trials, pool.starmap(_mistimed_f1, trials, chunksize=1), strict=True))
    rows = [[fault, f"{f1_of[fault, True]:.3f}", f"{f1_of[fault, False]:.3f}"] for fault in _WRONG_TIMES]
    yield "wrong times", markdown_table(["Times", "F1", "F1, not synchronised"], rows)


def _spoilt(text: str, foreign_words: Sequence[str], generator: np.random.Generator) -> str:
    """A fifth of its words in a row, and at least two, are changed, left out or put in."""
    words = text.split()
    count = max(2, len(words) // 5)
    first = int(generator.integers(1, len(words) - count))
    drawn: list[str] = generator.choice(foreign_words, count).tolist()
    changed = words[:first] + drawn + words[first + count :]
    left_out = words[:first] + words[first + count :]
    put_in = words[:first] + drawn + words[first:]
    edits = [changed, left_out, put_in]
    return " ".join(edits[generator.integers(len(edits))])


class _SentenceMatch(NamedTuple):
    is_spoilt: bool
    # 0 if the sentence was left out.
    match: float


def _sentence_matches(folder: str, name: str) -> list[_SentenceMatch]:
    """Segments a recording by its own sentences, some of them spoilt with words from other recordings."""
    generator = np.random.default_rng(len(samples_of(folder, name)))
    foreign_words = []
    for other_name, words in corpus(folder).words.items():
        if other_name != name:
            foreign_words += [_bare(word.text) for word in words]
    lines = []
    spoilt_indices = set()
    for index, sentence in enumerate(corpus(folder).segments[name]):
        line = sentence.text or ""
        if len(line.split()) >= _LEAST_WORDS_TO_SPOIL and generator.random() < _SPOILING_CHANCE:
            line = _spoilt(line, foreign_words, generator)
            spoilt_indices.add(index)
        lines.append(line)
    segments = _segment_quietly(folder, name, "\n".join(lines), "txt", settings={"transcript.keep_lines": True})
    match_of_text = {segment.text: segment.match or 0.0 for segment in segments}
    return [_SentenceMatch(index in spoilt_indices, match_of_text.get(line, 0.0)) for index, line in enumerate(lines)]


def _match_row(label: str, matches: Sequence[float]) -> list[str]:
    percents_under = [100 * np.mean(np.array(matches) < threshold) for threshold in _MATCH_THRESHOLDS]
    return [label, str(len(matches)), f"{np.median(matches):.2f}", *(f"{percent:.0f}" for percent in percents_under)]


def match_tables() -> Tables:
    with Pool() as pool:
        recordings = pool.starmap(_sentence_matches, recordings_of("lectures/test"), chunksize=1)
    sentences = [sentence for recording in recordings for sentence in recording]
    rows = [
        _match_row("as spoken", [sentence.match for sentence in sentences if not sentence.is_spoilt]),
        _match_row("spoilt", [sentence.match for sentence in sentences if sentence.is_spoilt]),
    ]
    header = ["Sentences", "Count", "Median match", *(f"Under {threshold} %" for threshold in _MATCH_THRESHOLDS)]
    yield "match", markdown_table(header, rows)
