"""The first half of a learned preset: all that is heard in a recording, before any cut is chosen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from breaksmooth.acoustic.evidence import Evidence, assemble, gather_evidence, run_network
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.schema import Config
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import analyse_spectrum, spectral_rows
from breaksmooth.formats.kaldi_ids import NO_ALIASES, Aliases
from breaksmooth.models import model_path

if TYPE_CHECKING:
    from breaksmooth.acoustic.encoder_states import EncoderStates
    from breaksmooth.pretrained.whisper_encoder import WhisperEncoder
    from breaksmooth.segmenters.word_source import WordSource


@dataclass(frozen=True)
class Analysis:
    """All that cutting needs to know of a recording. It does not depend on the preset, alpha or the limits."""

    evidence: Evidence
    spectrum: Rows | None
    word_sequence: WordSequence | None = None
    states: EncoderStates | None = None


def checked_encoder(config: Config) -> WhisperEncoder:
    """Fetched if need be, and known to be the one that the head was trained on."""
    from breaksmooth.acoustic.encoder_head import EncoderHead
    from breaksmooth.pretrained.whisper_encoder import WhisperEncoder

    head = EncoderHead.load(model_path("encoder_head", config.models.encoder_head))
    encoder = WhisperEncoder(config.models.encoder, config.compute)
    head.check_encoder(encoder.fingerprint, encoder.name)
    return encoder


class Analyser:
    """``wants_states`` is asked, once a recording's words are known, whether Whisper's encoder is to hear it too."""

    def __init__(
        self,
        config: Config,
        with_words: bool,
        with_spectrum: bool = True,
        wants_states: Callable[[WordSequence | None], bool] | None = None,
    ) -> None:
        self._with_spectrum, self.files = with_spectrum, [model_path("network", config.models.network)]
        self._network = Network.load(self.files[0])
        self._words: WordSource | None = None
        if with_words:
            from breaksmooth.segmenters.word_source import WordSource

            self.files.append(model_path("sentence_network", config.models.sentence_network))
            self._words = WordSource(config, SentenceNetwork.load(self.files[1]))
        self.transcripts = self._words.files if self._words else None
        self._wants_states = wants_states
        self.encoder = checked_encoder(config) if wants_states else None

    def _states(
        self, audio: SpooledAudio | None, evidence: Evidence, heard: WordSequence | None
    ) -> EncoderStates | None:
        if not (self._wants_states and self._wants_states(heard)):
            return None
        from breaksmooth.acoustic.encoder_states import encode_speech

        assert self.encoder
        assert audio
        evidence = evidence.corrected(heard.missed, heard.imagined) if heard else evidence
        return encode_speech(self.encoder, audio, find_pauses(evidence).speech_mask())

    def __call__(self, audio: Audio, recording: str, aliases: Aliases = NO_ALIASES) -> Analysis:
        given = self._words.given(recording, audio.channel, aliases) if self._words else None
        recognises = self._words is not None and self._words.needs_audio(given)
        kept = SpooledAudio(audio) if recognises or self.encoder else None
        spectrum = analyse_spectrum(kept or audio) if self._with_spectrum else None
        if spectrum is None:
            sound = run_network(self._network, spectral_rows(kept or audio))
            evidence = assemble(self._network, sound, audio.frame_count)
        else:
            evidence = gather_evidence(self._network, spectrum, audio.frame_count)
        heard = None
        if self._words:
            heard, remarks = self._words(evidence, kept, given, recording, aliases.alone)
            audio.findings.notes += remarks.notes
            audio.findings.unmatched = remarks.left_out
        return Analysis(evidence, spectrum, heard, self._states(kept, evidence, heard))
