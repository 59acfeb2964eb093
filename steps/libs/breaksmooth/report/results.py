"""The paper's Table 1: the stages' scores in one row for each set and system, with intervals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.exports import csv_text
from breaksmooth.scoring.bleu import Bleu
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.edit_distance import word_error_rate
from breaksmooth.scoring.segmentation import f1
from breaksmooth.scoring.tables import COLUMNS

# One system on one set: "set", "system", the system's description, and each measure under its key in COLUMNS.
# A measure is None where there is no reference to score against, and NOT_RUN where its stage was not run.
Row = dict[str, Any]
NOT_RUN = "not run"
# The system whose segments are the reference's.
MANUAL = "manual"

TABLE_1 = ("miss", "fa", "f1", "clipped", "median", "wer", "bleu", "gold_bleu")
# The measures that have intervals, and whose best value the page marks.
MAIN_MEASURES = ("f1", "wer", "bleu", "gold_bleu")
# Each comparison with the reference segments, and the measure that it is of.
AGAINST_MANUAL = {"wer_added": "wer", "bleu_kept": "bleu", "gold_bleu_kept": "gold_bleu"}
LOWER_IS_BETTER = ("miss", "fa", "clipped", "wer")


class BestSystem(NamedTuple):
    """A system's first row, and its mean score over the sets that chose it."""

    row: Row
    mean: float


def by_set(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each set's rows, in their order."""
    rows_of = defaultdict(list)
    for row in rows:
        rows_of[row["set"]].append(row)
    return dict(rows_of)


def compared_with_manual(rows: Sequence[Row]) -> list[Row]:
    """The rows that have any of the comparisons in AGAINST_MANUAL."""
    return [row for row in rows if row.keys() & AGAINST_MANUAL.keys()]


def _add_interval(row: Row, measure: str, counts: Any, score: Callable[[Array], float], resamples: int) -> None:
    """``counts`` has a list for each reference sentence, and ``score`` gives the measure of their sum."""
    draws = resampled(counts, score, resamples)
    row.setdefault("draws", {})[measure] = draws
    row[f"{measure}_low"], row[f"{measure}_high"] = interval(draws)


def _add_wer(row: Row, errors: Row | None, resamples: int) -> None:
    """``errors`` is None if stage 7 was not run, and empty if it has nothing for this row."""
    if errors is None:
        row["wer"] = NOT_RUN
        return
    row["wer"] = errors.get("wer")
    if isinstance(row["wer"], float):
        _add_interval(row, "wer", errors["counts"], word_error_rate, resamples)


def _add_bleu(row: Row, measure: str, bleus: Row | None, resamples: int) -> None:
    """``bleus`` is None if a stage that the measure needs was not run, and empty if it has nothing for this row."""
    if bleus is None:
        row[measure] = NOT_RUN
        return
    row[measure] = bleus.get(measure)
    if isinstance(row[measure], float):
        _add_interval(row, measure, bleus["counts"][measure], Bleu().score, resamples)


def _add_comparisons(row: Row, manual: Row) -> None:
    """WER is compared by its difference, and BLEU as a percentage.

    The intervals are paired: both systems are scored on the same resamples.
    """
    for comparison, measure in AGAINST_MANUAL.items():
        if measure not in row["draws"] or measure not in manual["draws"]:
            continue
        # The score on the whole set, then that on each resample.
        system_scores = np.append(row[measure], row["draws"][measure])
        manual_scores = np.append(manual[measure], manual["draws"][measure])
        if measure == "wer":
            values = system_scores - manual_scores
        elif manual["draws"][measure].all():
            values = 100 * system_scores / manual_scores
        else:
            # There is no percentage of a BLEU of 0.
            continue
        row[comparison] = float(values[0])
        row[f"{comparison}_low"], row[f"{comparison}_high"] = interval(values[1:])


def _matching_row(stage_rows: Sequence[Row] | None, row: Row) -> Row | None:
    """Another stage's row for the same set and system: empty if it has none, and None if it was not run."""
    if stage_rows is None:
        return None
    for other in stage_rows:
        if other["set"] == row["set"] and other["system"] == row["system"]:
            return other
    return {}


def _combined_row(scores: Row, errors: Row | None, bleus: Row | None, resamples: int) -> Row:
    row = {key: value for key, value in scores.items() if key != "tally"}
    _add_interval(row, "f1", scores["tally"]["boundaries"], f1, resamples)
    _add_wer(row, errors, resamples)
    # Without recognition, only the gold words were translated.
    _add_bleu(row, "bleu", None if errors is None else bleus, resamples)
    _add_bleu(row, "gold_bleu", bleus, resamples)
    if bleus and bleus.get("reference"):
        row["reference"] = bleus["reference"]
    return row


def combine(
    scores: Sequence[Row], errors: Sequence[Row] | None, bleus: Sequence[Row] | None, resamples: int
) -> list[Row]:
    """Joins the rows of stages 6, 7 and 8. None stands for a stage that was not run.

    Each main measure gains MEASURE_low and MEASURE_high, and under "draws" its scores shaped (resample,).
    Systems are compared with their set's manual one, if it has one.
    """
    rows = [_combined_row(row, _matching_row(errors, row), _matching_row(bleus, row), resamples) for row in scores]
    manual_of = {row["set"]: row for row in rows if row["system"] == MANUAL}
    for row in rows:
        if row["system"] != MANUAL and row["set"] in manual_of:
            _add_comparisons(row, manual_of[row["set"]])
    return rows


def best_on(rows: Sequence[Row], sets: Sequence[str], aim: str) -> BestSystem | None:
    """The system with the best mean over the sets, among those that a preset reproduces. Ties go to the first."""
    values_of = defaultdict(list)
    for row in rows:
        if row["set"] in sets and row.get("preset") and isinstance(row[aim], float):
            values_of[row["system"]].append(row[aim])
    means = {system: sum(values) / len(values) for system, values in values_of.items()}
    if not means:
        return None
    choose = min if aim in LOWER_IS_BETTER else max
    best_system = choose(means, key=lambda system: means[system])
    first_row = next(row for row in rows if row["system"] == best_system)
    return BestSystem(first_row, means[best_system])


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Every measure, interval and comparison of the rows from `combine`."""
    fields = ["set", "system"]
    fields += [measure for measure in COLUMNS if measure not in AGAINST_MANUAL]
    for measure in MAIN_MEASURES:
        fields += [f"{measure}_low", f"{measure}_high"]
    for comparison in AGAINST_MANUAL:
        fields += [comparison, f"{comparison}_low", f"{comparison}_high"]
    if any("reference" in row for row in rows):
        fields.append("reference")
    return csv_text(fields, rows)
