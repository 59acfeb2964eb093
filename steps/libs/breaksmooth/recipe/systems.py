"""The systems that stage 5 compares, and how each cuts one recording."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from breaksmooth.acoustic import self_trained
from breaksmooth.acoustic.speech_model import on_frame_grid
from breaksmooth.breaks import baselines
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.smoothing import Limits, smooth
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.features.normalise import Normalised
from breaksmooth.formats.ark import MatrixFile
from breaksmooth.formats.stored import save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.recipe.recordings import segments_to_json
from breaksmooth.timeline import Segment, to_frames, to_segments

PAPER_ALPHAS = (30.0, 80.0)
_LIMITS = ("smoothing.delta", "smoothing.padding")
_SMOOTHING = (*_LIMITS, "smoothing.distribution", "smoothing.break_score")


@dataclass(frozen=True)
class System:
    """One row of the results.

    ``method`` is "given" for segments that exist already. ``files`` maps the method's arguments to kinds of input,
    and ``settings`` lists the keys that it depends on. Systems that differ only in alpha share a ``sweep``;
    those that `breaksmooth segment` can reproduce have a ``preset``.
    """

    name: str
    method: str
    value: float | None = None
    files: dict[str, str] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    sweep: str | None = None
    preset: str | None = None

    def description(self) -> dict[str, Any]:
        return {"method": self.method, "value": self.value, "sweep": self.sweep, "preset": self.preset}


def _smoothed(config: Config, sweep: str, candidates: str, preset: str | None) -> list[System]:
    files = {"candidates": candidates, "prior": "prior"}
    return [
        System(f"{sweep}_{alpha:.10g}", "smooth", alpha, files, _SMOOTHING, sweep, preset)
        for alpha in config.smoothing.alpha or PAPER_ALPHAS
    ]


def systems_of(config: Config, has_reference: bool) -> list[System]:
    chosen, systems = config.systems, []
    if chosen.manual and has_reference:
        systems.append(System("manual", "given"))
    if chosen.shout:
        systems.append(System("shout", "shout", None, {"features": "features"}, (*_LIMITS, "gmm.seed")))
    if chosen.simple:
        files = {"candidates": "candidates"}
        systems.append(System("simple", "simple", chosen.simple_min_duration, files, (*_LIMITS, "candidates")))
    systems += _smoothed(config, "smooth", "candidates", "paper")
    systems += [System(f"uniform_{seconds:.10g}", "uniform", seconds) for seconds in chosen.uniform]
    for name, detector in config.detectors.items():
        systems.append(System(name, "given"))
        systems += _smoothed(config, f"{name}_smooth", f"detector {name}", None) if detector.smooth else []
    for name in (name for name, count in Counter(system.name for system in systems).items() if count > 1):
        raise BreaksmoothError(f"two systems are called '{name}'; rename the one under detectors")
    return systems


class _Methods:
    """Each method takes a task's arguments. A job does one recording's systems in a row, hence the small caches."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._padding = Limits.of(config.smoothing).padding
        self._candidates = lru_cache(1)(lambda path: Candidates.load(Path(path)))
        self._prior = cache(lambda path: DurationPrior.load(Path(path)))

    def smooth(self, value: float, candidates: str, prior: str, **_: Any) -> list[Segment]:
        return to_segments(smooth(self._candidates(candidates), self._prior(prior), value, self._config.smoothing))

    def simple(self, value: float, candidates: str, **_: Any) -> list[Segment]:
        ratios, self_transition = self._candidates(candidates).ratios, self._config.candidates.self_transition
        return to_segments(baselines.every_pause(ratios, to_frames(value), self_transition, self._padding))

    def shout(self, features: str, frames: int, **_: Any) -> list[Segment]:
        scores = self_trained.self_trained_ratios(Normalised(MatrixFile(Path(features))), self._config.gmm.seed)
        ratios = on_frame_grid(scores, frames)
        spans = baselines.every_pause(ratios, self_trained.MIN_FRAMES, self_trained.SELF_TRANSITION, self._padding)
        return to_segments(spans)

    def uniform(self, value: float, frames: int, **_: Any) -> list[Segment]:
        return to_segments(baselines.uniform(frames, to_frames(value)))


def systems_worker(config: Config) -> Callable[[Task], None]:
    methods = _Methods(config)

    def cut(task: Task) -> None:
        segments = getattr(methods, task.arguments["method"])(**task.arguments)
        save_json(task.output, "segments", {"segments": segments_to_json(segments)})

    return cut
