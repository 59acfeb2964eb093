"""The search on a stream: the best path through what is still open, of which only the oldest part becomes final."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np

from breaksmooth.arrays import Array, moving_average
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.decoding import Aim, boundary_logits, chance_of, decode
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES, Segment

# Frames: a pause that was passed over is offered again only if this much of it is still to come.
_SECOND_CHANCE = 100


class _OpenCues(BreakFeatures):
    """The cues of the candidates that are still open, measured with the whole history in view."""

    def __init__(self, whole: BreakFeatures, candidates: Candidates) -> None:
        self.candidates, self._whole = candidates, whole
        # A forced cut borrows the cues of the next pause. It has to be taken whatever they say.
        self._indices = np.minimum(np.searchsorted(whole.candidates.ends, candidates.ends), len(whole.candidates) - 1)
        self.speaker_changes = np.zeros(len(candidates), bool)
        self.sound_in_pause = whole.sound_in_pause[self._indices] * (candidates.ends > candidates.starts)

    @cached_property
    def sentence_rate(self) -> Array:
        return self._whole.sentence_rate[self._indices]

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        return self._whole.matrix(names, self._indices[first], self._indices[last])


class OnlineSearch:
    """Its state is in frames of the stream: what is decided, where the open segment's speech began, and how far
    back that segment's padding may reach.
    """

    def __init__(self, model: SegmentModel, aim: Aim, limits: Limits, alpha: float) -> None:
        self._model, self._aim, self._limits, self._alpha = model, aim, limits, alpha
        self._decided = self._padding_bound = 0
        self._onset: int | None = None

    def _open_candidates(self, pauses: Candidates, origin: int) -> Candidates:
        decided = self._decided - origin
        # Ending with the last pause, and starting with an empty break where speech starts or started.
        later = (pauses.starts >= decided) | (pauses.ends >= decided + _SECOND_CHANCE)
        later[-1] = True
        if self._onset is None:
            onset = max(decided, int(pauses.ends[np.searchsorted(pauses.starts, decided, "right") - 1]))
            later &= pauses.starts > onset
        else:
            onset = self._onset - origin
        starts, ends = np.append(onset, np.maximum(pauses.starts[later], decided)), np.append(onset, pauses.ends[later])
        found, latest = Candidates(starts, ends, pauses.ratios), onset + self._limits.speech
        if len(found) > 1 and starts[1] > latest:
            earliest = min(latest, max(decided, onset + self._limits.speech // 3))
            found = found.with_cuts_at(
                [earliest + int(moving_average(pauses.ratios[earliest : latest + 1], 3).argmin())]
            )
        return found.no_further_apart_than(self._limits.speech)

    def advance(self, cues: BreakFeatures, origin: int, horizon: int) -> list[Segment]:
        """Decides every break that starts before ``horizon``. The cues begin at the frame ``origin``."""
        if horizon <= self._decided:
            return []
        found, padding, spans = self._open_candidates(cues.candidates, origin), self._limits.padding, []
        open_cues = _OpenCues(cues, found)
        path = decode(open_cues, self._model, self._aim, self._limits, self._alpha)
        logits = boundary_logits(open_cues, self._model, path)
        starts, ends, self._onset = (found.starts + origin).tolist(), (found.ends + origin).tolist(), None
        for left, right in pairwise(path):
            if starts[right] >= horizon:
                self._onset = ends[left] if ends[left] < horizon else None
                break
            # Padding stops at the middle of a gap, but the last gap may be the end of the stream.
            bound = ends[right] if right == len(found) - 1 else (starts[right] + ends[right]) // 2
            spans.append((max(ends[left] - padding, self._padding_bound), min(starts[right] + padding, bound), right))
            self._padding_bound = spans[-1][1]
        self._decided = max(horizon, self._padding_bound)
        return [
            Segment(start / FRAME_RATE, end / FRAME_RATE, confidence=chance_of(logits[cut]))
            for start, end, cut in spans
            if end - start >= MIN_SEGMENT_FRAMES
        ]
