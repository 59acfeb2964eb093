"""Where run.sh keeps an experiment, and what it needs to know of the config."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path

import yaml

from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.atomic import take_lock, write_text


@dataclass(frozen=True)
class Layout:
    config: Config

    def data(self, set_name: str) -> Path:
        return Path("data", self.config.name, set_name)

    @property
    def exp(self) -> Path:
        return Path("exp", self.config.name)


def describe(config: Config) -> list[str]:
    """Lines for run.sh: the name; all sets; the training sets; the scored sets; whether the GMMs and the prior are
    trained; the extras that all stages need; and those that only stage 7 and later ones need.
    """
    if not config.sets.scored:
        raise BreaksmoothError("the config names no sets.dev or sets.test; to segment audio alone, use --audio")
    trains_gmm = bool(config.sets.train) and config.models.gmm is None
    fits_prior = bool(config.prior.sources or config.sets.train) and config.models.prior is None
    sets = [list(config.data), config.sets.train, config.sets.scored]
    early = ["asr"] if any(corpus.corpus == "iwslt" for corpus in config.data.values()) else []
    late = ["asr", *(["whisper"] if config.recognition.engine == "whisper" else [])]
    lists = [*sets, [str(trains_gmm).lower()], [str(fits_prior).lower()], early, late]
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
