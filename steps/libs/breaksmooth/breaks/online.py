"""The search on a stream: the best path through what is still open, of which only the oldest part becomes final."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from breaksmooth.arrays import Array, moving_average
from breaksmooth.breaks.candidates import FORCED_CUT_REACH_FRAMES, Candidates
from breaksmooth.breaks.decoding import Aim, boundary_logits, decode, probability_of
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.timeline import FRAME_RATE, MIN_SEGMENT_FRAMES, Segment

# A pause that was passed over is offered again only if this much of it is still to come.
_SECOND_CHANCE_FRAMES = 100


class _OpenFeatures:
    """The SearchFeatures of the candidates that are still open, measured with the whole history in view."""

    def __init__(self, history: BreakFeatures, candidates: Candidates) -> None:
        self.candidates = candidates
        self.speaker_changes = np.zeros(len(candidates), bool)
        self._history = history
        # A forced cut borrows the features of the next pause. It has to be taken whatever they say.
        following = np.searchsorted(history.candidates.ends, candidates.ends)
        self._indices = np.minimum(following, len(history.candidates) - 1)

    @property
    def sound_in_pause(self) -> Array:
        return np.where(self.candidates.pause_frames > 0, self._history.sound_in_pause[self._indices], 0)

    @property
    def sentence_rate(self) -> Array:
        return self._history.sentence_rate[self._indices]

    @property
    def words_before(self) -> Array:
        return self._history.words_before[self._indices]

    def matrix(self, names: tuple[str, ...], first: Array, last: Array) -> Array:
        return self._history.matrix(names, self._indices[first], self._indices[last])


class OnlineSearch:
    """Decides a stream's breaks a few at a time. The arguments are those of ``decode``."""

    def __init__(self, model: SegmentModel, aim: Aim, limits: Limits, alpha: float) -> None:
        self._model = model
        self._aim = aim
        self._limits = limits
        self._alpha = alpha
        # These count from the start of the stream. Every break before this frame is final.
        self._decided_frame = 0
        # Where the latest segment ended. The next one's padding reaches back no further.
        self._previous_end_frame = 0
        # Where the open segment's speech began, if one is open.
        self._onset_frame: int | None = None

    def _open_candidates(self, history: Candidates, origin_frame: int) -> Candidates:
        """From an empty break where speech starts or started, to the last pause. Frames count from the origin."""
        decided = self._decided_frame - origin_frame
        is_open = (history.starts >= decided) | (history.ends >= decided + _SECOND_CHANCE_FRAMES)
        is_open[-1] = True
        if self._onset_frame is None:
            latest_pause = np.searchsorted(history.starts, decided, "right") - 1
            onset = max(decided, int(history.ends[latest_pause]))
            is_open &= history.starts > onset
        else:
            onset = self._onset_frame - origin_frame
        starts = np.append(onset, np.maximum(history.starts[is_open], decided))
        ends = np.append(onset, history.ends[is_open])
        candidates = Candidates(starts, ends, history.ratios)

        # The first forced cut is chosen here, since it must not fall in what is already decided.
        latest_cut = onset + self._limits.speech_frames
        if len(candidates) > 1 and starts[1] > latest_cut:
            earliest_cut = min(latest_cut, max(decided, onset + self._limits.speech_frames // 3))
            smoothed = moving_average(history.ratios[earliest_cut : latest_cut + 1], FORCED_CUT_REACH_FRAMES)
            candidates = candidates.with_cuts_at([earliest_cut + int(smoothed.argmin())])
        return candidates.no_further_apart_than(self._limits.speech_frames)

    def advance(self, history: BreakFeatures, origin_frame: int, horizon_frame: int) -> list[Segment]:
        """Decides every break that starts before ``horizon_frame``, and returns the segments that those close.

        ``history`` describes the stream from ``origin_frame`` to the present. Both frames count from its start.
        """
        if horizon_frame <= self._decided_frame:
            return []
        candidates = self._open_candidates(history.candidates, origin_frame)
        features = _OpenFeatures(history, candidates)
        path = decode(features, self._model, self._aim, self._limits, self._alpha)
        logits = boundary_logits(features, self._model, path)

        break_starts = (candidates.starts + origin_frame).tolist()
        break_ends = (candidates.ends + origin_frame).tolist()
        self._onset_frame = None
        segments = []
        for first, last in pairwise(path):
            onset = break_ends[first]
            offset = break_starts[last]
            if offset >= horizon_frame:
                if onset < horizon_frame:
                    self._onset_frame = onset
                break
            # Padding stops at the middle of a gap, but the last gap may be the end of the stream.
            is_last_gap = last == len(candidates) - 1
            latest_end = break_ends[last] if is_last_gap else (offset + break_ends[last]) // 2
            start = max(onset - self._limits.padding_frames, self._previous_end_frame)
            end = min(offset + self._limits.padding_frames, latest_end)
            self._previous_end_frame = end
            if end - start >= MIN_SEGMENT_FRAMES:
                segments.append(Segment(start / FRAME_RATE, end / FRAME_RATE, confidence=probability_of(logits[last])))
        self._decided_frame = max(horizon_frame, self._previous_end_frame)
        return segments
