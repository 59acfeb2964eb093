"""Word boundaries (Tsiartas et al. 2009), from sound and, where there is one, a recogniser's lattice."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from breaksmooth.acoustic.evidence import Evidence, assemble, run_network
from breaksmooth.acoustic.network import Network
from breaksmooth.arrays import Array, window_means
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.boundaries.placing import RecordingNames
from breaksmooth.boundaries.votes import SphinxVotes, index_lattices, lattice_files, stored_votes
from breaksmooth.boundaries.word_features import Votes, word_features
from breaksmooth.boundaries.word_model import BoundaryHmm, boundary_seconds, load_word_model
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.errors import located
from breaksmooth.features.spectral import STEP_RATE, spectral_rows
from breaksmooth.formats.lattices import LatticeText
from breaksmooth.models import model_path
from breaksmooth.progress import log
from breaksmooth.timeline import FRAME_RATE

# An end of the speech gets a boundary of its own if none was found this near it.
_OPEN_END_SECONDS = 0.2
# A stretch between two boundaries is a word if more than this share of it is speech.
_MIN_SPOKEN_SHARE = 0.3
_CUES_WITH_LATTICES = ("both", "lattice")


def chosen_cues(config: Config) -> str:
    """The setting word_boundaries.cues, with 'auto' settled. It warns if that leaves sound alone."""
    settings = config.word_boundaries
    if settings.cues != "auto":
        return settings.cues
    english = config.recognition.language_code == "en"
    if settings.lattices or (english and find_spec("pocketsphinx")):
        return "both"
    reason = "the asr extra is not installed" if english else "the built-in recogniser is English"
    log.warning("word boundaries are from sound alone, which is less exact: no lattices were given, and %s", reason)
    return "sound"


def input_files(config: Config) -> list[Path]:
    """The files besides the audio that the features depend on."""
    files = [model_path("network", config.models.network)]
    if config.word_boundaries.lattices:
        files += lattice_files(resolve_path(config.word_boundaries.lattices))
    return files


class Observations(NamedTuple):
    """A recording's features as (frame, column), and the votes and evidence that they were made from."""

    features: Array
    votes: Votes
    evidence: Evidence


class FeatureMaker:
    """Makes the word model's features. If the cues need lattices, it reads the user's or else runs pocketsphinx."""

    def __init__(self, config: Config, cues: str) -> None:
        self._settings = config.word_boundaries
        needs_lattices = cues in _CUES_WITH_LATTICES
        self._lattice_path = None
        if needs_lattices and self._settings.lattices:
            self._lattice_path = resolve_path(self._settings.lattices)
        self._network = Network.load(model_path("network", config.models.network))
        self._sphinx = None
        if needs_lattices and not self._lattice_path:
            self._sphinx = SphinxVotes(self._settings.paths)

    @cached_property
    def _all_lattices(self) -> dict[str, LatticeText]:
        assert self._lattice_path
        return index_lattices(self._lattice_path)

    def __call__(
        self, audio: Audio, names: RecordingNames, lattices: Mapping[str, LatticeText] | None = None
    ) -> Observations:
        """``lattices`` are the recording's own, if they have been picked out of the files already."""
        with SpooledAudio(audio) as spooled:
            evidence = assemble(self._network, run_network(self._network, spectral_rows(spooled)), audio.frame_count)
            if self._sphinx:
                votes = self._sphinx(spooled, find_pauses(evidence))
            elif self._lattice_path:
                if lattices is None:
                    lattices = self._all_lattices
                votes = stored_votes(lattices, names, audio.frame_count, self._settings)
            else:
                votes = Votes.none(audio.frame_count)
            features = word_features(spooled, evidence, votes) if audio.frame_count else np.zeros((0, 0))
        return Observations(features, votes, evidence)


def _with_outer_boundaries(boundaries: list[float], speech_start: float, speech_end: float) -> list[float]:
    """Speech that runs to an end of the recording has no boundary beyond it, and so gets one. All is in seconds."""
    if not boundaries:
        return [speech_start, speech_end]
    completed = list(boundaries)
    if boundaries[0] > speech_start + _OPEN_END_SECONDS:
        completed.insert(0, speech_start)
    if boundaries[-1] < speech_end - _OPEN_END_SECONDS:
        completed.append(speech_end)
    return completed


def words_between(
    models: Mapping[str, BoundaryHmm], cues: str, features: Array, votes: Votes, evidence: Evidence
) -> list[tuple[float, float]]:
    """The start and end, in seconds, of each stretch between boundaries that holds speech.

    ``models`` has an HMM for each choice of cues. The last three arguments are a FeatureMaker's Observations.
    """
    ratios = models[cues].ratios(features)
    if cues == "both" and not votes.covered.all():
        ratios = np.where(votes.covered, ratios, models["sound"].ratios(features))
    boundaries = boundary_seconds(ratios)
    pauses = find_pauses(evidence)
    has_speech = len(pauses) >= 2
    if not has_speech:
        return []
    speech_start = int(pauses.ends[0]) / FRAME_RATE
    speech_end = int(pauses.starts[-1]) / FRAME_RATE
    boundaries = _with_outer_boundaries(boundaries, speech_start, speech_end)
    steps = (np.array(boundaries) * STEP_RATE).astype(int)
    spoken_shares = window_means(evidence.speech > 0, steps[:-1], steps[1:])
    stretches = zip(pairwise(boundaries), spoken_shares, strict=True)
    return [stretch for stretch, share in stretches if share > _MIN_SPOKEN_SHARE]


class WordFinder:
    """Finds where a recording's words are, though not which they are. ``cues`` comes from ``chosen_cues``."""

    def __init__(self, config: Config, cues: str) -> None:
        path = model_path("word_model", config.models.word_model)
        self._models = load_word_model(path)
        self._cues = cues
        if cues not in self._models:
            raise located(
                path, None, f"was trained without lattices, so it has no model for the cues '{cues}'; use --cues sound"
            )
        self._make_features = FeatureMaker(config, cues)

    def __call__(
        self, audio: Audio, names: RecordingNames, lattices: Mapping[str, LatticeText] | None = None
    ) -> list[tuple[float, float]]:
        """Each word's start and end in seconds. ``lattices`` is as for FeatureMaker."""
        features, votes, evidence = self._make_features(audio, names, lattices)
        return words_between(self._models, self._cues, features, votes, evidence)
