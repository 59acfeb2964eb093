"""The presets that use the frame network and a segment model: sentences, accurate, asr and lexical."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.network import SIGNAL_TYPES
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.acoustic.signal_types import STEPS_A_CELL
from breaksmooth.arrays import Array
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.blend import Blend, WordModels, blended
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, RECOGNITION, SENTENCES, boundary_logits, chance_of, decode
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.feature_names import SPECTRUM_FEATURES
from breaksmooth.config.load import single_alpha
from breaksmooth.config.schema import Config, ModelSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.features.spectral import STEP_RATE
from breaksmooth.formats.kaldi_ids import NO_ALIASES, Aliases
from breaksmooth.models import ACCURATE_MODEL, LEXICAL_MODELS, model_path
from breaksmooth.segmenters.analysis import Analyser, Analysis
from breaksmooth.segmenters.segmentation import Segmentation
from breaksmooth.timeline import FRAME_RATE, Segment
from breaksmooth.transcripts.stated import SCRIPT, WRITTEN

if TYPE_CHECKING:
    from breaksmooth.acoustic.encoder_head import EncoderHead
    from breaksmooth.acoustic.voice_network import VoiceNetwork

_CELL_RATE = STEP_RATE / STEPS_A_CELL
_LEAST_SHOWN, _LEAST_ODDS = -3.0, -8.0
# A recogniser's written marks are wrong more often than the search should assume, and the sound says little about
# where. So a cut's stated log-odds are this slope and bias of the search's. They were fitted on the dev sets.
_WRITTEN_SLOPE = 0.9
_WRITTEN_BIAS = -1.55


def segment_model_files(preset: str, configured: str | None, given_words: bool = False) -> list[Path]:
    """One, or those of WordModels in its order."""
    if configured:
        return [model_path("segment_model", configured)]
    sound = model_path("segment_model", None)
    if preset == "accurate":
        return [*LEXICAL_MODELS, sound, ACCURATE_MODEL] if given_words else [ACCURATE_MODEL]
    return [*LEXICAL_MODELS, sound] if preset == "lexical" or given_words else [sound]


def _calibrated(logits: Array, heard: WordSequence, cues: BreakFeatures) -> Array:
    if heard.source != WRITTEN or not heard.words:
        return logits
    is_marked = ~heard.is_bare[(cues.words_before - 1).clip(0)] & ~cues.speaker_changes
    is_marked[[0, -1]] = False
    return np.where(is_marked, _WRITTEN_SLOPE * logits + _WRITTEN_BIAS, logits)


def _type_runs(types: Array) -> list[tuple[float, float, str]]:
    edges = [*np.flatnonzero(np.diff(types, prepend=np.uint8(255))).tolist(), len(types)]
    return [(first / _CELL_RATE, stop / _CELL_RATE, SIGNAL_TYPES[types[first]]) for first, stop in pairwise(edges)]


class SegmentSearch:
    """Its networks are those of ``config.models``. ``files`` lists every model that it has loaded."""

    def __init__(self, config: Config, preset: str, model_files: Sequence[Path]) -> None:
        self._models = [SegmentModel.load(path) for path in model_files]
        self._speakers = config.speakers
        self._aim = RECOGNITION if preset == "asr" else SENTENCES
        self._limits = Limits.of(config.smoothing, self._aim.padding)
        self.files = list(model_files)
        self.needs_words = preset == "lexical" or self._models[0].needs_words or bool(config.smoothing.max_words)
        self.needs_encoder = any(model.needs_encoder for model in self._models)
        if preset == "accurate" and not self.needs_encoder:
            raise BreaksmoothError(
                f"{model_files[0]} does not use the encoder, so it cannot be the accurate preset's segment model; "
                "choose another preset, add --set models.segment_model=null, or train it with encoder_odds"
            )
        self.finds_turns = preset == "accurate" or self._speakers.cluster
        self.needs_spectrum = self.finds_turns or any(
            name in SPECTRUM_FEATURES for model in self._models for name in model.features
        )
        self._network: SentenceNetwork | None = None
        self._head: EncoderHead | None = None
        self._voice_network: VoiceNetwork | None = None
        self._load_networks(config.models)
        self._latest: tuple[Evidence, BreakFeatures] | None = None

    def _load_networks(self, configured: ModelSettings) -> None:
        """Those that the default preset does without are imported late, to keep its start quick."""
        if any(model.needs_network for model in self._models):
            self.files.append(model_path("sentence_network", configured.sentence_network))
            self._network = SentenceNetwork.load(self.files[-1])
        if self.needs_encoder:
            from breaksmooth.acoustic.encoder_head import EncoderHead

            self.files.append(model_path("encoder_head", configured.encoder_head))
            self._head = EncoderHead.load(self.files[-1])
        if self.finds_turns:
            from breaksmooth.acoustic.voice_network import VoiceNetwork

            self.files.append(model_path("voice_network", configured.voice_network))
            self._voice_network = VoiceNetwork.load(self.files[-1])

    def _new_cues(self, analysis: Analysis, heard: WordSequence | None) -> BreakFeatures:
        evidence = analysis.evidence.corrected(heard.missed, heard.imagined) if heard else analysis.evidence
        encoder_odds = None
        voices = None
        if self.wants_states(heard):
            assert self._head
            assert analysis.states
            encoder_odds = partial(self._head.odds, analysis.states)
        if self._voice_network:
            assert analysis.spectrum is not None
            voices = self._voice_network.cell_vectors(analysis.spectrum, evidence.speech > 0)
        limit = self._limits.speech
        return BreakFeatures.at_pauses(evidence, analysis.spectrum, heard, limit, self._network, encoder_odds, voices)

    def _cues(self, analysis: Analysis, heard: WordSequence | None) -> BreakFeatures:
        """A sweep asks for the same cues again and again."""
        if self._latest is None or self._latest[0] is not analysis.evidence:
            self._latest = analysis.evidence, self._new_cues(analysis, heard)
        return self._latest[1]

    def _model_for(self, heard: WordSequence | None, cues: BreakFeatures) -> SegmentModel | Blend:
        if heard is None or len(self._models) == 1:
            return self._models[0]
        return blended(WordModels(*self._models), heard, cues)

    def wants_states(self, heard: WordSequence | None) -> bool:
        """Whether the encoder has a part in cutting a recording with these words. It adds nothing to marks."""
        if heard and heard.source == SCRIPT:
            return False
        has_marks_throughout = heard is not None and len(self._models) > 1 and heard.words and not heard.is_bare.any()
        return self.needs_encoder and not has_marks_throughout

    def _searched(self, analysis: Analysis, heard: WordSequence | None, alpha: float) -> Segmentation:
        cues = self._cues(analysis, heard)
        model = self._model_for(heard, cues)
        found = cues.candidates
        path = decode(cues, model, self._aim, self._limits, alpha)
        logits = boundary_logits(cues, model, path)
        stated = _calibrated(logits, heard, cues) if isinstance(model, Blend) and heard else logits
        spans = found.padded_spans(path, self._limits.padding)
        cuts = np.array(path)[np.searchsorted(found.starts[path], [end for _, end in spans], "right") - 1]
        segments = [
            Segment(start / FRAME_RATE, end / FRAME_RATE, confidence=chance_of(logit))
            for (start, end), logit in zip(spans, stated[cuts].tolist(), strict=True)
        ]
        likely = np.column_stack([found.starts / FRAME_RATE, found.ends / FRAME_RATE, stated])[1:-1]
        shown = likely[logits[1:-1] > _LEAST_SHOWN].tolist()
        places = [(start, end, chance_of(logit)) for start, end, logit in shown]
        if not heard:
            return Segmentation(segments, places=places)
        from breaksmooth.segmenters.segment_words import with_words

        odds = np.full(len(heard.words) + 1, _LEAST_ODDS)
        np.maximum.at(odds, cues.words_before, logits)
        return Segmentation(*with_words(segments, heard, odds[1:]), places)

    def __call__(self, analysis: Analysis, recording: str, alpha: float) -> Segmentation:
        heard = analysis.word_sequence if self.needs_words else None
        if heard and heard.source == SCRIPT:
            from breaksmooth.segmenters.scripted import sentence_segments
            from breaksmooth.segmenters.segment_words import with_words

            segments = sentence_segments(heard, self._limits, analysis.evidence.frame_count)
            cutting = Segmentation(*with_words(segments, heard, -_LEAST_ODDS * heard.marks[:, 0]))
        else:
            cutting = self._searched(analysis, heard, alpha)
        segments = cutting.segments
        if self._speakers.cluster and not (heard and heard.speakers):
            from breaksmooth.acoustic.speakers import with_speakers

            assert analysis.spectrum is not None
            segments = with_speakers(segments, analysis.spectrum, recording, self._speakers.penalty)
        return replace(cutting, segments=segments, types=_type_runs(analysis.evidence.types))


class LearnedSegmenter:
    def __init__(self, config: Config) -> None:
        # Given words are always used, whatever the preset aims at.
        files = segment_model_files(config.preset, config.models.segment_model, bool(config.recognition.words))
        self._alpha = single_alpha(config, NEUTRAL_ALPHA)
        self._cut = SegmentSearch(config, config.preset, files)
        self.uses_words = self._cut.needs_words = self._cut.needs_words or bool(config.recognition.words)
        if not self.uses_words and (config.transcript.punctuate or config.transcript.keep_lines):
            raise BreaksmoothError("--punctuate and transcript.keep_lines need words; give a transcript as --words")
        wants_states = self._cut.wants_states if self._cut.needs_encoder else None
        self._analyse = Analyser(config, self.uses_words, self._cut.needs_spectrum, wants_states)
        self.model_files = [*self._cut.files, *self._analyse.files]
        self.transcripts = self._analyse.transcripts

    def __call__(self, audio: Audio, recording: str, aliases: Aliases = NO_ALIASES) -> Segmentation:
        return self._cut(self._analyse(audio, recording, aliases), recording, self._alpha)
