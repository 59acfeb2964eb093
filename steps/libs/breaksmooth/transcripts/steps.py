"""The steps that every transcript goes through, in order."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.arrays import Array, mask_of
from breaksmooth.errors import RecordingError
from breaksmooth.features.spectral import FRAMES_A_STEP
from breaksmooth.formats.kaldi_ids import NO_ALIASES, UNNAMED, Aliases
from breaksmooth.timeline import FRAME_RATE, Span
from breaksmooth.transcripts.left_out import listing
from breaksmooth.transcripts.loops import without_loops
from breaksmooth.transcripts.passages import Passage, passages_of
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.readers import CTM, format_of
from breaksmooth.transcripts.readers.decoding import transcript_text
from breaksmooth.transcripts.repairing import repaired
from breaksmooth.transcripts.speech_only import speech_only
from breaksmooth.transcripts.stated import EDITED, SCRIPT, Entry, Reading, Transcript
from breaksmooth.transcripts.synchronising import synchronised
from breaksmooth.transcripts.timing_fit import TimingFit
from breaksmooth.transcripts.unheard import imagined_speech, without_invented_words
from breaksmooth.transcripts.unrolling import unrolled

# Five times what the quickest talkers say.
_MOST_CHARACTERS_A_SECOND = 100
# Room for any one loop of a recogniser's.
_SPARE_CHARACTERS = 20_000
# By how much words may outlast the audio.
_OVERRUN_SECONDS = 5


@dataclass(frozen=True)
class UserTranscript:
    """A transcript that holds only speech. Its times have not been looked at yet. ``notes`` are for the user."""

    path: Path
    transcript: Transcript
    notes: list[str]

    @property
    def is_timed(self) -> bool:
        return self.transcript.origin != SCRIPT


@dataclass
class PlacedPassages:
    """A transcript's words with their rough times.

    ``missed`` and ``imagined`` are the frames in which the transcript overrules the detector of speech.
    ``notes`` are for the user, and ``left_out`` has a line for each run of words that was dropped.
    """

    passages: list[Passage]
    missed: list[Span] = field(default_factory=list)
    imagined: list[Span] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def _check_amount(path: Path, line: int | None, characters: int, seconds: float) -> None:
    if characters > _SPARE_CHARACTERS + _MOST_CHARACTERS_A_SECOND * seconds:
        location = f"{path}:{line}" if line else path
        raise RecordingError(
            f"{location}: has {characters:,} characters for {seconds:.0f} s, far more than can "
            f"be said; the limit is {_MOST_CHARACTERS_A_SECOND} a second and {_SPARE_CHARACTERS:,} more"
        )


def _check_stated_amounts(path: Path, entries: list[Entry]) -> None:
    for entry in entries:
        if entry.end is not None:
            seconds = max(0, entry.end - (entry.start or 0))
            _check_amount(path, entry.line, len(entry.text), seconds)


def _check_amount_for_recording(path: Path, entries: list[Entry], recording_seconds: float) -> None:
    """It counts the entries that fall in the recording, if the first of them opens it."""
    first_start = min((entry.start or 0 for entry in entries), default=0)
    inside = [entry for entry in entries if (entry.start or 0) <= first_start + recording_seconds]
    _check_amount(path, None, sum(len(entry.text) for entry in inside), recording_seconds)


def read_transcript(
    path: Path,
    recording: str = UNNAMED,
    channel: int | None = None,
    aliases: Aliases = NO_ALIASES,
    is_ctm: bool = False,
) -> UserTranscript:
    """Reads a file of any format, and keeps what was said, each word once.

    ``recording``, ``channel`` and ``aliases`` choose among several in one file. ``is_ctm`` forces that format.
    """
    text, decoding_notes = transcript_text(path)
    file_format = CTM if is_ctm else format_of(path, text)
    reading = Reading(path, text, recording, channel, aliases)
    transcript = file_format.read(reading)
    entries = transcript.entries
    if len(reading.warnings) > len(entries):
        raise reading.warnings[0]
    has_lines = transcript.has_lines
    if transcript.origin != SCRIPT:
        _check_stated_amounts(path, entries)
        entries, are_still_lines = unrolled(entries, may_roll=transcript.origin == EDITED)
        has_lines = has_lines and are_still_lines
    entries = speech_only(entries, transcript.has_lines)
    transcript = replace(transcript, entries=entries, has_lines=has_lines)
    return UserTranscript(path, transcript, decoding_notes + reading.notes())


def holds_several_recordings(path: Path) -> bool:
    """Whether the file's format can. Only a CTM names its recordings."""
    text, _ = transcript_text(path)
    return format_of(path, text) is CTM


def stated_passages(user_transcript: UserTranscript) -> tuple[PlacedPassages, list[float]]:
    """As far as the times can be put right without the sound. With the seconds at which the file's clock restarted."""
    transcript = user_transcript.transcript
    entries, restart_seconds, asides = repaired(transcript.entries)
    passages = passages_of(entries, transcript.word_slack, transcript.has_lines)
    passages, loops = without_loops(passages)
    return PlacedPassages(passages, left_out=asides + loops), restart_seconds


def _drop_outside_recording(placed: PlacedPassages, recording_seconds: float) -> None:
    latest_start = recording_seconds + _OVERRUN_SECONDS
    early = [passage for passage in placed.passages if passage.end < 0]
    if early:
        placed.left_out.append(listing("early", early))
    late = [passage for passage in placed.passages if passage.start >= latest_start]
    if late:
        placed.left_out.append(listing("late", late))
    placed.passages = [passage for passage in placed.passages if passage.end >= 0 and passage.start < latest_start]


def _compare_with_detector(placed: PlacedPassages, evidence: Evidence, pause_starts: Array, pause_ends: Array) -> None:
    """Where the words and the detected speech disagree, one of them gives way."""
    speech_spans = zip(pause_ends[:-1] // FRAMES_A_STEP, pause_starts[1:] // FRAMES_A_STEP, strict=True)
    is_detected = mask_of(speech_spans, len(evidence.speech))
    phrases = Phrases.of(placed.passages)
    placed.imagined = imagined_speech(phrases, evidence, is_detected)
    checked = without_invented_words(placed.passages, phrases, evidence, is_detected)
    placed.passages = checked.passages
    placed.missed = checked.missed
    placed.left_out += checked.left_out


def placed_in_sound(
    user_transcript: UserTranscript, evidence: Evidence, pauses: tuple[Array, Array], may_move: bool
) -> PlacedPassages:
    """The words of a timed transcript that lie on the recording's speech, ready for ``fitting.fit_words``.

    ``pauses`` has the starts and the ends, in frames, of the stretches around the detected speech, each as (pause,).
    With ``may_move``, times that do not fit the speech are moved to it.
    """
    path = user_transcript.path
    pause_starts, pause_ends = pauses
    recording_seconds = evidence.frame_count / FRAME_RATE
    _check_amount_for_recording(path, user_transcript.transcript.entries, recording_seconds)
    placed, restart_seconds = stated_passages(user_transcript)
    has_speech = len(pause_starts) > 1
    if placed.passages and has_speech:
        fit_for = partial(TimingFit, pause_starts, pause_ends, evidence.frame_count)
        in_sync = synchronised(placed.passages, restart_seconds, fit_for, may_move)
        placed.passages = in_sync.passages
        placed.notes += [f"{path}: {note}" for note in in_sync.notes]
        placed.left_out += in_sync.left_out
    _drop_outside_recording(placed, recording_seconds)
    if placed.passages:
        _compare_with_detector(placed, evidence, pause_starts, pause_ends)
    return placed
