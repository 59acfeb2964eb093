"""The systems that stage 5 compares."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from breaksmooth.breaks.decoding import NEUTRAL_ALPHA
from breaksmooth.config.feature_names import uses_encoder, uses_words
from breaksmooth.config.schema import LEARNED_PRESETS, Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.experiment.plan import gathers_states
from breaksmooth.segmenters.learned import segment_model_files

# The method of a system whose segments exist already: the reference's, or another detector's.
GIVEN = "given"
# The kind of input that is the segment model from stage 4.
TRAINED_MODEL = "trained model"

# The paper's two values, which are swept unless smoothing.alpha is set.
_PAPER_ALPHAS = (30.0, 80.0)
# The arguments of the method "learned" that take a preset's segment models, in the order of segment_model_files.
_SEGMENT_MODEL_ARGUMENTS = ("model", "fallback", "written", "sound")

# The config keys that each family of systems depends on.
_LIMIT_KEYS = ("smoothing.delta", "smoothing.padding")
_SMOOTH_KEYS = (*_LIMIT_KEYS, "smoothing.min_duration", "smoothing.distribution", "smoothing.break_score")
_LEARNED_KEYS = (*_LIMIT_KEYS, "smoothing.min_duration", "smoothing.max_words", "speakers")


@dataclass(frozen=True)
class System:
    """One row of the results.

    ``method`` is GIVEN or names a method in system_methods.py, and ``value`` is its parameter: alpha, or seconds.
    ``files`` maps the method's arguments to kinds of input, and ``settings`` lists the keys that it depends on.
    Systems that differ only in alpha share a ``sweep``; those that `breaksmooth segment` can reproduce have a
    ``preset``.
    """

    name: str
    method: str
    value: float | None = None
    files: dict[str, str] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    sweep: str | None = None
    preset: str | None = None

    def description(self) -> dict[str, Any]:
        """What stage 5's index keeps of the system, for the scores and the report."""
        return {
            "method": self.method,
            "value": self.value,
            "sweep": self.sweep,
            "preset": self.preset,
            "trained": TRAINED_MODEL in self.files.values(),
        }


def detector_kind(detector: str) -> str:
    """The kind of input that is another detector's candidates."""
    return f"detector {detector}"


def learned_models(config: Config) -> dict[str, Path]:
    """The segment models of the presets, each under the kind of input that their systems name: "PRESET ARGUMENT"."""
    models = {}
    for preset in LEARNED_PRESETS:
        files = segment_model_files(preset, config.models.segment_model)
        for argument, file in zip(_SEGMENT_MODEL_ARGUMENTS, files, strict=False):
            models[f"{preset} {argument}"] = file
    return models


def networks_of(config: Config) -> list[str]:
    """The kinds of network that stage 5 may run, by their keys under ``models``."""
    with_states = gathers_states(config)
    kinds = ["sentence_network"]
    if with_states:
        kinds.append("encoder_head")
    if with_states or config.speakers.cluster:
        kinds.append("voice_network")
    return kinds


def _name_with_value(name: str, value: float) -> str:
    return f"{name}_{value:.10g}"


def _swept(config: Config, system: System) -> list[System]:
    """A copy of the system for each alpha."""
    alphas = config.smoothing.alpha or _PAPER_ALPHAS
    return [
        replace(system, name=_name_with_value(system.name, alpha), value=alpha, sweep=system.name) for alpha in alphas
    ]


def _smoothed(config: Config, name: str, candidates_kind: str, preset: str | None) -> list[System]:
    files = {"candidates": candidates_kind, "prior": "prior"}
    return _swept(config, System(name, "smooth", files=files, settings=_SMOOTH_KEYS, preset=preset))


def _preset_of_trained(features: tuple[str, ...]) -> str:
    if uses_encoder(features):
        return "accurate"
    if uses_words(features):
        return "lexical"
    return "sentences"


def _learned_system(config: Config, name: str, model_kinds: Collection[str]) -> System:
    """``name`` is a preset, or "trained"."""
    files = {"evidence": "evidence"}
    for kind in networks_of(config):
        files[kind] = kind
    for kind in model_kinds:
        if kind.startswith(f"{name} "):
            argument = kind.removeprefix(f"{name} ")
            files[argument] = kind
    preset = _preset_of_trained(config.segment_model.features) if name == "trained" else name
    return System(name, "learned", NEUTRAL_ALPHA, files, _LEARNED_KEYS, preset=preset)


def _learned_systems(config: Config, model_kinds: Collection[str]) -> list[System]:
    names = list(config.systems.presets)
    if TRAINED_MODEL in model_kinds:
        names.append("trained")
    elif "trained" in config.systems.swept:
        raise BreaksmoothError("systems.swept lists 'trained', which needs segment_model.train")
    names += config.systems.swept

    systems = []
    for name in dict.fromkeys(names):
        system = _learned_system(config, name, model_kinds)
        if name in config.systems.swept:
            systems += _swept(config, system)
        else:
            systems.append(system)
    return systems


def _baselines_on_evidence(config: Config) -> list[System]:
    files = {"evidence": "evidence"}
    systems = []
    for seconds in config.systems.silences:
        systems.append(System(_name_with_value("silences", seconds), "silences", seconds, files, _LIMIT_KEYS))
    if config.systems.kl2:
        systems.append(System("kl2", "kl2", None, files, _LIMIT_KEYS))
    return systems


def _check_names_differ(systems: Collection[System]) -> None:
    for name, count in Counter(system.name for system in systems).items():
        if count > 1:
            raise BreaksmoothError(f"two systems are called '{name}'; rename the one under detectors")


def systems_of(config: Config, has_reference: bool, has_evidence: bool, model_kinds: Collection[str]) -> list[System]:
    """Every system that the config asks for and the inputs allow, in the order of the tables' rows."""
    chosen = config.systems
    systems = []
    if chosen.manual and has_reference:
        systems.append(System("manual", GIVEN))
    if chosen.shout:
        systems.append(System("shout", "shout", None, {"features": "features"}, (*_LIMIT_KEYS, "gmm.seed")))
    if chosen.simple:
        files = {"candidates": "candidates"}
        systems.append(System("simple", "simple", chosen.simple_min_duration, files, (*_LIMIT_KEYS, "candidates")))
    systems += _smoothed(config, "smooth", "candidates", preset="paper")
    for seconds in chosen.uniform:
        systems.append(System(_name_with_value("uniform", seconds), "uniform", seconds))
    if has_evidence:
        systems += _baselines_on_evidence(config)
        systems += _learned_systems(config, model_kinds)
    for name, detector in config.detectors.items():
        systems.append(System(name, GIVEN))
        if detector.smooth:
            systems += _smoothed(config, f"{name}_smooth", detector_kind(name), preset=None)
    _check_names_differ(systems)
    return systems
