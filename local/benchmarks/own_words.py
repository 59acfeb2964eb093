"""Transcripts as users have them: without marks, with wrong times, or with wrong words."""

from __future__ import annotations

import json
import logging
import lzma
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.quality import Row, scored
from breaksmooth.corpora.iwslt import read_talks
from breaksmooth.formats import exports
from breaksmooth.formats.writing import has_sentence_mark, split_words
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import Segment
from breaksmooth.transcripts.sentence_ends import end_chances
from breaksmooth.transcripts.steps import read_transcript
from models.sets import TEST_SETS, corpus, recordings_of, samples_of
from models.sound_library import corpus_path
from models.whisper_words import whisper_json

Segmentation = Callable[[str, str], list[Segment]]
# Below this match, a sentence would be filtered out.
MATCH_THRESHOLDS = (0.8, 0.9, 0.95)


def _cut(folder: str, name: str, text: str, extension: str, **options: Any) -> list[Segment]:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as work:
        (path := Path(work, f"words.{extension}")).write_text(text, "utf-8")
        return breaksmooth.segment(samples_of(folder, name), words=path, **options)


def _bare(text: str) -> str:
    return re.sub(r"[^\w\s'-]", "", text).lower()


def _from_bare_words(folder: str, name: str, **options: Any) -> list[Segment]:
    segments = whisper_json(samples_of(folder, name))["segments"]
    words = [word | {"word": _bare(word["word"])} for segment in segments for word in segment["words"]]
    return _cut(folder, name, json.dumps({"words": words}), "json", **options)


def _from_sound(folder: str, name: str, preset: str) -> list[Segment]:
    return breaksmooth.segment(samples_of(folder, name), preset=preset)


BARE: dict[str, Segmentation] = {
    "`sentences`, no words": partial(_from_sound, preset="sentences"),
    "bare words": _from_bare_words,
    "bare words, `--preset accurate`": partial(_from_bare_words, preset="accurate"),
    "bare words, `--punctuate`": partial(_from_bare_words, punctuate=True),
}


def _bare_row(label: str, folder: str) -> Row:
    return scored(folder, label, partial(BARE[label], folder))


def bare_tables() -> Tables:
    with Pool() as pool:
        scores = iter(pool.starmap(_bare_row, product(BARE, TEST_SETS), chunksize=1))
    rows = [[label, *(f"{next(scores)['f1']:.3f}" for _ in TEST_SETS)] for label in BARE]
    yield "bare words", aligned(["Given", *TEST_SETS], rows)


# From a cue's time, and the share of the cues before it, to the time that is stated.
WRONG_TIMES: dict[str, Callable[[float, float], float]] = {
    "right": lambda time, _: time,
    "1 s late": lambda time, _: time + 1,
    "45 s late": lambda time, _: time + 45,
    "counted from one hour": lambda time, _: time + 3600,
    "25 frames a second for 23.976": lambda time, _: time * 25 / 23.976,
    "20 s more in the middle": lambda time, share: time + 20 * (share >= 0.5),
}


def _subtitles_row(label: str, synchronise: bool) -> Row:
    folder = "lectures/test"

    def cut(name: str) -> list[Segment]:
        entries = read_transcript(Path(corpus(folder).audio[name].location).with_suffix(".en.vtt")).transcript.entries
        move = WRONG_TIMES[label]
        cues = [
            Segment(move(each.start or 0, at / len(entries)), move(each.end or 0, at / len(entries)), text=each.text)
            for at, each in enumerate(entries)
            if each.text.strip()
        ]
        try:
            return _cut(folder, name, exports.vtt(cues, 0), "vtt", settings={"transcript.synchronise": synchronise})
        except breaksmooth.BreaksmoothError:
            return []

    return scored(folder, label, cut)


def timing_tables() -> Tables:
    with Pool() as pool:
        scores = iter(pool.starmap(_subtitles_row, product(WRONG_TIMES, (True, False)), chunksize=1))
    rows = [[label, f"{next(scores)['f1']:.3f}", f"{next(scores)['f1']:.3f}"] for label in WRONG_TIMES]
    yield "wrong times", aligned(["Times", "F1", "F1, not synchronised"], rows)


