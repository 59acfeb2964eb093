"""How each system of stage 5 cuts one recording."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from breaksmooth.acoustic import self_trained
from breaksmooth.acoustic.changes import cepstra_of, kl2_across
from breaksmooth.acoustic.speech_model import on_frame_grid
from breaksmooth.arrays import Array
from breaksmooth.breaks import baselines, detectors
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.smoothing import Limits, smooth
from breaksmooth.config.schema import Config
from breaksmooth.experiment.items import load_analysis
from breaksmooth.features.normalise import Normalised
from breaksmooth.features.spectral import FRAMES_A_STEP, STEP_RATE
from breaksmooth.formats.ark import MatrixFile
from breaksmooth.formats.stored import save_json
from breaksmooth.jobs.tasks import Task
from breaksmooth.models import FILES
from breaksmooth.segmenters.learned import SegmentSearch
from breaksmooth.timeline import Segment, to_frames, to_segments, to_spans
from breaksmooth.workflow.recordings import segments_to_json

# The speech on each side of a pause that the KL2 baseline compares.
_KL2_WINDOW_STEPS = 2 * STEP_RATE


class _Methods:
    """One method for each ``System.method``, which takes a task's arguments by name and ignores the rest.

    ``value`` is the system's one parameter, ``frames`` is the recording's length, and ``candidates``, ``prior``,
    ``features`` and ``evidence`` are paths of files.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._limits = Limits.of(config.smoothing)
        self._padding_frames = self._limits.padding_frames
        # A job does one recording's systems in a row, so it is enough to keep one recording's files.
        self._load_analysis = lru_cache(1)(load_analysis)
        self._load_candidates = lru_cache(1)(Candidates.load)
        self._load_prior = cache(DurationPrior.load)
        self._load_search = cache(self._new_search)

    def _new_search(self, preset: str, *segment_models: str, **networks: Any) -> SegmentSearch:
        models = replace(self._config.models, **networks)
        config = replace(self._config, models=models)
        return SegmentSearch(config, preset, [Path(path) for path in segment_models if path])

    def _cut_at(self, candidates: Candidates, is_chosen: Array) -> list[Segment]:
        breaks = baselines.at_chosen(candidates, is_chosen, self._limits.speech_frames)
        return to_segments(candidates.padded_spans(breaks, self._padding_frames))

    def smooth(self, value: float, candidates: str, prior: str, **_: Any) -> list[Segment]:
        """The paper's search with the duration prior. ``value`` is alpha."""
        break_candidates = self._load_candidates(Path(candidates))
        duration_prior = self._load_prior(Path(prior))
        return to_segments(smooth(break_candidates, duration_prior, value, self._config.smoothing))

    def simple(self, value: float, candidates: str, **_: Any) -> list[Segment]:
        """A break at every pause that the GMMs find. ``value`` is the HMM's least duration in seconds."""
        ratios = self._load_candidates(Path(candidates)).ratios
        self_transition = self._config.candidates.self_transition
        return to_segments(baselines.every_pause(ratios, to_frames(value), self_transition, self._padding_frames))

    def shout(self, features: str, frames: int, **_: Any) -> list[Segment]:
        """A break at every pause, by GMMs that are trained on the recording itself."""
        normalised = Normalised(MatrixFile(Path(features)))
        ratios = on_frame_grid(self_trained.self_trained_ratios(normalised, self._config.gmm.seed), frames)
        spans = baselines.every_pause(
            ratios, self_trained.MIN_FRAMES, self_trained.SELF_TRANSITION, self._padding_frames
        )
        return to_segments(spans)

    def learned(
        self,
        recording: str,
        value: float,
        preset: str,
        evidence: str,
        model: str,
        fallback: str = "",
        written: str = "",
        sound: str = "",
        **others: Any,
    ) -> list[Segment]:
        """A preset's search. ``value`` is alpha; ``model`` to ``sound`` are the files of its segment models."""
        networks = {kind: path for kind, path in others.items() if kind in FILES}
        search = self._load_search(preset, model, fallback, written, sound, **networks)
        return search(self._load_analysis(Path(evidence)), recording, value).segments

    def silences(self, value: float, evidence: str, frames: int, **_: Any) -> list[Segment]:
        """A break at every gap between recognised words that lasts ``value`` seconds or more."""
        word_sequence = self._load_analysis(Path(evidence)).word_sequence
        assert word_sequence is not None
        gaps = detectors.from_spans(to_spans(word_sequence.words), frames).no_further_apart_than(
            self._limits.speech_frames
        )
        gap_frames = gaps.ends - gaps.starts
        return self._cut_at(gaps, gap_frames >= to_frames(value))

    def kl2(self, evidence: str, **_: Any) -> list[Segment]:
        """A break at the pauses where the symmetric Kullback-Leibler distance between the two sides peaks."""
        analysis = self._load_analysis(Path(evidence))
        assert analysis.spectrum is not None
        pauses = find_pauses(analysis.evidence).no_further_apart_than(self._limits.speech_frames)
        is_speech = analysis.evidence.speech > 0
        # Only steps of speech are compared, so a pause lies at the count of those before it.
        speech_steps_before = np.searchsorted(np.flatnonzero(is_speech), pauses.starts // FRAMES_A_STEP)
        distances = kl2_across(cepstra_of(analysis.spectrum)[is_speech], speech_steps_before, _KL2_WINDOW_STEPS)
        # The first and last pauses are the recording's edges.
        distances[[0, -1]] = 0
        return self._cut_at(pauses, baselines.peaks_among(pauses, distances))

    def uniform(self, value: float, frames: int, **_: Any) -> list[Segment]:
        """A break every ``value`` seconds."""
        return to_segments(baselines.uniform(frames, to_frames(value)))


def systems_worker(config: Config) -> Callable[[Task], None]:
    """A task is one system on one recording, and its output holds the segments."""
    methods = _Methods(config)

    def cut(task: Task) -> None:
        method = getattr(methods, task.arguments["method"])
        segments = method(recording=task.recording, **task.arguments)
        save_json(task.output, "segments", {"segments": segments_to_json(segments)})

    return cut
