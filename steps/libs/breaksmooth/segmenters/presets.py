"""The presets: from audio to segments in one call. The recipe's stages run the same parts one at a time."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from breaksmooth.audio.reader import Audio
from breaksmooth.config.schema import Config
from breaksmooth.formats.kaldi_ids import NO_ALIASES, Aliases
from breaksmooth.segmenters.segmentation import Segmentation

if TYPE_CHECKING:
    from breaksmooth.transcripts.finding import TranscriptFiles


class Segmenter(Protocol):
    """Cuts one recording at a time. Results depend on ``model_files``, and on the user's ``transcripts`` if any."""

    model_files: list[Path]
    uses_words: bool
    transcripts: TranscriptFiles | None

    def __call__(self, audio: Audio, recording: str, aliases: Aliases = NO_ALIASES) -> Segmentation:
        """``aliases`` matter only for finding the recording's transcript."""


def make_segmenter(config: Config) -> Segmenter:
    """That of ``config.preset``, with its models loaded. Only its own module is imported."""
    if config.preset == "paper":
        from breaksmooth.segmenters.paper import PaperSegmenter

        return PaperSegmenter(config)
    from breaksmooth.segmenters.learned import LearnedSegmenter

    return LearnedSegmenter(config)
