"""Where our subtitles end, beside cues that are simply filled up."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.pages import Tables
from breaksmooth.config.schema import SubtitleSettings
from breaksmooth.formats.writing import display_width, ends_clause, has_full_stop
from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.tables import markdown_table
from models.sets import corpus, recordings_of, samples_of
from models.whisper_words import whisper_json

_RULES = SubtitleSettings()
# So that rounding does not fault a cue whose length is exactly on a limit.
_ROUNDING_SECONDS = 1e-6
# Of the fields of 01:02:03,456.
_FIELD_SECONDS = [3600, 60, 1, 0.001]


class _Cue(NamedTuple):
    start: float
    end: float
    lines: list[str]


def _parse_srt(text: str) -> list[_Cue]:
    cues = []
    for block in text.strip().split("\n\n"):
        _number, times, *lines = block.split("\n")
        fields = np.array(re.findall(r"\d+", times), int).reshape(2, len(_FIELD_SECONDS))
        start, end = fields @ _FIELD_SECONDS
        cues.append(_Cue(start, end, lines))
    return cues


def _cues_of(folder: str, name: str) -> list[_Cue]:
    """From Whisper's words, as FFmpeg reads the file back."""
    with tempfile.TemporaryDirectory() as work:
        Path(work, "a.json").write_text(json.dumps(whisper_json(samples_of(folder, name))))
        options = [corpus(folder).audio[name].location, "--words", "a.json", "-o", "a.vtt", "--quiet"]
        subprocess.run([sys.executable, "-m", "breaksmooth", "segment", *options], cwd=work, check=True)
        srt = subprocess.check_output(["ffmpeg", "-v", "error", "-i", "a.vtt", "-f", "srt", "-"], cwd=work, text=True)
    return _parse_srt(srt)


def _breaks_a_rule(cue: _Cue, next_start: float) -> bool:
    seconds = cue.end - cue.start
    return (
        len(cue.lines) > _RULES.lines
        or max(map(display_width, cue.lines)) > _RULES.line_width
        or seconds < _RULES.min_duration - _ROUNDING_SECONDS
        or seconds > _RULES.max_duration + _ROUNDING_SECONDS
        or cue.end > next_start
    )


def _count_rule_breakers(cues: Sequence[_Cue]) -> int:
    next_starts = [cue.start for cue in cues[1:]] + [np.inf]
    return sum(_breaks_a_rule(cue, next_start) for cue, next_start in zip(cues, next_starts, strict=True))


def _count_ends_at_marks(texts: Sequence[str], reference: str) -> int:
    """The cues, but for the last, whose last word has a mark after it in the reference's text."""
    reference_words: list[str] = []
    before_marks = set()
    for token in reference.split():
        words = spoken_words(token)
        reference_words += words
        if words and (has_full_stop(token) or ends_clause(token)):
            before_marks.add(len(reference_words) - 1)
    word_counts = [len(spoken_words(text)) for text in texts[:-1]]
    last_in_cues = set(np.cumsum(word_counts) - 1)
    pairs = align(reference_words, spoken_words(" ".join(texts)))
    return sum(reference_index in before_marks and index in last_in_cues for reference_index, index in pairs)


def _filled_up(texts: Sequence[str]) -> list[str]:
    """The same words, with as many in each cue as fit."""
    return textwrap.wrap(" ".join(texts), _RULES.lines * _RULES.line_width, break_on_hyphens=False)


def _end_cells(texts_of_recordings: Sequence[Sequence[str]], references: Sequence[str]) -> list[str]:
    """The number of ends inside the recordings, and the percentage of them that are at marks."""
    ends = 0
    at_marks = 0
    for texts, reference in zip(texts_of_recordings, references, strict=True):
        ends += len(texts) - 1
        at_marks += _count_ends_at_marks(texts, reference)
    return [str(ends), f"{100 * at_marks / ends:.1f}"]


def tables() -> Tables:
    recordings = recordings_of("lectures/test")
    with Pool() as pool:
        cues_of_recordings = pool.starmap(_cues_of, recordings)
    references = []
    our_texts = []
    rule_breakers = 0
    for (folder, name), cues in zip(recordings, cues_of_recordings, strict=True):
        references.append(" ".join(sentence.text or "" for sentence in corpus(folder).segments[name]))
        our_texts.append([" ".join(cue.lines) for cue in cues])
        rule_breakers += _count_rule_breakers(cues)
    filled_texts = [_filled_up(texts) for texts in our_texts]
    rows = [
        ["ours", *_end_cells(our_texts, references), str(rule_breakers)],
        ["84 characters at a time", *_end_cells(filled_texts, references), "-"],
    ]
    yield (
        "subtitles",
        markdown_table(["Cues", "Inner ends", "At a sentence's or clause's end %", "Breaking a rule"], rows),
    )
