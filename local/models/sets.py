"""The sets of recordings, each decoded once, and results kept from one run to the next."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from breaksmooth.arrays import Array
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.formats.atomic import write_text
from breaksmooth.formats.stored import digest
from models.sound_library import corpus_path, decoded

WORK = Path("exp/benchmark")
READINGS = ("readings/train", "readings/dev", "readings/more")
TEST_SETS = ("lectures/test", "talks", "readings/test")
corpus = cache(lambda folder: timed.read(corpus_path(folder), CorpusSettings()))
samples_of = cache(lambda folder, name: decoded(corpus(folder).audio[name].location))


def recordings_of(*folders: str) -> list[tuple[str, str]]:
    return [(folder, name) for folder in folders for name in corpus(folder).audio]


def fingerprint(samples: Array) -> list[int]:
    return [len(samples), zlib.crc32(samples.tobytes())]


def remembered(make: Callable[[], Any], *key: Any) -> Any:
    """``make``'s result as JSON returns it. The key must hold all that it depends on."""
    if not (path := WORK / "kept" / f"{digest(*key)}.json").exists():
        write_text(path, json.dumps(make()))
    return json.loads(path.read_text("utf-8"))
