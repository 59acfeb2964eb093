"""What jobs ask of a scheduler: conf/cluster.yaml, overridden by the launcher's options."""

from __future__ import annotations

import math
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from breaksmooth.config.convert import Converter
from breaksmooth.config.load import MAX_CONFIG_BYTES
from breaksmooth.errors import located
from breaksmooth.formats.yaml_file import read_yaml

_MEMORY = re.compile(r"(\d{1,9}(?:\.\d+)?) ?([KMGT])i?B?", re.I)
_CLOCK = re.compile(r"(?:(\d{1,4})-)?(\d{1,6}):([0-5]\d):([0-5]\d)")
_WITH_UNIT = re.compile(r"(\d{1,9}(?:\.\d+)?) ?([smhd])", re.I)
_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def _megabytes(text: str) -> int:
    if not (match := _MEMORY.fullmatch(text)):
        raise ValueError(f"'{text}' is not a size such as 500M or 2G")
    return math.ceil(float(match[1]) * 1024.0 ** ("KMGT".index(match[2].upper()) - 1))


def _seconds(text: str) -> int:
    if match := _CLOCK.fullmatch(text):
        return sum(int(part or 0) * unit for part, unit in zip(match.groups(), _UNITS.values(), strict=True))
    # The schedulers disagree on what 30 or 1:30 means.
    if not (match := _WITH_UNIT.fullmatch(text)):
        raise ValueError(f"'{text}' is not a time such as 02:00:00 or 90m")
    return math.ceil(float(match[1]) * _UNITS[match[2].lower()])


@dataclass(frozen=True)
class Resources:
    mem: str | None = None
    time: str | None = None
    queue: str | None = None
    num_threads: int = field(default=1, metadata={"low": 1})
    gpu: int = field(default=0, metadata={"low": 0})
    max_jobs_run: int | None = field(default=None, metadata={"low": 1})
    max_array_size: int | None = field(default=None, metadata={"low": 1})
    slurm_options: tuple[str, ...] = field(default=(), metadata={"repeats": True})
    grid_engine_options: tuple[str, ...] = field(default=(), metadata={"repeats": True})

    @property
    def megabytes(self) -> int | None:
        return _megabytes(self.mem) if self.mem else None

    @property
    def clock(self) -> str | None:
        seconds = _seconds(self.time) if self.time else 0
        return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}" if seconds else None


def words_of(options: tuple[str, ...]) -> list[str]:
    return [word for option in options for word in shlex.split(option)]


def _default_file() -> Path | None:
    places = (Path(root, "conf", "cluster.yaml") for root in (".", os.environ.get("BREAKSMOOTH_ROOT", ".")))
    return next((path for path in places if path.is_file()), None)


def load_resources(options: Mapping[str, str]) -> Resources:
    given = {key: value for key, value in options.items() if key != "config"}
    path = Path(options["config"]) if "config" in options else _default_file()
    written = (path and read_yaml(path, MAX_CONFIG_BYTES)) or {}
    if not isinstance(written, Mapping):
        raise located(str(path), None, "expected 'key: value' lines, as in conf/cluster.yaml")
    lines = getattr(written, "lines", {})
    converter = Converter(Resources, lambda key: "--cmd" if key in given else f"{path}:{lines.get(key, 1)}")
    resources: Resources = converter.convert({**written, **given})
    for key, parse in (
        ("mem", _megabytes),
        ("time", _seconds),
        ("slurm_options", words_of),
        ("grid_engine_options", words_of),
    ):
        try:
            if value := getattr(resources, key):
                parse(value)
        except ValueError as error:
            raise converter.error(key, str(error)) from None
    return resources
