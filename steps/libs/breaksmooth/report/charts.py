"""Small line charts as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

_WIDTH, _HEIGHT = 440, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 14, 10, 40
# Okabe and Ito's colours, which stay distinct with colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31")
_DASHES = ("none", "6 3", "2 3")


@dataclass(frozen=True)
class Series:
    """``style`` is line, points (a line with markers) or bars (``x`` are then the bins' edges)."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: str = "line"


def _round_ticks(low: float, high: float) -> list[float]:
    if high - low < 1e-9:
        # No measure is below 0.
        low, high = max(0, low - 0.5), high + 0.5
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(step * power for step in (1, 2, 5, 10) if (high - low) / (step * power) <= 6)
    return [
        round(step * count, 10) for count in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    ]


def _scale(ticks: Sequence[float], start: int, end: int, logarithmic: bool) -> Callable[[float], float]:
    warp = math.log1p if logarithmic else float
    low, high = warp(ticks[0]), warp(ticks[-1])
    return lambda value: round(start + (end - start) * ((warp(value) - low) / (high - low) if high > low else 0.5), 1)


def _marks(series: Series, paint: str, across: Callable[[float], float], up: Callable[[float], float]) -> str:
    xs, ys = np.asarray(series.x, float).tolist(), np.asarray(series.y, float).tolist()
    if series.style == "bars":
        outline = " ".join(f"{across(xs[at + side])},{up(y)}" for at, y in enumerate(ys) for side in (0, 1))
        return f'<polygon class="bars" points="{across(xs[0])},{up(0)} {outline} {across(xs[-1])},{up(0)}"/>'
    line = f'<polyline {paint} points="{" ".join(f"{across(x)},{up(y)}" for x, y in zip(xs, ys, strict=True))}"/>'
    dots = (
        f'<circle {paint} cx="{across(x)}" cy="{up(y)}" r="2.5">'
        f"<title>{escape(series.name)}, {x:g}: {y:.3f}</title></circle>"
        for x, y in zip(xs, ys, strict=True)
    )
    return line + "".join(dots if series.style == "points" else ())


def chart(caption: str, x_label: str, y_label: str, series: Sequence[Series], log_x: bool = False) -> str:
    xs, ys = (np.concatenate([np.asarray(getattr(each, axis), float) for each in series]) for axis in "xy")
    x_ticks = np.unique(xs).tolist() if log_x else _round_ticks(xs.min(), xs.max())
    y_ticks = _round_ticks(ys.min() if log_x else 0, ys.max())
    right, floor = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM
    across, up = _scale(x_ticks, _LEFT, right, log_x), _scale(y_ticks, floor, _TOP, False)
    parts, legend, last_label = [], [], -math.inf
    for tick in y_ticks:
        parts.append(
            f'<path class="grid" d="M{_LEFT} {up(tick)}H{right}"/>'
            f'<text x="{_LEFT - 6}" y="{up(tick) + 4}" text-anchor="end">{tick:g}</text>'
        )
    for tick in x_ticks:
        if across(tick) - last_label > 24:
            last_label = across(tick)
            parts.append(f'<text x="{last_label}" y="{floor + 16}">{tick:g}</text>')
    parts.append(f'<text x="{(_LEFT + right) / 2}" y="{_HEIGHT - 5}">{escape(x_label)}</text>')
    parts.append(f'<text transform="translate(12 {floor / 2}) rotate(-90)">{escape(y_label)}</text>')
    lines = [each for each in series if each.style != "bars"]
    for each in series:
        index = next((at for at, line in enumerate(lines) if line is each), 0)
        paint = f'stroke="{_COLOURS[index % len(_COLOURS)]}" stroke-dasharray="{_DASHES[index // len(_COLOURS) % 3]}"'
        parts.append(_marks(each, paint, across, up))
        key = (
            '<rect class="bars" width="18" height="10"/>'
            if each.style == "bars"
            else f'<polyline {paint} points="0,5 18,5"/>'
        )
        legend.append(f'<span><svg width="18" height="10">{key}</svg> {escape(each.name)}</span>')
    return (
        f"<figure><figcaption>{escape(caption)}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(caption)}" text-anchor="middle">'
        f'{"".join(parts)}</svg><div class="legend">{" ".join(legend)}</div></figure>'
    )
