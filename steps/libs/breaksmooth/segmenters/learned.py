"""The presets that use the frame network and a segment model: sentences, asr and lexical."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.cues import Cues
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, RECOGNITION, SENTENCES, decode
from breaksmooth.breaks.heard import Heard
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.config.feature_names import SPECTRUM_FEATURES
from breaksmooth.config.load import single_alpha
from breaksmooth.config.schema import Config
from breaksmooth.models import LEXICAL_MODELS, model_path
from breaksmooth.segmenters.analysis import Analyser, Analysis
from breaksmooth.timeline import Segment, Word, to_segments


def segment_model_files(preset: str, configured: str | None) -> list[Path]:
    """The second, if there is one, is for words without punctuation."""
    return list(LEXICAL_MODELS) if preset == "lexical" and not configured else [model_path("segment_model", configured)]


def _with_text(segments: Sequence[Segment], words: Sequence[Word]) -> list[Segment]:
    from breaksmooth.scoring.segmentation import nearest_segments

    texts = defaultdict(list)
    for word, index in zip(words, nearest_segments(words, segments), strict=True):
        texts[index].append(word.text)
    return [replace(segment, text=" ".join(texts[index])) for index, segment in enumerate(segments)]


class Cutter:
    def __init__(self, config: Config, preset: str, model_files: Sequence[Path], network: Path | None = None) -> None:
        """``network`` is a sentence network to use in place of the configured one."""
        self._models, self._speakers = [SegmentModel.load(path) for path in model_files], config.speakers
        self.files, self._network = list(model_files), None
        if any(model.needs_network for model in self._models):
            self.files.append(network or model_path("sentence_network", config.models.sentence_network))
            self._network = SentenceNetwork.load(self.files[-1])
        self._aim = RECOGNITION if preset == "asr" else SENTENCES
        self._limits = Limits.of(config.smoothing, self._aim.padding)
        self.needs_words = preset == "lexical" or self._models[0].needs_words or bool(config.smoothing.max_words)
        self.needs_spectrum = self._speakers.cluster or any(
            name in SPECTRUM_FEATURES for model in self._models for name in model.features
        )
        self._latest: tuple[Evidence, Cues] | None = None

    def _cues(self, analysis: Analysis, heard: Heard | None) -> Cues:
        """A sweep asks for the same cues again and again."""
        if self._latest is None or self._latest[0] is not analysis.evidence:
            self._latest = (
                analysis.evidence,
                Cues.at_pauses(analysis.evidence, analysis.spectrum, heard, self._limits.speech, self._network),
            )
        return self._latest[1]

    def __call__(self, analysis: Analysis, recording: str, alpha: float) -> list[Segment]:
        heard = analysis.heard if self.needs_words else None
        cues, model = self._cues(analysis, heard), self._models[0 if heard is None or heard.punctuated else -1]
        path = decode(cues, model, self._aim, self._limits, alpha)
        segments = to_segments(cues.candidates.padded_spans(path, self._limits.padding))
        if heard and segments:
            segments = _with_text(segments, heard.words)
        if self._speakers.cluster:
            from breaksmooth.acoustic.speakers import with_speakers

            assert analysis.spectrum is not None
            segments = with_speakers(segments, analysis.spectrum, recording, self._speakers.penalty)
        return segments


class LearnedSegmenter:
    def __init__(self, config: Config) -> None:
        files = segment_model_files(config.preset, config.models.segment_model)
        self._alpha, self._cut = single_alpha(config, NEUTRAL_ALPHA), Cutter(config, config.preset, files)
        self._analyse = Analyser(config, self._cut.needs_words, self._cut.needs_spectrum)
        self.model_files = [*self._cut.files, *self._analyse.files]
        self.uses_words = self._cut.needs_words

    def __call__(self, audio: Audio, recording: str) -> list[Segment]:
        return self._cut(self._analyse(audio, recording), recording, self._alpha)
