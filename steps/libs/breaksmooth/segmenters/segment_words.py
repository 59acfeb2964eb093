"""Gives each segment its words, and what a transcript says of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from breaksmooth.arrays import Array
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.formats.writing import join_words
from breaksmooth.scoring.segmentation import nearest_segments
from breaksmooth.segmenters.segmentation import RatedWord
from breaksmooth.timeline import Segment


def with_words(
    segments: Sequence[Segment], heard: WordSequence, odds: Array
) -> tuple[list[Segment], list[list[RatedWord]]]:
    """``odds`` are the log-odds that a sentence ends after each word."""
    if not segments:
        return [], []
    places: list[list[int]] = [[] for _ in segments]
    for at, owner in enumerate(nearest_segments(heard.words, segments)):
        if heard.words[at].text:
            places[owner].append(at)
    rated = [
        (word.start, word.end, word.text, after)
        for word, after in zip(heard.words, odds.round(2).tolist(), strict=True)
    ]
    filled = []
    for segment, own in zip(segments, places, strict=True):
        segment = replace(segment, text=join_words(heard.words[at].text for at in own))
        if own and heard.speakers:
            segment = replace(segment, speaker=Counter(heard.speakers[at] for at in own).most_common(1)[0][0])
        if own and heard.matches:
            segment = replace(segment, match=min(heard.matches[at] for at in own))
        filled.append(segment)
    return filled, [[rated[at] for at in own] for own in places]
