"""Every feature, and the function that computes it.

A function's parameters name its inputs. Each is another entry of these tables, or one of what BreakFeatures is made
from: ``evidence``, ``candidates``, ``spectrum``, ``word_sequence``, ``sentence_network`` and ``encoder_odds``. The last
is a feature as it stands. Results are shared, so a function must not change its inputs.

A boundary feature returns a number for each candidate. A segment feature also takes ``first`` and ``last``, the indices
of the candidates that open and close some segments, and returns a number for each segment.

To add a feature, write its function, list it in FEATURES, and name it in ``config/feature_names.py``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from inspect import signature
from typing import Any

from breaksmooth.arrays import Array
from breaksmooth.breaks.features import change, lexical, prosody, sentences, surroundings, timing

# Configs and stored models hold these names, so none may change or go.
FEATURES: dict[str, Callable[..., Array]] = {
    "boundary_length": timing.boundary_length,
    "short_pause": timing.short_pause,
    "boundary_confidence": timing.boundary_confidence,
    "pause_level": timing.pause_level,
    "pause_brightness": timing.pause_brightness,
    "speaker_pause": timing.speaker_pause,
    "speaker_spread": timing.speaker_spread,
    "speech_after": timing.speech_after,
    "pause_nearby": timing.pause_nearby,
    "length": timing.length,
    "sentence_odds": sentences.sentence_odds,
    "relative_pause": sentences.relative_pause,
    "sentence_rate": sentences.sentence_rate,
    "few_ends": sentences.few_ends,
    "words": lexical.words,
    "sentence_end": lexical.sentence_end,
    "full_stop": lexical.full_stop,
    "clause_end": lexical.clause_end,
    "capital_after": lexical.capital_after,
    "stops_nearby": lexical.stops_nearby,
    "stop_rate": lexical.stop_rate,
    "linking_word_after": lexical.linking_word_after,
    "dependent_word_after": lexical.dependent_word_after,
    "loudness_before": prosody.loudness_before,
    "loudness_after": prosody.loudness_after,
    "fade": prosody.fade,
    "pitch_before": prosody.pitch_before,
    "pitch_after": prosody.pitch_after,
    "pitch_peak_after": prosody.pitch_peak_after,
    "bic": change.bic,
    "warp_variance": change.warp_variance,
    "signal_type": change.signal_type,
}

# What several features, or the search, have in common. No model names these.
INTERMEDIATES: dict[str, Callable[..., Any]] = {
    "break_steps": surroundings.break_steps,
    "pause_seconds": surroundings.pause_seconds,
    "is_speech": surroundings.is_speech,
    "sound_in_pause": timing.sound_in_pause,
    "speaker_windows": timing.speaker_windows,
    "audible_pauses": timing.audible_pauses,
    "end_odds": sentences.end_odds,
    "end_posteriors": sentences.end_posteriors,
    "words_before": lexical.words_before,
    "at_word_boundary": lexical.at_word_boundary,
    "at_stated_turn": lexical.at_stated_turn,
    "candidate_marks": lexical.candidate_marks,
    "stop_posteriors": lexical.stop_posteriors,
    "speech_loudness": prosody.speech_loudness,
    "pitch_contour": prosody.pitch_contour,
    "warp_moments": change.warp_moments,
}

FUNCTIONS = FEATURES | INTERMEDIATES


@cache
def input_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(signature(function).parameters)
