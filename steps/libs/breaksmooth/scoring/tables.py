"""Tables of results as text. They are valid Markdown, so they can be pasted into documents."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

# A row's "reference", if its BLEU is against the translator's own translation of the reference sentences.
MODEL_MADE = "model-made"
# Markdown needs so many characters in the rule under a heading.
_LEAST_COLUMN_WIDTH = 3


class Column(NamedTuple):
    heading: str
    number_format: str


# Each measure's column.
COLUMNS = {
    "miss": Column("Miss %", ".2f"),
    "fa": Column("FA %", ".2f"),
    "precision": Column("Precision", ".3f"),
    "recall": Column("Recall", ".3f"),
    "f1": Column("F1", ".3f"),
    "clipped": Column("Clipped %", ".2f"),
    "wer": Column("WER %", ".2f"),
    "bleu": Column("BLEU (ASR)", ".2f"),
    "gold_bleu": Column("BLEU (gold)", ".2f"),
    "wer_added": Column("WER above manual", "+.2f"),
    "bleu_kept": Column("BLEU kept % (ASR)", ".1f"),
    "gold_bleu_kept": Column("BLEU kept % (gold)", ".1f"),
    "segments": Column("Segments", "d"),
    "p10": Column("10% s", ".1f"),
    "median": Column("Median s", ".1f"),
    "p90": Column("90% s", ".1f"),
    "longest": Column("Longest s", ".1f"),
}


def heading(measure: str, rows: Sequence[Mapping[str, Any]]) -> str:
    """A measure's heading over these rows. BLEU against the translator's own work must not pass for the usual kind."""
    name = COLUMNS[measure].heading
    if "bleu" in measure and any(row.get("reference") == MODEL_MADE for row in rows):
        return f"{name.removesuffix(')')}, {MODEL_MADE} reference)"
    return name


def cell(measure: str, row: Mapping[str, Any]) -> str:
    """A number, with its interval if the row has one. A dash means that there is no reference to score against."""
    value = row.get(measure)
    number_format = COLUMNS[measure].number_format
    if value is None or isinstance(value, str):
        return value or "-"
    number = format(value, number_format)
    if f"{measure}_low" not in row:
        return number
    low = format(row[f"{measure}_low"], number_format)
    high = format(row[f"{measure}_high"], number_format)
    # Between signed numbers, a dash would be read as a minus.
    separator = " to " if "+" in number_format else "-"
    return f"{number} ({low}{separator}{high})"


def _line(cells: Sequence[str], widths: Sequence[int], labels: int) -> str:
    padded = []
    for index, (text, width) in enumerate(zip(cells, widths, strict=True)):
        padded.append(text.ljust(width) if index < labels else text.rjust(width))
    return f"| {' | '.join(padded)} |\n"


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """A table whose first ``labels`` columns are set to the left, and the rest to the right."""
    columns = zip(header, *rows, strict=True)
    widths = [max(_LEAST_COLUMN_WIDTH, *map(len, column)) for column in columns]
    left_rules = ["-" * width for width in widths[:labels]]
    right_rules = ["-" * (width - 1) + ":" for width in widths[labels:]]
    return "".join(_line(cells, widths, labels) for cells in [header, left_rules + right_rules, *rows])


def results_table(rows: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> str:
    """A line for each row, which has a "set" and a "system", and a column for each of the measures."""
    header = ["Set", "System", *(heading(measure, rows) for measure in measures)]
    body = [[row["set"], row["system"], *(cell(measure, row) for measure in measures)] for row in rows]
    return markdown_table(header, body, labels=2)
