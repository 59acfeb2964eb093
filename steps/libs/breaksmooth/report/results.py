"""The paper's Table 1: the stages' scores in one row for each set and system, with intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.exports import csv_text
from breaksmooth.scoring.bleu import Bleu
from breaksmooth.scoring.bootstrap import interval, resampled
from breaksmooth.scoring.edit_distance import word_error_rate
from breaksmooth.scoring.segmentation import f1
from breaksmooth.scoring.tables import COLUMNS

Row = dict[str, Any]
NOT_RUN = "not run"
TABLE_1 = ("miss", "fa", "f1", "clipped", "median", "wer", "bleu", "gold_bleu")
# Each comparison with the reference segments, and the measure that it is of.
AGAINST_MANUAL = {"wer_added": "wer", "bleu_kept": "bleu", "gold_bleu_kept": "gold_bleu"}
LOWER_IS_BETTER = ("miss", "fa", "clipped", "wer")


def _add_interval(row: Row, measure: str, counts: Any, score: Callable[[Array], float], resamples: int) -> None:
    draws = row.setdefault("draws", {})[measure] = resampled(counts, score, resamples)
    row[f"{measure}_low"], row[f"{measure}_high"] = interval(draws)


def _add_comparisons(row: Row, manual: Row) -> None:
    """The intervals are paired: both systems are scored on the same resamples."""
    for name, measure in AGAINST_MANUAL.items():
        if measure in row["draws"].keys() & manual["draws"].keys() and (
            measure == "wer" or manual["draws"][measure].all()
        ):
            own, others = (np.append(each[measure], each["draws"][measure]) for each in (row, manual))
            values = own - others if measure == "wer" else 100 * own / others
            row[name], (row[f"{name}_low"], row[f"{name}_high"]) = float(values[0]), interval(values[1:])


def combine(
    scores: Sequence[Row], errors: Sequence[Row] | None, bleus: Sequence[Row] | None, resamples: int
) -> list[Row]:
    """None stands for a stage that was not run."""
    errors_of, bleus_of = ({(row["set"], row["system"]): row for row in rows or ()} for rows in (errors, bleus))
    rows = []
    for scored in scores:
        row, key = {name: value for name, value in scored.items() if name != "tally"}, (scored["set"], scored["system"])
        _add_interval(row, "f1", scored["tally"]["boundaries"], f1, resamples)
        row["wer"] = NOT_RUN if errors is None else errors_of.get(key, {}).get("wer")
        if isinstance(row["wer"], float):
            _add_interval(row, "wer", errors_of[key]["counts"], word_error_rate, resamples)
        for measure in ("bleu", "gold_bleu"):
            skipped = bleus is None or (errors is None and measure == "bleu")
            row[measure] = NOT_RUN if skipped else bleus_of.get(key, {}).get(measure)
            if isinstance(row[measure], float):
                _add_interval(row, measure, bleus_of[key]["counts"][measure], Bleu().score, resamples)
        if reference := bleus_of.get(key, {}).get("reference"):
            row["reference"] = reference
        rows.append(row)
    manual = {row["set"]: row for row in rows if row["system"] == "manual"}
    for row in (row for row in rows if row["set"] in manual and row["system"] != "manual"):
        _add_comparisons(row, manual[row["set"]])
    return rows


def best_on(rows: Sequence[Row], sets: Sequence[str], aim: str) -> tuple[Row, float] | None:
    """The system with the best mean over the sets, among those that a preset reproduces. Ties go to the first."""
    values: dict[str, list[float]] = {}
    for row in rows:
        if row["set"] in sets and row.get("preset") and isinstance(row[aim], float):
            values.setdefault(row["system"], []).append(row[aim])
    means = {system: sum(own) / len(own) for system, own in values.items()}
    if not means:
        return None
    best = (min if aim in LOWER_IS_BETTER else max)(means, key=means.__getitem__)
    return next(row for row in rows if row["system"] == best), means[best]


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    with_intervals = ("f1", "wer", "bleu", "gold_bleu")
    measures = [name for name in COLUMNS if name not in AGAINST_MANUAL]
    fields = [
        "set",
        "system",
        *measures,
        *(f"{measure}_{end}" for measure in with_intervals for end in ("low", "high")),
    ]
    fields += [f"{name}{end}" for name in AGAINST_MANUAL for end in ("", "_low", "_high")]
    if any("reference" in row for row in rows):
        fields.append("reference")
    return csv_text(fields, rows)
