"""A recording's words with times: a recogniser's, or the user's own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.acoustic.sentence_network import SentenceNetwork
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.pauses import find_pauses, word_gaps
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, RecordingError
from breaksmooth.formats.kaldi_ids import Aliases
from breaksmooth.recognisers.engines import punctuator_of
from breaksmooth.segmenters.long_form import LongFormRecogniser, Recognised
from breaksmooth.segmenters.scripted import follow_script
from breaksmooth.segmenters.transcribed import fitted_words, in_own_lines, told_apart, with_carried_marks
from breaksmooth.transcripts.finding import TranscriptFiles
from breaksmooth.transcripts.fitting import SpeechAxis
from breaksmooth.transcripts.steps import UserTranscript, placed_in_sound, read_transcript

# Frames between two places at most, so that any piece can be cut.
_SPARSEST = 500
# A recogniser that hears less than this share of a transcript's words, of so many or more, hears other speech.
_LEAST_HEARD = 0.25
_ENOUGH_WORDS = 20


@dataclass(frozen=True)
class PieceCandidates:
    """The pauses and likely gaps between words, and the odds of a sentence's end at each."""

    candidates: Candidates
    odds: Array
    axis: SpeechAxis

    @classmethod
    def of(cls, evidence: Evidence, network: SentenceNetwork) -> PieceCandidates:
        pauses = find_pauses(evidence)
        found = pauses.with_cuts_at(word_gaps(evidence, pauses)).no_further_apart_than(_SPARSEST)
        odds = network.odds(evidence, found.starts, found.ends)
        return cls(found, odds, SpeechAxis(evidence, found.starts, found.ends, odds))


@dataclass
class Remarks:
    """``left_out`` has a line for each passage that only the audio or only the transcript has."""

    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


class WordSource:
    def __init__(self, config: Config, network: SentenceNetwork) -> None:
        self._recognition = config.recognition
        self._settings = config.transcript
        self._compute = config.compute
        self._network = network
        self._punctuator = punctuator_of(config) if config.transcript.punctuate else None
        path = config.recognition.words or config.recognition.ctm
        self.files = TranscriptFiles(resolve_path(path), config.recognition.language_code) if path else None

    @cached_property
    def _listener(self) -> LongFormRecogniser:
        return LongFormRecogniser(
            self._punctuator if self._punctuator and self.files else self._recognition, self._compute
        )

    @cached_property
    def _second_listener(self) -> LongFormRecogniser | None:
        """For the marks that the recogniser itself does not write."""
        if self._punctuator and self._punctuator != self._recognition:
            return LongFormRecogniser(self._punctuator, self._compute)
        return None

    def given(self, recording: str, channel: int | None, aliases: Aliases) -> UserTranscript | None:
        if not self.files:
            return None
        path = self.files.file_for(recording, aliases.rivals)
        is_ctm = not self._recognition.words
        in_a_folder = self.files.path.is_dir()
        aliases = aliases._replace(alone=not is_ctm and (aliases.alone or in_a_folder))
        try:
            given = read_transcript(path, recording, channel, aliases, is_ctm)
        except BreaksmoothError as error:
            # One bad file in a folder must not stop the other recordings.
            raise (RecordingError(str(error)) if in_a_folder else error) from None
        if self._settings.keep_lines and not given.transcript.has_lines:
            raise RecordingError(
                f"{path}: is a list of words or rolling captions, so transcript.keep_lines has no lines"
            )
        return given

    def needs_audio(self, given: UserTranscript | None) -> bool:
        """Also loads the recogniser, so that its absence is known before any audio is read."""
        return (given is None or not given.is_timed or self._settings.punctuate) and bool(self._listener)

    def _recognised(
        self, audio: SpooledAudio | None, places: PieceCandidates, listener: LongFormRecogniser, remarks: Remarks
    ) -> Recognised:
        assert audio
        recognised = listener(audio, places.candidates, places.odds, places.axis)
        remarks.notes += [note for note in recognised.notes if note not in remarks.notes]
        return recognised

    def _punctuated(self, heard: WordSequence, recognised: Recognised, name: object, remarks: Remarks) -> WordSequence:
        marked, share = with_carried_marks(heard, recognised.word_sequence, recognised.language)
        if share < _LEAST_HEARD and len(heard.words) >= _ENOUGH_WORDS:
            remarks.notes.append(
                f"{name}: the recogniser heard only {share:.0%} of these words, so its marks may be wrong"
            )
        return marked

    def _from_times(
        self, evidence: Evidence, audio: SpooledAudio | None, given: UserTranscript, remarks: Remarks
    ) -> WordSequence:
        pauses = find_pauses(evidence)
        placed = placed_in_sound(given, evidence, (pauses.starts, pauses.ends), self._settings.synchronise)
        remarks.notes += placed.notes
        remarks.left_out += placed.left_out
        places = PieceCandidates.of(evidence.corrected(placed.missed, placed.imagined), self._network)
        if not placed.passages and len(places.axis.steps):
            raise RecordingError(
                f"none of the words of {given.path} lies on speech; is it this recording's transcript?"
            )
        language = (given.transcript.language or self._recognition.language).lower()
        heard = fitted_words(placed.passages, places.axis, given.transcript.origin, language, self._settings.keep_lines)
        if self._settings.punctuate and heard.is_bare.any():
            recognised = self._recognised(audio, places, self._listener, remarks)
            heard = self._punctuated(heard, recognised, given.path, remarks)
        heard = in_own_lines(heard) if self._settings.keep_lines else heard
        return replace(heard, missed=placed.missed, imagined=placed.imagined)

    def _from_a_script(
        self, evidence: Evidence, audio: SpooledAudio | None, given: UserTranscript, remarks: Remarks
    ) -> WordSequence:
        places = PieceCandidates.of(evidence, self._network)
        recognised = self._recognised(audio, places, self._listener, remarks)
        heard, left_out = follow_script(
            given, recognised.word_sequence, places.axis, recognised.language, self._settings
        )
        remarks.left_out += left_out
        if self._settings.punctuate and heard.is_bare.any():
            marked = self._punctuated(heard, recognised, given.path, remarks)
            return replace(heard, words=marked.words) if self._settings.keep_lines else marked
        return heard

    def __call__(
        self, evidence: Evidence, audio: SpooledAudio | None, given: UserTranscript | None, recording: str, alone: bool
    ) -> tuple[WordSequence, Remarks]:
        remarks = Remarks(list(given.notes) if given else [])
        if given:
            if not any(entry.text.strip() for entry in given.transcript.entries) and len(find_pauses(evidence)) > 1:
                raise RecordingError(f"{given.path} has no words for the recording '{recording}'")
            heard = (self._from_times if given.is_timed else self._from_a_script)(evidence, audio, given, remarks)
            return heard if alone else told_apart(heard, recording), remarks
        places = PieceCandidates.of(evidence, self._network)
        heard = self._recognised(audio, places, self._listener, remarks).word_sequence
        if self._second_listener:
            recognised = self._recognised(audio, places, self._second_listener, remarks)
            heard = self._punctuated(heard, recognised, self._recognition.engine, remarks)
        return heard, remarks
