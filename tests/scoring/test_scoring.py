import re

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from breaksmooth.formats.atomic import write_lines
from breaksmooth.formats.nist import rttm_lines
from breaksmooth.scoring.segmentation import boundary_counts, clipped_words, detection_errors
from breaksmooth.timeline import Segment, Word
from support import run, tool


def random_segments(generator, count, seconds):
    times = np.sort(generator.choice(seconds * 100, 2 * count, replace=False)) / 100
    return [Segment(start, end, "speech") for start, end in times.reshape(-1, 2)]


@pytest.mark.parametrize("seed", range(4))
def test_miss_and_false_alarm_agree_with_md_eval(tmp_path, seed):
    generator = np.random.default_rng(seed)
    reference, found = random_segments(generator, 30, 200), random_segments(generator, 45, 200)
    write_lines(tmp_path / "ref", rttm_lines({"talk": reference}))
    write_lines(tmp_path / "sys", rttm_lines({"talk": found}))
    (tmp_path / "uem").write_text("talk 1 0 200\n")
    report = run(tool("md-eval.pl"), "-c", 0, "-r", "ref", "-s", "sys", "-u", "uem", cwd=tmp_path).stdout
    expected = [
        float(re.search(rf"{label} SPEAKER TIME = *([\d.]+)", report)[1]) for label in ("SCORED", "MISSED", "FALARM")
    ]
    assert detection_errors(reference, found) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("cut", "expected"), [(4.5, [1, 0, 0]), (3.75, [1, 0, 0]), (5.25, [1, 0, 0]), (3.74, [0, 1, 1]), (5.26, [0, 1, 1])]
)
def test_a_cut_is_right_within_a_quarter_second_of_the_gap(cut, expected):
    counts = boundary_counts([Segment(0, 4), Segment(5, 9)], [Segment(0, cut - 0.5), Segment(cut + 0.5, 9)])
    assert counts.sum(axis=0).tolist() == expected


@pytest.mark.parametrize("seed", range(30))
def test_cuts_and_gaps_are_matched_once_and_as_often_as_possible(seed):
    generator = np.random.default_rng(seed)
    reference, found = random_segments(generator, 9, 8), random_segments(generator, 12, 8)
    gaps = np.array([[each.start, each.end] for each in reference]).ravel()[1:-1].reshape(-1, 2)
    cuts = np.array([[each.start, each.end] for each in found]).ravel()[1:-1].reshape(-1, 2).mean(axis=1)
    near = (cuts >= gaps[:, :1] - 0.250001) & (cuts <= gaps[:, 1:] + 0.250001)
    right = near[linear_sum_assignment(near, maximize=True)].sum()
    assert boundary_counts(reference, found).sum(axis=0).tolist() == [right, 11 - right, 8 - right]


@pytest.mark.parametrize(
    ("start", "end", "clipped"),
    [(1, 2, 0), (1.7, 2.1, 0), (1.7, 2.11, 1), (0.96, 1.06, 0), (0.94, 1.04, 1), (5, 5.1, 1)],
)
def test_clipped_words(start, end, clipped):
    assert clipped_words([Word(start, end, "word")], [Segment(1, 2), Segment(2, 4)]) == clipped
