"""Rybach's sentence-end feature: how much better a trigram model likes the words with a sentence break between."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import accumulate
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import import_extra
from breaksmooth.progress import log
from breaksmooth.scoring.normalisation import spoken_words

# Log-odds are clipped to this on both sides.
_MOST_LOG_ODDS = 10.0
# The words before the last of a trigram.
_HISTORY_WORDS = 2
# A word outside the vocabulary scores below this. It has no probability, with or without the break.
_UNKNOWN_WORD_NATS = -100


@cache
def has_language_model() -> bool:
    """If not, warns once."""
    if find_spec("pocketsphinx"):
        return True
    log.warning("the words were used without the English language model, which is in the 'asr' extra")
    return False


@cache
def _english() -> tuple[Any, Any]:
    """pocketsphinx's trigram model, and what turns its scores into nats."""
    sphinx = import_extra("pocketsphinx", "asr")
    settings = sphinx.Config(loglevel="FATAL")
    log_math = sphinx.LogMath()
    return sphinx.NGramModel(settings, log_math, settings["lm"]), log_math


def _log_probability(history: Sequence[str], words: Sequence[str]) -> float:
    model, log_math = _english()
    sequence = [*history, *words]
    scores = []
    for index in range(len(history), len(sequence)):
        ngram = sequence[max(0, index - _HISTORY_WORDS) : index + 1]
        # It takes the latest word first.
        scores.append(log_math.log_to_ln(model.prob(ngram[::-1])))
    return float(sum(score for score in scores if score > _UNKNOWN_WORD_NATS))


def break_log_odds(tokens: Sequence[str]) -> Array:
    """As (token,): the log-odds that a sentence ends after each written token. English only."""
    words_by_token = [spoken_words(token) for token in tokens]
    words = [word for token_words in words_by_token for word in token_words]
    log_odds = []
    for gap in accumulate(map(len, words_by_token)):
        before = words[max(0, gap - _HISTORY_WORDS) : gap]
        after = words[gap : gap + _HISTORY_WORDS]
        with_break = _log_probability(before, ["</s>"]) + _log_probability(["<s>"], after)
        log_odds.append(with_break - _log_probability(before, after))
    return np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)
