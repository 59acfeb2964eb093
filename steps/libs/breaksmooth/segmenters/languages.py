"""Which language is spoken when, and whether an English recogniser was given another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.recognisers.interface import Hypothesis, Recogniser
from breaksmooth.timeline import FRAME_RATE, FRAME_SAMPLES, Span

# The language is detected in stretches of speech of at most this length.
STRETCH_FRAMES = 8 * FRAME_RATE
# And again in stretches of this length on both sides of a change, to place it.
FINE_STRETCH_FRAMES = 4 * FRAME_RATE
# No stretch counts for more than this against a language. Whisper is sometimes sure and wrong.
_LEAST_CHANCE = 0.01
# A stretch that is shorter than this counts for less.
_FULL_WEIGHT_FRAMES = 4 * FRAME_RATE
# In log-probability. One stretch cannot pay for a change, and three sure ones pay for a change and its return.
_CHANGE_COST = 5.0
_MID_SENTENCE_COST = 1.0
# An English recogniser's confidence is averaged over about so much speech at a time.
_JUDGED_FRAMES = 40 * FRAME_RATE
# Less speech than this is not judged.
_LEAST_JUDGED_FRAMES = 3 * FRAME_RATE
# Accents lower Whisper's chance of English, but not so far.
_LEAST_ENGLISH_CHANCE = 0.1
_MOST_LISTED = 5


class LanguageRun(NamedTuple):
    language: str
    span: Span


def likeliest_languages(chances: Sequence[Mapping[str, float]], stretches: Sequence[Span], odds: Array) -> list[str]:
    """One for each stretch: the best sequence. ``odds`` are the log-odds of a sentence's end after each."""
    if not chances:
        return []
    codes = sorted(chances[0])
    weights = np.minimum(1, np.diff(stretches) / _FULL_WEIGHT_FRAMES)
    # As (stretch, language).
    posteriors = np.array([[by_code[code] for code in codes] for by_code in chances])
    scores = weights * np.log(posteriors + _LEAST_CHANCE)
    costs = np.where(odds < 0, _CHANGE_COST + _MID_SENTENCE_COST, _CHANGE_COST)
    for row in range(1, len(scores)):
        before = scores[row - 1]
        scores[row] += np.maximum(before, before.max() - costs[row - 1])
    path = [int(scores[-1].argmax())]
    for before, cost in zip(scores[-2::-1], costs[-2::-1], strict=True):
        stays = before[path[-1]] >= before.max() - cost
        path.append(path[-1] if stays else int(before.argmax()))
    return [codes[index] for index in reversed(path)]


def language_runs(languages: Sequence[str], spans: Sequence[Span]) -> list[LanguageRun]:
    runs = []
    for language, group in groupby(zip(languages, spans, strict=True), lambda pair: pair[0]):
        run_spans = [span for _, span in group]
        start, _ = run_spans[0]
        _, end = run_spans[-1]
        runs.append(LanguageRun(language, (start, end)))
    return runs


def main_language(runs: Sequence[LanguageRun]) -> str:
    frames = Counter[str]()
    for language, (start, end) in runs:
        frames[language] += end - start
    return max(frames, key=frames.__getitem__)


def _listed(phrases: Sequence[str]) -> str:
    unlisted = len(phrases) - _MOST_LISTED
    listing = ", ".join(phrases[:_MOST_LISTED])
    return f"{listing} and {unlisted} more" if unlisted > 0 else listing


def _times(span: Span) -> str:
    start, end = span
    return f"from {start / FRAME_RATE:.0f} to {end / FRAME_RATE:.0f} s"


def detection_note(runs: Sequence[LanguageRun]) -> str:
    if len(runs) == 1:
        return f"the language was detected as '{runs[0].language}'; --language names one"
    listing = _listed([f"'{run.language}' {_times(run.span)}" for run in runs])
    return f"the languages were detected as {listing}; --language names one for all"


def _doubted(hypotheses: Sequence[Hypothesis], pieces: Sequence[Span], least_confidence: float) -> Array:
    """For each piece, whether the confidence in and around it is too low."""
    has_confidence = [hypothesis.confidence is not None for hypothesis in hypotheses]
    frames = np.where(has_confidence, np.diff(pieces)[:, 0], 0)
    confidences = np.array([hypothesis.confidence or 0.0 for hypothesis in hypotheses])
    edges = np.concatenate([[0], np.cumsum(frames)])
    totals = np.concatenate([[0], np.cumsum(frames * confidences)])
    judged = min(_JUDGED_FRAMES, edges[-1])
    if judged < _LEAST_JUDGED_FRAMES:
        return np.zeros(len(pieces), bool)
    firsts = np.clip((edges[:-1] + edges[1:] - judged) / 2, 0, edges[-1] - judged)
    means = (np.interp(firsts + judged, edges, totals) - np.interp(firsts, edges, totals)) / judged
    return means < least_confidence


def not_english_note(hypotheses: Sequence[Hypothesis], pieces: Sequence[Span], least_confidence: float) -> str | None:
    """An English recogniser writes fluent English for any speech, but is less sure of it."""
    if not pieces:
        return None
    doubted = _doubted(hypotheses, pieces, least_confidence)
    if not doubted.any():
        return None
    runs = language_runs(["other" if is_doubted else "en" for is_doubted in doubted], pieces)
    where = "" if doubted.all() else " " + _listed([_times(run.span) for run in runs if run.language != "en"])
    return (
        f"the speech{where} does not sound like English, or is very unclear; this recogniser has only English, so its "
        "words there may be invented. Name the language, as in --language de (recognition.language), or give auto"
    )


def unnamed_language_note(recogniser: Recogniser, samples: Array) -> str | None:
    """For work that needs one language to be named, where a multilingual model has to take English."""
    if len(samples) < _LEAST_JUDGED_FRAMES * FRAME_SAMPLES:
        return None
    chances = recogniser.language_chances(samples[: STRETCH_FRAMES * FRAME_SAMPLES])
    if chances["en"] >= _LEAST_ENGLISH_CHANCE:
        return None
    language = max(chances, key=chances.__getitem__)
    return f"it sounds like '{language}', but is recognised and scored as English; set recognition.language"
