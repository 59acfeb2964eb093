"""What a missed cut and a false cut each cost a neural translator, on TED's tst2010 with its published French."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from multiprocessing import Pool

import numpy as np

from benchmarks.align import TEXTS
from benchmarks.pages import Tables
from breaksmooth.arrays import Array
from breaksmooth.config.load import configured, resolve_path
from breaksmooth.corpora.iwslt import read_talks
from breaksmooth.scoring.bleu import ALIGNERS, Bleu
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.tables import aligned
from breaksmooth.translation.engines import load_translator
from models.sets import remembered

MODEL = "google-t5/t5-small"
RATES = (0.1, 0.25, 0.5)
RESAMPLES = 1000


def with_missed_cuts(sentences: Sequence[str], rate: float, seed: int) -> list[str]:
    """Each boundary is lost with this chance. A higher rate loses the same ones, and more."""
    segments = [sentences[0]]
    for sentence, draw in zip(sentences[1:], np.random.default_rng(seed).random(len(sentences)), strict=False):
        if draw < rate:
            segments[-1] += f" {sentence}"
        else:
            segments.append(sentence)
    return segments


def with_false_cuts(sentences: Sequence[str], rate: float, seed: int) -> list[str]:
    """Each sentence is cut once with this chance, between any two of its words."""
    segments = []
    for sentence, (draw, place) in zip(sentences, np.random.default_rng(seed).random((len(sentences), 2)), strict=True):
        words = sentence.split()
        if draw < rate and len(words) > 1:
            cut = 1 + int(place * (len(words) - 1))
            segments += [" ".join(words[:cut]), " ".join(words[cut:])]
        else:
            segments.append(sentence)
    return segments


ERRORS: dict[str, Callable[[Sequence[str], float, int], list[str]]] = {
    "missed": with_missed_cuts,
    "false": with_false_cuts,
}
CONDITIONS = [("missed", 0.0), *((kind, rate) for kind in ERRORS for rate in RATES)]


def _scored(seed: int, english: Sequence[str], french: Sequence[str]) -> list[tuple[int, list[list[int]]]]:
    """For one talk in each condition: the number of wrong cuts, and BLEU's counts for each line."""
    translator = load_translator(configured(None, {"translation.model": MODEL, "compute.threads": 1}))
    cut = [[translator.input_for(text) for text in ERRORS[kind](english, rate, seed)] for kind, rate in CONDITIONS]
    lines = sorted({line for segments in cut for line in segments} - {""})
    translations = remembered(lambda: translator(lines), "translations", translator.identity, lines)
    translated = dict(zip(lines, translations, strict=True)) | {"": ""}
    bleu = Bleu()
    results = []
    for segments in cut:
        recut = bleu.recut(" ".join(translated[line] for line in segments), french, ALIGNERS["bleu"])
        results.append((abs(len(segments) - len(english)), bleu.counts(recut, french)))
    return results


def _length_ratio(totals: Array) -> float:
    length, reference_length, *_ = totals
    return float(length / reference_length)


def tables() -> Tables:
    english = read_talks(resolve_path(TEXTS % "en"))
    french = read_talks(resolve_path(TEXTS % "fr"))
    with Pool() as pool:
        talks = pool.starmap(_scored, [(at, english[name], french[name]) for at, name in enumerate(english)], 1)
    bleu = Bleu()
    counts = [np.concatenate([talk[at][1] for talk in talks]) for at in range(len(CONDITIONS))]
    scores = [bleu.score(each.sum(axis=0)) for each in counts]
    draws = [resampled(each, bleu.score, RESAMPLES) for each in counts]
    rows = [["none", "0", "0", f"{scores[0]:.2f}", "-", f"{_length_ratio(counts[0].sum(axis=0)):.3f}"]]
    for at, (kind, rate) in list(enumerate(CONDITIONS))[1:]:
        low, high = interval(draws[at] - draws[0])
        change = f"{scores[at] - scores[0]:+.2f} ({low:+.2f} to {high:+.2f})"
        wrong = sum(talk[at][0] for talk in talks)
        ratio = _length_ratio(counts[at].sum(axis=0))
        rows.append([kind, f"{100 * rate:.0f}", str(wrong), f"{scores[at]:.2f}", change, f"{ratio:.3f}"])
    yield (
        "cut errors",
        aligned(["Wrong cuts", "Rate %", "Count", "BLEU", "Change", "Length over the reference's"], rows),
    )
