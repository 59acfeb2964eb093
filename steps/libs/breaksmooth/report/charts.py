"""Small line charts as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

_WIDTH_PIXELS = 440
_HEIGHT_PIXELS = 250
# The edges of the plot, from the chart's top left corner. The labels lie to its left and below it.
_LEFT_PIXELS = 52
_RIGHT_PIXELS = _WIDTH_PIXELS - 14
_TOP_PIXELS = 10
_BOTTOM_PIXELS = _HEIGHT_PIXELS - 40
# A tick on the x axis that is no further than this from the last labelled one gets no label.
_LABEL_SPACING_PIXELS = 24

# Ticks are one of these times a power of ten apart: the least that divides the range into few enough intervals.
_ROUND_FACTORS = (1, 2, 5, 10)
_MOST_TICK_INTERVALS = 6
# Smaller differences are floating-point error.
_TOLERANCE = 1e-9

# Okabe and Ito's colours, which stay distinct with colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31")
# When the colours run out, they are used again with the next pattern of dashes.
_DASHES = ("none", "6 3", "2 3")


@dataclass(frozen=True)
class Series:
    """``style`` is line, points (a line with markers) or bars (``x`` are then the bins' edges, one more than ``y``)."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: str = "line"


@dataclass(frozen=True)
class _Axis:
    """Its first tick lies at ``start_pixels``, and its last at ``end_pixels``."""

    ticks: Sequence[float]
    start_pixels: int
    end_pixels: int
    is_logarithmic: bool = False

    def pixels(self, value: float) -> float:
        warp = math.log1p if self.is_logarithmic else float
        low = warp(self.ticks[0])
        high = warp(self.ticks[-1])
        # An axis of one tick has it in the middle.
        share = (warp(value) - low) / (high - low) if high > low else 0.5
        return round(self.start_pixels + (self.end_pixels - self.start_pixels) * share, 1)


def _round_ticks(low: float, high: float) -> list[float]:
    """Evenly spaced round numbers that cover the range."""
    if high - low < _TOLERANCE:
        # No measure is below 0.
        low = max(0, low - 0.5)
        high = high + 0.5
    extent = high - low
    power_of_ten = 10 ** math.floor(math.log10(extent / (_MOST_TICK_INTERVALS - 1)))
    spacings = [factor * power_of_ten for factor in _ROUND_FACTORS]
    spacing = next(spacing for spacing in spacings if extent / spacing <= _MOST_TICK_INTERVALS)
    first_multiple = math.floor(low / spacing + _TOLERANCE)
    last_multiple = math.ceil(high / spacing - _TOLERANCE)
    return [round(spacing * multiple, 10) for multiple in range(first_multiple, last_multiple + 1)]


def _axes(all_series: Sequence[Series], log_x: bool) -> tuple[_Axis, _Axis]:
    xs = np.concatenate([np.asarray(series.x, float) for series in all_series])
    ys = np.concatenate([np.asarray(series.y, float) for series in all_series])
    if log_x:
        x_ticks = np.unique(xs).tolist()
        y_ticks = _round_ticks(ys.min(), ys.max())
    else:
        x_ticks = _round_ticks(xs.min(), xs.max())
        y_ticks = _round_ticks(0, ys.max())
    return _Axis(x_ticks, _LEFT_PIXELS, _RIGHT_PIXELS, log_x), _Axis(y_ticks, _BOTTOM_PIXELS, _TOP_PIXELS)


def _grid_and_labels(x_axis: _Axis, y_axis: _Axis, x_label: str, y_label: str) -> list[str]:
    elements = []
    for tick in y_axis.ticks:
        y = y_axis.pixels(tick)
        elements.append(f'<path class="grid" d="M{_LEFT_PIXELS} {y}H{_RIGHT_PIXELS}"/>')
        elements.append(f'<text x="{_LEFT_PIXELS - 6}" y="{y + 4}" text-anchor="end">{tick:g}</text>')
    last_labelled_x = -math.inf
    for tick in x_axis.ticks:
        x = x_axis.pixels(tick)
        if x - last_labelled_x > _LABEL_SPACING_PIXELS:
            elements.append(f'<text x="{x}" y="{_BOTTOM_PIXELS + 16}">{tick:g}</text>')
            last_labelled_x = x
    middle_x = (_LEFT_PIXELS + _RIGHT_PIXELS) / 2
    middle_y = _BOTTOM_PIXELS / 2
    elements.append(f'<text x="{middle_x}" y="{_HEIGHT_PIXELS - 5}">{escape(x_label)}</text>')
    elements.append(f'<text transform="translate(12 {middle_y}) rotate(-90)">{escape(y_label)}</text>')
    return elements


def _floats(values: ArrayLike) -> list[float]:
    return np.asarray(values, float).tolist()


def _points_attribute(points: Sequence[tuple[float, float]], x_axis: _Axis, y_axis: _Axis) -> str:
    return " ".join(f"{x_axis.pixels(x)},{y_axis.pixels(y)}" for x, y in points)


def _bars(series: Series, x_axis: _Axis, y_axis: _Axis) -> str:
    """A histogram, as one outline."""
    edges = _floats(series.x)
    corners = [(edges[0], 0.0)]
    for (left, right), height in zip(pairwise(edges), _floats(series.y), strict=True):
        corners += [(left, height), (right, height)]
    corners.append((edges[-1], 0.0))
    return f'<polygon class="bars" points="{_points_attribute(corners, x_axis, y_axis)}"/>'


def _line(series: Series, stroke: str, x_axis: _Axis, y_axis: _Axis) -> str:
    points = list(zip(_floats(series.x), _floats(series.y), strict=True))
    elements = [f'<polyline {stroke} points="{_points_attribute(points, x_axis, y_axis)}"/>']
    if series.style == "points":
        for x, y in points:
            tooltip = f"<title>{escape(series.name)}, {x:g}: {y:.3f}</title>"
            centre = f'cx="{x_axis.pixels(x)}" cy="{y_axis.pixels(y)}"'
            elements.append(f'<circle {stroke} {centre} r="2.5">{tooltip}</circle>')
    return "".join(elements)


def _stroke(line_index: int) -> str:
    """The SVG attributes that tell one line from the others."""
    round_of_colours, colour_index = divmod(line_index, len(_COLOURS))
    dashes = _DASHES[round_of_colours % len(_DASHES)]
    return f'stroke="{_COLOURS[colour_index]}" stroke-dasharray="{dashes}"'


def chart(caption: str, x_label: str, y_label: str, all_series: Sequence[Series], log_x: bool = False) -> str:
    """An HTML figure with a caption and a legend.

    ``log_x`` is for a sweep: each value of x has a tick, and the y axis need not start at 0.
    """
    x_axis, y_axis = _axes(all_series, log_x)
    elements = _grid_and_labels(x_axis, y_axis, x_label, y_label)
    legend = []
    line_count = 0
    for series in all_series:
        if series.style == "bars":
            elements.append(_bars(series, x_axis, y_axis))
            swatch = '<rect class="bars" width="18" height="10"/>'
        else:
            stroke = _stroke(line_count)
            line_count += 1
            elements.append(_line(series, stroke, x_axis, y_axis))
            swatch = f'<polyline {stroke} points="0,5 18,5"/>'
        legend.append(f'<span><svg width="18" height="10">{swatch}</svg> {escape(series.name)}</span>')
    view_box = f"0 0 {_WIDTH_PIXELS} {_HEIGHT_PIXELS}"
    return (
        f"<figure><figcaption>{escape(caption)}</figcaption>"
        f'<svg viewBox="{view_box}" role="img" aria-label="{escape(caption)}" text-anchor="middle">'
        f'{"".join(elements)}</svg><div class="legend">{" ".join(legend)}</div></figure>'
    )
