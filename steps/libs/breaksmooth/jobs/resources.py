"""What jobs ask of a scheduler: conf/cluster.yaml, overridden by the launcher's options."""

from __future__ import annotations

import math
import os
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from breaksmooth.config.convert import Converter
from breaksmooth.config.load import MAX_CONFIG_BYTES
from breaksmooth.errors import located
from breaksmooth.formats.yaml_file import read_yaml

_MEMORY = re.compile(r"(?P<number>\d{1,9}(?:\.\d+)?) ?(?P<unit>[KMGT])i?B?", re.I)
_UNIT_MEGABYTES = {"K": 1 / 1024, "M": 1, "G": 1024, "T": 1024**2}
# [days-]hours:minutes:seconds, with each group named after its unit.
_CLOCK_TIME = re.compile(r"(?:(?P<d>\d{1,4})-)?(?P<h>\d{1,6}):(?P<m>[0-5]\d):(?P<s>[0-5]\d)")
_TIME_WITH_UNIT = re.compile(r"(?P<number>\d{1,9}(?:\.\d+)?) ?(?P<unit>[smhd])", re.I)
_UNIT_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def _megabytes(text: str) -> int:
    match = _MEMORY.fullmatch(text)
    # Ignoring case, the pattern also lets through such letters as the sign for kelvin.
    if not match or match["unit"].upper() not in _UNIT_MEGABYTES:
        raise ValueError(f"'{text}' is not a size such as 500M or 2G")
    return math.ceil(float(match["number"]) * _UNIT_MEGABYTES[match["unit"].upper()])


def _seconds(text: str) -> int:
    """The schedulers disagree on what 30 or 1:30 means, so those are refused."""
    if clock := _CLOCK_TIME.fullmatch(text):
        return sum(int(clock[unit] or 0) * seconds for unit, seconds in _UNIT_SECONDS.items())
    if match := _TIME_WITH_UNIT.fullmatch(text):
        return math.ceil(float(match["number"]) * _UNIT_SECONDS[match["unit"].lower()])
    raise ValueError(f"'{text}' is not a time such as 02:00:00 or 90m")


@dataclass(frozen=True)
class Resources:
    """The keys of conf/cluster.yaml, which says what each means."""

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
        """The time limit as hours:minutes:seconds, which both schedulers read alike."""
        total_seconds = _seconds(self.time) if self.time else 0
        if not total_seconds:
            return None
        total_minutes, seconds = divmod(total_seconds, 60)
        hours, minutes = divmod(total_minutes, 60)
        return f"{hours}:{minutes:02d}:{seconds:02d}"


def words_of(options: tuple[str, ...]) -> list[str]:
    """A user's own options for the scheduler, split as a shell would."""
    return [word for option in options for word in shlex.split(option)]


# The keys whose text has a syntax of its own. Each parser raises ValueError.
_PARSERS: dict[str, Callable[[Any], object]] = {
    "mem": _megabytes,
    "time": _seconds,
    "slurm_options": words_of,
    "grid_engine_options": words_of,
}


def _default_file() -> Path | None:
    for root in (".", os.environ.get("BREAKSMOOTH_ROOT", ".")):
        path = Path(root, "conf", "cluster.yaml")
        if path.is_file():
            return path
    return None


def _read_settings(path: Path | None) -> Mapping[str, Any]:
    if path is None:
        return {}
    settings = read_yaml(path, MAX_CONFIG_BYTES) or {}
    if not isinstance(settings, Mapping):
        raise located(str(path), None, "expected 'key: value' lines, as in conf/cluster.yaml")
    return settings


def load_resources(options: Mapping[str, str]) -> Resources:
    """``options`` are a ``Request``'s. The one called config names another file to read."""
    overrides = {key: value for key, value in options.items() if key != "config"}
    path = Path(options["config"]) if "config" in options else _default_file()
    settings = _read_settings(path)
    line_numbers = getattr(settings, "lines", {})

    def origin_of(key: str) -> str:
        return "--cmd" if key in overrides else f"{path}:{line_numbers.get(key, 1)}"

    converter = Converter(Resources, origin_of)
    resources: Resources = converter.convert({**settings, **overrides})
    for key, parse in _PARSERS.items():
        value = getattr(resources, key)
        try:
            if value:
                parse(value)
        except ValueError as error:
            raise converter.error(key, str(error)) from None
    return resources
