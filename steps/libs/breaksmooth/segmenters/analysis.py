"""The first half of a learned preset: all that is heard in a recording, before any cut is chosen."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from breaksmooth.acoustic.evidence import Evidence, assemble, gather_evidence, hear_all
from breaksmooth.acoustic.network import Network
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.audio.reader import Audio
from breaksmooth.breaks.heard import Heard
from breaksmooth.breaks.pauses import find_pauses
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.errors import RecordingError
from breaksmooth.features.framing import Rows
from breaksmooth.features.spectral import analyse_spectrum, spectral_rows
from breaksmooth.formats.kaldi_ids import entries_for
from breaksmooth.formats.nist import read_ctm
from breaksmooth.models import model_path
from breaksmooth.timeline import Word

if TYPE_CHECKING:
    from breaksmooth.segmenters.listening import Listener


@dataclass(frozen=True)
class Analysis:
    """All that cutting needs to know of a recording. It does not depend on the preset, alpha or the limits."""

    evidence: Evidence
    spectrum: Rows | None
    heard: Heard | None = None


class Analyser:
    def __init__(self, config: Config, with_words: bool, with_spectrum: bool = True) -> None:
        self._settings, self._with_words, self._with_spectrum = config.recognition, with_words, with_spectrum
        self._ctm = resolve_path(config.recognition.ctm) if with_words and config.recognition.ctm else None
        self.files = [model_path("network", config.models.network), *filter(None, [self._ctm])]
        self._network = Network.load(self.files[0])

    @cached_property
    def _listener(self) -> Listener:
        from breaksmooth.segmenters.listening import Listener

        return Listener(self._settings)

    @cached_property
    def _written(self) -> dict[str, list[Word]]:
        assert self._ctm
        return read_ctm(self._ctm)

    def _from_ctm(self, recording: str, speaks: bool) -> Heard:
        from breaksmooth.segmenters.listening import with_language_model

        words = [word for name in entries_for({recording: 0.0}, self._written) for word in self._written[name]]
        if speaks and not words:
            raise RecordingError(f"{self._ctm} has no words for the recording '{recording}'")
        return with_language_model(Heard.from_written(words), self._settings.language)

    def __call__(self, audio: Audio, recording: str) -> Analysis:
        kept = SpooledAudio(audio) if self._with_words and not self._ctm else None
        spectrum = analyse_spectrum(kept or audio) if self._with_spectrum else None
        if spectrum is None:
            sound = hear_all(self._network, spectral_rows(kept or audio))
            evidence = assemble(self._network, sound, audio.frame_count)
        else:
            evidence = gather_evidence(self._network, spectrum, audio.frame_count)
        if not self._with_words:
            return Analysis(evidence, spectrum)
        pauses = find_pauses(evidence)
        heard = self._listener(kept, pauses) if kept else self._from_ctm(recording, len(pauses) > 1)
        return Analysis(evidence, spectrum, heard)
