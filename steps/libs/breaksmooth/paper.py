"""The presets: from audio to segments in one call. The recipe's stages run the same parts one at a time."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

from breaksmooth.acoustic import hmm
from breaksmooth.acoustic.speech_model import SpeechModel, on_frame_grid
from breaksmooth.arrays import Array
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.smoothing import smooth
from breaksmooth.config.schema import CandidateSettings, Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.features.cepstra import extract
from breaksmooth.features.framing import Rows
from breaksmooth.features.normalise import Normalised
from breaksmooth.models import model_path
from breaksmooth.timeline import Segment, to_frames, to_segments

# The best boundary F1 on the dev readings with the shipped models.
PAPER_ALPHA = 80.0


class Segmenter(Protocol):
    model_files: list[Path]

    def __call__(self, audio: Audio, recording: str) -> list[Segment]: ...


def single_alpha(config: Config, default: float) -> float:
    alphas = config.smoothing.alpha or (default,)
    if len(alphas) > 1:
        raise BreaksmoothError(
            f"smoothing.alpha lists {len(alphas)} values, but one segmentation takes one; "
            f"choose it, as in --set smoothing.alpha={alphas[0]:g}"
        )
    return alphas[0]


def candidates_from_ratios(ratios: Array, settings: CandidateSettings) -> Candidates:
    return Candidates.between(hmm.decode(ratios, to_frames(settings.min_duration), settings.self_transition), ratios)


def gmm_candidates(features: Rows, frame_count: int, model: SpeechModel, settings: CandidateSettings) -> Candidates:
    return candidates_from_ratios(on_frame_grid(model.ratios(Normalised(features)), frame_count), settings)


class PaperSegmenter:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._alpha = single_alpha(config, PAPER_ALPHA)
        self.model_files = [model_path("gmm", config.models.gmm), model_path("prior", config.models.prior)]
        self._speech_model = SpeechModel.load(self.model_files[0])
        self._prior = DurationPrior.load(self.model_files[1])

    def __call__(self, audio: Audio, recording: str) -> list[Segment]:
        features = extract(audio, self._speech_model.feature_kind)
        candidates = gmm_candidates(features, audio.frame_count, self._speech_model, self._config.candidates)
        return to_segments(smooth(candidates, self._prior, self._alpha, self._config.smoothing))


def make_segmenter(config: Config) -> Segmenter:
    return PaperSegmenter(config)
