"""Word boundaries (Tsiartas et al. 2009), from sound and, where there is one, a recogniser's lattice."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np

from breaksmooth.acoustic.evidence import Evidence, assemble, run_network
from breaksmooth.acoustic.network import Network
from breaksmooth.arrays import Array, window_means
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.votes import SphinxVotes, index_lattices, lattice_files, stored_votes
from breaksmooth.boundaries.word_features import Votes, word_features
from breaksmooth.boundaries.word_model import BoundaryHmm, load_word_model, marks
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.features.spectral import STEP_RATE, spectral_rows
from breaksmooth.formats.lattices import LatticeText
from breaksmooth.models import model_path
from breaksmooth.progress import log
from breaksmooth.timeline import FRAME_RATE

_OPEN_END = 0.2
_LEAST_SPOKEN = 0.3


def chosen_cues(config: Config) -> str:
    """Settles 'auto', and says so if that leaves sound alone."""
    settings, english = config.word_boundaries, config.recognition.language_code == "en"
    if settings.cues != "auto":
        return settings.cues
    if settings.lattices or (english and find_spec("pocketsphinx")):
        return "both"
    reason = "the asr extra is not installed" if english else "the built-in recogniser is English"
    log.warning("word boundaries are from sound alone, which is less exact: no lattices were given, and %s", reason)
    return "sound"


class FeatureMaker:
    def __init__(self, config: Config, cues: str) -> None:
        settings, with_lattices = config.word_boundaries, cues in ("both", "lattice")
        stored = resolve_path(settings.lattices) if with_lattices and settings.lattices else None
        self._network = Network.load(model_path("network", config.models.network))
        self._settings, self._index = settings, cache(partial(index_lattices, stored)) if stored else None
        self._sphinx = SphinxVotes(settings.paths) if with_lattices and not stored else None

    def __call__(
        self, audio: Audio, places: RecordingNames, lattices: Mapping[str, LatticeText] | None = None
    ) -> tuple[Array, Votes, Evidence]:
        """``lattices`` are the recording's own, if they have been picked out of the files already."""
        with SpooledAudio(audio) as kept:
            evidence = assemble(self._network, run_network(self._network, spectral_rows(kept)), audio.frame_count)
            votes = self._sphinx(kept, find_pauses(evidence)) if self._sphinx else Votes.none(audio.frame_count)
            if self._index:
                votes = stored_votes(
                    self._index() if lattices is None else lattices, places, audio.frame_count, self._settings
                )
            return word_features(kept, evidence, votes) if audio.frame_count else np.zeros((0, 0)), votes, evidence


def input_files(config: Config) -> list[Path]:
    lattices = config.word_boundaries.lattices
    return [model_path("network", config.models.network), *(lattice_files(resolve_path(lattices)) if lattices else [])]


def words_between(
    models: Mapping[str, BoundaryHmm], cues: str, features: Array, votes: Votes, evidence: Evidence
) -> list[tuple[float, float]]:
    """The stretches between boundaries that hold speech."""
    ratios = models[cues].ratios(features)
    if cues == "both" and not votes.covered.all():
        ratios = np.where(votes.covered, ratios, models["sound"].ratios(features))
    edges = marks(ratios)
    pauses = find_pauses(evidence)
    if len(pauses) < 2:
        return []
    # Speech that runs to an end of the recording has no boundary beyond it.
    first, last = int(pauses.ends[0]) / FRAME_RATE, int(pauses.starts[-1]) / FRAME_RATE
    edges = (
        [first] * (not edges or edges[0] > first + _OPEN_END)
        + edges
        + [last] * (not edges or edges[-1] < last - _OPEN_END)
    )
    steps = (np.array(edges) * STEP_RATE).astype(int)
    spoken = window_means(evidence.speech > 0, steps[:-1], steps[1:])
    return [span for span, share in zip(pairwise(edges), spoken, strict=True) if share > _LEAST_SPOKEN]


class WordFinder:
    def __init__(self, config: Config, cues: str) -> None:
        path = model_path("word_model", config.models.word_model)
        self._models, self._cues = load_word_model(path), cues
        if cues not in self._models:
            raise located(
                path, None, f"was trained without lattices, so it has no model for the cues '{cues}'; use --cues sound"
            )
        self._make_features = FeatureMaker(config, cues)

    def __call__(
        self, audio: Audio, places: RecordingNames, lattices: Mapping[str, LatticeText] | None = None
    ) -> list[tuple[float, float]]:
        return words_between(self._models, self._cues, *self._make_features(audio, places, lattices))
