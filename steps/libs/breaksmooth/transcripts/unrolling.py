"""Captions that show their words more than once, or in parts: rolling, highlighted, or a cue for each token."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from breaksmooth.formats.writing import is_unspaced
from breaksmooth.transcripts.stated import Entry, Timed

# Where this share of the cues repeats the one before, they roll. In other subtitles, what comes twice was said twice.
_ROLLING_SHARE = 1 / 3
# A repeat that starts inside a line needs to be this long, or it may be chance.
_LEAST_SCROLLED_CHARACTERS = 12
# A repeat is sought in this much of the end of a cue. No screen holds more.
_MOST_SHOWN_CHARACTERS = 400
# A cue that comes later than this after another does not continue it.
_LONGEST_BREAK_SECONDS = 10.0
# Entries are a recogniser's tokens if more than these shares start with a space, and have none inside.
_SPACED_SHARE = 1 / 3
_SINGLE_TOKEN_SHARE = 1 / 2
# If more than this share of the entries are single words, nobody chose them as lines.
_SINGLE_WORD_SHARE = 0.9


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


def _is_same_cue(previous: Entry, entry: Entry) -> bool:
    """Shown twice at once, as in two layers or in two pieces of a stream."""
    has_same_times = previous.start == entry.start and previous.end == entry.end
    return has_same_times and previous.text == entry.text and entry.start != entry.end


def _highlight_moves_on(line: Entry, entry: Entry) -> bool:
    """Whether the entry shows the same line again, with a later word emphasised or now with none."""
    if line.text != entry.text:
        return False
    if line.highlight and entry.highlight:
        first_before, _ = line.highlight
        first_now, _ = entry.highlight
        return first_now > first_before
    return bool(line.highlight or entry.highlight)


def _with_next_highlight(line: Entry, entry: Entry) -> Entry:
    """An emphasised word takes the times of its cue."""
    times = list(line.times)
    if line.highlight and not times:
        times.append(Timed(*line.highlight, line.start, line.end))
    if entry.highlight:
        times.append(Timed(*entry.highlight, entry.start, entry.end))
    return replace(line, end=entry.end, times=tuple(times), highlight=entry.highlight or line.highlight)


def _joined_highlights(entries: Sequence[Entry]) -> list[Entry]:
    """One line is shown again and again, each time with another word emphasised."""
    lines: list[Entry] = []
    for entry in entries:
        if lines and _highlight_moves_on(lines[-1], entry):
            lines[-1] = _with_next_highlight(lines[-1], entry)
        elif lines and _is_same_cue(lines[-1], entry):
            lines[-1] = entry
        else:
            lines.append(entry)
    return lines


def _repeated_characters(previous: Entry, entry: Entry) -> int:
    """How many of an entry's first characters, not counting spaces, only repeat the end of the one before."""
    if (entry.start or 0) - (previous.end or 0) > _LONGEST_BREAK_SECONDS:
        return 0
    shown = previous.text[-_MOST_SHOWN_CHARACTERS:].strip()
    text = _single_spaced(entry.text[: 2 * _MOST_SHOWN_CHARACTERS])
    if not text:
        return 0
    # The space before each word that starts as the entry does.
    for space in re.finditer(rf"(?:^|(?P<newline>\n)|\s)\s*(?={re.escape(text[0])})", shown):
        tail = _single_spaced(shown[space.end() :])
        opens_a_line = space["newline"] or space.start() == 0
        if text.startswith(tail) and (opens_a_line or len(tail) >= _LEAST_SCROLLED_CHARACTERS):
            return len(tail.replace(" ", ""))
    return 0


def _are_rolling(entries: Sequence[Entry], repeats: Sequence[int]) -> bool:
    """``repeats`` has the number of characters that each entry repeats."""
    lengths = [len("".join(entry.text.split())) for entry in entries]
    some_repeat_goes_on = any(0 < repeat < length for repeat, length in zip(repeats, lengths, strict=False))
    repeating_count = sum(repeat > 0 for repeat in repeats)
    return some_repeat_goes_on and repeating_count >= _ROLLING_SHARE * len(entries)


def _new_part(entry: Entry, repeated_characters: int) -> Entry:
    if repeated_characters:
        repeat = re.match(rf"(?:\s*\S){{{repeated_characters}}}", entry.text)
        assert repeat
        entry = entry.without([repeat.span()])
    # Its time counts only where it says something new.
    times = tuple(timed for timed in entry.times if entry.text[timed.first : timed.stop].strip())
    return replace(entry, times=times)


def _without_repeats(entries: Sequence[Entry]) -> list[Entry]:
    repeats = [0, *(_repeated_characters(previous, entry) for previous, entry in pairwise(entries))]
    if not _are_rolling(entries, repeats):
        return list(entries)
    new_parts: list[Entry] = []
    for entry, repeat in zip(entries, repeats, strict=True):
        new_part = _new_part(entry, repeat)
        continues_a_word = repeat > 0 and new_part.text[:1].strip()
        if continues_a_word:
            new_parts[-1] = new_parts[-1].followed_by(new_part)
        elif new_part.text.strip():
            new_parts.append(new_part)
    return new_parts


def _are_tokens(entries: Sequence[Entry]) -> bool:
    spaced_count = sum(entry.text[0] == " " for entry in entries)
    single_count = sum(" " not in entry.text.strip() for entry in entries)
    return spaced_count > _SPACED_SHARE * len(entries) and single_count > _SINGLE_TOKEN_SHARE * len(entries)


def _joined_tokens(entries: Sequence[Entry]) -> list[Entry]:
    """Where entries are single tokens with a space in front of each word, one without it continues the word."""
    if not _are_tokens(entries):
        return list(entries)
    joined: list[Entry] = []
    for entry in entries:
        character = entry.text[0]
        opens_a_word = character == " " or (is_unspaced(character) and character.isalnum())
        if joined and not opens_a_word:
            joined[-1] = joined[-1].followed_by(entry)
        else:
            joined.append(entry)
    return joined


def _are_single_words(entries: Sequence[Entry]) -> bool:
    single_count = sum(len(entry.text.split()) == 1 and not is_unspaced(entry.text) for entry in entries)
    return single_count > _SINGLE_WORD_SHARE * len(entries)


def unrolled(entries: Sequence[Entry], may_roll: bool) -> tuple[list[Entry], bool]:
    """With each word once and whole, and whether the entries are still the lines that someone chose."""
    shown = [entry for entry in entries if entry.text.strip()]
    if may_roll:
        shown = _joined_highlights(shown)
    whole = _joined_tokens(shown)
    if _are_single_words(whole):
        return whole, False
    if not may_roll:
        return whole, True
    once = _without_repeats(whole)
    return once, once == whole
