"""Unscored stretches, optional words and alternatives, against NIST's own tools."""

import json
import re

import numpy as np
import pytest
import soundfile

from breaksmooth.formats.atomic import write_lines
from breaksmooth.formats.nist import read_ignored, read_stm, read_uem, rttm_lines
from breaksmooth.scoring.references import plain_text, score_words
from breaksmooth.scoring.segmentation import boundary_counts, detection_errors
from breaksmooth.timeline import Segment
from support import MINI, recipe, run, tool

IGNORE = "ignore_time_segment_in_scoring"


@pytest.mark.parametrize("seed", range(12))
def test_the_errors_are_sclites(seed, tmp_path):
    generator, stm, said = np.random.default_rng(seed), [], []
    fresh = iter(f"{a}{b}{c}" for a in "bcdfghklm" for b in "aeiou" for c in "nprstvwxz")
    for start in range(0, 120, 10):
        written, spoken = [next(fresh) for _ in range(8)], []
        for at, word in enumerate(written):
            draw, other = generator.random() if 0 < at < 7 else 1, next(fresh)
            if draw < 0.2:
                written[at] = f"({word})"
                spoken += [word] * int(generator.integers(2))
            elif draw < 0.4:
                written[at] = f"{{ {word} / {other} {word}s / @ }}"
                spoken += [[word], [other, f"{word}s"], []][generator.integers(3)]
            else:
                spoken += [] if draw < 0.45 else [other] if draw < 0.5 else [word]
        stm.append(f"t 1 s {start} {start + 10} {IGNORE if start % 30 == 20 else ' '.join(written)}")
        said += [(start + 0.5 + at / 2, word) for at, word in enumerate(spoken)]
    write_lines(tmp_path / "ref", stm)
    write_lines(tmp_path / "hyp", (f"t 1 {time} 0.1 {word}" for time, word in said))
    report = run(tool("sclite"), *"-r ref stm -h hyp ctm -D -o pra stdout".split(), cwd=tmp_path).stdout
    right, *errors = np.array(re.findall(r"#I\) (\d+) (\d+) (\d+) (\d+)", report), int).sum(axis=0)
    # Segments of 7 s, which run in and out of the unscored stretches.
    heard = [
        Segment(at, at + 7, text=" ".join(word for time, word in said if at <= time < at + 7))
        for at in range(0, 120, 7)
    ]
    counts, texts = score_words(read_stm(tmp_path / "ref")["t"], heard, read_ignored(tmp_path / "ref")["t"], "en")
    assert (counts[:, 0].sum(), counts[:, 1:].sum()) == (right + errors[0] + errors[1], sum(errors))
    assert " ".join(texts).split() == [word for time, word in said if time % 30 < 20]


@pytest.mark.parametrize("seed", range(3))
def test_miss_and_false_alarm_within_a_uem_are_md_evals(seed, tmp_path):
    times = np.sort([np.random.default_rng([seed, side]).choice(20000, 40, replace=False) for side in (0, 1)]) / 100
    reference, found = ([Segment(*span, "a") for span in each.reshape(-1, 2)] for each in times)
    write_lines(tmp_path / "ref", rttm_lines({"t": reference}))
    write_lines(tmp_path / "sys", rttm_lines({"t": found}))
    (tmp_path / "uem").write_text(";; comment\nt 1 120 180.5\nt 1 10 70\n")
    report = run(tool("md-eval.pl"), *"-c 0 -r ref -s sys -u uem".split(), cwd=tmp_path).stdout
    expected = [
        float(re.search(rf"{label} SPEAKER TIME = *([\d.]+)", report)[1]) for label in ("SCORED", "MISSED", "FALARM")
    ]
    assert detection_errors(reference, found, read_uem(tmp_path / "uem")["t"]) == pytest.approx(expected, abs=0.006)


def test_cuts_in_an_unscored_stretch_are_not_wrong_and_gold_words_are_plain():
    found = [Segment(at, at + 2) for at in range(0, 12, 2)]
    assert boundary_counts([Segment(0, 2), Segment(10, 12)], found, [Segment(2, 10)]).sum(axis=0).tolist() == [1, 0, 0]
    assert plain_text("(uh) I {want to/wanna} { @ / a } go {NOISE} and/or (Applause)") == "uh I want to go and/or"


def test_a_talk_in_tedliums_layout_is_scored_only_where_it_has_a_reference(tmp_path, speech):
    (tmp_path / "ted/sph").mkdir(parents=True)
    (tmp_path / "ted/stm").mkdir()
    soundfile.write(tmp_path / "ted/sph/maps.sph", speech, 16000, format="NIST")
    own = read_stm(MINI / "test/maps.stm")["maps"]
    edges = [0, own[1].start - 0.3, own[2].end + 0.3, 99]
    lines = [f"maps 1 a {each.start} {each.end} <o> (uh) {each.text}" for each in own[1:3]]
    write_lines(
        tmp_path / "ted/stm/maps.stm",
        lines + [f"maps 1 inter_segment_gap {edges[at]} {edges[at + 1]} <o> {IGNORE}" for at in (0, 2)],
    )
    (tmp_path / "a.yaml").write_text(
        "{data: {t: {corpus: tedlium, path: ted}}, sets: {test: [t]}, systems: {shout: no}}"
    )
    recipe("--config", "a.yaml", "--stop-stage", 7, "--nj", 1, cwd=tmp_path)
    assert all(row["wer"] < 12 for row in json.loads((tmp_path / "exp/a/recognition/errors.json").read_text())["rows"])
    rows = {row["system"]: row for row in json.loads((tmp_path / "exp/a/scores/scores.json").read_text())["rows"]}
    assert rows["uniform_300"]["fa"] < 20
    assert rows["sentences"]["f1"] == 1
    assert "sailor" not in (tmp_path / "exp/a/recognition/t/uniform_300/scored_text").read_text()
