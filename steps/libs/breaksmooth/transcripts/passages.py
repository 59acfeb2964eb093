"""From entries to passages: the fewest words for which a start and an end are stated."""

from __future__ import annotations

import unicodedata
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from breaksmooth.formats.writing import has_full_stop, is_unspaced, join_words, split_words, spoken_length
from breaksmooth.transcripts.stated import Entry

# Seconds by which the times of several words together may be off.
LINE_SLACK = 0.3
# Quick speech, for each unit of ``spoken_length``.
SECONDS_A_LETTER = 0.055
# Signs that are read aloud, besides those of mathematics and money.
_SPOKEN_SIGNS = frozenset("&%@#§°℃℉№‰")
# In a script without spaces, a recogniser's word has fewer characters than this.
_LONGEST_UNSPACED_WORD = 6
# A recogniser's speaker labels flicker: so many words inside another's sentence are not a turn.
_MOST_FLICKERED_WORDS = 2


class Turn(NamedTuple):
    """Who says a word. ``number`` counts the changes of speaker that came with no name."""

    speaker: str | None = None
    number: int = 0


class Passage(NamedTuple):
    """Words that are said between two times, each of which may be off by about ``slack`` seconds.

    ``turns`` has one for each word, or none. ``ends_line`` says that an entry of the file ends here.
    """

    start: float
    end: float
    words: tuple[str, ...]
    slack: float
    turns: tuple[Turn, ...] = ()
    ends_line: bool = False


class Token(NamedTuple):
    """A word with the marks around it, and where it lies in its entry's text."""

    text: str
    first: int
    stop: int


def needed_seconds(words: Sequence[str]) -> float:
    return SECONDS_A_LETTER * sum(map(spoken_length, words))


@lru_cache(1 << 14)
def is_spoken(word: str) -> bool:
    return any(each.isalnum() or each in _SPOKEN_SIGNS or unicodedata.category(each) in ("Sm", "Sc") for each in word)


def _opens(word: str) -> bool:
    return unicodedata.category(word[0]) in ("Ps", "Pi") or word[0] in "¿¡"


def _glued(first: str, second: str) -> str:
    """With the space that was between them, and any after them."""
    trailing = second[len(second.rstrip()) :]
    return join_words([first, second.rstrip() or second]) + (trailing if second.strip() else "")


def tokens_of(text: str) -> list[Token]:
    """A mark that stands alone, as in French, goes with its word. An entry of marks alone gives one token."""
    tokens: list[Token] = []
    position = 0
    is_waiting = False
    for word in split_words(text):
        first = text.index(word[0], position)
        position = first + len(word.rstrip(" "))
        spoken = is_spoken(word)
        if is_waiting or (tokens and not spoken and not _opens(word)):
            tokens[-1] = Token(_glued(tokens[-1].text, word), tokens[-1].first, position)
            is_waiting = is_waiting and not spoken
        else:
            tokens.append(Token(word, first, position))
            is_waiting = not spoken
    return tokens


def turns_in(entry: Entry, tokens: Sequence[Token], turn: Turn) -> tuple[list[Turn], Turn]:
    """Each token's, and the one that goes on after the entry. ``turn`` is the one before it."""
    turns: list[Turn] = []
    stops = [token.stop for token in tokens] if entry.voices else []
    for voice in entry.voices:
        turns += [turn] * (bisect_left(stops, voice.first + 1) - len(turns))
        turn = Turn(voice.name, turn.number + (voice.name is None))
    return turns + [turn] * (len(tokens) - len(turns)), turn


def _stated_times(entry: Entry, tokens: Sequence[Token]) -> tuple[list[float | None], list[float | None]]:
    """Each token's start and end, where the file has one."""
    starts: list[float | None] = [None] * len(tokens)
    ends: list[float | None] = [None] * len(tokens)
    firsts = [token.first for token in tokens]
    for timed in entry.times:
        opened = bisect_left(firsts, timed.first)
        last = bisect_left(firsts, timed.stop) - 1
        if opened <= last and starts[opened] is None:
            starts[opened] = timed.start
        if last >= 0 and timed.end is not None and tokens[last].stop > timed.first:
            ends[last] = timed.end
    return starts, ends


def _passages_in(entry: Entry, tokens: Sequence[Token], turns: Sequence[Turn], word_slack: float) -> Iterator[Passage]:
    """A word without times is put with the ones around it."""
    assert entry.start is not None
    assert entry.end is not None
    starts, ends = _stated_times(entry, tokens)
    words = [token.text for token in tokens]
    first = 0
    start = entry.start if starts[0] is None else starts[0]
    for stop in range(1, len(tokens) + 1):
        is_last = stop == len(tokens)
        following = entry.end if is_last else starts[stop]
        end = following if ends[stop - 1] is None else ends[stop - 1]
        if end is not None:
            own = tuple(words[first:stop])
            is_one_word = len(own) == 1 or (len(own) < _LONGEST_UNSPACED_WORD and is_unspaced(own[0]))
            slack = word_slack if is_one_word else LINE_SLACK
            yield Passage(start, max(start, end), own, slack, tuple(turns[first:stop]), is_last)
            first = stop
            start = end if following is None else following


def _without_flicker(passages: list[Passage]) -> list[Passage]:
    runs = [list(run) for _, run in groupby(range(len(passages)), lambda at: passages[at].turns[-1])]
    for (before, run), (_, after) in pairwise(pairwise(runs)):
        last, around = passages[before[-1]], passages[before[-1]].turns[-1]
        words = [word for at in run for word in passages[at].words]
        is_inside = not has_full_stop(last.words[-1]) and not has_full_stop(words[-1]) and not last.ends_line
        is_quick = passages[after[0]].start - passages[run[-1]].end < LINE_SLACK > passages[run[0]].start - last.end
        if len(words) <= _MOST_FLICKERED_WORDS and is_inside and is_quick and passages[after[0]].turns[0] == around:
            for at in run:
                passages[at] = passages[at]._replace(turns=(around,) * len(passages[at].words))
    return passages


def passages_of(entries: Sequence[Entry], word_slack: float, has_lines: bool) -> list[Passage]:
    """The entries have been repaired, so each has a start and an end."""
    passages: list[Passage] = []
    turn = Turn()
    for entry in entries:
        tokens = tokens_of(entry.text)
        turns, turn = turns_in(entry, tokens, turn)
        if tokens and is_spoken(tokens[0].text):
            own = _passages_in(entry, tokens, turns, word_slack)
            passages += (
                own if has_lines else [each._replace(ends_line=False) if each.ends_line else each for each in own]
            )
        elif tokens and passages and not _opens(tokens[0].text):
            *others, last = passages[-1].words
            touches = tokens[0].text[0] in ".,;:!?…" and not entry.text[0].isspace()
            passages[-1] = passages[-1]._replace(
                words=(*others, last + tokens[0].text if touches else _glued(last, tokens[0].text))
            )
    return _without_flicker(passages)
