"""Takes out what was written but not said: speakers' labels, timestamps, and notes such as [Music]."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from breaksmooth.transcripts.patterns import BRACKETED_TIME, LINE_START, TIME
from breaksmooth.transcripts.speaker_labels import without_labels
from breaksmooth.transcripts.stated import Entry, Voice

# How the words for sounds begin, in several languages.
_SOUNDS = (
    r"laugh|chuckl|giggl|applau|clap|cheer|music|inaudible|unintelligible|indistinct|cross ?talk|cough|sigh|gasp|groan|"
    r"silence|pause|noise|static|beep|ring|sneez|sniff|throat|whisper|singing|video|audio|foreign|phonetic|sic$|"
    r"rires?$|musi[kq]|música|risas|aplauso|lach|gelächter|beifall|risate|смех|музыка|аплодисменты|笑|掌声|拍手|音[乐樂楽]"
)
_IS_A_SOUND = re.compile(rf"(?<![a-z])(?:{_SOUNDS})", re.I)
# More words than this in round brackets are speech.
_MOST_NOTE_WORDS = 4
# What may be a note. The name of the group that matches is its kind.
_NOTE = re.compile(
    rf"(?P<time>{BRACKETED_TIME}|{LINE_START}{TIME}[ \t]*$)"
    r"|\[(?P<square>[^\[\]]{0,200})\]"
    r"|【(?P<wide>[^【】]{0,50})】"
    r"|[(（](?P<round>[^()（）]{1,100})[)）]"
    r"|(?<![\w*])\*(?P<starred>[^*\n]{1,40})\*(?![\w*])"
    r"|(?P<token><\|[^|]{0,30}\|>|<(?i:unk|sil|noise|eps|/?s|inaudible|laugh\w*|crosstalk)>|[♪♫♬]+)"
    rf"|(?P<turn>(?<!\S)>>+(?!\S)|{LINE_START}>>+)"
    rf"|(?P<dash>{LINE_START}[-–—•](?:[ \t]+|(?=[^\W\d])))",
    re.M,
)
# A quick test: every note has one of these characters.
_MAY_HOLD_A_NOTE = re.compile(r"[\[(（【*<>♪♫♬#:•–—-]")
_LEADING_TIME = re.compile(rf"{LINE_START}{TIME}[ \t]+(?:[-–|][ \t]+)?", re.M)
_MARK = re.compile(r"[.,;:!?]")
# A line drawn across the page, such as "-----" or "* * *".
_RULE = re.compile(r"\s*(?:[-=*_#~]\s*){3,}")
# "10:30 is too late" is speech, unless this many of the file's entries, and this share, start with times.
_LEAST_STAMPED_ENTRIES = 2
_LEAST_STAMPED_SHARE = 0.25


def _is_a_note_in_square_brackets(match: re.Match[str], inside: str) -> bool:
    """items[0] and the range [0, 1] are speech."""
    character_before = match.string[max(0, match.start() - 1) : match.start()]
    is_an_index = character_before.isalnum() and character_before.isascii() and not _IS_A_SOUND.search(inside)
    has_letters = any(map(str.isalpha, inside))
    is_blank = not inside.strip(" .?_")
    return not is_an_index and (has_letters or is_blank)


def _is_a_note_in_other_brackets(match: re.Match[str], inside: str) -> bool:
    """Speech is put in these too, so a note must be brief, and name a sound or stand out."""
    if len(inside.split()) > _MOST_NOTE_WORDS:
        return False
    _, _, line_before = match.string[: match.start()].rpartition("\n")
    line_after, _, _ = match.string[match.end() :].partition("\n")
    opens_line = not line_before.strip(" -–—>")
    fills_line = opens_line and not line_after.strip()
    is_shouted = inside.isupper() and (opens_line or " " in inside)
    is_a_remark = fills_line and inside[-1] not in ".!?"
    return bool(_IS_A_SOUND.search(inside)) or is_shouted or is_a_remark


def _is_a_note(match: re.Match[str]) -> bool:
    kind = match.lastgroup
    if kind == "square":
        return _is_a_note_in_square_brackets(match, match[kind])
    if kind in ("round", "starred", "wide"):
        return _is_a_note_in_other_brackets(match, match[kind])
    return True


def _without_notes(entry: Entry, has_leading_times: bool) -> Entry:
    if _RULE.fullmatch(entry.text):
        return entry.without([(0, len(entry.text))])
    if not _MAY_HOLD_A_NOTE.search(entry.text):
        return entry
    if has_leading_times:
        entry = entry.without([time.span() for time in _LEADING_TIME.finditer(entry.text)])
    text = entry.text
    ranges = []
    previous_stop = 0
    voices = list(entry.voices)
    for note in filter(_is_a_note, _NOTE.finditer(text)):
        first, stop = note.span()
        if note.lastgroup == "turn":
            voices.append(Voice(first, None))
        # "so [inaudible]." must not leave "so ."
        if _MARK.match(text, stop):
            first = max(len(text[:first].rstrip(" ")), previous_stop)
        ranges.append((first, stop))
        previous_stop = stop
    voices.sort(key=lambda voice: voice.first)
    return replace(entry, voices=tuple(voices)).without(ranges)


def speech_only(entries: Sequence[Entry], has_lines: bool) -> list[Entry]:
    """Labels are sought only in lines. An entry that is left empty stays, since it may name the next one's speaker."""
    if has_lines:
        entries = without_labels(entries)
    stamped_count = sum(1 for entry in entries if _LEADING_TIME.match(entry.text))
    has_leading_times = stamped_count >= max(_LEAST_STAMPED_ENTRIES, _LEAST_STAMPED_SHARE * len(entries))
    return [_without_notes(entry, has_leading_times) for entry in entries]
