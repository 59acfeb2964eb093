"""Written words in any script: where they part, how wide they are, and which marks end a sentence."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Thai, Lao, Tibetan, Burmese, Khmer, kana and Han, with their punctuation. Korean has spaces.
_UNSPACED = (
    "\u0e00-\u109f\u1780-\u17ff\u3001-\u30ff\u31f0-\u31ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U000323af"
)
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
# These belong to the character after them, and these to the one before.
_LEADING, _TRAILING = "เแโใไເແໂໃໄ", "ะาำๅๆະາຳーっゃゅょぁぃぅぇぉッャュョァィゥェォ々"
# Spaces that are part of the text, such as French's before a question mark.
_KEPT_SPACES = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"
_RUN = re.compile(rf"\S+(?: ?[{_KEPT_SPACES}][{_KEPT_SPACES} ]{{0,9}}(?=\S))?")
# A mark may be followed by quotation marks, brackets or emoji, but by no word and no comma.
_AFTER_A_MARK = r"(?:[^\w,;:，、；：،؛]|_){0,20}$"
_SENTENCE_MARK = re.compile(f"[.?!…。？！｡।॥؟۔։።။។]{_AFTER_A_MARK}")
_CLAUSE_MARK = re.compile(r"""([,;:—，、；：،؛]|--)["'”’»›)\]」』）】》_*\s]{0,20}$""")
_TITLE = re.compile(r"""\W*((?i:mrs?|ms|messrs|mme|dr|st|prof|rev|capt|col|gen|lt|mt|vs|e\.g|i\.e|cf)|[A-HJ-Z])\.$""")
_ABBREVIATION = re.compile(r"\W*(([^\W\d]\.)+|(?i:etc|inc|ltd|corp|co|jr|sr|ph\.d|approx|dept|fig|vol)\.)$")
# Only so many of a word's last characters can matter to its marks.
_TAIL = 40
# A sign such as & or € is said as a short word.
_SIGN_LENGTH = 3.0


def is_unspaced(text: str) -> bool:
    return not text.isascii() and bool(_IS_UNSPACED.search(text))


def _characters(run: str) -> list[str]:
    """A character with all that cannot be parted from it. Words in a spaced script stay whole."""
    units = [""]
    for character in run:
        kind, before = unicodedata.category(character), units[-1]
        opens = kind in ("Ps", "Pi")
        stays = (kind[0] in "MPZ" and not opens) or kind == "Cf" or character in _TRAILING or before[-1:] in _LEADING
        if not stays and any(map(str.isalnum, before)) and is_unspaced(before[-1] + character):
            units.append("")
        units[-1] += character
    return units


def split_words(text: str) -> list[str]:
    """``join_words`` gives the text back, but for line breaks and doubled spaces.

    In scripts without spaces each character is a word. A word keeps the space after it if that is not the usual one.
    """
    if text.isascii():
        return text.split()
    runs = _RUN.findall(text)
    words: list[str] = []
    for index, run in enumerate(runs, 1):
        words += _characters(run) if is_unspaced(run) else [run]
        following = runs[index][0] if index < len(runs) else ""
        if following and not run[-1].isspace() and is_unspaced(run[-1] + following):
            words[-1] += " "
    return words


def join_words(words: Iterable[str]) -> str:
    parts = [" "]
    for word in filter(None, words):
        before = parts[-1][-1]
        parts += [word] if before.isspace() or is_unspaced(before + word[0]) else [" ", word]
    return re.sub(rf"[^\S{_KEPT_SPACES}]+", " ", "".join(parts)).strip()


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
    return 0.7 + (sum(lengths) or _SIGN_LENGTH * bool(word))


def ends_clause(word: str) -> bool:
    return not word[-1:].isalnum() and bool(_CLAUSE_MARK.search(word[-_TAIL:]))


def has_sentence_mark(word: str) -> bool:
    return not word[-1:].isalnum() and bool(_SENTENCE_MARK.search(word[-_TAIL:]))


def has_full_stop(word: str) -> bool:
    """By the word alone: a mark of a sentence's end that is not the dot of one of the commonest abbreviations."""
    return has_sentence_mark(word) and not (_TITLE.match(word[-_TAIL:]) or _ABBREVIATION.match(word[-_TAIL:]))


def initial(word: str) -> str:
    return next(filter(str.isalnum, word), "")
