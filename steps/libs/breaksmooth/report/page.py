"""One self-contained HTML page."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from breaksmooth.report.results import (
    AGAINST_MANUAL,
    LOWER_IS_BETTER,
    MAIN_MEASURES,
    MANUAL,
    TABLE_1,
    Row,
    by_set,
    compared_with_manual,
)
from breaksmooth.scoring.tables import cell, heading

_EXPERIMENT_LEGEND = "Shaded bands are the reference's gaps. A taller candidate has a higher acoustic score."
_OWN_AUDIO_LEGEND = "A taller candidate is likelier to end a sentence; point at it for its chance."


def _best_values(rows: Sequence[Row]) -> dict[str, float]:
    """The best value among the automatic systems, for each main measure that any of them has."""
    best = {}
    for measure in MAIN_MEASURES:
        values = [row[measure] for row in rows if row["system"] != MANUAL and isinstance(row[measure], float)]
        if values:
            best[measure] = min(values) if measure in LOWER_IS_BETTER else max(values)
    return best


def _table_cell(row: Row, measure: str, best: Mapping[str, float]) -> str:
    value, bracket, interval = escape(cell(measure, row)).partition(" (")
    if row["system"] != MANUAL and measure in best and row.get(measure) == best[measure]:
        value = f"<b>{value}</b>"
    return f"<td>{value}<small>{bracket}{interval}</small></td>"


def _table(caption: str, rows: Sequence[Row], measures: Sequence[str]) -> str:
    best = _best_values(rows)
    head = "".join(f"<th>{heading(measure, rows)}</th>" for measure in measures)
    body = ""
    for row in rows:
        cells = "".join(_table_cell(row, measure, best) for measure in measures)
        body += f"<tr><th>{escape(row['system'])}</th>{cells}</tr>"
    return (
        f'<div class="scroll"><table><caption>{escape(caption)}</caption>'
        f"<thead><tr><th>System</th>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _results_section(rows: Sequence[Row], notes: Sequence[str]) -> str:
    if not rows:
        return ""
    rows_of = by_set(rows)
    tables = [_table(set_name, set_rows, TABLE_1) for set_name, set_rows in rows_of.items()]
    for set_name, set_rows in rows_of.items():
        compared = compared_with_manual(set_rows)
        if compared:
            tables.append(_table(f"{set_name}, against manual", compared, list(AGAINST_MANUAL)))
    items = "".join(f"<li>{escape(note)}</li>" for note in [*notes, "Bold marks the best automatic system."])
    return f'<h2>Table 1</h2>{"".join(tables)}<ul class="notes">{items}</ul>'


def _figure_sections(figures: Mapping[str, Sequence[str]]) -> str:
    sections = []
    for topic, charts in figures.items():
        if charts:
            sections.append(f'<h2>{topic}</h2><div class="figures">{"".join(charts)}</div>')
    return "".join(sections)


def _data_block(timeline: Mapping[str, Any]) -> str:
    # With "<" escaped, no transcript can end the script element.
    text = json.dumps(timeline, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" data-label="{escape(timeline["label"])}">{text}</script>'


def _page_part(suffix: str) -> str:
    """The text of page.html, page.css or page.js."""
    return Path(__file__).with_suffix(suffix).read_text("utf-8")


def render(
    title: str,
    notes: Sequence[str],
    rows: Sequence[Row],
    figures: Mapping[str, Sequence[str]],
    timelines: Sequence[Mapping[str, Any]],
) -> str:
    """The whole page. That of a user's own audio has no ``rows``, and so no tables or ``notes``.

    ``figures`` has HTML figures by topic. ``timelines`` has, for each recording, `preview.timeline` with the rows
    and the candidates that page.js draws.
    """
    return Template(_page_part(".html")).substitute(
        title=escape(title),
        css=_page_part(".css"),
        script=_page_part(".js"),
        results=_results_section(rows, notes),
        legend=_EXPERIMENT_LEGEND if rows else _OWN_AUDIO_LEGEND,
        figures=_figure_sections(figures),
        timelines="\n".join(map(_data_block, timelines)),
    )
