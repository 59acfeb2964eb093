"""Cues keep every rule and every word, whatever the words are."""

from itertools import pairwise

import numpy as np
import pytest

from breaksmooth.config.schema import SubtitleSettings
from breaksmooth.formats.writing import display_width, split_words
from breaksmooth.subtitles.layout import make_cues, spread_over
from breaksmooth.timeline import Segment

WORDS = "the a recording sentence, of and unbelievably 今天 天气，".split()


def cues_of(segments, **rules):
    return make_cues(
        segments, [spread_over(each, split_words(each.text)) for each in segments], SubtitleSettings(**rules)
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_rules_hold(seed):
    generator, segments, time = np.random.default_rng(seed), [], 0.0
    for count in generator.integers(1, 70, 12):
        words = [*generator.choice(WORDS, count), *["x" * 90] * (generator.random() < 0.1)]
        time += generator.choice([0, 0.1, 3])
        segments.append(
            Segment(time, time := time + len(words) * generator.uniform(0.25, 0.6), text=" ".join(words) + ".")
        )
    width, lines, longest = (generator.choice(choices).item() for choices in ([32, 42], [1, 2, 3], [4.0, 7.0]))
    cues = cues_of(segments, line_width=width, lines=lines, max_duration=longest, min_duration=0.3)
    assert "".join(line for cue in cues for line in cue.lines).replace(" ", "") == "".join(
        each.text for each in segments
    ).replace(" ", "")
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
