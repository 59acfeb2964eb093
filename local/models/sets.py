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
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.formats.atomic import write_text
from breaksmooth.formats.stored import digest
from models.sound_library import corpus_path, decoded

WORK = Path("exp/benchmark")
# The folders of the corpora that the shipped models are trained on, and those that are only for reporting.
READINGS = ("readings/train", "readings/dev", "readings/more")
NARRATIVES = "narratives/train"
TEST_SETS = ("lectures/test", "talks", "readings/test")
# The standard deviation that training speech is brought to, as a share of full scale.
ORDINARY_LEVEL = 0.05


@cache
def corpus(folder: str) -> Corpus:
    """The recordings and references in a folder of the corpora."""
    return timed.read(corpus_path(folder), CorpusSettings())


def read_samples(folder: str, name: str) -> Array:
    """A recording's 16 kHz samples, decoded anew and not held in memory afterwards."""
    return decoded(corpus(folder).audio[name].location)


@cache
def samples_of(folder: str, name: str) -> Array:
    """A recording's 16 kHz samples, decoded only once."""
    return read_samples(folder, name)


def recordings_of(*folders: str) -> list[tuple[str, str]]:
    """The folder and name of each recording."""
    return [(folder, name) for folder in folders for name in corpus(folder).audio]


def fingerprint(samples: Array) -> list[int]:
    """Stands for an array in a key."""
    return [len(samples), zlib.crc32(samples.tobytes())]


def remembered(make: Callable[[], Any], *key: Any) -> Any:
    """``make``'s result as JSON returns it. The key must hold all that it depends on."""
    path = WORK / "kept" / f"{digest(*key)}.json"
    if not path.exists():
        write_text(path, json.dumps(make()))
    return json.loads(path.read_text("utf-8"))