def _spoilt(text: str, others: Sequence[str], generator: np.random.Generator) -> str:
    """A fifth of its words in a row, and at least two, are changed, left out or put in."""
    words = text.split()
    count = max(2, len(words) // 5)
    first = int(generator.integers(1, len(words) - count))
    foreign: list[str] = generator.choice(others, count).tolist()
    edits: list[tuple[int, list[str]]] = [(count, foreign), (count, []), (0, foreign)]
    removed, added = edits[generator.integers(len(edits))]
    return " ".join([*words[:first], *added, *words[first + removed :]])


def _matches(folder: str, name: str) -> list[tuple[bool, float]]:
    """For each sentence: whether it was spoilt, and its match, which is 0 if it was left out."""
    generator = np.random.default_rng(len(samples_of(folder, name)))
    sentences = corpus(folder).segments[name]
    others = [_bare(word.text) for other, own in corpus(folder).words.items() if other != name for word in own]
    given = [
        replace(each, text=_spoilt(text, others, generator))
        if len((text := each.text or "").split()) >= 6 and generator.random() < 0.3
        else each
        for each in sentences
    ]
    found = _cut(
        folder, name, "\n".join(each.text or "" for each in given), "txt", settings={"transcript.keep_lines": True}
    )
    matches = {each.text: each.match or 0.0 for each in found}
    return [(new is not old, matches.get(new.text, 0.0)) for new, old in zip(given, sentences, strict=True)]


def match_tables() -> Tables:
    with Pool() as pool:
        found = pool.starmap(_matches, recordings_of("lectures/test"), chunksize=1)
    spoilt, match = np.array([each for own in found for each in own]).T
    groups = {"as spoken": match[spoilt == 0], "spoilt": match[spoilt == 1]}
    rows = [
        [
            label,
            str(len(own)),
            f"{np.median(own):.2f}",
            *(f"{100 * np.mean(own < bar):.0f}" for bar in MATCH_THRESHOLDS),
        ]
        for label, own in groups.items()
    ]
    yield (
        "match",
        aligned(["Sentences", "Count", "Median match", *(f"Under {bar} %" for bar in MATCH_THRESHOLDS)], rows),
    )


def _lines_of(source: str) -> list[str]:
    if source in ("English", "French"):
        files = sorted(corpus_path("ted-text").glob(f"*.tst*.{source[:2].lower()}.xml"))
        return [line for file in files for talk in read_talks(file).values() for line in talk]
    with lzma.open(corpus_path(f"spoken-text/{source}.txt.xz"), "rt", encoding="utf-8") as stream:
        return [line for line, _ in zip(stream, range(10_000), strict=False) if line.strip()]


def dot_tables() -> Tables:
    """A line is a sentence or a speaker's turn, so its end is known to be a sentence's."""
    rows = []
    for source in ("English", "French", "podcasts", "earnings-calls"):
        lines = [split_words(line) for line in _lines_of(source)]
        words = [word for line in lines for word in line]
        chances = end_chances(words)
        dotted = np.array([word.endswith(".") and has_sentence_mark(word) for word in words])
        at_line_end = np.zeros(len(words), bool)
        at_line_end[np.cumsum(list(map(len, lines))) - 1] = True
        ends = chances[dotted & at_line_end]
        shares = [np.mean(ends == 1), np.mean((ends > 0) & (ends < 1)), np.mean(ends == 0)]
        label = f"TED, {source}" if source[0].isupper() else source
        rows.append(
            [
                label,
                str(len(ends)),
                *(f"{100 * share:.2f}" for share in shares),
                str(np.sum(chances[dotted & ~at_line_end] == 0)),
            ]
        )
    header = [
        "Text",
        "Known ends with a dot",
        "Taken as ends %",
        "Left to the sound %",
        "Refused %",
        "Other dots refused",
    ]
    yield "dots", aligned(header, rows)
