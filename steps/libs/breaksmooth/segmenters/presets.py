"""The presets: from audio to segments in one call. The recipe's stages run the same parts one at a time."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

from breaksmooth.audio.reader import Audio
from breaksmooth.config.schema import Config
from breaksmooth.timeline import Segment


class Segmenter(Protocol):
    model_files: list[Path]
    uses_words: bool

    def __call__(self, audio: Audio, recording: str) -> list[Segment]: ...


def make_segmenter(config: Config) -> Segmenter:
    if config.preset == "paper":
        from breaksmooth.segmenters.paper import PaperSegmenter

        return PaperSegmenter(config)
    from breaksmooth.segmenters.learned import LearnedSegmenter

    return LearnedSegmenter(config)
