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

# Frames of audio added on each side of a sentence, since references are often cut tight.
_MARGIN = 10
_WIDE_BEAMS = {"beam": 1e-100, "wbeam": 1e-80, "pbeam": 1e-100}
# Scores fewer Gaussians, and only at every third frame. Word times move by a frame or two.
_QUICK = {"ds": 3, "topn": 2}


def _spoken(tokens: Sequence[str]) -> tuple[list[str], list[int]]:
    """The spoken words, and the written token that each comes from."""
    pairs = [(word, index) for index, token in enumerate(tokens) for word in spoken_words(token)]
    return [word for word, _ in pairs], [index for _, index in pairs]


def carry_times(tokens: Sequence[str], timed: Sequence[Word], start: float, end: float) -> list[Word]:
    """Gives tokens, with their case and punctuation, the times of the matching words. The rest are spread between."""
    (written, token_of), (heard, word_of) = _spoken(tokens), _spoken([word.text for word in timed])
    matched = defaultdict(list)
    for truth, guess in align(written, heard):
        if truth is not None and guess is not None:
            matched[token_of[truth]].append(timed[word_of[guess]])
    # Each token has two edges, on a scale of letters, along which the unknown ones are interpolated.
    lengths = np.array([len("".join(spoken_words(token))) for token in tokens])
    places = np.cumsum(np.column_stack([np.full(len(tokens), 1e-6), lengths + 1e-6]).ravel()).reshape(-1, 2)
    known_places = [0.0, *(place for index in matched for place in places[index]), places.max(initial=0) + 1e-6]
    known_times = [time for words in matched.values() for time in (words[0].start, words[-1].end)]
    times = np.interp(
        places, known_places, [min([start, *known_times[:1]]), *known_times, max([end, *known_times[-1:]])]
    )
    return [
        Word(round(low, 3), round(max(low, high), 3), token)
        for (low, high), token in zip(times.tolist(), tokens, strict=True)
    ]


class Aligner:
    """English only. ``failures`` counts the texts that would not align, whose words were spread evenly instead."""

    def __init__(self, quick: bool = False) -> None:
        self._decoder = make_decoder(lm=None, bestpath=False, **_WIDE_BEAMS, **(_QUICK if quick else {}))
        self.failures = 0

    def _force(self, samples: Array, words: list[str]) -> list[Word]:
        for word in dict.fromkeys(words):
            if not self._decoder.lookup_word(word):
                self._decoder.add_word(word, guess_phones(word, self._decoder.lookup_word), False)
        self._decoder.set_align_text(" ".join(words))
        timed = run_decoder(self._decoder, samples)
        self.failures += len(timed) != len(words)
        return timed if len(timed) == len(words) else []

    def __call__(self, audio: SpooledAudio, span: Span, tokens: Sequence[str]) -> list[Word]:
        first, words = max(0, span[0] - _MARGIN), _spoken(tokens)[0]
        timed = self._force(audio.cut((first, span[1] + _MARGIN)), words) if words else []
        offset = first / FRAME_RATE
        shifted = [replace(word, start=word.start + offset, end=word.end + offset) for word in timed]
        return carry_times(tokens, shifted, span[0] / FRAME_RATE, span[1] / FRAME_RATE)


def time_sentences(
    sentences: Sequence[str], audio: SpooledAudio, pieces: Sequence[Span], recogniser: Recogniser, aligner: Aligner
) -> tuple[list[Segment], list[Word], float]:
    """A whole talk's sentences and words with times, and the share of its words that the recogniser confirmed.

    Forcing a whole talk at once derails at the first applause or missing phrase. So the ``pieces``, which cover
    its speech, are recognised; that shares the text out among them; and each is aligned alone.
    """
    listed = [(token, index) for index, sentence in enumerate(sentences) for token in without_tags(sentence).split()]
    tokens = [token for token, _ in listed]
    written, token_of = _spoken(tokens)
    heard, piece_of = _spoken([recogniser(audio.cut(piece)).text for piece in pieces])
    pairs = align(heard, written, UNIT_COSTS)
    confirmed = sum(at is not None and other is not None and heard[at] == written[other] for at, other in pairs)
    home = np.zeros(len(tokens), int)
    home[token_of] = owners(piece_of, pairs)
    home = np.maximum.accumulate(home)
    spans = list(pieces) or [(0, audio.sample_count * FRAME_RATE // SAMPLE_RATE)]
    words = [
        word
        for at, span in enumerate(spans)
        for word in aligner(audio, span, [tokens[index] for index in np.flatnonzero(home == at)])
    ]
    by_sentence = defaultdict(list)
    for word, (_, sentence) in zip(words, listed, strict=True):
        if spoken_words(word.text):
            by_sentence[sentence].append(word)
    segments = [Segment(own[0].start, own[-1].end, None, sentences[index]) for index, own in by_sentence.items()]
    return segments, [word for own in by_sentence.values() for word in own], confirmed / max(1, len(written))
