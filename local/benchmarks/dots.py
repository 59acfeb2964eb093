"""Which dots in written text are taken for the ends of sentences."""

from __future__ import annotations

import lzma
from itertools import islice

import numpy as np

from benchmarks.pages import Tables
from breaksmooth.corpora.iwslt import read_talks
from breaksmooth.formats.writing import has_sentence_mark, split_words
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.transcripts.sentence_ends import end_chances
from models.sound_library import corpus_path

# Read from each collection of spoken text.
_MOST_LINES = 10_000


def _ted_lines(language: str) -> list[str]:
    lines = []
    for file in sorted(corpus_path("ted-text").glob(f"*.tst*.{language}.xml")):
        for sentences in read_talks(file).values():
            lines += sentences
    return lines


def _spoken_text_lines(collection: str) -> list[str]:
    with lzma.open(corpus_path(f"spoken-text/{collection}.txt.xz"), "rt", encoding="utf-8") as stream:
        return [line for line in islice(stream, _MOST_LINES) if line.strip()]


def _row(label: str, lines: list[str]) -> list[str]:
    """A line is a sentence or a speaker's turn, so its end is known to be a sentence's."""
    words_of_lines = [split_words(line) for line in lines]
    words = [word for line in words_of_lines for word in line]
    has_dot = np.array([word.endswith(".") and has_sentence_mark(word) for word in words])
    ends_line = np.zeros(len(words), bool)
    ends_line[np.cumsum([len(line) for line in words_of_lines]) - 1] = True

    chances = end_chances(words)
    at_known_ends = chances[has_dot & ends_line]
    at_other_dots = chances[has_dot & ~ends_line]
    taken = np.mean(at_known_ends == 1)
    left_to_sound = np.mean((at_known_ends > 0) & (at_known_ends < 1))
    refused = np.mean(at_known_ends == 0)
    percents = [f"{100 * share:.2f}" for share in (taken, left_to_sound, refused)]
    return [label, str(len(at_known_ends)), *percents, str(np.sum(at_other_dots == 0))]


def tables() -> Tables:
    rows = [
        _row("TED, English", _ted_lines("en")),
        _row("TED, French", _ted_lines("fr")),
        _row("podcasts", _spoken_text_lines("podcasts")),
        _row("earnings-calls", _spoken_text_lines("earnings-calls")),
    ]
    header = [
        "Text",
        "Known ends with a dot",
        "Taken as ends %",
        "Left to the sound %",
        "Refused %",
        "Other dots refused",
    ]
    yield "dots", markdown_table(header, rows)
