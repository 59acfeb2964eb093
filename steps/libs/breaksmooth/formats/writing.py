"""Written words in any script: where they part, how wide they are, and which marks end a sentence."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

# Thai, Lao, Tibetan, Burmese, Khmer, kana and Han, with their punctuation. Korean has spaces.
_UNSPACED = (
    "\u0e00-\u109f\u1780-\u17ff\u3001-\u30ff\u31f0-\u31ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U000323af"
)
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
# These belong to the character after them, and these to the one before.
_LEADING, _TRAILING = "เแโใไເແໂໃໄ", "ะาำๅๆະາຳーっゃゅょぁぃぅぇぉッャュョァィゥェォ々"
_CLOSERS = r"""["'”’»›)\]」』）】》_*]*\s*$"""
_SENTENCE_MARK = re.compile(f"[.?!…。？！｡।॥؟۔։።။។]{_CLOSERS}")
_CLAUSE_MARK = re.compile(f"([,;:—，、；：،؛]|--){_CLOSERS}")
_TITLE = re.compile(r"""\W*((?i:mrs?|ms|messrs|mme|dr|st|prof|rev|capt|col|gen|lt|mt|vs|e\.g|i\.e|cf)|[A-HJ-Z])\.$""")
_ABBREVIATION = re.compile(r"\W*(([^\W\d]\.)+|(?i:etc|inc|ltd|corp|co|jr|sr|ph\.d|approx|dept|fig|vol)\.)$")
_OPENERS = frozenset("i the a it he she we they you this that there and but so then now in if when what".split())
# Spoken letters: the longest that sentences are on average, in a text that is punctuated at all.
_LONGEST_SENTENCE = 500


def is_unspaced(text: str) -> bool:
    return bool(_IS_UNSPACED.search(text))


def _characters(run: str) -> list[str]:
    """A character with all that cannot be parted from it. Words in a spaced script stay whole."""
    units = [""]
    for character in run:
        kind, before = unicodedata.category(character), units[-1]
        opens = kind in ("Ps", "Pi")
        stays = (kind[0] in "MP" and not opens) or character in _TRAILING or before[-1:] in _LEADING
        if not stays and any(map(str.isalnum, before)) and (opens or is_unspaced(before[-1] + character)):
            units.append("")
        units[-1] += character
    return units


def split_words(text: str) -> list[str]:
    """In scripts without spaces each character is a word, and one that a space does follow keeps it."""
    runs, words = text.split(), list[str]()
    for index, run in enumerate(runs, 1):
        words += _characters(run) if is_unspaced(run) else [run]
        if index < len(runs) and is_unspaced(run[-1] + runs[index][0]):
            words[-1] += " "
    return words


def join_words(words: Iterable[str]) -> str:
    parts = [""]
    for word in filter(None, words):
        parts += [word] if is_unspaced(parts[-1][-1:] + word[0]) else [" ", word]
    return " ".join("".join(parts).split())


def display_width(text: str) -> int:
    """In Latin letters."""
    if text.isascii():
        return len(text)
    shown = (character for character in text if unicodedata.category(character) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in shown)


@lru_cache(1 << 14)
def spoken_length(word: str) -> float:
    """Roughly how long a word takes to say, in Latin letters."""
    lengths = (
        5.0 if character.isdigit() else 2.5 if unicodedata.east_asian_width(character) == "W" else 1.0
        for character in word
        if character.isalnum()
    )
    return 0.7 + sum(lengths)


def ends_clause(word: str) -> bool:
    return bool(_CLAUSE_MARK.search(word))


def has_full_stop(word: str) -> bool:
    """A mark of a sentence's end that is not an abbreviation's dot."""
    return bool(_SENTENCE_MARK.search(word)) and not (_TITLE.match(word) or _ABBREVIATION.match(word))


def initial(word: str) -> str:
    return next(filter(str.isalnum, word), "")


def full_stops(words: Sequence[str]) -> list[bool]:
    """After which words a sentence ends by their marks. An abbreviation may end one if a capital follows."""
    return [
        has_full_stop(word)
        or (word.endswith(".") and not _TITLE.match(word) and following.istitle() and following.lower() in _OPENERS)
        for word, following in zip(words, [*words[1:], ""], strict=False)
    ]


def is_punctuated(words: Sequence[str]) -> bool:
    """By the rate of full stops, since even a recogniser without punctuation writes a dot now and then."""
    return _LONGEST_SENTENCE * sum(map(has_full_stop, words)) > sum(map(spoken_length, words))
