"""WER and BLEU against the length of the segments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from breaksmooth.report.results import Row

_AXIS_TITLES = {"wer": "WER %, lower is better", "bleu": "BLEU, model-made reference"}
_TICK_SECONDS = (2, 3, 5, 10, 20)
# The marker and the colour of each set of points.
_STYLES = {"Silero": ("x", "#777777"), "lexical": ("D", "#cc79a7"), "asr": ("s", "#d55e00"), "manual": ("*", "#000000")}


def _column(rows: Sequence[Row], measure: str) -> list[float]:
    return [row[measure] for row in rows]


def draw(curves: Mapping[str, Sequence[Row]], points: Mapping[str, Sequence[Row]], path: Path) -> None:
    """Saves a panel for each measure. A curve is a preset's sweep of alpha; other systems are points."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, (measure, title) in zip(figure.subplots(1, 2), _AXIS_TITLES.items(), strict=True):
        for label, rows in curves.items():
            axes.semilogx(_column(rows, "median"), _column(rows, measure), "o-", markersize=4, label=label)
        for label, rows in points.items():
            marker, colour = _STYLES[label]
            axes.semilogx(_column(rows, "median"), _column(rows, measure), marker, color=colour, label=label)
        axes.set(xlabel="Median length of a segment, in seconds", ylabel=title)
        axes.set_xticks(_TICK_SECONDS, [str(seconds) for seconds in _TICK_SECONDS])
        axes.minorticks_off()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})
