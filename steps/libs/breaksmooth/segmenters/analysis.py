"""The first half of a learned preset: all that is heard in a recording, before any cut is chosen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from breaksmooth.acoustic.evidence import Evidence, assemble, gather_evidence, hear_all
from breaksmooth.acoustic.network import Network
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.heard import Heard
from breaksmooth.config.schema import Config
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import analyse_spectrum, spectral_rows
from breaksmooth.models import model_path

if TYPE_CHECKING:
    from breaksmooth.segmenters.words import WordSource


@dataclass(frozen=True)
class Analysis:
    """All that cutting needs to know of a recording. It does not depend on the preset, alpha or the limits."""

    evidence: Evidence
    spectrum: Rows | None
    heard: Heard | None = None


class Analyser:
    def __init__(self, config: Config, with_words: bool, with_spectrum: bool = True) -> None:
        self._with_spectrum, self.files = with_spectrum, [model_path("network", config.models.network)]
        self._network = Network.load(self.files[0])
        self._words: WordSource | None = None
        if with_words:
            from breaksmooth.segmenters.words import WordSource

            self.files.append(model_path("sentence_network", config.models.sentence_network))
            self._words = WordSource(config.recognition, SentenceNetwork.load(self.files[1]))
        self.given = self._words.given if self._words else None

    def __call__(self, audio: Audio, recording: str, alone: bool = False) -> Analysis:
        given = self.given(recording, audio.channel, alone) if self.given else None
        kept = SpooledAudio(audio) if self._words and self._words.needs_audio(given) else None
        spectrum = analyse_spectrum(kept or audio) if self._with_spectrum else None
        if spectrum is None:
            sound = hear_all(self._network, spectral_rows(kept or audio))
            evidence = assemble(self._network, sound, audio.frame_count)
        else:
            evidence = gather_evidence(self._network, spectrum, audio.frame_count)
        if not self._words:
            return Analysis(evidence, spectrum)
        heard, audio.findings.unmatched = self._words(evidence, kept, given, recording)
        return Analysis(evidence, spectrum, heard)
