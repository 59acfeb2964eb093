"""One self-contained HTML page."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from breaksmooth.report.results import AGAINST_MANUAL, LOWER_IS_BETTER, TABLE_1, Row
from breaksmooth.scoring.tables import cell, heading


def _table(name: str, rows: Sequence[Row], measures: Sequence[str] = TABLE_1) -> str:
    best = {}
    for measure in ("f1", "wer", "bleu", "gold_bleu"):
        values = [row[measure] for row in rows if row["system"] != "manual" and isinstance(row[measure], float)]
        best[measure] = (min if measure in LOWER_IS_BETTER else max)(values, default=False)

    def shown(row: Row, measure: str) -> str:
        value, bracket, rest = escape(cell(measure, row)).partition(" (")
        leads = (
            row["system"] != "manual"
            and row.get(measure) == best.get(measure, False)
            and best.get(measure, False) is not False
        )
        return f"<td>{f'<b>{value}</b>' if leads else value}<small>{bracket}{rest}</small></td>"

    head = "".join(f"<th>{heading(measure, rows)}</th>" for measure in measures)
    body = "".join(
        f"<tr><th>{escape(row['system'])}</th>{''.join(shown(row, each) for each in measures)}</tr>" for row in rows
    )
    return (
        f'<div class="scroll"><table><caption>{escape(name)}</caption>'
        f"<thead><tr><th>System</th>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _data_block(timeline: Mapping[str, Any]) -> str:
    # With "<" escaped, no transcript can end the script element.
    text = json.dumps(timeline, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" data-label="{escape(timeline["label"])}">{text}</script>'


def render(
    title: str,
    notes: Sequence[str],
    rows: Sequence[Row],
    figures: Mapping[str, Sequence[str]],
    timelines: Sequence[Mapping[str, Any]],
) -> str:
    html, css, script = (Path(__file__).with_suffix(suffix).read_text("utf-8") for suffix in (".html", ".css", ".js"))
    sets = dict.fromkeys(row["set"] for row in rows)
    tables = "".join(_table(name, [row for row in rows if row["set"] == name]) for name in sets)
    for name in sets:
        compared = [row for row in rows if row["set"] == name and row.keys() & AGAINST_MANUAL.keys()]
        tables += _table(f"{name}, against manual", compared, list(AGAINST_MANUAL)) if compared else ""
    remarks = "".join(f"<li>{escape(note)}</li>" for note in [*notes, "Bold marks the best automatic system."])
    return Template(html).substitute(
        title=escape(title),
        css=css,
        script=script,
        results=f'<h2>Table 1</h2>{tables}<ul class="notes">{remarks}</ul>' if rows else "",
        legend="Shaded bands are the reference's gaps. A taller candidate has a higher acoustic score."
        if rows
        else "A taller candidate is likelier to end a sentence; point at it for its chance.",
        figures="".join(
            f'<h2>{topic}</h2><div class="figures">{"".join(own)}</div>' for topic, own in figures.items() if own
        ),
        timelines="\n".join(map(_data_block, timelines)),
    )
