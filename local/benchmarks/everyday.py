"""How well a segment's confidence is calibrated, and where subtitles end."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from multiprocessing import Pool
from pathlib import Path

import numpy as np

import breaksmooth
from benchmarks.pages import Tables
from benchmarks.transcripts import from_json
from breaksmooth.config.schema import SubtitleSettings
from breaksmooth.formats.writing import display_width, ends_clause, has_full_stop
from breaksmooth.scoring.edit_distance import align
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.scoring.segmentation import CUT_TOLERANCE
from breaksmooth.scoring.tables import aligned
from models.sets import TEST_SETS, corpus, recordings_of, samples_of
from models.whisper_words import whisper_json

BINS = (0.0, 0.5, 0.65, 0.8, 0.9, 1.0)
CALIBRATED = ("sentences", "accurate", "--words")
RULES = SubtitleSettings()


def rated_cuts(folder: str, name: str, system: str) -> list[tuple[float, bool]]:
    if system == "--words":
        found = from_json(folder, name)
    else:
        found = breaksmooth.segment(samples_of(folder, name), preset=system)
    gaps = np.array([(one.end, other.start) for one, other in pairwise(corpus(folder).segments[name])]).reshape(-1, 2)
    lows, highs = (gaps + np.array([-1, 1]) * CUT_TOLERANCE / 1000).T
    cuts = [(one.confidence or 0.0, (one.end + other.start) / 2) for one, other in pairwise(found)]
    return [(confidence, bool(((lows <= cut) & (cut <= highs)).any())) for confidence, cut in cuts]


def calibration_tables() -> Tables:
    columns = []
    for system in CALIBRATED:
        chances, right = np.array([cut for each in recordings_of(*TEST_SETS) for cut in rated_cuts(*each, system)]).T
        bins = np.searchsorted(BINS[1:-1], chances, "right")
        owns = [bins == index for index in range(len(BINS) - 1)]
        columns += [
            [str(own.sum()) for own in owns],
            [f"{chances[own].mean():.2f}, {right[own].mean():.2f}" if own.any() else "-" for own in owns],
        ]
    header = [
        "Confidence",
        *(f"`{system}`: {what}" for system in CALIBRATED for what in ("cuts", "stated, right")),
    ]
    yield (
        "calibration",
        aligned(header, list(zip((f"{low} to {high}" for low, high in pairwise(BINS)), *columns, strict=True))),
    )


def cues_of(folder: str, name: str) -> list[tuple[float, float, list[str]]]:
    """From Whisper's words, as FFmpeg reads the file back."""
    with tempfile.TemporaryDirectory() as work:
        Path(work, "a.json").write_text(json.dumps(whisper_json(samples_of(folder, name))))
        options = [corpus(folder).audio[name].location, "--words", "a.json", "-o", "a.vtt", "--quiet"]
        subprocess.run([sys.executable, "-m", "breaksmooth", "segment", *options], cwd=work, check=True)
        text = subprocess.check_output(["ffmpeg", "-v", "error", "-i", "a.vtt", "-f", "srt", "-"], cwd=work, text=True)
    blocks = [block.split("\n") for block in text.strip().split("\n\n")]
    times = [np.array(re.findall(r"\d+", block[1]), int).reshape(2, 4) @ [3600, 60, 1, 0.001] for block in blocks]
    return [(start, end, block[2:]) for (start, end), block in zip(times, blocks, strict=True)]


def broken_rules(cues: Sequence[tuple[float, float, list[str]]]) -> int:
    return sum(
        len(lines) > RULES.lines
        or max(map(display_width, lines)) > RULES.line_width
        or not RULES.min_duration - 1e-6 <= end - start <= RULES.max_duration + 1e-6
        or end > following
        for (start, end, lines), following in zip(cues, [*(cue[0] for cue in cues[1:]), np.inf], strict=True)
    )


def ends_at_marks(texts: Sequence[str], reference: str) -> int:
    """The cues whose last word has a mark after it in the reference's text."""
    marked = [
        (word, index == len(own) - 1 and (has_full_stop(token) or ends_clause(token)))
        for token in reference.split()
        for own in [spoken_words(token)]
        for index, word in enumerate(own)
    ]
    lasts = set(np.cumsum([len(spoken_words(text)) for text in texts[:-1]]) - 1)
    pairs = align([word for word, _ in marked], spoken_words(" ".join(texts)))
    return sum(marked[at][1] for at, other in pairs if at is not None and other in lasts)


def subtitle_tables() -> Tables:
    recordings, counts = recordings_of("lectures/test"), np.zeros((2, 2), int)
    with Pool() as pool:
        made = pool.starmap(cues_of, recordings)
    for (folder, name), cues in zip(recordings, made, strict=True):
        ours = [" ".join(lines) for _, _, lines in cues]
        reference = " ".join(each.text or "" for each in corpus(folder).segments[name])
        filled = textwrap.wrap(" ".join(ours), RULES.lines * RULES.line_width, break_on_hyphens=False)
        counts += [(len(texts) - 1, ends_at_marks(texts, reference)) for texts in (ours, filled)]
    labels = [("ours", str(sum(map(broken_rules, made)))), ("84 characters at a time", "-")]
    rows = [
        [label, str(ends), f"{100 * right / ends:.1f}", broken]
        for (label, broken), (ends, right) in zip(labels, counts, strict=True)
    ]
    yield "subtitles", aligned(["Cues", "Inner ends", "At a sentence's or clause's end %", "Breaking a rule"], rows)
