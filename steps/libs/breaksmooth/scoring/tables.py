"""Tables of results as text. They are valid Markdown, so they can be pasted into documents."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

# A row's "reference", if its BLEU is against the translator's own translation of the reference sentences.
MODEL_MADE = "model-made"
# Each measure's heading and number format.
COLUMNS = {
    "miss": ("Miss %", ".2f"),
    "fa": ("FA %", ".2f"),
    "precision": ("Precision", ".3f"),
    "recall": ("Recall", ".3f"),
    "f1": ("F1", ".3f"),
    "clipped": ("Clipped %", ".2f"),
    "wer": ("WER %", ".2f"),
    "bleu": ("BLEU (ASR)", ".2f"),
    "gold_bleu": ("BLEU (gold)", ".2f"),
    "wer_added": ("WER above manual", "+.2f"),
    "bleu_kept": ("BLEU kept % (ASR)", ".1f"),
    "gold_bleu_kept": ("BLEU kept % (gold)", ".1f"),
    "segments": ("Segments", "d"),
    "p10": ("10% s", ".1f"),
    "median": ("Median s", ".1f"),
    "p90": ("90% s", ".1f"),
    "longest": ("Longest s", ".1f"),
}


def heading(measure: str, rows: Sequence[Mapping[str, Any]]) -> str:
    """BLEU against the translator's own work must never pass for the usual kind."""
    name = COLUMNS[measure][0]
    if "bleu" in measure and any(row.get("reference") == MODEL_MADE for row in rows):
        return f"{name.removesuffix(')')}, {MODEL_MADE} reference)"
    return name


def cell(measure: str, row: Mapping[str, Any]) -> str:
    """A number, with its interval if the row has one. A dash means that there is no reference to score against."""
    value, style = row.get(measure), COLUMNS[measure][1]
    if value is None or isinstance(value, str):
        return value or "-"
    if f"{measure}_low" in row:
        low, high = (format(row[f"{measure}_{end}"], style) for end in ("low", "high"))
        return f"{value:{style}} ({low}{' to ' if '+' in style else '-'}{high})"
    return format(value, style)


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first ``labels`` columns are set to the left, the rest to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * width if index < labels else "-" * (width - 1) + ":" for index, width in enumerate(widths)]

    def line(cells: Sequence[str]) -> str:
        padded = [text.ljust(widths[at]) if at < labels else text.rjust(widths[at]) for at, text in enumerate(cells)]
        return f"| {' | '.join(padded)} |\n"

    return "".join(map(line, [header, rule, *rows]))


def results_table(rows: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> str:
    header = ["Set", "System", *(heading(measure, rows) for measure in measures)]
    body = [[row["set"], row["system"], *(cell(measure, row) for measure in measures)] for row in rows]
    return aligned(header, body, labels=2)
