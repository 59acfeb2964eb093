"""The presets that use the frame network and a segment model: sentences, accurate, asr and lexical."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from breaksmooth.breaks.blend import Blend
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.decoding import NEUTRAL_ALPHA, RECOGNITION, SENTENCES, boundary_logits, decode, probability_of
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.smoothing import Limits
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.feature_names import SPECTRUM_FEATURES
from breaksmooth.config.load import single_alpha
from breaksmooth.config.schema import Config, ModelSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.features.spectral import STEP_RATE
from breaksmooth.formats.kaldi_ids import NO_ALIASES, Aliases
from breaksmooth.models import model_path
from breaksmooth.segmenters.analysis import Analyser, Analysis
from breaksmooth.segmenters.segment_models import SegmentModels, files_by_kind, with_kinds
from breaksmooth.segmenters.segmentation import RatedCandidate, Segmentation, TypeRun
from breaksmooth.timeline import FRAME_RATE, Segment
from breaksmooth.transcripts.stated import SCRIPT, WRITTEN

if TYPE_CHECKING:
    from breaksmooth.acoustic.encoder_head import EncoderHead
    from breaksmooth.acoustic.voice_network import VoiceNetwork

_CELLS_A_SECOND = STEP_RATE / STEPS_A_CELL
# A candidate with a lower logit is left off the timeline.
_LEAST_SHOWN_LOGIT = -3.0
# The logit of a sentence's end after a word is never below this, even where no candidate follows it.
_LEAST_WORD_LOGIT = -8.0
# In a script, ends are known. The logit is this after a sentence's last word, and its negative after the others.
_SCRIPT_LOGIT = 8.0
# A recogniser's written marks are wrong more often than the search should assume, and the sound says little about
# where. So a cut's stated log-odds are this slope and bias of the search's. They were fitted on the dev sets.
_WRITTEN_SLOPE = 0.9
_WRITTEN_BIAS = -1.55
# No signal type has this number, so the first cell always starts a run.
_NO_TYPE = np.uint8(255)


def segment_model_files(preset: str, configured: str | None) -> list[Path]:
    """A preset's segment models, as a recipe's task lists them. ``configured`` is models.segment_model."""
    return list(files_by_kind(preset, configured).values())


def _calibrated(logits: Array, word_sequence: WordSequence, features: BreakFeatures) -> Array:
    """The logits to state to the user. Both they and the search's ``logits`` are (candidate,)."""
    if word_sequence.source != WRITTEN or not word_sequence.words:
        return logits
    previous_words = (features.words_before - 1).clip(0)
    is_marked = ~word_sequence.is_bare[previous_words] & ~features.speaker_changes
    # The first and last candidates are the recording's edges.
    is_marked[[0, -1]] = False
    return np.where(is_marked, _WRITTEN_SLOPE * logits + _WRITTEN_BIAS, logits)


def _segments_along(path: list[int], candidates: Candidates, stated_logits: Array, padding: int) -> list[Segment]:
    """``path`` has the indices of the chosen candidates. A segment's confidence is that of the cut which ends it."""
    spans = candidates.padded_spans(path, padding)
    end_frames = [end for _, end in spans]
    closing_cuts = np.array(path)[np.searchsorted(candidates.starts[path], end_frames, "right") - 1]
    return [
        Segment(start / FRAME_RATE, end / FRAME_RATE, confidence=probability_of(logit))
        for (start, end), logit in zip(spans, stated_logits[closing_cuts].tolist(), strict=True)
    ]


def _likely_candidates(candidates: Candidates, logits: Array, stated_logits: Array) -> list[RatedCandidate]:
    """Those for the timeline, without the recording's two edges."""
    rows = np.column_stack([candidates.starts / FRAME_RATE, candidates.ends / FRAME_RATE, stated_logits])
    is_shown = logits[1:-1] > _LEAST_SHOWN_LOGIT
    return [RatedCandidate(start, end, probability_of(logit)) for start, end, logit in rows[1:-1][is_shown].tolist()]


def _logits_after_words(logits: Array, features: BreakFeatures, word_count: int) -> Array:
    """For each word, the highest logit of the candidates between it and the next."""
    by_words_before = np.full(word_count + 1, _LEAST_WORD_LOGIT)
    np.maximum.at(by_words_before, features.words_before, logits)
    return by_words_before[1:]


