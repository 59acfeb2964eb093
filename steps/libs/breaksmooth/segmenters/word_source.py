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

# The most between two candidates, so that any piece can be cut.
_SPARSEST_FRAMES = 500
# A recogniser that confirms less than this share of a transcript's words hears other speech.
_LEAST_CONFIRMED_SHARE = 0.25
# A shorter transcript is not judged so.
_LEAST_JUDGED_WORDS = 20


@dataclass(frozen=True)
class PieceCandidates:
    """Where a recording may be cut for a recogniser: the pauses, and likely gaps between words.

    ``odds`` is (candidate,): the log-odds of a sentence's end at each.
    """

    candidates: Candidates
    odds: Array
    axis: SpeechAxis

    @classmethod
    def of(cls, evidence: Evidence, network: SentenceNetwork) -> PieceCandidates:
        pauses = find_pauses(evidence)
        candidates = pauses.with_cuts_at(word_gaps(evidence, pauses)).no_further_apart_than(_SPARSEST_FRAMES)
        odds = network.odds(evidence, candidates.starts, candidates.ends)
        return cls(candidates, odds, SpeechAxis(evidence, candidates.starts, candidates.ends, odds))


@dataclass
class Remarks:
    """``left_out`` has a line for each passage that only the audio or only the transcript has."""

    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def _recognise(
    recogniser: LongFormRecogniser, audio: SpooledAudio | None, cuts: PieceCandidates, remarks: Remarks
) -> Recognised:
    assert audio
    recognised = recogniser(audio, cuts.candidates, cuts.odds, cuts.axis)
    remarks.notes += [note for note in recognised.notes if note not in remarks.notes]
    return recognised


def _punctuated(word_sequence: WordSequence, recognised: Recognised, origin: str, remarks: Remarks) -> WordSequence:
    """With the marks of ``recognised``. ``origin`` is the file or the engine that the words came from."""
    punctuated, share = with_carried_marks(word_sequence, recognised.word_sequence, recognised.language)
    if share < _LEAST_CONFIRMED_SHARE and len(word_sequence.words) >= _LEAST_JUDGED_WORDS:
        remarks.notes.append(
            f"{origin}: the recogniser heard only {share:.0%} of these words, so its marks may be wrong"
        )
    return punctuated


