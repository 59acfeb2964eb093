"""Times for written words: from a CTM that spells them differently, or by forced alignment."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.recognisers.interface import Recogniser
from breaksmooth.recognisers.pronunciation import guess_phones
from breaksmooth.recognisers.sphinx import make_decoder, run_decoder
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align, owners
from breaksmooth.scoring.normalisation import spoken_words, without_tags
from breaksmooth.timeline import FRAME_RATE, SAMPLE_RATE, Segment, Span, Word

# Audio added on each side of a sentence, since references are often cut tight.
_MARGIN_FRAMES = 10
_WIDE_BEAMS = {"beam": 1e-100, "wbeam": 1e-80, "pbeam": 1e-100}
# Scores fewer Gaussians, and only at every third frame. Word times move by a frame or two.
_QUICK = {"ds": 3, "topn": 2}
# Keeps any two edges apart on the scale of letters, as interpolation needs.
_LEAST_LETTERS = 1e-6


def _spoken(tokens: Sequence[str]) -> tuple[list[str], list[int]]:
    """The spoken words, and the index of the written token that each comes from."""
    words = []
    token_indices = []
    for index, token in enumerate(tokens):
        for word in spoken_words(token):
            words.append(word)
            token_indices.append(index)
    return words, token_indices


def _matching_words(tokens: Sequence[str], timed: Sequence[Word]) -> dict[int, list[Word]]:
    """By the index of each token that has any, the timed words that align with it."""
    reference, token_indices = _spoken(tokens)
    hypothesis, timed_indices = _spoken([word.text for word in timed])
    matching = defaultdict(list)
    for in_reference, in_hypothesis in align(reference, hypothesis):
        if in_reference is not None and in_hypothesis is not None:
            matching[token_indices[in_reference]].append(timed[timed_indices[in_hypothesis]])
    return matching


def _edges_in_letters(tokens: Sequence[str]) -> Array:
    """As (token, 2): how many spoken letters come before each token's start, and before its end."""
    letter_counts = np.array([len("".join(spoken_words(token))) for token in tokens])
    gaps = np.full(len(tokens), _LEAST_LETTERS)
    gaps_and_lengths = np.column_stack([gaps, letter_counts + _LEAST_LETTERS])
    return np.cumsum(gaps_and_lengths.ravel()).reshape(-1, 2)


def carry_times(tokens: Sequence[str], timed: Sequence[Word], start: float, end: float) -> list[Word]:
    """Gives tokens, with their case and punctuation, the times of the matching words.

    The rest are spread by their letters between those, and the seconds ``start`` and ``end``.
    """
    edges = _edges_in_letters(tokens)
    known_edges: list[float] = []
    known_times: list[float] = []
    for index, words in _matching_words(tokens, timed).items():
        known_edges.extend(edges[index])
        known_times += [words[0].start, words[-1].end]
    if known_times:
        start = min(start, known_times[0])
        end = max(end, known_times[-1])
    last_edge = edges.max(initial=0) + _LEAST_LETTERS
    times = np.interp(edges, [0.0, *known_edges, last_edge], [start, *known_times, end])
    return [
        Word(round(word_start, 3), round(max(word_start, word_end), 3), token)
        for (word_start, word_end), token in zip(times.tolist(), tokens, strict=True)
    ]


class Aligner:
    """English only. ``failures`` counts the texts that would not align, whose words were spread evenly instead."""

    def __init__(self, quick: bool = False) -> None:
        options = _WIDE_BEAMS | _QUICK if quick else _WIDE_BEAMS
        self._decoder = make_decoder(lm=None, bestpath=False, **options)
        self.failures = 0

    def _force(self, samples: Array, words: list[str]) -> list[Word]:
        """The words with seconds from the start of the samples, or none if they do not align."""
        for word in dict.fromkeys(words):
            if not self._decoder.lookup_word(word):
                self._decoder.add_word(word, guess_phones(word, self._decoder.lookup_word), False)
        self._decoder.set_align_text(" ".join(words))
        timed = run_decoder(self._decoder, samples)
        if len(timed) != len(words):
            self.failures += 1
            return []
        return timed

    def __call__(self, audio: SpooledAudio, span: Span, tokens: Sequence[str]) -> list[Word]:
        """The written tokens that are said in a span of frames, with seconds from the start of the recording."""
        start_frame, end_frame = span
        clip_start_frame = max(0, start_frame - _MARGIN_FRAMES)
        words, _ = _spoken(tokens)
        timed = []
        if words:
            timed = self._force(audio.cut((clip_start_frame, end_frame + _MARGIN_FRAMES)), words)
        offset = clip_start_frame / FRAME_RATE
        shifted = [replace(word, start=word.start + offset, end=word.end + offset) for word in timed]
        return carry_times(tokens, shifted, start_frame / FRAME_RATE, end_frame / FRAME_RATE)


def _share_out(tokens: Sequence[str], piece_texts: Sequence[str]) -> tuple[Array, float]:
    """The index of the piece in which each token is said, and the share of the words that were recognised."""
    reference, token_indices = _spoken(tokens)
    hypothesis, piece_indices = _spoken(piece_texts)
    pairs = align(hypothesis, reference, UNIT_COSTS)
    confirmed_count = sum(
        hypothesis[in_hypothesis] == reference[in_reference]
        for in_hypothesis, in_reference in pairs
        if in_hypothesis is not None and in_reference is not None
    )
    piece_of_token = np.zeros(len(tokens), int)
    piece_of_token[token_indices] = owners(piece_indices, pairs)
    # A token that is not spoken stays with the one before it.
    return np.maximum.accumulate(piece_of_token), confirmed_count / max(1, len(reference))


def time_sentences(
    sentences: Sequence[str], audio: SpooledAudio, pieces: Sequence[Span], recogniser: Recogniser, aligner: Aligner
) -> tuple[list[Segment], list[Word], float]:
    """A whole talk's sentences and words with times, and the share of its words that the recogniser confirmed.

    Forcing a whole talk at once derails at the first applause or missing phrase. So the ``pieces``, spans of frames
    that cover its speech, are recognised; that shares the text out among them; and each is aligned alone.
    """
    tokens = []
    sentence_indices = []
    for index, sentence in enumerate(sentences):
        for token in without_tags(sentence).split():
            tokens.append(token)
            sentence_indices.append(index)
    piece_texts = [recogniser(audio.cut(piece)).text for piece in pieces]
    piece_of_token, confirmed_share = _share_out(tokens, piece_texts)

    whole_recording = (0, audio.sample_count * FRAME_RATE // SAMPLE_RATE)
    timed_tokens = []
    for piece_index, span in enumerate(list(pieces) or [whole_recording]):
        piece_tokens = [tokens[index] for index in np.flatnonzero(piece_of_token == piece_index)]
        timed_tokens += aligner(audio, span, piece_tokens)

    by_sentence = defaultdict(list)
    for word, index in zip(timed_tokens, sentence_indices, strict=True):
        if spoken_words(word.text):
            by_sentence[index].append(word)
    segments = [Segment(words[0].start, words[-1].end, text=sentences[index]) for index, words in by_sentence.items()]
    return segments, [word for words in by_sentence.values() for word in words], confirmed_share
