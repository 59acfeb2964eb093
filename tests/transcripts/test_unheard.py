"""Faint sound between two stated phrases."""

from types import SimpleNamespace

import numpy as np

from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.unheard import imagined_speech


def test_a_short_burst_of_hiss_between_phrases_is_no_speech_but_a_words_faint_end_is():
    phrases = Phrases.of([Passage(0, 1, ("One.",), 0.1), Passage(2.2, 3, ("Two.",), 0.1)])
    logits = np.full(150, -1.0)
    logits[:50] = 4
    logits[110:] = 4
    is_detected = logits > 0
    words_end = slice(50, 56)
    hiss = slice(75, 89)
    is_detected[words_end] = True
    is_detected[hiss] = True
    assert imagined_speech(phrases, SimpleNamespace(speech=logits), is_detected) == [(150, 178)]
