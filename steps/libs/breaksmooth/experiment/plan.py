"""Where run.sh keeps an experiment, and what it needs to know of the config."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import yaml

from breaksmooth.config.feature_names import uses_encoder, uses_words
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config, PriorSettings, SetSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.atomic import take_lock, write_text
from breaksmooth.progress import log
from breaksmooth.recognisers.engines import punctuator_of, recogniser_extras
from breaksmooth.segmenters.learned import SegmentSearch, segment_model_files
from breaksmooth.translation.engines import translator_extras

# The models that stage 4 trains on request. Each is a section of the config with a key `train`.
_TRAINABLE_MODELS = ("sentence_network", "encoder_head", "segment_model")


@dataclass(frozen=True)
class Layout:
    """An experiment's folders, relative to where run.sh runs."""

    config: Config

    def data(self, set_name: str) -> Path:
        return Path("data", self.config.name, set_name)

    @property
    def exp(self) -> Path:
        return Path("exp", self.config.name)


def _preset_search(config: Config, preset: str) -> SegmentSearch:
    return SegmentSearch(config, preset, segment_model_files(preset, config.models.segment_model))


def _untrained_searches(config: Config) -> list[SegmentSearch]:
    """Those of the systems that need no training."""
    presets = {*config.systems.presets, *config.systems.swept} - {"trained"}
    return [_preset_search(config, preset) for preset in presets]


def gathers_words(config: Config) -> bool:
    """Whether stage 4 has to run a recogniser for any system."""
    segment_model = config.segment_model
    if segment_model.train and (uses_words(segment_model.features) or config.smoothing.max_words):
        return True
    if config.systems.silences:
        return True
    return any(search.needs_words for search in _untrained_searches(config))


def gathers_states(config: Config, set_name: str | None = None) -> bool:
    """Whether stage 4 has to run Whisper's encoder. A set that is only trained on is spared it, if training can be."""
    segment_model = config.segment_model
    if config.encoder_head.train or (segment_model.train and uses_encoder(segment_model.features)):
        return True
    if set_name in config.sets.train and set_name not in config.sets.scored:
        return False
    return any(search.needs_encoder for search in _untrained_searches(config))


def _recognition_extras(config: Config) -> list[str]:
    recognisers = [config.recognition]
    if config.transcript.punctuate:
        recognisers.append(punctuator_of(config))
    return recogniser_extras(recognisers)


def extras_for_audio(config: Config) -> list[str]:
    """The package's extras that ./run.sh --audio has to install."""
    if config.preset == "paper":
        return []
    search = _preset_search(config, config.preset)
    extras = []
    if search.needs_encoder:
        extras.append("accurate")
    if config.recognition.words or search.needs_words:
        extras += _recognition_extras(config)
    return extras


def _extras_for_segmenting(config: Config) -> list[str]:
    """The package's extras that the stages before recognition need."""
    extras = []
    # IWSLT's sentences have no times, and stage 0 finds them with a recogniser.
    if gathers_words(config) or any(settings.corpus == "iwslt" for settings in config.data.values()):
        extras += _recognition_extras(config)
    if gathers_states(config):
        extras.append("accurate")
    if config.sentence_network.train or config.encoder_head.train:
        extras.append("train")
    return extras


def without_absent_sets(config: Config, say: bool) -> Config:
    """The config less each optional set whose corpus is not there. With ``say``, each gets a warning."""
    absent = []
    for name, settings in config.data.items():
        if settings.optional and not resolve_path(settings.path).exists():
            absent.append(name)
    if say:
        for name in absent:
            log.warning("going on without the set '%s': %s does not exist", name, resolve_path(config.data[name].path))

    def present(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in absent)

    compare = {name: source for name, source in config.prior.compare.items() if source not in absent}
    return replace(
        config,
        data={name: config.data[name] for name in present(config.data)},
        sets=SetSettings(present(config.sets.train), present(config.sets.dev), present(config.sets.test)),
        prior=PriorSettings(present(config.prior.sources), compare),
    )


def _parts_to_make(config: Config) -> list[str]:
    """The optional parts of the experiment that this config calls for, as run.sh's `makes` names them."""
    trained_models = [model for model in _TRAINABLE_MODELS if getattr(config, model).train]
    if trained_models and not config.sets.train:
        raise BreaksmoothError(f"{trained_models[0]}.train needs sets.train")
    parts = []
    if config.sets.train and config.models.gmm is None:
        parts.append("gmm")
    if (config.prior.sources or config.sets.train) and config.models.prior is None:
        parts.append("prior")
    systems = config.systems
    if systems.presets or systems.swept or systems.silences or systems.kl2 or trained_models:
        parts.append("evidence")
    return parts + trained_models


def describe(config: Config) -> dict[str, Sequence[str]]:
    """The lists of words that run.sh goes by, under the names of its variables."""
    if not config.sets.scored:
        raise BreaksmoothError("the config names no sets.dev or sets.test; to segment audio alone, use --audio")
    parts = _parts_to_make(config)
    gmm_sets = config.sets.train if "gmm" in parts else ()
    return {
        "name": [config.name],
        "all_sets": list(config.data),
        "train_sets": config.sets.train,
        "scored_sets": config.sets.scored,
        "feature_sets": list(dict.fromkeys([*gmm_sets, *config.sets.scored])),
        "parts": parts,
        "extras": _extras_for_segmenting(config),
        "recognition_extras": _recognition_extras(config),
        "translation_extras": translator_extras(config),
    }


class _DumperWithoutAliases(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def to_yaml(settings: dict[str, object]) -> str:
    """Settings as the text of a config file, in their own order, with every value written out."""
    return str(yaml.dump(settings, Dumper=_DumperWithoutAliases, sort_keys=False, allow_unicode=True))


def begin(config: Config, lock_descriptor: int) -> None:
    """Locks the experiment for run.sh, and freezes the settings so that editing the config mid-run is harmless."""
    exp = Layout(config).exp
    take_lock(lock_descriptor, exp)
    header = "# The settings of the latest run. Edits here are overwritten.\n"
    write_text(exp / "config.yaml", header + to_yaml(asdict(config)))
