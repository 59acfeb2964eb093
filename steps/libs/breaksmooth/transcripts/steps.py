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
from breaksmooth.transcripts.unheard import imagined_speech, judged
from breaksmooth.transcripts.unrolling import unrolled

# Five times what the quickest talkers say, and room for any one loop of a recogniser's.
_MOST_CHARACTERS_A_SECOND = 100
_SPARE_CHARACTERS = 20_000
# Seconds by which words may outlast the audio.
_OVERRUN = 5


@dataclass(frozen=True)
class UserTranscript:
    """A transcript that holds only speech. Its times have not been looked at yet."""

    path: Path
    transcript: Transcript
    notes: list[str]

    @property
    def is_timed(self) -> bool:
        return self.transcript.origin != SCRIPT


@dataclass
class Placed:
    """``missed`` and ``imagined`` are the frames in which the transcript overrules the detector of speech."""

    passages: list[Passage]
    missed: list[Span] = field(default_factory=list)
    imagined: list[Span] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def _check_amount(path: Path, line: int | None, characters: int, seconds: float) -> None:
    if characters > _SPARE_CHARACTERS + _MOST_CHARACTERS_A_SECOND * seconds:
        raise RecordingError(
            f"{path}{f':{line}' if line else ''}: has {characters:,} characters for {seconds:.0f} s, far more than can "
            f"be said; the limit is {_MOST_CHARACTERS_A_SECOND} a second and {_SPARE_CHARACTERS:,} more"
        )


def _check_stated_amounts(path: Path, entries: list[Entry]) -> None:
    for entry in entries:
        if entry.end is not None:
            _check_amount(path, entry.line, len(entry.text), max(0, entry.end - (entry.start or 0)))


def read_transcript(
    path: Path,
    recording: str = UNNAMED,
    channel: int | None = None,
    aliases: Aliases = NO_ALIASES,
    is_ctm: bool = False,
) -> UserTranscript:
    text, notes = transcript_text(path)
    reading = Reading(path, text, recording, channel, aliases)
    transcript = (CTM if is_ctm else format_of(path, text)).read(reading)
    entries = transcript.entries
    if len(reading.warnings) > len(entries):
        raise reading.warnings[0]
    has_lines = transcript.has_lines
    if transcript.origin != SCRIPT:
        _check_stated_amounts(path, entries)
        entries, is_as_chosen = unrolled(entries, may_roll=transcript.origin == EDITED)
        has_lines = has_lines and is_as_chosen
    entries = speech_only(entries, transcript.has_lines)
    return UserTranscript(path, replace(transcript, entries=entries, has_lines=has_lines), notes + reading.notes())


def holds_several_recordings(path: Path) -> bool:
    """Whether the file's format can. Only a CTM names its recordings."""
    return format_of(path, transcript_text(path)[0]) is CTM


def stated_passages(given: UserTranscript) -> tuple[Placed, list[float]]:
    """As far as the times can be put right without the sound. With the times at which the file's clock restarted."""
    entries, restarts, asides = repaired(given.transcript.entries)
    passages, loops = without_loops(passages_of(entries, given.transcript.word_slack, given.transcript.has_lines))
    return Placed(passages, left_out=asides + loops), restarts


def placed_in_sound(given: UserTranscript, evidence: Evidence, pauses: tuple[Array, Array], may_move: bool) -> Placed:
    """``pauses`` has the starts and the ends, in frames, of the stretches around the detected speech."""
    seconds = evidence.frame_count / FRAME_RATE
    entries = given.transcript.entries
    first = min((entry.start or 0 for entry in entries), default=0)
    _check_amount(
        given.path, None, sum(len(each.text) for each in entries if (each.start or 0) <= first + seconds), seconds
    )
    placed, restarts = stated_passages(given)
    starts, ends = pauses
    passages = placed.passages
    if passages and len(starts) > 1:
        passages, notes, cut = synchronised(
            passages, restarts, partial(TimingFit, starts, ends, evidence.frame_count), may_move
        )
        placed.notes += [f"{given.path}: {note}" for note in notes]
        placed.left_out += cut
    if early := [each for each in passages if each.end < 0]:
        placed.left_out.append(listing("early", early))
    if late := [each for each in passages if each.start >= seconds + _OVERRUN]:
        placed.left_out.append(listing("late", late))
    placed.passages = [each for each in passages if each.end >= 0 and each.start < seconds + _OVERRUN]
    if placed.passages:
        spans = zip(ends[:-1] // FRAMES_A_STEP, starts[1:] // FRAMES_A_STEP, strict=True)
        spoken = mask_of(spans, len(evidence.speech))
        phrases = Phrases.of(placed.passages)
        placed.imagined = imagined_speech(phrases, evidence, spoken)
        placed.passages, placed.missed, unheard = judged(placed.passages, phrases, evidence, spoken)
        placed.left_out += unheard
    return placed
