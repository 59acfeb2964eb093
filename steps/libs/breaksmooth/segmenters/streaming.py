"""Segments from audio that is still arriving."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from breaksmooth.acoustic.live_evidence import LiveEvidence
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.acoustic.signal_types import CELL_FRAMES
from breaksmooth.arrays import Array
from breaksmooth.audio.conditioning import Conditioner
from breaksmooth.audio.sample_scale import as_float_block
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, SENTENCES
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.online import OnlineSearch
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.load import configured, single_alpha
from breaksmooth.errors import BreaksmoothError, RecordingError
from breaksmooth.models import model_path
from breaksmooth.progress import log
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Segment, whole_frames

_SHORTEST_DELAY, _LONGEST_DELAY = 1, 600
# Frames: the past that shows the speaker's habits, the most between two looks, and what a resampler holds back.
_HISTORY, _LONGEST_HOP, _RESAMPLER_LAG = 15_000, 200, 25


class StreamingSegmenter:
    """Cuts a stream as the ``sentences`` preset does. A segment, once returned, never changes.

    Args:
        sample_rate: The stream's rate in hertz.
        delay: A segment is returned before this many more seconds of audio have followed its end. From 1 to 600;
            a longer delay costs less computation.
        alpha, max_duration, min_duration, padding: As for ``segment``.
        config: A YAML file of settings.
        settings: Single settings that override the file, such as ``{"smoothing.delta": 15}``.
    """

    def __init__(
        self,
        sample_rate: int = SAMPLE_RATE,
        *,
        delay: float = 5.0,
        alpha: float | None = None,
        max_duration: float | None = None,
        min_duration: float | None = None,
        padding: float | None = None,
        config: str | os.PathLike[str] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        chosen = configured(
            config, settings, alpha=alpha, max_duration=max_duration, min_duration=min_duration, padding=padding
        )
        model = SegmentModel.load(model_path("segment_model", chosen.models.segment_model))
        with_words = model.needs_words or chosen.smoothing.max_words or chosen.recognition.words
        if chosen.preset != "sentences" or with_words or chosen.speakers.cluster:
            raise BreaksmoothError("a stream is cut only by the sentences preset, without words or speakers")
        if model.needs_encoder:
            raise BreaksmoothError("models.segment_model: it needs Whisper's encoder, which does not run on a stream")
        if not _SHORTEST_DELAY <= delay <= _LONGEST_DELAY:
            raise BreaksmoothError(f"the delay must be from {_SHORTEST_DELAY} to {_LONGEST_DELAY} seconds, not {delay}")
        frames = whole_frames(delay) - _RESAMPLER_LAG * (sample_rate != SAMPLE_RATE)
        hop = min(frames // 4, _LONGEST_HOP) // CELL_FRAMES * CELL_FRAMES
        # Whatever would be late at the next look is decided at this one.
        self._hop_samples, self._lookahead = hop * FRAME_SAMPLES, frames - hop
        self._rate, self._conditioner = sample_rate, Conditioner(chosen.audio.one_channel("a stream"))
        self._evidence = LiveEvidence(Network.load(model_path("network", chosen.models.network)), _HISTORY + frames)
        self._network = (
            SentenceNetwork.load(model_path("sentence_network", chosen.models.sentence_network))
            if model.needs_network
            else None
        )
        limits = Limits.of(chosen.smoothing, SENTENCES.padding)
        self._search = OnlineSearch(model, SENTENCES, limits, single_alpha(chosen, NEUTRAL_ALPHA))
        self._held: Array = np.zeros(0, np.float32)
        self._unmixed: Array = np.zeros((0, 1), np.float32)
        self._finished = False

    def _look(self, samples: Array, lookahead: int) -> list[Segment]:
        evidence = self._evidence.extend(samples)
        cues, origin = (
            BreakFeatures.at_pauses(evidence, self._evidence.spectrum, None, None, self._network),
            self._evidence.origin,
        )
        return self._search.advance(cues, origin, origin + evidence.frame_count - lookahead)

    def _take(self, samples: Array) -> list[Segment]:
        """Looks fall at fixed times, so the result does not depend on the sizes of the pushes."""
        held, hop = np.concatenate([self._held, samples]), self._hop_samples
        whole = len(held) - len(held) % hop
        self._held = held[whole:]
        return [each for at in range(0, whole, hop) for each in self._look(held[at : at + hop], self._lookahead)]

    def _even_blocks(self, block: Array) -> list[Array]:
        """Channels are mixed 40 ms at a time, so that the mix does not depend on the sizes of the pushes either."""
        if block.shape[1] == 1 or not len(block):
            return [block]
        size = max(1, self._rate // 25)
        held = np.concatenate([self._unmixed, block]) if self._unmixed.shape[1] == block.shape[1] else block
        *whole, self._unmixed = np.split(held.copy(), range(size, len(held) + 1, size))
        return whole

    def push(self, samples: ArrayLike) -> list[Segment]:
        """Add samples, shaped (time,) or (time, channels), and get the segments that have become final."""
        if self._finished:
            raise BreaksmoothError("this stream is finished; make a new StreamingSegmenter")
        try:
            blocks = self._even_blocks(as_float_block(samples))
            return [each for block in blocks for each in self._take(self._conditioner.push(block, self._rate))]
        except RecordingError as error:
            raise BreaksmoothError(f"the stream: {error}") from None

    def finish(self) -> list[Segment]:
        """End the stream, and get the remaining segments."""
        if self._finished:
            return []
        rest = self._take(self._conditioner.push(self._unmixed, self._rate)) if len(self._unmixed) else []
        self._finished = True
        found = rest + self._take(self._conditioner.flush())
        for note in self._conditioner.notes():
            log.warning("the stream: %s", note)
        return found + (self._look(self._held, -1) if len(self._held) or len(self._evidence.spectrum) else [])
