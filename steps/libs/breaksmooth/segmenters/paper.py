"""The paper preset: Sinclair's GMMs, HMM and break smoothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

from breaksmooth.acoustic import hmm
from breaksmooth.acoustic.speakers import with_speakers
from breaksmooth.acoustic.speech_model import SpeechModel, on_frame_grid
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.breaks.smoothing import smooth
from breaksmooth.config.load import single_alpha
from breaksmooth.config.schema import CandidateSettings, Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.features.cepstra import extract
from breaksmooth.features.framing import Rows
from breaksmooth.features.normalise import Normalised
from breaksmooth.features.spectral import analyse_spectrum
from breaksmooth.formats.kaldi_ids import NO_ALIASES, Aliases
from breaksmooth.models import model_path
from breaksmooth.segmenters.segmentation import Segmentation
from breaksmooth.timeline import to_frames, to_segments

if TYPE_CHECKING:
    from breaksmooth.transcripts.finding import TranscriptFiles

# The best boundary F1 on the dev readings with the shipped models.
PAPER_ALPHA = 80.0


def candidates_from_ratios(ratios: Array, settings: CandidateSettings) -> Candidates:
    """The pauses that the HMM finds. ``ratios`` has the two GMMs' log-likelihood ratio for each frame."""
    speech = hmm.decode(ratios, to_frames(settings.min_duration), settings.self_transition)
    return Candidates.between(speech, ratios)


def gmm_candidates(features: Rows, frame_count: int, model: SpeechModel, settings: CandidateSettings) -> Candidates:
    """As ``candidates_from_ratios``, from cepstra that are not yet normalised, as (frame, coefficient)."""
    ratios = on_frame_grid(model.ratios(Normalised(features)), frame_count)
    return candidates_from_ratios(ratios, settings)


class PaperSegmenter:
    """The paper preset's ``Segmenter``."""

    uses_words = False
    transcripts: TranscriptFiles | None = None

    def __init__(self, config: Config) -> None:
        if config.smoothing.max_words:
            raise BreaksmoothError(
                "smoothing.max_words needs a recogniser's words, which the paper preset does not use"
            )
        if config.recognition.words or config.transcript.punctuate or config.transcript.keep_lines:
            raise BreaksmoothError("the paper preset uses no words; leave out the words, or the preset")
        self._config = config
        self._alpha = single_alpha(config, PAPER_ALPHA)
        gmm_file = model_path("gmm", config.models.gmm)
        prior_file = model_path("prior", config.models.prior)
        self.model_files = [gmm_file, prior_file]
        self._speech_model = SpeechModel.load(gmm_file)
        self._prior = DurationPrior.load(prior_file)

    def __call__(self, audio: Audio, recording: str, aliases: Aliases = NO_ALIASES) -> Segmentation:
        # Speakers need a second reading, which a pipe cannot give.
        spooled = SpooledAudio(audio) if self._config.speakers.cluster else None
        features = extract(spooled or audio, self._speech_model.feature_kind)
        candidates = gmm_candidates(features, audio.frame_count, self._speech_model, self._config.candidates)
        segments = to_segments(smooth(candidates, self._prior, self._alpha, self._config.smoothing))
        if spooled is not None:
            segments = with_speakers(segments, analyse_spectrum(spooled), recording, self._config.speakers.penalty)
        return Segmentation(segments)
