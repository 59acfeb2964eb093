"""Takes out what was written but not said: speakers' labels, timestamps, and notes such as [Music]."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from breaksmooth.transcripts.stated import Entry, Voice

_CLOCK = r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d{1,3})?"
_BRACKETED_TIME = rf"[\[(<#]{_CLOCK}(?: ?(?:-+>?|–) ?{_CLOCK})?(?:-\d)?[\])>#]"
_TIME = rf"(?:{_BRACKETED_TIME}|{_CLOCK}(?: ?(?:-+>?|–) ?{_CLOCK})?)"
_NAME = r"[^\W\d_][\w.'’-]{0,30}(?:,? [\w.'’#()&/-]{1,30}){0,4}"
_LINE_START = r"^[ \t]*"
# At the start of a line: "ANN:", "[SPEAKER_00]:", "Ann Lee (00:12):", ">> Ann:" and the like.
_LABEL = re.compile(
    rf"{_LINE_START}(?:{_TIME}[ \t-]*)?(?:(?:>>+|[-–—])[ \t]*)?"
    rf"(?:[\[(<](?P<bracketed>{_NAME})[\])>][ \t]*[:：]"
    rf"|(?P<name>{_NAME}?)(?:[ \t]+{_TIME})?"
    rf"(?: ?(?:\([^()\n]{{1,30}}\)|\[[^][\n]{{1,30}}\]))?[ \u00a0]?(?::(?!\S)|：))[ \t]*",
    re.M,
)
# A line that is only a name and a time, as Otter and Teams write it.
_HEADER = re.compile(
    rf"{_LINE_START}(?:(?P<name>{_NAME}?)[ \t-]+{_TIME}|{_TIME}[ \t-]+(?P<after>{_NAME})):?[ \t]*$", re.M
)
# A name that a program gives, which needs no colon.
GENERIC_NAME = r"(?i:(?:speaker|spk|sprecher|locuteur|unknown|channel)[ _]?(?:\d{1,3}|[A-Z](?![a-z])|\?))"
_TAG = re.compile(rf"{_LINE_START}(?:[\[(](?P<name>{GENERIC_NAME})[\])]|(?P<alone>{GENERIC_NAME})$)[ \t]*", re.M)
# What opens a sentence with a colon, and is no one's name.
_NOT_NAMES = frozenset(
    "note example step tip warning remember first second third finally one two three number rule fact "
    "problem solution result summary chapter part lesson look listen again point reason option so and but".split()
)
_VERBS_OF_SAYING = frozenset(
    "said says say asked asks wrote writes is are was dit disait sagte sagt dijo dice disse".split()
)
_SOUNDS = (
    r"laugh|chuckl|giggl|applau|clap|cheer|music|inaudible|unintelligible|indistinct|cross ?talk|cough|sigh|gasp|groan|"
    r"silence|pause|noise|static|beep|ring|sneez|sniff|throat|whisper|singing|video|audio|foreign|phonetic|sic$|"
    r"rires?$|musi[kq]|música|risas|aplauso|lach|gelächter|beifall|risate|смех|музыка|аплодисменты|笑|掌声|拍手|音[乐樂楽]"
)
_IS_A_SOUND = re.compile(rf"(?<![a-z])(?:{_SOUNDS})", re.I)
_MOST_NOTE_WORDS = 4
_NOTE = re.compile(
    rf"(?P<time>{_BRACKETED_TIME}|{_LINE_START}{_TIME}[ \t]*$)"
    r"|\[(?P<square>[^\[\]]{0,200})\]|【(?P<wide>[^【】]{0,50})】"
    r"|[(（](?P<round>[^()（）]{1,100})[)）]|(?<![\w*])\*(?P<starred>[^*\n]{1,40})\*(?![\w*])"
    r"|(?P<token><\|[^|]{0,30}\|>|<(?i:unk|sil|noise|eps|/?s|inaudible|laugh\w*|crosstalk)>|[♪♫♬]+)"
    rf"|(?P<turn>(?<!\S)>>+(?!\S)|{_LINE_START}>>+)"
    rf"|(?P<dash>{_LINE_START}[-–—•](?:[ \t]+|(?=[^\W\d])))",
    re.M,
)
_MAY_HOLD_A_NOTE = re.compile(r"[\[(（【*<>♪♫♬#:•–—-]")
_LEADING_TIME = re.compile(rf"{_LINE_START}{_TIME}[ \t]+(?:[-–|][ \t]+)?", re.M)
_RULE = re.compile(r"\s*(?:[-=*_#~]\s*){3,}")


class _Label(NamedTuple):
    """``is_sure`` for a form that no sentence has."""

    first: int
    stop: int
    name: str
    is_sure: bool


def _may_be_a_name(name: str) -> bool:
    words = name.lower().split()
    if words[-1] in _VERBS_OF_SAYING:
        return False
    # "First Speaker" is a name, but "Step One" and "First of all" are not.
    is_a_title = name.istitle() and words[-1].isalpha() and len(words[-1]) > 1 and words[-1] not in _NOT_NAMES
    return words[0] not in _NOT_NAMES or is_a_title


def _is_like_a_name(name: str) -> bool:
    words = name.split()
    return not (words[0][0].islower() or words[-1][0].islower())


def _labels_in(text: str) -> Iterator[_Label]:
    reached = 0
    found = [*_TAG.finditer(text)]
    if ":" in text or "：" in text:
        found += [*_HEADER.finditer(text), *_LABEL.finditer(text)]
    for each in sorted(found, key=lambda each: (each.start(), -each.end())):
        parts = each.groupdict()
        name = next(part for part in parts.values() if part)
        is_generic = bool(re.fullmatch(GENERIC_NAME, name))
        is_shouted = name.isupper() and len(name) > 1 and not text[each.end() :].isupper()
        if each.start() >= reached:
            yield _Label(each.start(), each.end(), name, is_generic or bool(parts.get("bracketed")) or is_shouted)
            reached = each.end()


def _true_labels(entries: Sequence[Entry]) -> list[list[_Label]]:
    """A name is a label if its form shows that, or if the file uses it or its like again and again."""
    found = [[label for label in _labels_in(entry.text) if _may_be_a_name(label.name)] for entry in entries]
    every = [label for own in found for label in own]
    counts = Counter(label.name for label in every)
    # Meeting programs label every cue, with whatever name each person typed.
    all_labelled = len(counts) < len(every) >= 0.8 * len(entries)
    names = {label.name for label in every if label.is_sure and _is_like_a_name(label.name)}
    names |= {name for name in counts if re.fullmatch(GENERIC_NAME, name)}
    names |= {name for name, count in counts.items() if count > 1 and (all_labelled or _is_like_a_name(name))}
    if sum(counts[name] for name in names) > 1 or len(entries) <= len(every) > 1:
        names |= {name for name in counts if all_labelled or _is_like_a_name(name)}
    return [[label for label in own if label.name in names] for own in found]


def _without_labels(entry: Entry, labels: Sequence[_Label]) -> Entry:
    if not labels:
        return entry
    voices = sorted([*entry.voices, *(Voice(label.first, label.name) for label in labels)], key=lambda each: each.first)
    labelled = replace(entry, voices=tuple(voices), opens_block=True)
    return labelled.without([(label.first, label.stop) for label in labels])


def _is_a_note(found: re.Match[str]) -> bool:
    text, kind = found.string, found.lastgroup
    inner = found[kind or 0]
    before = text[max(0, found.start() - 1) : found.start()]
    if kind == "square":
        # items[0] and the range [0, 1] are speech.
        is_an_index = before.isalnum() and before.isascii() and not _IS_A_SOUND.search(inner)
        return not is_an_index and (any(map(str.isalpha, inner)) or not inner.strip(" .?_"))
    if kind in ("round", "starred", "wide"):
        is_brief = len(inner.split()) <= _MOST_NOTE_WORDS
        opens_line = not text[: found.start()].rpartition("\n")[2].strip(" -–—>")
        fills_line = opens_line and not text[found.end() :].partition("\n")[0].strip()
        is_shouted = inner.isupper() and (opens_line or " " in inner)
        is_remark = fills_line and inner[-1] not in ".!?"
        return is_brief and (bool(_IS_A_SOUND.search(inner)) or is_shouted or is_remark)
    return True


def _without_notes(entry: Entry, has_leading_times: bool) -> Entry:
    text = entry.text
    if _RULE.fullmatch(text):
        return entry.without([(0, len(text))])
    if not _MAY_HOLD_A_NOTE.search(text):
        return entry
    if has_leading_times:
        entry = entry.without([found.span() for found in _LEADING_TIME.finditer(text)])
        text = entry.text
    ranges: list[tuple[int, int]] = []
    voices = list(entry.voices)
    for found in filter(_is_a_note, _NOTE.finditer(text)):
        first, stop = found.span()
        if found.lastgroup == "turn":
            voices.append(Voice(first, None))
        # "so [inaudible]." must not leave "so ."
        if re.match(r"[.,;:!?]", text[stop : stop + 1]):
            first = max(len(text[:first].rstrip(" ")), ranges[-1][1] if ranges else 0)
        ranges.append((first, stop))
    return replace(entry, voices=tuple(sorted(voices, key=lambda each: each.first))).without(ranges)


def speech_only(entries: Sequence[Entry], has_lines: bool) -> list[Entry]:
    """An entry that is left empty stays, since it may name the next one's speaker."""
    if has_lines:
        entries = list(map(_without_labels, entries, _true_labels(entries)))
    # "10:30 is too late" is speech, in a file whose other lines do not start with times.
    stamped = sum(bool(_LEADING_TIME.match(entry.text)) for entry in entries)
    return [_without_notes(entry, stamped >= max(2, len(entries) / 4)) for entry in entries]