class WordSource:
    """Gives each recording its words. ``files`` are the user's transcripts, if there are any."""

    def __init__(self, config: Config, network: SentenceNetwork) -> None:
        self._recognition = config.recognition
        self._settings = config.transcript
        self._compute = config.compute
        self._network = network
        self._punctuator = punctuator_of(config) if config.transcript.punctuate else None
        path = config.recognition.words or config.recognition.ctm
        self.files = TranscriptFiles(resolve_path(path), config.recognition.language_code) if path else None

    @cached_property
    def _recogniser(self) -> LongFormRecogniser:
        """Where the words are the user's and only their marks are wanted, it is the punctuator."""
        if self._punctuator and self.files:
            return LongFormRecogniser(self._punctuator, self._compute)
        return LongFormRecogniser(self._recognition, self._compute)

    @cached_property
    def _second_recogniser(self) -> LongFormRecogniser | None:
        """For the marks that the recogniser itself does not write."""
        if self._punctuator and self._punctuator != self._recognition:
            return LongFormRecogniser(self._punctuator, self._compute)
        return None

    def transcript_for(self, recording: str, channel: int | None, aliases: Aliases) -> UserTranscript | None:
        """Reads the user's, if the settings name any."""
        if not self.files:
            return None
        path = self.files.file_for(recording, aliases.rivals)
        is_ctm = not self._recognition.words
        in_a_folder = self.files.path.is_dir()
        aliases = aliases._replace(alone=not is_ctm and (aliases.alone or in_a_folder))
        try:
            transcript = read_transcript(path, recording, channel, aliases, is_ctm)
        except BreaksmoothError as error:
            if in_a_folder:
                # One bad file must not stop the other recordings.
                raise RecordingError(str(error)) from None
            raise
        if self._settings.keep_lines and not transcript.transcript.has_lines:
            raise RecordingError(
                f"{path}: is a list of words or rolling captions, so transcript.keep_lines has no lines"
            )
        return transcript

    def needs_audio(self, transcript: UserTranscript | None) -> bool:
        """Whether a recogniser will run. If so it is loaded, so that its absence is known before any audio is read."""
        if transcript is not None and transcript.is_timed and not self._settings.punctuate:
            return False
        _ = self._recogniser
        return True

    def _wants_marks(self, word_sequence: WordSequence) -> bool:
        return self._settings.punctuate and bool(word_sequence.is_bare.any())

    def _from_times(
        self, evidence: Evidence, audio: SpooledAudio | None, transcript: UserTranscript, remarks: Remarks
    ) -> WordSequence:
        pauses = find_pauses(evidence)
        placed = placed_in_sound(transcript, evidence, (pauses.starts, pauses.ends), self._settings.synchronise)
        remarks.notes += placed.notes
        remarks.left_out += placed.left_out
        cuts = PieceCandidates.of(evidence.corrected(placed.missed, placed.imagined), self._network)
        has_speech = len(cuts.axis.steps) > 0
        if has_speech and not placed.passages:
            raise RecordingError(
                f"none of the words of {transcript.path} lies on speech; is it this recording's transcript?"
            )
        stated = transcript.transcript
        language = (stated.language or self._recognition.language).lower()
        word_sequence = fitted_words(placed.passages, cuts.axis, stated.origin, language, self._settings.keep_lines)
        if self._wants_marks(word_sequence):
            recognised = _recognise(self._recogniser, audio, cuts, remarks)
            word_sequence = _punctuated(word_sequence, recognised, str(transcript.path), remarks)
        if self._settings.keep_lines:
            word_sequence = in_own_lines(word_sequence)
        return replace(word_sequence, missed=placed.missed, imagined=placed.imagined)

    def _from_a_script(
        self, evidence: Evidence, audio: SpooledAudio | None, transcript: UserTranscript, remarks: Remarks
    ) -> WordSequence:
        cuts = PieceCandidates.of(evidence, self._network)
        recognised = _recognise(self._recogniser, audio, cuts, remarks)
        script, left_out = follow_script(
            transcript, recognised.word_sequence, cuts.axis, recognised.language, self._settings
        )
        remarks.left_out += left_out
        if not self._wants_marks(script):
            return script
        punctuated = _punctuated(script, recognised, str(transcript.path), remarks)
        if self._settings.keep_lines:
            # The lines still say where to cut.
            return replace(script, words=punctuated.words)
        return punctuated

    def _from_the_recogniser(self, evidence: Evidence, audio: SpooledAudio | None, remarks: Remarks) -> WordSequence:
        cuts = PieceCandidates.of(evidence, self._network)
        word_sequence = _recognise(self._recogniser, audio, cuts, remarks).word_sequence
        if not self._second_recogniser:
            return word_sequence
        recognised = _recognise(self._second_recogniser, audio, cuts, remarks)
        return _punctuated(word_sequence, recognised, self._recognition.engine, remarks)

    def __call__(
        self,
        evidence: Evidence,
        audio: SpooledAudio | None,
        transcript: UserTranscript | None,
        recording: str,
        alone: bool,
    ) -> tuple[WordSequence, Remarks]:
        """``audio`` may be None unless ``needs_audio``. ``alone`` says that the recording is not one of a batch."""
        remarks = Remarks()
        if not transcript:
            return self._from_the_recogniser(evidence, audio, remarks), remarks
        remarks.notes += transcript.notes
        has_words = any(entry.text.strip() for entry in transcript.transcript.entries)
        # A recording without speech is one long pause.
        if not has_words and len(find_pauses(evidence)) > 1:
            raise RecordingError(f"{transcript.path} has no words for the recording '{recording}'")
        if transcript.is_timed:
            word_sequence = self._from_times(evidence, audio, transcript, remarks)
        else:
            word_sequence = self._from_a_script(evidence, audio, transcript, remarks)
        if not alone:
            word_sequence = told_apart(word_sequence, recording)
        return word_sequence, remarks
