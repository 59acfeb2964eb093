"""Cues keep every rule and every word, whatever the words are."""

from itertools import pairwise

import numpy as np
import pytest

from breaksmooth.config.schema import SubtitleSettings
from breaksmooth.formats.writing import display_width, split_words
from breaksmooth.subtitles.layout import make_cues, spread_over
from breaksmooth.timeline import Segment

WORDS = "the a recording sentence, of and unbelievably 今天 天气，".split()
WIDER_THAN_A_LINE = "x" * 90


def cues_of(segments, **rules):
    words = [spread_over(segment, split_words(segment.text)) for segment in segments]
    return make_cues(segments, words, SubtitleSettings(**rules))


def random_segments(generator):
    segments = []
    end = 0.0
    for word_count in generator.integers(1, 70, 12):
        words = list(generator.choice(WORDS, word_count))
        if generator.random() < 0.1:
            words.append(WIDER_THAN_A_LINE)
        start = end + generator.choice([0, 0.1, 3])
        end = start + len(words) * generator.uniform(0.25, 0.6)
        segments.append(Segment(start, end, text=" ".join(words) + "."))
    return segments


@pytest.mark.parametrize("seed", range(40))
def test_the_rules_hold(seed):
    generator = np.random.default_rng(seed)
    segments = random_segments(generator)
    width = generator.choice([32, 42]).item()
    lines = generator.choice([1, 2, 3]).item()
    longest = generator.choice([4.0, 7.0]).item()
    cues = cues_of(segments, line_width=width, lines=lines, max_duration=longest, min_duration=0.3)
    shown = "".join(line for cue in cues for line in cue.lines)
    spoken = "".join(segment.text for segment in segments)
    assert shown.replace(" ", "") == spoken.replace(" ", "")
    assert all(len(cue.lines) <= lines and max(map(display_width, cue.lines)) <= width for cue in cues)
    assert all(0.3 - 1e-6 <= cue.end - cue.start <= longest + 1e-6 for cue in cues)
    assert all(one.end <= other.start for one, other in pairwise(cues))


def test_cues_and_lines_end_at_phrases():
    text = "When the last train had left the station, the old porter locked the gates and walked home through the rain."
    assert [cue.lines for cue in cues_of([Segment(0, 7, text=text)])] == [
        ["When the last train had left the station,"],
        ["the old porter locked the gates", "and walked home through the rain."],
    ]
    (cue,) = cues_of([Segment(0, 5, text="今天的天气非常好，我们一起去公园里散步然后吃饭。")])
    assert cue.lines == ["今天的天气非常好，", "我们一起去公园里散步然后吃饭。"]


def test_a_short_sentence_stays_up_or_joins_its_neighbour():
    cues = cues_of([Segment(0, 0.3, text="Yes."), Segment(2, 2.3, text="No."), Segment(2.3, 4, text="Not at all.")])
    assert [(cue.start, cue.end, cue.lines) for cue in cues] == [(0, 0.8, ["Yes."]), (2, 4, ["No. Not at all."])]
