"""Where run.sh keeps an experiment, and what it needs to know of the config."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path

import yaml

from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.config.feature_names import uses_words
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.atomic import take_lock, write_text
from breaksmooth.learned import Cutter, segment_model_files
from breaksmooth.models import model_path


@dataclass(frozen=True)
class Layout:
    config: Config

    def data(self, set_name: str) -> Path:
        return Path("data", self.config.name, set_name)

    @property
    def exp(self) -> Path:
        return Path("exp", self.config.name)


def _recognition_extras(config: Config) -> list[str]:
    return ["asr", *(["whisper"] if config.recognition.engine == "whisper" else [])]


def extras_for_audio(config: Config) -> list[str]:
    """What ./run.sh --audio has to install."""
    files = segment_model_files(config.preset, config.models.segment_model)
    return (
        _recognition_extras(config)
        if config.preset != "paper" and Cutter(config, config.preset, files).needs_words
        else []
    )


def needs_words(config: Config) -> bool:
    """Whether any system of the experiment uses a recogniser's words."""
    systems, training = config.systems, config.segment_model
    own = config.models.segment_model if systems.presets or systems.swept else None
    if own and SegmentModel.load(model_path("segment_model", own)).needs_words:
        return True
    lexical = "lexical" in (*systems.presets, *systems.swept) or (training.train and uses_words(training.features))
    return bool(lexical or systems.silences or config.smoothing.max_words)


def describe(config: Config) -> list[str]:
    """Lines for run.sh: the name; all sets; the training sets; the scored sets; which of gmm, prior, evidence and
    segment_model are made; the extras that all stages need; and those that only stage 7 and later ones need.
    """
    if not config.sets.scored:
        raise BreaksmoothError("the config names no sets.dev or sets.test; to segment audio alone, use --audio")
    if config.segment_model.train and not config.sets.train:
        raise BreaksmoothError("segment_model.train needs sets.train")
    systems = config.systems
    parts = {
        "gmm": config.sets.train and config.models.gmm is None,
        "prior": (config.prior.sources or config.sets.train) and config.models.prior is None,
        "evidence": systems.presets or systems.swept or systems.silences or systems.kl2 or config.segment_model.train,
        "segment_model": config.segment_model.train,
    }
    sets = [list(config.data), config.sets.train, config.sets.scored]
    late = _recognition_extras(config)
    early = late if needs_words(config) or any(corpus.corpus == "iwslt" for corpus in config.data.values()) else []
    lists = [*sets, [part for part, made in parts.items() if made], early, late]
    return [config.name, *(" ".join(names) for names in lists)]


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
