"""Captions that show their words more than once, or in parts: rolling, highlighted, or a cue for each token."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from breaksmooth.formats.writing import is_unspaced
from breaksmooth.transcripts.stated import Entry, Timed

# Where one cue in so many repeats the one before, they roll. In ordinary subtitles, what comes twice was said twice.
_ROLLING_SHARE = 1 / 3
# A repeat that starts inside a line needs this many characters, or it may be chance.
_LEAST_SCROLLED = 12
# Characters at the end of a cue in which a repeat is sought. No screen holds more.
_MOST_SHOWN = 400
# Seconds. A cue that comes later than this after another does not continue it.
_LONGEST_BREAK = 10.0


def _flat(text: str) -> str:
    return " ".join(text.split())


def _is_same_cue(before: Entry, entry: Entry) -> bool:
    """Shown twice at once, as in two layers or in two pieces of a stream."""
    return (before.start, before.end, before.text) == (
        entry.start,
        entry.end,
        entry.text,
    ) and before.start != before.end


def _joined_highlights(entries: Sequence[Entry]) -> Iterator[Entry]:
    """One line is shown again and again, each time with another word emphasised."""
    held: Entry | None = None
    for entry in entries:
        own = (Timed(*entry.highlight, entry.start, entry.end),) if entry.highlight else ()
        if held and held.text == entry.text and (held.highlight or entry.highlight):
            reached = held.highlight[0] if held.highlight else -1
            if not entry.highlight or entry.highlight[0] > reached:
                first = (Timed(*held.highlight, held.start, held.end),) if held.highlight and not held.times else ()
                times = (*held.times, *first, *own)
                held = replace(held, end=entry.end, times=times, highlight=entry.highlight or held.highlight)
                continue
        if held and not _is_same_cue(held, entry):
            yield held
        held = entry
    if held:
        yield held


def _repeated(before: Entry, entry: Entry) -> int:
    """How many of an entry's first characters, not counting spaces, only repeat the end of the one before."""
    if (entry.start or 0) - (before.end or 0) > _LONGEST_BREAK:
        return 0
    shown = before.text[-_MOST_SHOWN:].strip()
    text = _flat(entry.text[: 2 * _MOST_SHOWN])
    for found in re.finditer(rf"(?:^|(\n)|\s)\s*(?={re.escape(text[:1])})", shown) if text else ():
        tail = _flat(shown[found.end() :])
        opens_a_line = found[1] or not found.start()
        if text.startswith(tail) and (opens_a_line or len(tail) >= _LEAST_SCROLLED):
            return len(tail.replace(" ", ""))
    return 0


def _without_repeats(entries: Sequence[Entry]) -> list[Entry]:
    repeats = [0, *map(_repeated, entries, entries[1:])]
    sizes = [len("".join(entry.text.split())) for entry in entries]
    has_new_text = any(0 < count < size for count, size in zip(repeats, sizes, strict=False))
    if not has_new_text or sum(map(bool, repeats)) < _ROLLING_SHARE * len(entries):
        return list(entries)
    unrolled: list[Entry] = []
    for entry, count in zip(entries, repeats, strict=True):
        repeat = re.match(rf"(?:\s*\S){{{count}}}", entry.text)
        assert repeat
        new = entry.without([(0, repeat.end())] if count else [])
        # Its time counts only where it says something new.
        new = replace(new, times=tuple(each for each in new.times if new.text[each.first : each.stop].strip()))
        if count and new.text[:1].strip():
            unrolled[-1] = unrolled[-1].followed_by(new)
        elif new.text.strip():
            unrolled.append(new)
    return unrolled


def _joined_tokens(entries: Sequence[Entry]) -> list[Entry]:
    """Where entries are single tokens with a space in front of each word, one without it continues the word."""
    spaced = sum(entry.text[0] == " " for entry in entries)
    single = sum(" " not in entry.text.strip() for entry in entries)
    if 3 * spaced <= len(entries) or 2 * single <= len(entries):
        return list(entries)
    joined: list[Entry] = []
    for entry in entries:
        if joined and entry.text[0] != " " and not (is_unspaced(entry.text[0]) and entry.text[0].isalnum()):
            joined[-1] = joined[-1].followed_by(entry)
        else:
            joined.append(entry)
    return joined


def unrolled(entries: Sequence[Entry], may_roll: bool) -> tuple[list[Entry], bool]:
    """With each word once and whole, and whether the entries are still those that someone chose."""
    shown = [entry for entry in entries if entry.text.strip()]
    lines = list(_joined_highlights(shown)) if may_roll else shown
    whole = _joined_tokens(lines)
    is_word_by_word = 10 * sum(
        len(entry.text.split()) == 1 and not is_unspaced(entry.text) for entry in whole
    ) > 9 * len(whole)
    once = _without_repeats(whole) if may_roll and not is_word_by_word else whole
    return once, once == whole and not is_word_by_word
