"""From entries to passages: the fewest words for which a start and an end are stated."""

from __future__ import annotations

import unicodedata
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from breaksmooth.formats.writing import has_full_stop, is_unspaced, join_words, split_words, spoken_length
from breaksmooth.transcripts.stated import Entry

# Seconds by which the times of several words together may be off.
LINE_SLACK_SECONDS = 0.3
# Quick speech, for each unit of ``spoken_length``.
SECONDS_A_LETTER = 0.055
# Signs that are read aloud, besides those of mathematics and money.
_SPOKEN_SIGNS = frozenset("&%@#§°℃℉№‰")
# Unicode's categories for those two kinds of sign, and for opening brackets and quotation marks.
_SPOKEN_CATEGORIES = ("Sm", "Sc")
_OPENING_CATEGORIES = ("Ps", "Pi")
# In a script without spaces, a recogniser's word has fewer characters than this.
_UNSPACED_WORD_CHARACTERS = 6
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
    """A word with the marks around it. It is the characters [first, stop) of its entry's text."""

    text: str
    first: int
    stop: int


def needed_seconds(words: Sequence[str]) -> float:
    """How long quick speech would take to say them."""
    return SECONDS_A_LETTER * sum(map(spoken_length, words))


@lru_cache(1 << 14)
def is_spoken(word: str) -> bool:
    """Whether it has a letter, a digit, or a sign that is read aloud."""
    return any(
        character.isalnum() or character in _SPOKEN_SIGNS or unicodedata.category(character) in _SPOKEN_CATEGORIES
        for character in word
    )


def _is_an_opening_mark(word: str) -> bool:
    return unicodedata.category(word[0]) in _OPENING_CATEGORIES or word[0] in "¿¡"


def _glued(first: str, second: str) -> str:
    """With the space that was between them, and any after them."""
    stripped = second.rstrip()
    if not stripped:
        return join_words([first, second])
    return join_words([first, stripped]) + second[len(stripped) :]


def tokens_of(text: str) -> list[Token]:
    """A mark that stands alone, as in French, goes with its word. An entry of marks alone gives one token."""
    tokens: list[Token] = []
    stop = 0
    # Whether the last token is only marks so far.
    awaits_its_word = False
    for word in split_words(text):
        first = text.index(word[0], stop)
        stop = first + len(word.rstrip(" "))
        is_a_mark = not is_spoken(word)
        if awaits_its_word or (tokens and is_a_mark and not _is_an_opening_mark(word)):
            tokens[-1] = Token(_glued(tokens[-1].text, word), tokens[-1].first, stop)
            awaits_its_word = awaits_its_word and is_a_mark
        else:
            tokens.append(Token(word, first, stop))
            awaits_its_word = is_a_mark
    return tokens


def turns_in(entry: Entry, tokens: Sequence[Token], turn: Turn) -> tuple[list[Turn], Turn]:
    """Each token's turn, and the one that goes on after the entry. ``turn`` is the one before it."""
    turns: list[Turn] = []
    for voice in entry.voices:
        tokens_before = bisect_left(tokens, voice.first + 1, key=lambda token: token.stop)
        turns += [turn] * (tokens_before - len(turns))
        number = turn.number + 1 if voice.name is None else turn.number
        turn = Turn(voice.name, number)
    turns += [turn] * (len(tokens) - len(turns))
    return turns, turn


def _stated_times(entry: Entry, tokens: Sequence[Token]) -> tuple[list[float | None], list[float | None]]:
    """Each token's start and end, where the file has one."""
    starts: list[float | None] = [None] * len(tokens)
    ends: list[float | None] = [None] * len(tokens)
    first_characters = [token.first for token in tokens]
    for timed in entry.times:
        # The first and the last token that start in the timed characters. If none does, the last is the one before.
        first = bisect_left(first_characters, timed.first)
        last = bisect_left(first_characters, timed.stop) - 1
        if first <= last and starts[first] is None:
            starts[first] = timed.start
        if last >= 0 and timed.end is not None and tokens[last].stop > timed.first:
            ends[last] = timed.end
    return starts, ends


def _is_one_word(words: Sequence[str]) -> bool:
    """As a recogniser counts them. In a script without spaces, each of our words is one character."""
    return len(words) == 1 or (len(words) < _UNSPACED_WORD_CHARACTERS and is_unspaced(words[0]))


def _passages_in(
    entry: Entry, tokens: Sequence[Token], turns: Sequence[Turn], word_slack: float, is_a_line: bool
) -> Iterator[Passage]:
    """A word without times is put with the ones around it."""
    assert entry.start is not None
    assert entry.end is not None
    starts, ends = _stated_times(entry, tokens)
    texts = [token.text for token in tokens]
    first = 0
    start = entry.start if starts[0] is None else starts[0]
    for stop in range(1, len(tokens) + 1):
        is_last = stop == len(tokens)
        next_start = entry.end if is_last else starts[stop]
        end = ends[stop - 1]
        if end is None:
            end = next_start
        if end is None:
            continue
        words = tuple(texts[first:stop])
        slack = word_slack if _is_one_word(words) else LINE_SLACK_SECONDS
        yield Passage(start, max(start, end), words, slack, tuple(turns[first:stop]), ends_line=is_a_line and is_last)
        first = stop
        start = end if next_start is None else next_start


def _is_flicker(before: Passage, run: Sequence[Passage], after: Passage) -> bool:
    """Whether a run of passages under another speaker is only a word or two in the flow of one speaker's sentence."""
    words = [word for passage in run for word in passage.words]
    if len(words) > _MOST_FLICKERED_WORDS or after.turns[0] != before.turns[-1]:
        return False
    if before.ends_line or has_full_stop(before.words[-1]) or has_full_stop(words[-1]):
        return False
    return run[0].start - before.end < LINE_SLACK_SECONDS and after.start - run[-1].end < LINE_SLACK_SECONDS


def _without_flicker(passages: Sequence[Passage]) -> list[Passage]:
    runs = [list(run) for _, run in groupby(passages, lambda passage: passage.turns[-1])]
    for index in range(1, len(runs) - 1):
        before = runs[index - 1][-1]
        after = runs[index + 1][0]
        if _is_flicker(before, runs[index], after):
            turn = before.turns[-1]
            runs[index] = [passage._replace(turns=(turn,) * len(passage.words)) for passage in runs[index]]
    return [passage for run in runs for passage in run]


def _with_marks_appended(passage: Passage, marks: str, entry: Entry) -> Passage:
    """For an entry that has nothing but these marks."""
    *others, last = passage.words
    touches = marks[0] in ".,;:!?…" and not entry.text[0].isspace()
    marked = last + marks if touches else _glued(last, marks)
    return passage._replace(words=(*others, marked))


def passages_of(entries: Sequence[Entry], word_slack: float, has_lines: bool) -> list[Passage]:
    """The words of entries that each have a start and an end.

    ``word_slack`` is by how many seconds the time of one word may be off. With ``has_lines``, each entry is a line.
    """
    passages: list[Passage] = []
    turn = Turn()
    for entry in entries:
        tokens = tokens_of(entry.text)
        turns, turn = turns_in(entry, tokens, turn)
        if not tokens:
            continue
        opening = tokens[0].text
        if is_spoken(opening):
            passages += _passages_in(entry, tokens, turns, word_slack, has_lines)
        elif passages and not _is_an_opening_mark(opening):
            passages[-1] = _with_marks_appended(passages[-1], opening, entry)
    return _without_flicker(passages)
