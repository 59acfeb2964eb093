"""The paper's figures 1, 2 and 4, and each measure against alpha."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from breaksmooth.breaks.prior import DISTRIBUTIONS, DurationPrior
from breaksmooth.report.charts import Series, chart
from breaksmooth.report.results import Row
from breaksmooth.scoring.tables import heading

_SECONDS = np.linspace(0.05, 30, 150)
_BINS = np.arange(31.0)
_DURATION = "Duration (s)"
_MOST_ALPHAS = 4


def _density(durations: Sequence[float]) -> np.ndarray:
    return np.histogram(durations, _BINS)[0] / max(1, len(durations))


def prior_fit(prior: DurationPrior, durations: Sequence[float], label: str) -> list[str]:
    curves = {name: prior.distribution(name) for name in DISTRIBUTIONS}
    densities = [Series(name, _SECONDS[1:], curve.pdf(_SECONDS[1:])) for name, curve in curves.items()]
    return [
        chart(
            "Figure 1a. The prior: log-normal against gamma",
            _DURATION,
            "Density",
            [Series(label, _BINS, _density(durations), "bars"), *densities],
        ),
        chart(
            "Figure 1b. The chance of a break by now",
            _DURATION,
            "Cumulative",
            [Series(name, _SECONDS, curve.cdf(_SECONDS)) for name, curve in curves.items()],
        ),
    ]


def domains(priors: Mapping[str, DurationPrior]) -> list[str]:
    curves = {name: prior.distribution("lognormal") for name, prior in priors.items()}
    return [
        chart(
            caption,
            _DURATION,
            label,
            [Series(name, _SECONDS, getattr(curve, kind)(_SECONDS)) for name, curve in curves.items()],
        )
        for caption, label, kind in (
            ("Figure 2a. Log-normal fits to each domain", "Density", "pdf"),
            ("Figure 2b. The same, cumulative", "Cumulative", "cdf"),
        )
    ]


def posteriors(prior: DurationPrior, distribution: str, scores: Sequence[Row]) -> list[str]:
    charts = []
    for name in dict.fromkeys(row["set"] for row in scores):
        own = [row for row in scores if row["set"] == name]
        swept = [row for row in own if row["sweep"] == "smooth"]
        shown = [swept[at] for at in np.unique(np.linspace(0, len(swept) - 1, _MOST_ALPHAS).round().astype(int))]
        series = [
            Series("reference", _BINS, _density(row["tally"]["lengths"]), "bars")
            for row in own
            if row["system"] == "manual"
        ]
        series.append(Series("prior", _SECONDS[1:], prior.distribution(distribution).pdf(_SECONDS[1:])))
        series += [Series(row["system"], _BINS[1:] - 0.5, _density(row["tally"]["lengths"])) for row in shown]
        charts.append(chart(f"Figure 4. Prior and resulting lengths: {name}", _DURATION, "Density", series))
    return charts


def against_alpha(rows: Sequence[Row]) -> list[str]:
    charts = []
    for measure in ("f1", "wer", "bleu", "gold_bleu", "median", "clipped"):
        points: dict[str, list[tuple[float, float]]] = {}
        for row in (row for row in rows if row["sweep"] and isinstance(row[measure], float)):
            points.setdefault(f"{row['set']}, {row['sweep']}", []).append((row["value"], row[measure]))
        if series := [
            Series(name, [x for x, _ in sorted(own)], [y for _, y in sorted(own)], "points")
            for name, own in points.items()
        ]:
            charts.append(
                chart(f"{heading(measure, rows)} against alpha", "Alpha", heading(measure, rows), series, log_x=True)
            )
    return charts
