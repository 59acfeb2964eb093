"""A recording's words with times: a recogniser's, or the user's own."""

from __future__ import annotations

from functools import cached_property

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.heard import SCRIPT, Heard
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.breaks.word_times import SpeechAxis, fit_words
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import ComputeSettings, RecognitionSettings
from breaksmooth.errors import RecordingError
from breaksmooth.segmenters.given_words import Given, GivenWords
from breaksmooth.segmenters.listening import Listener
from breaksmooth.segmenters.scripted import follow_script
from breaksmooth.timeline import FRAME_RATE

# Frames between two places at most, so that any piece can be cut.
_SPARSEST = 500
# Seconds by which words may outlast the audio.
_OVERRUN = 5


def places_in(evidence: Evidence, network: SentenceNetwork) -> tuple[Candidates, Array, SpeechAxis]:
    """The pauses and likely gaps between words, and the odds of a sentence's end at each."""
    pauses = find_pauses(evidence)
    places = pauses.with_cuts_at(word_gaps(evidence, pauses)).no_further_apart_than(_SPARSEST)
    odds = network.odds(evidence, places.starts, places.ends)
    return places, odds, SpeechAxis(evidence, places, odds)


class WordSource:
    def __init__(self, settings: RecognitionSettings, compute: ComputeSettings, network: SentenceNetwork) -> None:
        self._settings, self._network, path = settings, network, settings.words or settings.ctm
        self._compute = compute
        self.given = GivenWords(resolve_path(path), not settings.words, settings.language) if path else None

    @cached_property
    def _listener(self) -> Listener:
        return Listener(self._settings, self._compute)

    def needs_audio(self, given: Given | None) -> bool:
        """Also loads the recogniser, so that its absence is known before any audio is read."""
        return (given is None or given.source == SCRIPT) and bool(self._listener)

    def __call__(
        self, evidence: Evidence, audio: SpooledAudio | None, given: Given | None, recording: str
    ) -> tuple[Heard, list[str]]:
        """With the passages of a script that only one side has."""
        places, odds, axis = places_in(evidence, self._network)
        if given and not (given.passages or given.sentences) and len(axis.steps):
            raise RecordingError(f"{given.path} has no words for the recording '{recording}'")
        if audio is not None:
            heard = self._listener(audio, places, odds, axis)
            return follow_script(given, heard, axis, self._settings.language) if given else (heard, [])
        assert given
        seconds = evidence.frame_count / FRAME_RATE
        passages = [each for each in given.passages if each.start < seconds + _OVERRUN]
        late = given.passages[len(passages) :]
        english = (given.language or self._settings.language) in ("en", "english")
        heard = Heard.from_written([word for word in fit_words(passages, axis) if word.text], english, given.source)
        return heard, [f"late {late[0].start:.2f} {late[-1].end:.2f} words after the end of the audio"] if late else []