def _type_runs(types: Array) -> list[TypeRun]:
    """``types`` has each cell's index in SIGNAL_TYPES."""
    first_cells = np.flatnonzero(np.diff(types, prepend=_NO_TYPE)).tolist()
    return [
        TypeRun(first / _CELLS_A_SECOND, stop / _CELLS_A_SECOND, SIGNAL_TYPES[types[first]])
        for first, stop in pairwise([*first_cells, len(types)])
    ]


class SegmentSearch:
    """The second half of a learned preset: from a recording's analysis to its segments.

    ``model_files`` are the segment models, from ``files_by_kind`` or ``segment_model_files``. The networks are those
    of ``config.models``. ``files`` lists every model that is loaded, and the ``needs_`` attributes say what an
    analysis must hold.
    """

    def __init__(
        self,
        config: Config,
        preset: str,
        model_files: Mapping[str, Path] | Sequence[Path],
        has_transcript: bool = False,
    ) -> None:
        if not isinstance(model_files, Mapping):
            model_files = with_kinds(model_files)
        self._models = SegmentModels(model_files)
        self._speakers = config.speakers
        self._aim = RECOGNITION if preset == "asr" else SENTENCES
        self._limits = Limits.of(config.smoothing, self._aim.padding_seconds)
        self.files = list(model_files.values())
        # A user's words are always used, whatever the preset aims at.
        self.needs_words = (
            has_transcript or preset == "lexical" or self._models.needs_words or bool(config.smoothing.max_words)
        )
        self.needs_encoder = self._models.needs_encoder
        if preset == "accurate" and not self.needs_encoder:
            raise BreaksmoothError(
                f"{self.files[0]} does not use the encoder, so it cannot be the accurate preset's segment model; "
                "choose another preset, add --set models.segment_model=null, or train it with encoder_odds"
            )
        self.finds_turns = preset == "accurate" or self._speakers.cluster
        self.needs_spectrum = self.finds_turns or not self._models.features.isdisjoint(SPECTRUM_FEATURES)
        self._sentence_network: SentenceNetwork | None = None
        self._encoder_head: EncoderHead | None = None
        self._voice_network: VoiceNetwork | None = None
        self._load_networks(config.models)
        self._latest_evidence: Evidence | None = None
        self._latest_features: BreakFeatures | None = None

    def _listed_file(self, kind: str, configured: str | None) -> Path:
        """A network's file, which is added to ``files``."""
        path = model_path(kind, configured)
        self.files.append(path)
        return path

    def _load_networks(self, settings: ModelSettings) -> None:
        """Those that the default preset does without are imported late, to keep its start quick."""
        if self._models.needs_network:
            path = self._listed_file("sentence_network", settings.sentence_network)
            self._sentence_network = SentenceNetwork.load(path)
        if self.needs_encoder:
            from breaksmooth.acoustic.encoder_head import EncoderHead

            self._encoder_head = EncoderHead.load(self._listed_file("encoder_head", settings.encoder_head))
        if self.finds_turns:
            from breaksmooth.acoustic.voice_network import VoiceNetwork

            self._voice_network = VoiceNetwork.load(self._listed_file("voice_network", settings.voice_network))

    def wants_states(self, word_sequence: WordSequence | None) -> bool:
        """Whether the encoder has a part in cutting a recording with these words. It adds nothing to marks."""
        if word_sequence is None:
            return self.needs_encoder
        if word_sequence.source == SCRIPT:
            return False
        has_marks_throughout = self._models.are_blended and word_sequence.words and not word_sequence.is_bare.any()
        return self.needs_encoder and not has_marks_throughout

    def _new_features(self, analysis: Analysis, word_sequence: WordSequence | None) -> BreakFeatures:
        evidence = analysis.evidence
        if word_sequence:
            evidence = evidence.corrected(word_sequence.missed, word_sequence.imagined)
        encoder_odds = None
        if self.wants_states(word_sequence):
            assert self._encoder_head
            assert analysis.states
            encoder_odds = partial(self._encoder_head.odds, analysis.states)
        voices = None
        if self._voice_network:
            assert analysis.spectrum is not None
            voices = self._voice_network.cell_vectors(analysis.spectrum, evidence.speech > 0)
        return BreakFeatures.at_pauses(
            evidence,
            analysis.spectrum,
            word_sequence,
            self._limits.speech_frames,
            self._sentence_network,
            encoder_odds,
            voices,
        )

    def _features(self, analysis: Analysis, word_sequence: WordSequence | None) -> BreakFeatures:
        """A sweep of alpha asks for the same recording's again and again."""
        if self._latest_features is None or self._latest_evidence is not analysis.evidence:
            self._latest_features = self._new_features(analysis, word_sequence)
            self._latest_evidence = analysis.evidence
        return self._latest_features

    def _searched(self, analysis: Analysis, word_sequence: WordSequence | None, alpha: float) -> Segmentation:
        features = self._features(analysis, word_sequence)
        scorer = self._models.scorer_for(word_sequence, features)
        path = decode(features, scorer, self._aim, self._limits, alpha)
        logits = boundary_logits(features, scorer, path)
        stated_logits = logits
        if word_sequence and isinstance(scorer, Blend):
            stated_logits = _calibrated(logits, word_sequence, features)
        segments = _segments_along(path, features.candidates, stated_logits, self._limits.padding_frames)
        likely_candidates = _likely_candidates(features.candidates, logits, stated_logits)
        if not word_sequence:
            return Segmentation(segments, places=likely_candidates)
        from breaksmooth.segmenters.segment_words import with_words

        end_logits = _logits_after_words(logits, features, len(word_sequence.words))
        segments, words = with_words(segments, word_sequence, end_logits)
        return Segmentation(segments, words, likely_candidates)

    def _scripted(self, script: WordSequence, frame_count: int) -> Segmentation:
        """A script says where its sentences end, so nothing is searched for."""
        from breaksmooth.segmenters.scripted import sentence_segments
        from breaksmooth.segmenters.segment_words import with_words

        segments = sentence_segments(script, self._limits, frame_count)
        end_logits = _SCRIPT_LOGIT * script.sentence_end_odds
        segments, words = with_words(segments, script, end_logits)
        return Segmentation(segments, words)

    def __call__(self, analysis: Analysis, recording: str, alpha: float) -> Segmentation:
        """A larger ``alpha`` gives longer segments. ``recording`` is its id, with which speakers' names begin."""
        word_sequence = analysis.word_sequence if self.needs_words else None
        if word_sequence and word_sequence.source == SCRIPT:
            segmentation = self._scripted(word_sequence, analysis.evidence.frame_count)
        else:
            segmentation = self._searched(analysis, word_sequence, alpha)
        segments = segmentation.segments
        has_named_speakers = word_sequence and word_sequence.speakers
        if self._speakers.cluster and not has_named_speakers:
            from breaksmooth.acoustic.speakers import with_speakers

            assert analysis.spectrum is not None
            segments = with_speakers(segments, analysis.spectrum, recording, self._speakers.penalty)
        return replace(segmentation, segments=segments, types=_type_runs(analysis.evidence.types))


class LearnedSegmenter:
    """A ``Segmenter`` that analyses a recording and then searches it."""

    def __init__(self, config: Config) -> None:
        has_transcript = bool(config.recognition.words)
        files = files_by_kind(config.preset, config.models.segment_model, has_transcript)
        self._alpha = single_alpha(config, NEUTRAL_ALPHA)
        self._search = SegmentSearch(config, config.preset, files, has_transcript)
        self.uses_words = self._search.needs_words
        if not self.uses_words and (config.transcript.punctuate or config.transcript.keep_lines):
            raise BreaksmoothError("--punctuate and transcript.keep_lines need words; give a transcript as --words")
        wants_states = self._search.wants_states if self._search.needs_encoder else None
        self._analyser = Analyser(config, self.uses_words, self._search.needs_spectrum, wants_states)
        self.model_files = [*self._search.files, *self._analyser.files]
        self.transcripts = self._analyser.transcripts

    def __call__(self, audio: Audio, recording: str, aliases: Aliases = NO_ALIASES) -> Segmentation:
        analysis = self._analyser(audio, recording, aliases)
        return self._search(analysis, recording, self._alpha)
