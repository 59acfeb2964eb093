"""Faint sound between two stated phrases."""

from types import SimpleNamespace

import numpy as np

from breaksmooth.transcripts.passages import Passage
from breaksmooth.transcripts.phrases import Phrases
from breaksmooth.transcripts.unheard import imagined_speech


def test_a_short_burst_of_hiss_between_phrases_is_no_speech_but_a_words_faint_end_is():
    phrases = Phrases.of([Passage(0, 1, ("One.",), 0.1), Passage(2.2, 3, ("Two.",), 0.1)])
    odds = np.full(150, -1.0)
    odds[:50] = odds[110:] = 4
    spoken = odds > 0
    spoken[50:56] = spoken[75:89] = True
    assert imagined_speech(phrases, SimpleNamespace(speech=odds), spoken) == [(150, 178)]
