"""Where run.sh keeps an experiment, and what it needs to know of the config."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, replace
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


@dataclass(frozen=True)
class Layout:
    config: Config

    def data(self, set_name: str) -> Path:
        return Path("data", self.config.name, set_name)

    @property
    def exp(self) -> Path:
        return Path("exp", self.config.name)


def _recognition_extras(config: Config) -> list[str]:
    recognisers = [config.recognition, *([punctuator_of(config)] if config.transcript.punctuate else [])]
    return recogniser_extras(recognisers)


def _cutter(config: Config, preset: str) -> SegmentSearch:
    return SegmentSearch(config, preset, segment_model_files(preset, config.models.segment_model))


def _cutters(config: Config) -> list[SegmentSearch]:
    """Those of the systems that need no training."""
    return [_cutter(config, preset) for preset in {*config.systems.presets, *config.systems.swept} - {"trained"}]


def extras_for_audio(config: Config) -> list[str]:
    """What ./run.sh --audio has to install."""
    if config.preset == "paper":
        return []
    cutter = _cutter(config, config.preset)
    extras = ["accurate"] if cutter.needs_encoder else []
    if config.recognition.words or cutter.needs_words:
        extras += _recognition_extras(config)
    return extras


def gathers_words(config: Config) -> bool:
    """Whether stage 4 has to run a recogniser for any system."""
    training = config.segment_model
    trained = training.train and (uses_words(training.features) or config.smoothing.max_words)
    return bool(trained or config.systems.silences or any(each.needs_words for each in _cutters(config)))


def gathers_states(config: Config, set_name: str | None = None) -> bool:
    """Whether stage 4 has to run Whisper's encoder. A set that is only trained on is spared it, if training can be."""
    training = config.segment_model
    if config.encoder_head.train or (training.train and uses_encoder(training.features)):
        return True
    only_trained_on = set_name in config.sets.train and set_name not in config.sets.scored
    return not only_trained_on and any(each.needs_encoder for each in _cutters(config))


def without_absent_sets(config: Config, say: bool) -> Config:
    absent = [name for name, each in config.data.items() if each.optional and not resolve_path(each.path).exists()]
    for name in absent if say else ():
        log.warning("going on without the set '%s': %s does not exist", name, resolve_path(config.data[name].path))

    def present(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in absent)

    compare = {name: source for name, source in config.prior.compare.items() if source not in absent}
    return replace(
        config,
        data={name: config.data[name] for name in present(config.data)},
        sets=SetSettings(*map(present, astuple(config.sets))),
        prior=PriorSettings(present(config.prior.sources), compare),
    )


def describe(config: Config) -> dict[str, Sequence[str]]:
    """The lists of words that run.sh goes by, under the names of its variables."""
    if not config.sets.scored:
        raise BreaksmoothError("the config names no sets.dev or sets.test; to segment audio alone, use --audio")
    trained = {part: getattr(config, part).train for part in ("sentence_network", "encoder_head", "segment_model")}
    for part in (part for part in trained if trained[part] and not config.sets.train):
        raise BreaksmoothError(f"{part}.train needs sets.train")
    systems = config.systems
    parts = {
        "gmm": config.sets.train and config.models.gmm is None,
        "prior": (config.prior.sources or config.sets.train) and config.models.prior is None,
        "evidence": systems.presets or systems.swept or systems.silences or systems.kl2 or any(trained.values()),
        **trained,
    }
    early = gathers_words(config) or any(corpus.corpus == "iwslt" for corpus in config.data.values())
    extras = _recognition_extras(config) if early else []
    if gathers_states(config):
        extras.append("accurate")
    if config.sentence_network.train or config.encoder_head.train:
        extras.append("train")
    return {
        "name": [config.name],
        "all_sets": list(config.data),
        "train_sets": config.sets.train,
        "scored_sets": config.sets.scored,
        "feature_sets": list(dict.fromkeys([*(config.sets.train if parts["gmm"] else ()), *config.sets.scored])),
        "parts": [part for part, made in parts.items() if made],
        "extras": extras,
        "recognition_extras": _recognition_extras(config),
        "translation_extras": translator_extras(config),
    }


def dump(values: dict[str, object]) -> str:
    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

    return str(yaml.dump(values, Dumper=Dumper, sort_keys=False, allow_unicode=True))


def begin(config: Config, lock_descriptor: int) -> None:
    """Locks the experiment for run.sh, and freezes the settings so that editing the config mid-run is harmless."""
    exp = Layout(config).exp
    take_lock(lock_descriptor, exp)
    write_text(
        exp / "config.yaml", "# The settings of the latest run. Edits here are overwritten.\n" + dump(asdict(config))
    )
