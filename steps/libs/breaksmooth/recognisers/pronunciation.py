"""A rough pronunciation for a word outside the dictionary: enough for forced alignment to place it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

# The spellings for which each run of ARPAbet phones is guessed. Every letter is among them.
_SPELLINGS = {
    "AA": "o", "AE": "a", "AH": "u", "AO": "au aw", "AW": "ou", "AY": "igh", "EH": "e", "ER": "er ir ur",
    "EY": "ai ay", "IH": "i", "IY": "ee ea y", "OW": "oa", "OY": "oi oy", "UW": "oo",
    "B": "b", "CH": "ch", "D": "d", "F": "f ph", "G": "g", "HH": "h", "JH": "j", "K": "c ck k q", "L": "l",
    "M": "m", "N": "n", "NG": "ng", "P": "p", "R": "r", "S": "s", "SH": "sh", "T": "t", "TH": "th", "V": "v",
    "W": "w", "Z": "z",
    "K S": "x", "K W": "qu", "SH AH N": "tion",
}  # fmt: skip
_PHONES = {spelling: phones for phones, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Parts of these lengths are looked up in the dictionary.
_SHORTEST_PART_LETTERS = 4
_LONGEST_PART_LETTERS = 20
# A final e is silent after so many phones.
_PHONES_BEFORE_SILENT_E = 3


def _first_part(letters: str, look_up: Callable[[str], str | None]) -> tuple[str, str]:
    """The longest start of the letters that the dictionary or a spelling rule has, and its phones."""
    for length in range(min(len(letters), _LONGEST_PART_LETTERS), 1, -1):
        part = letters[:length]
        in_dictionary = look_up(part) if length >= _SHORTEST_PART_LETTERS else None
        phones = in_dictionary or _PHONES.get(part)
        if phones:
            return part, phones
    return letters[0], _PHONES[letters[0]]


def guess_phones(word: str, look_up: Callable[[str], str | None]) -> str:
    """From left to right: the longest dictionary word that fits, or else a spelling rule."""
    letters = re.sub("[^a-z]", "", unicodedata.normalize("NFKD", word))
    phones: list[str] = []
    while letters:
        part, part_phones = _first_part(letters, look_up)
        is_silent_e = letters == "e" and len(phones) >= _PHONES_BEFORE_SILENT_E
        is_doubled = bool(phones) and part_phones == phones[-1]
        if not is_silent_e and not is_doubled:
            phones += part_phones.split()
        letters = letters.removeprefix(part)
    return " ".join(phones) or "AH"
