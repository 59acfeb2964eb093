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


def _indices_by_segment(segments: Sequence[Segment], word_sequence: WordSequence) -> list[list[int]]:
    """For each segment, the indices of the words that are nearest to it. Empty words are left out."""
    indices: list[list[int]] = [[] for _ in segments]
    for word_index, segment_index in enumerate(nearest_segments(word_sequence.words, segments)):
        if word_sequence.words[word_index].text:
            indices[segment_index].append(word_index)
    return indices


def _described(segment: Segment, word_sequence: WordSequence, indices: Sequence[int]) -> Segment:
    """With the text of these words, the speaker of most of them, and their worst match."""
    segment = replace(segment, text=join_words(word_sequence.words[index].text for index in indices))
    if indices and word_sequence.speakers:
        word_counts = Counter(word_sequence.speakers[index] for index in indices)
        segment = replace(segment, speaker=max(word_counts, key=word_counts.__getitem__))
    if indices and word_sequence.matches:
        segment = replace(segment, match=min(word_sequence.matches[index] for index in indices))
    return segment


def with_words(
    segments: Sequence[Segment], word_sequence: WordSequence, end_logits: Array
) -> tuple[list[Segment], list[list[RatedWord]]]:
    """The segments with their texts, and the words of each.

    ``end_logits`` is (word,): the log-odds that a sentence ends after each.
    """
    if not segments:
        return [], []
    rated_words = [
        RatedWord(word.start, word.end, word.text, logit)
        for word, logit in zip(word_sequence.words, end_logits.round(2).tolist(), strict=True)
    ]
    described = []
    words_by_segment = []
    for segment, indices in zip(segments, _indices_by_segment(segments, word_sequence), strict=True):
        described.append(_described(segment, word_sequence, indices))
        words_by_segment.append([rated_words[index] for index in indices])
    return described, words_by_segment
