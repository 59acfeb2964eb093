"""The systems that stage 5 compares."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from breaksmooth.breaks.decoding import NEUTRAL_ALPHA
from breaksmooth.config.feature_names import uses_encoder, uses_words
from breaksmooth.config.schema import LEARNED_PRESETS, Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.plan import gathers_states
from breaksmooth.segmenters.learned import segment_model_files

PAPER_ALPHAS = (30.0, 80.0)
_LIMITS = ("smoothing.delta", "smoothing.padding")
_SMOOTHING = (*_LIMITS, "smoothing.min_duration", "smoothing.distribution", "smoothing.break_score")
_LEARNED = (*_LIMITS, "smoothing.min_duration", "smoothing.max_words", "speakers")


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
        return {
            "method": self.method,
            "value": self.value,
            "sweep": self.sweep,
            "preset": self.preset,
            "trained": "trained model" in self.files.values(),
        }


def _smoothed(config: Config, sweep: str, candidates: str, preset: str | None) -> list[System]:
    files = {"candidates": candidates, "prior": "prior"}
    return [
        System(f"{sweep}_{alpha:.10g}", "smooth", alpha, files, _SMOOTHING, sweep, preset)
        for alpha in config.smoothing.alpha or PAPER_ALPHAS
    ]


def learned_models(config: Config) -> dict[str, Path]:
    """The segment models of the presets, each under the kind of input that their systems name."""
    return {
        f"{preset} {argument}": path
        for preset in LEARNED_PRESETS
        for argument, path in zip(
            ("model", "fallback", "written", "sound"),
            segment_model_files(preset, config.models.segment_model),
            strict=False,
        )
    }


def networks_of(config: Config) -> list[str]:
    """The kinds of network that stage 5 may run, by their keys under ``models``."""
    with_states = gathers_states(config)
    kinds = ["sentence_network"]
    if with_states:
        kinds.append("encoder_head")
    if with_states or config.speakers.cluster:
        kinds.append("voice_network")
    return kinds


def _preset_of_trained(features: tuple[str, ...]) -> str:
    if uses_encoder(features):
        return "accurate"
    return "lexical" if uses_words(features) else "sentences"


def _from_evidence(config: Config, models: Collection[str]) -> list[System]:
    chosen, files = config.systems, {"evidence": "evidence"}
    systems = [System(f"silences_{seconds:.10g}", "silences", seconds, files, _LIMITS) for seconds in chosen.silences]
    systems += [System("kl2", "kl2", None, files, _LIMITS)] if chosen.kl2 else []
    if "trained" in chosen.swept and "trained model" not in models:
        raise BreaksmoothError("systems.swept lists 'trained', which needs segment_model.train")
    trained_as = _preset_of_trained(config.segment_model.features)
    for name in dict.fromkeys([*chosen.presets, *(["trained"] if "trained model" in models else []), *chosen.swept]):
        own = (
            files
            | {kind: kind for kind in networks_of(config)}
            | {kind.split()[1]: kind for kind in models if kind.startswith(f"{name} ")}
        )
        preset = trained_as if name == "trained" else name
        if name in chosen.swept:
            alphas = config.smoothing.alpha or PAPER_ALPHAS
            systems += [
                System(f"{name}_{alpha:.10g}", "learned", alpha, own, _LEARNED, name, preset) for alpha in alphas
            ]
        else:
            systems.append(System(name, "learned", NEUTRAL_ALPHA, own, _LEARNED, None, preset))
    return systems


def systems_of(config: Config, has_reference: bool, has_evidence: bool, models: Collection[str]) -> list[System]:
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
    systems += _from_evidence(config, models) if has_evidence else []
    for name, detector in config.detectors.items():
        systems.append(System(name, "given"))
        systems += _smoothed(config, f"{name}_smooth", f"detector {name}", None) if detector.smooth else []
    for name in (name for name, count in Counter(system.name for system in systems).items() if count > 1):
        raise BreaksmoothError(f"two systems are called '{name}'; rename the one under detectors")
    return systems
