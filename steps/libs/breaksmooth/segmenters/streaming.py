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
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, RecordingError
from breaksmooth.models import model_path
from breaksmooth.progress import log
from breaksmooth.timeline import FRAME_SAMPLES, SAMPLE_RATE, Segment, whole_frames

_SHORTEST_DELAY_SECONDS = 1
_LONGEST_DELAY_SECONDS = 600
# The past that shows the speaker's habits.
_HISTORY_FRAMES = 15_000
# A look is one search of the audio so far. There are at least so many within the delay.
_LOOKS_A_DELAY = 4
# The most between two looks.
_LONGEST_HOP_FRAMES = 200
# What a resampler holds back.
_RESAMPLER_LAG_FRAMES = 25
# Channels are mixed 40 ms at a time.
_MIXES_A_SECOND = 25
# At the last look, even the stream's last frame is decided.
_FINAL_LOOKAHEAD_FRAMES = -1


def _check_streamable(config: Config, model: SegmentModel, delay: float) -> None:
    needs_words = model.needs_words or config.smoothing.max_words or config.recognition.words
    if config.preset != "sentences" or needs_words or config.speakers.cluster:
        raise BreaksmoothError("a stream is cut only by the sentences preset, without words or speakers")
    if model.needs_encoder:
        raise BreaksmoothError("models.segment_model: it needs Whisper's encoder, which does not run on a stream")
    if not _SHORTEST_DELAY_SECONDS <= delay <= _LONGEST_DELAY_SECONDS:
        raise BreaksmoothError(
            f"the delay must be from {_SHORTEST_DELAY_SECONDS} to {_LONGEST_DELAY_SECONDS} seconds, not {delay}"
        )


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
        _check_streamable(chosen, model, delay)

        delay_frames = whole_frames(delay)
        if sample_rate != SAMPLE_RATE:
            delay_frames -= _RESAMPLER_LAG_FRAMES
        hop_cells = min(delay_frames // _LOOKS_A_DELAY, _LONGEST_HOP_FRAMES) // CELL_FRAMES
        hop_frames = hop_cells * CELL_FRAMES
        self._hop_samples = hop_frames * FRAME_SAMPLES
        # Whatever would be late at the next look is decided at this one.
        self._lookahead_frames = delay_frames - hop_frames

        self._sample_rate = sample_rate
        self._conditioner = Conditioner(chosen.audio.one_channel("a stream"))
        network = Network.load(model_path("network", chosen.models.network))
        self._evidence = LiveEvidence(network, _HISTORY_FRAMES + delay_frames)
        self._sentence_network: SentenceNetwork | None = None
        if model.needs_network:
            path = model_path("sentence_network", chosen.models.sentence_network)
            self._sentence_network = SentenceNetwork.load(path)
        limits = Limits.of(chosen.smoothing, SENTENCES.padding_seconds)
        self._search = OnlineSearch(model, SENTENCES, limits, single_alpha(chosen, NEUTRAL_ALPHA))

        # Mono samples at 16 kHz, too few for a hop.
        self._unsearched: Array = np.zeros(0, np.float32)
        # As (sample, channel) at the stream's rate, too few to be mixed.
        self._unmixed: Array = np.zeros((0, 1), np.float32)
        self._finished = False

    def _look(self, samples: Array, lookahead_frames: int) -> list[Segment]:
        """Adds the samples, and decides all but the last ``lookahead_frames``."""
        evidence = self._evidence.extend(samples)
        features = BreakFeatures.at_pauses(evidence, self._evidence.spectrum, None, None, self._sentence_network)
        origin_frame = self._evidence.origin
        return self._search.advance(features, origin_frame, origin_frame + evidence.frame_count - lookahead_frames)

    def _take(self, samples: Array) -> list[Segment]:
        """Looks fall at fixed times, so the result does not depend on the sizes of the pushes."""
        waiting = np.concatenate([self._unsearched, samples])
        usable_count = len(waiting) - len(waiting) % self._hop_samples
        self._unsearched = waiting[usable_count:]
        segments = []
        for first in range(0, usable_count, self._hop_samples):
            segments += self._look(waiting[first : first + self._hop_samples], self._lookahead_frames)
        return segments

    def _even_blocks(self, block: Array) -> list[Array]:
        """Channels are mixed in blocks of one size, so that the mix does not depend on the pushes either."""
        channel_count = block.shape[1]
        if channel_count == 1 or not len(block):
            return [block]
        if self._unmixed.shape[1] == channel_count:
            block = np.concatenate([self._unmixed, block])
        size = max(1, self._sample_rate // _MIXES_A_SECOND)
        *whole_blocks, self._unmixed = np.split(block.copy(), range(size, len(block) + 1, size))
        return whole_blocks

    def push(self, samples: ArrayLike) -> list[Segment]:
        """Add samples, shaped (time,) or (time, channels), and get the segments that have become final."""
        if self._finished:
            raise BreaksmoothError("this stream is finished; make a new StreamingSegmenter")
        segments = []
        try:
            for block in self._even_blocks(as_float_block(samples)):
                segments += self._take(self._conditioner.push(block, self._sample_rate))
        except RecordingError as error:
            raise BreaksmoothError(f"the stream: {error}") from None
        return segments

    def finish(self) -> list[Segment]:
        """End the stream, and get the remaining segments."""
        if self._finished:
            return []
        segments = []
        if len(self._unmixed):
            segments += self._take(self._conditioner.push(self._unmixed, self._sample_rate))
        self._finished = True
        segments += self._take(self._conditioner.flush())
        for note in self._conditioner.notes():
            log.warning("the stream: %s", note)
        if len(self._unsearched) or len(self._evidence.spectrum):
            segments += self._look(self._unsearched, _FINAL_LOOKAHEAD_FRAMES)
        return segments
