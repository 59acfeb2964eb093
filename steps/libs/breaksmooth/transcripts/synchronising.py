"""Moves stated times to the speech, where they are late, early, at another frame rate, or for another edit.

This module decides whether to move them, and tells the user. ``timing_fit`` scores a phrase's times,
``offset_search`` finds the best offsets, and ``retiming`` makes a proposal of those.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array, prefix_sums
from breaksmooth.transcripts.left_out import listing
from breaksmooth.transcripts.offset_search import offsets_after_restarts
from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.retiming import Retiming, best_retiming
from breaksmooth.transcripts.timing_fit import EXACT, HURRIED, LOOSE, TICK_RATE, Precision, TimingFit

# Times are plainly right, so that nothing need be sought, if the phrases score more than this on average,
_RIGHT_MEAN_SCORE = 1
# and no run of them scores less than this.
_WORST_RUN_SCORE = -6.0
# They plainly do not fit if the phrases score less than this on average, and in all.
_MISFIT_MEAN_SCORE = -0.4
_MISFIT_TOTAL_SCORE = -5.0
# Times that were moved are in doubt below this mean score, or if less than this share of the phrases is kept.
_DOUBTFUL_MEAN_SCORE = -0.1
_LEAST_KEPT_SHARE = 0.7
# Times that fit this well as exact ones are not tried as less exact ones.
_GOOD_MEAN_SCORE = 0.7
# A note lists no more changes of offset than this.
_MOST_LISTED_SHIFTS = 5
_DOUBT = "its times do not fit the speech well; is it this recording's transcript?"


class Synchronised(NamedTuple):
    """``notes`` are for the user. ``left_out`` has a line for each scene that this edit lacks."""

    passages: list[Passage]
    notes: list[str]
    left_out: list[str]


def _is_plainly_right(scores: Array) -> bool:
    sums = prefix_sums(scores)
    worst_run = (sums - np.maximum.accumulate(sums)).min()
    return bool(worst_run > _WORST_RUN_SCORE and scores.mean() > _RIGHT_MEAN_SCORE)


def _is_a_misfit(scores: Array) -> bool:
    return bool(scores.mean() < _MISFIT_MEAN_SCORE and scores.sum() < _MISFIT_TOTAL_SCORE)


def _is_doubtful(retiming: Retiming) -> bool:
    return bool(retiming.kept_scores.mean() < _DOUBTFUL_MEAN_SCORE or retiming.is_kept.mean() < _LEAST_KEPT_SHARE)


def _moved(passages: Sequence[Passage], phrases: Phrases, scale: float, offset_ticks: Array) -> list[Passage]:
    """``offset_ticks`` has one for each phrase."""
    offset_seconds = np.repeat(offset_ticks / TICK_RATE, np.diff(phrases.edges)).tolist()
    return [
        passage._replace(start=passage.start / scale + offset, end=passage.end / scale + offset)
        for passage, offset in zip(passages, offset_seconds, strict=True)
    ]


def _describe_shifts(phrases: Phrases, offset_ticks: Array) -> str:
    shifts = []
    for index in np.flatnonzero(np.diff(offset_ticks, prepend=0)):
        shift = f"by {offset_ticks[index] / TICK_RATE:+.1f} s"
        if index > 0:
            shift += f" from {phrases.starts[index]:.1f} s on"
        shifts.append(shift)
    description = f"moved {', '.join(shifts[:_MOST_LISTED_SHIFTS])}"
    if len(shifts) > _MOST_LISTED_SHIFTS:
        description += f", and in {len(shifts) - _MOST_LISTED_SHIFTS} more places"
    return description


def _describe(phrases: Phrases, retiming: Retiming) -> str:
    changes = []
    if retiming.scale != 1:
        changes.append(f"divided by {retiming.scale:.4f}, as for another frame rate")
    if retiming.offsets.any():
        changes.append(_describe_shifts(phrases, retiming.offsets))
    done = ", and ".join(changes)
    return f"its times did not fit the speech, and were {done}; transcript.synchronise=false keeps them"


def _retimed(passages: Sequence[Passage], phrases: Phrases, retiming: Retiming) -> tuple[list[Passage], list[str]]:
    """The passages that are kept, and a line for each run of the others."""
    moved = _moved(passages, phrases, retiming.scale, retiming.offsets)
    kept: list[Passage] = []
    left_out = []
    for is_kept, indices in groupby(range(len(retiming.is_kept)), lambda index: retiming.is_kept[index]):
        run = list(indices)
        in_run = phrases.passages(run[0], run[-1] + 1)
        if is_kept:
            kept += moved[in_run]
        else:
            left_out.append(listing("cut", passages[in_run]))
    return kept, left_out


def _chosen_retiming(phrases: Phrases, exact_fit: TimingFit, looser_fits: Sequence[TimingFit]) -> Retiming:
    retimings = [best_retiming(exact_fit, phrases)]
    if retimings[0].kept_scores.mean() < _GOOD_MEAN_SCORE:
        retimings += [best_retiming(fit, phrases) for fit in looser_fits]
    return max(retimings, key=lambda retiming: retiming.path_score)


def synchronised(
    passages: Sequence[Passage],
    restart_seconds: Sequence[float],
    fit_for: Callable[[Precision], TimingFit],
    may_move: bool,
) -> Synchronised:
    """The passages at the times that fit the speech. Without ``may_move``, there is only a note if they do not fit.

    ``restart_seconds`` are the times at which the file's clock started again.
    """
    passages = list(passages)
    phrases = Phrases.of(passages)
    exact_fit = fit_for(EXACT)
    notes = []
    if restart_seconds:
        notes.append(f"its times start again {len(restart_seconds)} time(s), and were made to go on")
        if may_move:
            passages = _moved(passages, phrases, 1.0, offsets_after_restarts(exact_fit, phrases, restart_seconds))
            phrases = Phrases.of(passages)
    if _is_plainly_right(exact_fit.scores_at(phrases)):
        return Synchronised(passages, notes, [])

    looser_fits = [fit_for(HURRIED), fit_for(LOOSE)]
    if may_move:
        retiming = _chosen_retiming(phrases, exact_fit, looser_fits)
        # Times that fit nowhere are better left as they were stated.
        if retiming.moves_anything and not _is_a_misfit(retiming.kept_scores):
            notes.append(_describe(phrases, retiming))
            if _is_doubtful(retiming):
                notes.append(_DOUBT)
            kept, left_out = _retimed(passages, phrases, retiming)
            return Synchronised(kept, notes, left_out)

    if all(_is_a_misfit(fit.scores_at(phrases)) for fit in (exact_fit, *looser_fits)):
        notes.append(_DOUBT)
    return Synchronised(passages, notes, [])
