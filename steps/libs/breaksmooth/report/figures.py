"""The paper's figures 1, 2 and 4, and each measure against alpha. Each function returns HTML figures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.breaks.prior import DISTRIBUTIONS, DurationPrior
from breaksmooth.report.charts import Series, chart
from breaksmooth.report.results import MANUAL, Row, by_set
from breaksmooth.scoring.tables import heading

# The durations at which curves are drawn.
_CURVE_SECONDS = np.linspace(0.05, 30, 150)
# Beside a histogram, a density is drawn without its first point.
_DENSITY_SECONDS = _CURVE_SECONDS[1:]
# Bins are a second wide, so a bin's share of the durations is also its density.
_BIN_EDGE_SECONDS = np.arange(31.0)
_BIN_CENTRE_SECONDS = _BIN_EDGE_SECONDS[1:] - 0.5
_DURATION_LABEL = "Duration (s)"
# Figure 4 shows at most this many of a sweep's systems, evenly spread.
_MOST_ALPHAS = 4
_MEASURES_AGAINST_ALPHA = ("f1", "wer", "bleu", "gold_bleu", "median", "clipped")


def _density(durations: Sequence[float]) -> Array:
    counts, _ = np.histogram(durations, _BIN_EDGE_SECONDS)
    return counts / max(1, len(durations))


def _histogram(name: str, durations: Sequence[float]) -> Series:
    return Series(name, _BIN_EDGE_SECONDS, _density(durations), "bars")


def prior_fit(prior: DurationPrior, durations: Sequence[float], label: str) -> list[str]:
    """Figure 1: the prior's two distributions, over a histogram of ``durations`` in seconds that ``label`` names."""
    densities = [_histogram(label, durations)]
    cumulatives = []
    for name in DISTRIBUTIONS:
        distribution = prior.distribution(name)
        densities.append(Series(name, _DENSITY_SECONDS, distribution.pdf(_DENSITY_SECONDS)))
        cumulatives.append(Series(name, _CURVE_SECONDS, distribution.cdf(_CURVE_SECONDS)))
    return [
        chart("Figure 1a. The prior: log-normal against gamma", _DURATION_LABEL, "Density", densities),
        chart("Figure 1b. The chance of a break by now", _DURATION_LABEL, "Cumulative", cumulatives),
    ]


def domains(priors: Mapping[str, DurationPrior]) -> list[str]:
    """Figure 2: the log-normal fit to each domain's durations."""
    densities = []
    cumulatives = []
    for name, prior in priors.items():
        distribution = prior.distribution("lognormal")
        densities.append(Series(name, _CURVE_SECONDS, distribution.pdf(_CURVE_SECONDS)))
        cumulatives.append(Series(name, _CURVE_SECONDS, distribution.cdf(_CURVE_SECONDS)))
    return [
        chart("Figure 2a. Log-normal fits to each domain", _DURATION_LABEL, "Density", densities),
        chart("Figure 2b. The same, cumulative", _DURATION_LABEL, "Cumulative", cumulatives),
    ]


def _some_smoothed_systems(rows: Sequence[Row]) -> list[Row]:
    swept = [row for row in rows if row["sweep"] == "smooth"]
    indices = np.linspace(0, len(swept) - 1, _MOST_ALPHAS).round().astype(int)
    return [swept[index] for index in np.unique(indices)]


def resulting_lengths(prior: DurationPrior, distribution: str, scores: Sequence[Row]) -> list[str]:
    """Figure 4, for each set: the lengths of the reference's and of the smoothed segments, beside the prior.

    ``scores`` are stage 6's rows, and ``distribution`` says which of the prior's to draw.
    """
    charts = []
    for set_name, rows in by_set(scores).items():
        series = [_histogram("reference", row["tally"]["lengths"]) for row in rows if row["system"] == MANUAL]
        series.append(Series("prior", _DENSITY_SECONDS, prior.distribution(distribution).pdf(_DENSITY_SECONDS)))
        for row in _some_smoothed_systems(rows):
            series.append(Series(row["system"], _BIN_CENTRE_SECONDS, _density(row["tally"]["lengths"])))
        charts.append(chart(f"Figure 4. Prior and resulting lengths: {set_name}", _DURATION_LABEL, "Density", series))
    return charts


def _sweep_series(rows: Sequence[Row], measure: str) -> list[Series]:
    """One for each set and sweep that has the measure."""
    points_of = defaultdict(list)
    for row in rows:
        if row["sweep"] and isinstance(row[measure], float):
            points_of[f"{row['set']}, {row['sweep']}"].append((row["value"], row[measure]))
    series = []
    for name, points in points_of.items():
        alphas, values = zip(*sorted(points), strict=True)
        series.append(Series(name, alphas, values, "points"))
    return series


def against_alpha(rows: Sequence[Row]) -> list[str]:
    """A chart for each measure that the swept systems have. ``rows`` are from `results.combine`."""
    charts = []
    for measure in _MEASURES_AGAINST_ALPHA:
        series = _sweep_series(rows, measure)
        if series:
            label = heading(measure, rows)
            charts.append(chart(f"{label} against alpha", "Alpha", label, series, log_x=True))
    return charts
