"""What a missed cut and a false cut each cost a neural translator, on TED's tst2010 with its published French."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from benchmarks.align import ted_talks
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.config.load import configured
from breaksmooth.scoring.bleu import ALIGNERS, Bleu
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.translation.engines import load_translator
from models.sets import remembered

_MODEL = "google-t5/t5-small"
_RATES = (0.1, 0.25, 0.5)
_RESAMPLES = 1000


def with_missed_cuts(sentences: Sequence[str], rate: float, seed: int) -> list[str]:
    """Each boundary is lost with this chance. A higher rate loses the same ones, and more."""
    draws = np.random.default_rng(seed).random(len(sentences))
    segments = [sentences[0]]
    for sentence, draw in zip(sentences[1:], draws, strict=False):
        if draw < rate:
            segments[-1] += f" {sentence}"
        else:
            segments.append(sentence)
    return segments


def with_false_cuts(sentences: Sequence[str], rate: float, seed: int) -> list[str]:
    """Each sentence is cut once with this chance, between any two of its words."""
    draws = np.random.default_rng(seed).random((len(sentences), 2))
    segments = []
    for sentence, (draw, share_before_cut) in zip(sentences, draws, strict=True):
        words = sentence.split()
        if draw < rate and len(words) > 1:
            cut = 1 + int(share_before_cut * (len(words) - 1))
            segments += [" ".join(words[:cut]), " ".join(words[cut:])]
        else:
            segments.append(sentence)
    return segments


_WITH_ERRORS: dict[str, Callable[[Sequence[str], float, int], list[str]]] = {
    "missed": with_missed_cuts,
    "false": with_false_cuts,
}


class _Condition(NamedTuple):
    kind: str
    rate: float


_NO_ERRORS = _Condition("missed", 0.0)
_ERRORS = [_Condition(kind, rate) for kind in _WITH_ERRORS for rate in _RATES]


class _Outcome(NamedTuple):
    wrong_cuts: int
    # The rows of Bleu.counts, one for each reference line.
    bleu_counts: Array


def _talk_outcomes(seed: int, english: Sequence[str], french: Sequence[str]) -> dict[_Condition, _Outcome]:
    translator = load_translator(configured(None, {"translation.model": _MODEL, "compute.threads": 1}))
    inputs_of_condition = {}
    for condition in (_NO_ERRORS, *_ERRORS):
        segments = _WITH_ERRORS[condition.kind](english, condition.rate, seed)
        inputs_of_condition[condition] = [translator.input_for(text) for text in segments]

    # Most segments are in several conditions, and each is translated once.
    lines = sorted({line for inputs in inputs_of_condition.values() for line in inputs if line})
    translations = remembered(lambda: translator(lines), "translations", translator.identity, lines)
    translation_of = dict(zip(lines, translations, strict=True))
    translation_of[""] = ""

    bleu = Bleu()
    outcomes = {}
    for condition, inputs in inputs_of_condition.items():
        translation = " ".join(translation_of[line] for line in inputs)
        recut = bleu.recut(translation, french, ALIGNERS["bleu"])
        outcomes[condition] = _Outcome(abs(len(inputs) - len(english)), np.array(bleu.counts(recut, french)))
    return outcomes


def _pooled(talks: Sequence[dict[_Condition, _Outcome]], condition: _Condition) -> _Outcome:
    wrong_cuts = sum(talk[condition].wrong_cuts for talk in talks)
    return _Outcome(wrong_cuts, np.concatenate([talk[condition].bleu_counts for talk in talks]))


def _length_ratio(bleu_counts: Array) -> str:
    length, reference_length, *_ = bleu_counts.sum(axis=0)
    return f"{length / reference_length:.3f}"


def tables() -> Tables:
    english = ted_talks("en")
    french = ted_talks("fr")
    with Pool() as pool:
        arguments = [(seed, english[talk], french[talk]) for seed, talk in enumerate(english)]
        talks = pool.starmap(_talk_outcomes, arguments, chunksize=1)

    bleu = Bleu()
    baseline_counts = _pooled(talks, _NO_ERRORS).bleu_counts
    baseline_score = bleu.score(baseline_counts.sum(axis=0))
    baseline_draws = resampled(baseline_counts, bleu.score, _RESAMPLES)
    rows = [["none", "0", "0", f"{baseline_score:.2f}", "-", _length_ratio(baseline_counts)]]
    for condition in _ERRORS:
        wrong_cuts, counts = _pooled(talks, condition)
        score = bleu.score(counts.sum(axis=0))
        low, high = interval(resampled(counts, bleu.score, _RESAMPLES) - baseline_draws)
        change = f"{score - baseline_score:+.2f} ({low:+.2f} to {high:+.2f})"
        percent = f"{100 * condition.rate:.0f}"
        rows.append([condition.kind, percent, str(wrong_cuts), f"{score:.2f}", change, _length_ratio(counts)])
    header = ["Wrong cuts", "Rate %", "Count", "BLEU", "Change", "Length over the reference's"]
    yield "cut errors", markdown_table(header, rows)
