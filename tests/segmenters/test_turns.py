"""A change of speaker ends a segment."""

import numpy as np
import pytest

from benchmarks import turns
from breaksmooth.breaks.candidates import Candidates
from breaksmooth.breaks.turns import speaker_changes
from support import real_data


@pytest.mark.parametrize("seed", range(20))
def test_planted_changes_are_found_and_no_others(seed):
    generator = np.random.default_rng(seed)
    # In cells of 80 ms, with a candidate at every fourth.
    lengths = 4 * generator.integers(6, 80, size=generator.integers(1, 12))
    means = np.eye(48)[np.repeat(np.arange(len(lengths)) % 3, lengths)]
    voices = np.column_stack([means + generator.normal(0, 0.2, means.shape), np.ones(len(means))])
    frames = np.arange(0, 8 * len(voices) + 1, 32)
    found = speaker_changes(voices, Candidates(frames, frames, np.zeros(frames[-1])), np.zeros(len(frames)))
    assert (frames[found] // 8).tolist() == np.cumsum(lengths)[:-1].tolist()


@pytest.mark.xdist_group("turns")
@pytest.mark.parametrize("system", ["`sentences --speakers`", "`accurate`"])
def test_real_speakers_a_sixth_of_a_second_apart(system):
    real_data("corpora")
    talks = turns.conversations(turns.CONDITIONS[0])[::5]
    inside = sum(talk.changes_inside(turns.SYSTEMS[system](talk.samples)) for talk in talks)
    assert inside <= 0.1 * len(talks) * (turns.TURNS - 1)


@pytest.mark.xdist_group("turns")
@pytest.mark.parametrize("system", ["`sentences --speakers`", "`accurate`"])
def test_a_woman_and_a_man_are_kept_apart(system):
    real_data("corpora")
    talk = turns.conversation([("readings/test", "ls32_21631"), ("talks", "weekly_address")], 0.16, first_sentence=2)
    found = turns.SYSTEMS[system](talk.samples)
    if "--speakers" not in system:
        assert talk.changes_inside(found) == 0
    else:
        # Without the encoder, one of the eleven changes is a toss-up between its place and a pause a second later.
        assert talk.changes_inside(found) <= 1
        assert len({each.speaker for each in found}) == 2
        assert talk.speakers_right(found) > 0.97
