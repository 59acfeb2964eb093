"""Rybach's sentence-end feature: how much better a trigram model likes the words with a sentence break between."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import import_extra
from breaksmooth.progress import log
from breaksmooth.scoring.normalisation import spoken_words

_BOUND = 10.0


@cache
def has_language_model() -> bool:
    if not (found := find_spec("pocketsphinx")):
        log.warning("the words were used without the English language model, which is in the 'asr' extra")
    return bool(found)


@cache
def _english() -> tuple[Any, Any]:
    sphinx = import_extra("pocketsphinx", "asr")
    settings, logarithms = sphinx.Config(loglevel="FATAL"), sphinx.LogMath()
    return sphinx.NGramModel(settings, logarithms, settings["lm"]), logarithms


def _log_probability(history: Sequence[str], words: Sequence[str]) -> float:
    model, logarithms = _english()
    listed = [*history, *words]
    scores = (model.prob(listed[max(0, at - 2) : at + 1][::-1]) for at in range(len(history), len(listed)))
    # A word outside the vocabulary has no probability, with or without the break.
    return float(sum(score for score in map(logarithms.log_to_ln, scores) if score > -100))


def break_log_odds(tokens: Sequence[str]) -> Array:
    """For each written token, the log-odds that a sentence ends after it. English only."""
    spoken = [spoken_words(token) for token in tokens]
    words, odds = [word for own in spoken for word in own], []
    for at in np.cumsum([len(own) for own in spoken], dtype=int).tolist():
        before, after = words[max(0, at - 2) : at], words[at : at + 2]
        broken = _log_probability(before, ["</s>"]) + _log_probability(["<s>"], after)
        odds.append(broken - _log_probability(before, after))
    return np.clip(odds, -_BOUND, _BOUND)
