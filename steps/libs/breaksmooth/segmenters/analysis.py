"""The first half of a learned preset: all that is measured in a recording, before any cut is chosen."""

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
    """All that the search needs to know of a recording. It does not depend on the preset, alpha or the limits.

    ``spectrum`` has the spectral features as (step, feature), and ``states`` are those of Whisper's encoder. All but
    the evidence are None unless they were asked for.
    """

    evidence: Evidence
    spectrum: Rows | None
    word_sequence: WordSequence | None = None
    states: EncoderStates | None = None


def checked_encoder(config: Config) -> WhisperEncoder:
    """Whisper's encoder, fetched if need be, and known to be the one that the head was trained on."""
    from breaksmooth.acoustic.encoder_head import EncoderHead
    from breaksmooth.pretrained.whisper_encoder import WhisperEncoder

    head = EncoderHead.load(model_path("encoder_head", config.models.encoder_head))
    encoder = WhisperEncoder(config.models.encoder, config.compute)
    head.check_encoder(encoder.fingerprint, encoder.name)
    return encoder


class Analyser:
    """Runs the networks, and any recogniser, over one recording at a time. ``files`` lists the networks' files.

    ``wants_states`` is asked, once a recording's words are known, whether Whisper's encoder is to run on it too.
    """

    def __init__(
        self,
        config: Config,
        with_words: bool,
        with_spectrum: bool = True,
        wants_states: Callable[[WordSequence | None], bool] | None = None,
    ) -> None:
        self._with_spectrum = with_spectrum
        network_file = model_path("network", config.models.network)
        self._network = Network.load(network_file)
        self.files = [network_file]
        self._word_source: WordSource | None = None
        if with_words:
            from breaksmooth.segmenters.word_source import WordSource

            sentence_network_file = model_path("sentence_network", config.models.sentence_network)
            self._word_source = WordSource(config, SentenceNetwork.load(sentence_network_file))
            self.files.append(sentence_network_file)
        self.transcripts = self._word_source.files if self._word_source else None
        self._wants_states = wants_states
        self.encoder = checked_encoder(config) if wants_states else None

    def _evidence_and_spectrum(self, audio: Audio, spooled: SpooledAudio | None) -> tuple[Evidence, Rows | None]:
        """Reads the audio to its end, and only then asks for its length."""
        blocks = spooled or audio
        if self._with_spectrum:
            spectrum = analyse_spectrum(blocks)
            return gather_evidence(self._network, spectrum, audio.frame_count), spectrum
        network_output = run_network(self._network, spectral_rows(blocks))
        return assemble(self._network, network_output, audio.frame_count), None

    def _states(
        self, audio: SpooledAudio | None, evidence: Evidence, word_sequence: WordSequence | None
    ) -> EncoderStates | None:
        if not self._wants_states or not self._wants_states(word_sequence):
            return None
        from breaksmooth.acoustic.encoder_states import encode_speech

        assert self.encoder
        assert audio
        if word_sequence:
            evidence = evidence.corrected(word_sequence.missed, word_sequence.imagined)
        return encode_speech(self.encoder, audio, find_pauses(evidence).speech_mask())

    def __call__(self, audio: Audio, recording: str, aliases: Aliases = NO_ALIASES) -> Analysis:
        """Whatever the user should know about the words is added to ``audio.findings``."""
        transcript = None
        recognises = False
        if self._word_source:
            transcript = self._word_source.transcript_for(recording, audio.channel, aliases)
            recognises = self._word_source.needs_audio(transcript)
        # A recogniser or the encoder needs a second reading, which a pipe cannot give.
        spooled = SpooledAudio(audio) if recognises or self.encoder else None
        evidence, spectrum = self._evidence_and_spectrum(audio, spooled)
        word_sequence = None
        if self._word_source:
            word_sequence, remarks = self._word_source(evidence, spooled, transcript, recording, aliases.alone)
            audio.findings.notes += remarks.notes
            audio.findings.unmatched = remarks.left_out
        return Analysis(evidence, spectrum, word_sequence, self._states(spooled, evidence, word_sequence))
