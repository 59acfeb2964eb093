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
# These belong to the character after them.
_LEADING = "เแโใไເແໂໃໄ"
# These belong to the character before them.
_TRAILING = "ะาำๅๆະາຳーっゃゅょぁぃぅぇぉッャュョァィゥェォ々"
# Spaces that are part of the text, such as French's before a question mark.
_KEPT_SPACES = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"
# Characters up to a space, and any kept spaces that follow them.
_RUN = re.compile(rf"\S+(?: ?[{_KEPT_SPACES}][{_KEPT_SPACES} ]{{0,9}}(?=\S))?")
# A mark may be followed by quotation marks, brackets or emoji, but by no word and no comma.
_AFTER_A_MARK = r"(?:[^\w,;:，、；：،؛]|_){0,20}$"
_SENTENCE_MARK = re.compile(f"[.?!…。？！｡।॥؟۔։።။។]{_AFTER_A_MARK}")
_CLAUSE_MARK = re.compile(r"""([,;:—，、；：،؛]|--)["'”’»›)\]」』）】》_*\s]{0,20}$""")
# What stands before a name or an example, and a person's initial.
_TITLE = re.compile(r"""\W*((?i:mrs?|ms|messrs|mme|dr|st|prof|rev|capt|col|gen|lt|mt|vs|e\.g|i\.e|cf)|[A-HJ-Z])\.$""")
_ABBREVIATION = re.compile(r"\W*(([^\W\d]\.)+|(?i:etc|inc|ltd|corp|co|jr|sr|ph\.d|approx|dept|fig|vol)\.)$")
# Only so many of a word's last characters can matter to its marks.
_TAIL_CHARACTERS = 40

# Unicode's general categories.
_OPENING_PUNCTUATION = ("Ps", "Pi")
_MARKS_PUNCTUATION_AND_SPACES = ("M", "P", "Z")
_INVISIBLE_FORMATTING = "Cf"
_WITHOUT_WIDTH = ("Mn", "Me", _INVISIBLE_FORMATTING)
# Unicode's East Asian widths that fill two columns.
_DOUBLE_WIDTHS = ("W", "F")

# How long things take to say, in Latin letters.
_DIGIT_LETTERS = 5.0
_WIDE_CHARACTER_LETTERS = 2.5
# A sign such as & or € is said as a short word.
_SIGN_LETTERS = 3.0
# Added for every word, however it is spelt.
_WORD_LETTERS = 0.7


def is_unspaced(text: str) -> bool:
    """Whether any of it is in a script that has no spaces between words."""
    return not text.isascii() and bool(_IS_UNSPACED.search(text))


def _clings_to_previous(character: str) -> bool:
    category = unicodedata.category(character)
    if category.startswith(_MARKS_PUNCTUATION_AND_SPACES) and category not in _OPENING_PUNCTUATION:
        return True
    return category == _INVISIBLE_FORMATTING or character in _TRAILING


def _starts_new_unit(character: str, unit: str) -> bool:
    """``unit`` is what has been gathered before the character."""
    if _clings_to_previous(character) or not any(map(str.isalnum, unit)):
        return False
    return unit[-1] not in _LEADING and is_unspaced(unit[-1] + character)


def _split_unspaced(run: str) -> list[str]:
    """Each character with all that cannot be parted from it. Words in a spaced script stay whole."""
    units = [""]
    for character in run:
        if _starts_new_unit(character, units[-1]):
            units.append("")
        units[-1] += character
    return units


def split_words(text: str) -> list[str]:
    """``join_words`` gives the text back, but for line breaks and doubled spaces.

    In scripts without spaces each character is a word. A word keeps the space after it if that is not the usual one.
    """
    if text.isascii():
        return text.split()
    words: list[str] = []
    for run in _RUN.findall(text):
        if words:
            last_character = words[-1][-1]
            # join_words would put no space here, so the word before has to hold it.
            if not last_character.isspace() and is_unspaced(last_character + run[0]):
                words[-1] += " "
        if is_unspaced(run):
            words += _split_unspaced(run)
        else:
            words.append(run)
    return words


def join_words(words: Iterable[str]) -> str:
    """One line of text, with spaces between the words wherever their script has them."""
    parts = []
    last_character = " "
    for word in words:
        if not word:
            continue
        if not last_character.isspace() and not is_unspaced(last_character + word[0]):
            parts.append(" ")
        parts.append(word)
        last_character = word[-1]
    return re.sub(rf"[^\S{_KEPT_SPACES}]+", " ", "".join(parts)).strip()


def display_width(text: str) -> int:
    """How wide it is on screen, in Latin letters."""
    if text.isascii():
        return len(text)
    width = 0
    for character in text:
        if unicodedata.category(character) not in _WITHOUT_WIDTH:
            width += 2 if unicodedata.east_asian_width(character) in _DOUBLE_WIDTHS else 1
    return width


def _character_length(character: str) -> float:
    if character.isdigit():
        return _DIGIT_LETTERS
    if unicodedata.east_asian_width(character) == "W":
        return _WIDE_CHARACTER_LETTERS
    return 1.0


@lru_cache(1 << 14)
def spoken_length(word: str) -> float:
    """Roughly how long a word takes to say, in Latin letters."""
    length = sum(_character_length(character) for character in word if character.isalnum())
    if word and not length:
        length = _SIGN_LETTERS
    return _WORD_LETTERS + length


def ends_clause(word: str) -> bool:
    """Whether it ends in a comma, a colon, a semicolon or a dash."""
    return not word[-1:].isalnum() and bool(_CLAUSE_MARK.search(word[-_TAIL_CHARACTERS:]))


def has_sentence_mark(word: str) -> bool:
    """Whether it ends in a mark that may end a sentence. An abbreviation's dot counts."""
    return not word[-1:].isalnum() and bool(_SENTENCE_MARK.search(word[-_TAIL_CHARACTERS:]))


def has_full_stop(word: str) -> bool:
    """By the word alone: a mark of a sentence's end that is not the dot of one of the commonest abbreviations."""
    if not has_sentence_mark(word):
        return False
    tail = word[-_TAIL_CHARACTERS:]
    return not (_TITLE.match(tail) or _ABBREVIATION.match(tail))


def initial(word: str) -> str:
    """Its first letter or digit, or nothing if it has none."""
    return next(filter(str.isalnum, word), "")
