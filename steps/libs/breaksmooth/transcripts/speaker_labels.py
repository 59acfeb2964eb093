"""Finds the names of speakers at the starts of lines, and makes voices of them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from breaksmooth.transcripts.patterns import LINE_START, TIME
from breaksmooth.transcripts.stated import Entry, Voice

# Up to five words, of which the first starts with a letter.
_NAME = r"[^\W\d_][\w.'’-]{0,30}(?:,? [\w.'’#()&/-]{1,30}){0,4}"
_TURN_SIGN = r"(?:>>+|[-–—])"
# "(laughing)" or "[on the phone]".
_REMARK = r"(?:\([^()\n]{1,30}\)|\[[^][\n]{1,30}\])"
_COLON = r"[ \u00a0]?(?::(?!\S)|：)"
# At the start of a line: "ANN:", "[SPEAKER_00]:", "Ann Lee (00:12):", ">> Ann:" and the like.
_LABEL = re.compile(
    rf"{LINE_START}(?:{TIME}[ \t-]*)?(?:{_TURN_SIGN}[ \t]*)?"
    rf"(?:[\[(<](?P<bracketed>{_NAME})[\])>][ \t]*[:：]"
    rf"|(?P<name>{_NAME}?)(?:[ \t]+{TIME})?(?: ?{_REMARK})?{_COLON})[ \t]*",
    re.M,
)
# A line that is only a name and a time, as Otter and Teams write it.
_HEADER = re.compile(rf"{LINE_START}(?:(?P<name>{_NAME}?)[ \t-]+{TIME}|{TIME}[ \t-]+(?P<after>{_NAME})):?[ \t]*$", re.M)
# A name that a program gives, which needs no colon.
GENERIC_NAME = r"(?i:(?:speaker|spk|sprecher|locuteur|unknown|channel)[ _]?(?:\d{1,3}|[A-Z](?![a-z])|\?))"
# Such a name in brackets, or alone on its line.
_TAG = re.compile(rf"{LINE_START}(?:[\[(](?P<name>{GENERIC_NAME})[\])]|(?P<alone>{GENERIC_NAME})$)[ \t]*", re.M)
# What opens a sentence with a colon, and is no one's name.
_NOT_NAMES = frozenset(
    "note example step tip warning remember first second third finally one two three number rule fact "
    "problem solution result summary chapter part lesson look listen again point reason option so and but".split()
)
# "He said:" is no name either.
_VERBS_OF_SAYING = frozenset(
    "said says say asked asks wrote writes is are was dit disait sagte sagt dijo dice disse".split()
)
# Meeting programs label every cue, with whatever name each person typed. So many labels an entry show such a file.
_ALL_LABELLED_SHARE = 0.8


class _Label(NamedTuple):
    """The characters [first, stop) of an entry's text. ``is_sure`` for a form that no sentence has."""

    first: int
    stop: int
    name: str
    is_sure: bool


def _may_be_a_name(name: str) -> bool:
    words = name.lower().split()
    last = words[-1]
    if last in _VERBS_OF_SAYING:
        return False
    if words[0] not in _NOT_NAMES:
        return True
    # "First Speaker" is a name, but "Step One" and "First of all" are not.
    return name.istitle() and last.isalpha() and len(last) > 1 and last not in _NOT_NAMES


def _is_capitalised(name: str) -> bool:
    """Neither its first word nor its last starts with a small letter."""
    words = name.split()
    return not (words[0][0].islower() or words[-1][0].islower())


def _is_generic(name: str) -> bool:
    return bool(re.fullmatch(GENERIC_NAME, name))


def _label_of(match: re.Match[str]) -> _Label:
    groups = match.groupdict()
    name = next(group for group in groups.values() if group)
    rest = match.string[match.end() :]
    is_shouted = name.isupper() and len(name) > 1 and not rest.isupper()
    is_bracketed = bool(groups.get("bracketed"))
    return _Label(match.start(), match.end(), name, is_sure=_is_generic(name) or is_bracketed or is_shouted)


def _possible_labels(text: str) -> Iterator[_Label]:
    """Of two that overlap, the earlier counts, or else the longer."""
    matches = list(_TAG.finditer(text))
    if ":" in text or "：" in text:
        matches += _HEADER.finditer(text)
        matches += _LABEL.finditer(text)
    reached = 0
    for match in sorted(matches, key=lambda match: (match.start(), -match.end())):
        if match.start() < reached:
            continue
        reached = match.end()
        label = _label_of(match)
        if _may_be_a_name(label.name):
            yield label


def _speakers(labels: Sequence[_Label], entry_count: int) -> set[str]:
    """A name is a speaker's if its form shows that, or if the file uses it or its like again and again."""
    counts = Counter(label.name for label in labels)
    some_name_recurs = len(counts) < len(labels)
    is_all_labelled = some_name_recurs and len(labels) >= _ALL_LABELLED_SHARE * entry_count
    plausible = {name for name in counts if is_all_labelled or _is_capitalised(name)}

    speakers = {label.name for label in labels if label.is_sure and _is_capitalised(label.name)}
    speakers |= {name for name in counts if _is_generic(name)}
    speakers |= {name for name in plausible if counts[name] > 1}
    # Once the file is known to have labels, a name that comes only once is one too.
    has_known_labels = sum(counts[name] for name in speakers) > 1
    has_a_label_an_entry = len(labels) > 1 and len(labels) >= entry_count
    if has_known_labels or has_a_label_an_entry:
        speakers |= plausible
    return speakers


def _with_labels_as_voices(entry: Entry, labels: Sequence[_Label]) -> Entry:
    if not labels:
        return entry
    voices = [*entry.voices, *(Voice(label.first, label.name) for label in labels)]
    voices.sort(key=lambda voice: voice.first)
    labelled = replace(entry, voices=tuple(voices), opens_block=True)
    return labelled.without([(label.first, label.stop) for label in labels])


def without_labels(entries: Sequence[Entry]) -> list[Entry]:
    """The entries of a whole file, with their speakers' labels moved from the text to the voices."""
    labels_by_entry = [list(_possible_labels(entry.text)) for entry in entries]
    all_labels = [label for labels in labels_by_entry for label in labels]
    speakers = _speakers(all_labels, len(entries))
    return [
        _with_labels_as_voices(entry, [label for label in labels if label.name in speakers])
        for entry, labels in zip(entries, labels_by_entry, strict=True)
    ]
