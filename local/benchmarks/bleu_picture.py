"""WER and BLEU against the length of the segments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from breaksmooth.report.results import Row

_MEASURES = {"wer": "WER %, lower is better", "bleu": "BLEU, model-made reference"}
_SECONDS = (2, 3, 5, 10, 20)
_MARKS = {"Silero": ("x", "#777777"), "lexical": ("D", "#cc79a7"), "asr": ("s", "#d55e00"), "manual": ("*", "#000000")}


def draw(curves: Mapping[str, Sequence[Row]], points: Mapping[str, Sequence[Row]], path: Path) -> None:
    """A curve is a preset's sweep of alpha."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, (measure, title) in zip(figure.subplots(1, 2), _MEASURES.items(), strict=True):
        for label, rows in curves.items():
            axes.semilogx([row["median"] for row in rows], [row[measure] for row in rows], "o-", ms=4, label=label)
        for label, rows in points.items():
            marker, colour = _MARKS[label]
            lengths = [row["median"] for row in rows]
            axes.semilogx(lengths, [row[measure] for row in rows], marker, color=colour, label=label)
        axes.set(xlabel="Median length of a segment, in seconds", ylabel=title)
        axes.set_xticks(_SECONDS, list(map(str, _SECONDS)))
        axes.minorticks_off()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})
