"""NIST's marks in a reference: optional words, alternatives, and stretches that are not scored.

They are settled against the hypothesis first, as sclite -D settles them, so that what remains is plain words.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.formats.writing import join_words, split_words
from breaksmooth.scoring.edit_distance import WORDS, error_counts
from breaksmooth.scoring.marked_alignment import ReferenceItem, best_readings
from breaksmooth.scoring.normalisation import spoken_words, without_tags
from breaksmooth.timeline import Segment

# "{ want to / wanna / @ }" has three alternatives, and "(uh)" is optional.
_MARK = re.compile(r"\{(?P<alternatives>[^{}]*/[^{}]*)\}|(?<!\S)\((?P<optional>[^()\s]+)\)(?!\S)")
# The alternative in which nothing is said.
_NOTHING = "@"
# So much of a segment must lie in an unscored stretch for any of its words to be put there.
_LEAST_OVERLAP_SECONDS = 0.25


class _HypothesisWord(NamedTuple):
    """A word as it is scored, and the written token that it comes from. "$5" is one token, but two words."""

    text: str
    segment_index: int
    token_index: int


def _untagged(text: str) -> str:
    """Alternatives are spaced out first, so that {a/b} is not taken for a tag like {NOISE}."""
    spaced = re.sub(r"\{[^{}]*\}", lambda braces: braces[0].replace("/", " / "), text)
    return without_tags(spaced)


def _first_reading(mark: re.Match[str]) -> str:
    if mark["optional"]:
        return f" {mark['optional']} "
    first_alternative = mark["alternatives"].split("/")[0]
    return f" {first_alternative.replace(_NOTHING, '')} "


def plain_text(text: str) -> str:
    """A reference's text with the first of any alternatives, with its optional words, and without tags."""
    return without_tags(_MARK.sub(_first_reading, _untagged(text)))


def _word_items(sentence_index: int, text: str, language: str, optional: bool = False) -> list[ReferenceItem]:
    return [ReferenceItem(sentence_index, ((word,),), optional) for word in spoken_words(text, language)]


def _sentence_items(sentence_index: int, text: str, language: str) -> list[ReferenceItem]:
    text = _untagged(text)
    items = []
    position = 0
    for mark in _MARK.finditer(text):
        items += _word_items(sentence_index, text[position : mark.start()], language)
        if mark["optional"]:
            items += _word_items(sentence_index, mark["optional"], language, optional=True)
        else:
            alternatives = [tuple(spoken_words(words, language)) for words in mark["alternatives"].split("/")]
            items.append(ReferenceItem(sentence_index, tuple(alternatives)))
        position = mark.end()
    return items + _word_items(sentence_index, text[position:], language)


def normalised_reference(text: str, language: str) -> str:
    """A reference's words as they are scored, with NIST's marks kept."""
    written = []
    for item in _sentence_items(0, text, language):
        alternatives = [" ".join(words) or _NOTHING for words in item.alternatives]
        if len(alternatives) > 1:
            written.append("{ " + " / ".join(alternatives) + " }")
        elif item.optional:
            written.append(f"({alternatives[0]})")
        else:
            written.append(alternatives[0])
    return " ".join(written)


def _tokens_of(segment: Segment, ignored: Sequence[Segment]) -> list[str]:
    """A segment that is wholly inside an unscored stretch has none."""
    if any(stretch.start <= segment.start and segment.end <= stretch.end for stretch in ignored):
        return []
    return split_words(without_tags(segment.text or ""))


def _hypothesis_words(tokens_of_segments: Sequence[Sequence[str]], language: str) -> list[_HypothesisWord]:
    words = []
    for segment_index, tokens in enumerate(tokens_of_segments):
        for token_index, token in enumerate(tokens):
            for text in spoken_words(token, language):
                words.append(_HypothesisWord(text, segment_index, token_index))
    return words


def _overlap_seconds(one: Segment, other: Segment) -> float:
    return min(one.end, other.end) - max(one.start, other.start)


def _reference_items(
    sentences: Sequence[Segment],
    ignored: Sequence[Segment],
    recognised: Sequence[Segment],
    words: Sequence[_HypothesisWord],
    language: str,
) -> list[ReferenceItem]:
    """The sentences' items, and one for each unscored stretch that a recognised segment runs into."""
    items_at_middles: list[tuple[float, list[ReferenceItem]]] = []
    for index, sentence in enumerate(sentences):
        middle = (sentence.start + sentence.end) / 2
        items_at_middles.append((middle, _sentence_items(index, sentence.text or "", language)))

    words_before_segment = np.searchsorted([word.segment_index for word in words], range(len(recognised) + 1))
    for stretch in ignored:
        overlapping = [
            index
            for index, segment in enumerate(recognised)
            if _overlap_seconds(segment, stretch) >= _LEAST_OVERLAP_SECONDS
        ]
        if overlapping:
            their_words = range(words_before_segment[overlapping[0]], words_before_segment[overlapping[-1] + 1])
            middle = (stretch.start + stretch.end) / 2
            items_at_middles.append((middle, [ReferenceItem(0, may_absorb=their_words)]))
    if ignored:
        items_at_middles.sort(key=lambda pair: pair[0])
    return [item for _, items in items_at_middles for item in items]


def _count_errors(items: list[ReferenceItem], hypothesis: list[str], sentence_count: int) -> tuple[Array, set[int]]:
    """The error counts, and the indices of the hypothesis words that fell in unscored stretches."""
    reference: list[list[str]] = [[] for _ in range(sentence_count)]
    if not any(item.is_marked for item in items):
        for item in items:
            for word in item.alternatives[0]:
                reference[item.sentence_index].append(word)
        return error_counts(reference, hypothesis), set()

    omitted_counts = np.zeros(max(1, sentence_count), int)
    absorbed: set[int] = set()
    for item, reading in zip(items, best_readings(items, hypothesis), strict=True):
        reference[item.sentence_index].extend(reading.words)
        absorbed.update(reading.absorbed)
        if reading.omitted:
            omitted_counts[item.sentence_index] += 1
    counts = error_counts(reference, [word for index, word in enumerate(hypothesis) if index not in absorbed])
    # An optional word that was not recognised counts as right.
    counts[:, WORDS] += omitted_counts
    return counts, absorbed


def score_words(
    sentences: Sequence[Segment], recognised: Sequence[Segment], ignored: Sequence[Segment], language: str
) -> tuple[Array, list[str]]:
    """Scores the text of one recording's recognised segments against that of its reference sentences.

    Returns ``error_counts``, as (sentences, 4), and each segment's text without what was said in ``ignored`` stretches.
    A recogniser need give no word times: where a segment runs into such a stretch, its spare words there are dropped.
    """
    tokens_of_segments = [_tokens_of(segment, ignored) for segment in recognised]
    words = _hypothesis_words(tokens_of_segments, language)
    items = _reference_items(sentences, ignored, recognised, words, language)
    counts, absorbed = _count_errors(items, [word.text for word in words], len(sentences))

    dropped_tokens = {(words[index].segment_index, words[index].token_index) for index in absorbed}
    texts = []
    for segment_index, tokens in enumerate(tokens_of_segments):
        kept = [token for index, token in enumerate(tokens) if (segment_index, index) not in dropped_tokens]
        texts.append(join_words(kept))
    return counts, texts
