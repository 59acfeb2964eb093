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


class _Methods:
    """Each method takes a task's arguments. A job does one recording's systems in a row, hence the small caches."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._limits = Limits.of(config.smoothing)
        self._padding = self._limits.padding
        self._analysis = lru_cache(1)(lambda path: load_analysis(Path(path)))
        self._cutter = cache(self._new_cutter)
        self._candidates = lru_cache(1)(lambda path: Candidates.load(Path(path)))
        self._prior = cache(lambda path: DurationPrior.load(Path(path)))

    def _new_cutter(self, preset: str, *segment_models: str, **networks: Any) -> SegmentSearch:
        config = replace(self._config, models=replace(self._config.models, **networks))
        return SegmentSearch(config, preset, [Path(path) for path in segment_models if path])

    def smooth(self, value: float, candidates: str, prior: str, **_: Any) -> list[Segment]:
        return to_segments(smooth(self._candidates(candidates), self._prior(prior), value, self._config.smoothing))

    def simple(self, value: float, candidates: str, **_: Any) -> list[Segment]:
        ratios, self_transition = self._candidates(candidates).ratios, self._config.candidates.self_transition
        return to_segments(baselines.every_pause(ratios, to_frames(value), self_transition, self._padding))

    def shout(self, features: str, frames: int, **_: Any) -> list[Segment]:
        scores = self_trained.self_trained_ratios(Normalised(MatrixFile(Path(features))), self._config.gmm.seed)
        ratios = on_frame_grid(scores, frames)
        spans = baselines.every_pause(ratios, self_trained.MIN_FRAMES, self_trained.SELF_TRANSITION, self._padding)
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
        networks = {kind: path for kind, path in others.items() if kind in FILES}
        cutter = self._cutter(preset, model, fallback, written, sound, **networks)
        return cutter(self._analysis(evidence), recording, value).segments

    def _at_chosen(self, candidates: Candidates, chosen: Array) -> list[Segment]:
        path = baselines.at_chosen(candidates, chosen, self._limits.speech)
        return to_segments(candidates.padded_spans(path, self._padding))

    def silences(self, value: float, evidence: str, frames: int, **_: Any) -> list[Segment]:
        heard = self._analysis(evidence).word_sequence
        assert heard is not None
        gaps = detectors.from_spans(to_spans(heard.words), frames).no_further_apart_than(self._limits.speech)
        return self._at_chosen(gaps, gaps.ends - gaps.starts >= to_frames(value))

    def kl2(self, evidence: str, **_: Any) -> list[Segment]:
        found = self._analysis(evidence)
        assert found.spectrum is not None
        pauses, spoken = (
            find_pauses(found.evidence).no_further_apart_than(self._limits.speech),
            found.evidence.speech > 0,
        )
        places = np.searchsorted(np.flatnonzero(spoken), pauses.starts // FRAMES_A_STEP)
        distances = kl2_across(cepstra_of(found.spectrum)[spoken], places, 2 * STEP_RATE)
        distances[[0, -1]] = 0
        return self._at_chosen(pauses, baselines.peaks_among(pauses, distances))

    def uniform(self, value: float, frames: int, **_: Any) -> list[Segment]:
        return to_segments(baselines.uniform(frames, to_frames(value)))


def systems_worker(config: Config) -> Callable[[Task], None]:
    methods = _Methods(config)

    def cut(task: Task) -> None:
        segments = getattr(methods, task.arguments["method"])(recording=task.recording, **task.arguments)
        save_json(task.output, "segments", {"segments": segments_to_json(segments)})

    return cut
