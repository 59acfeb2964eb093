import random
import re

import pytest

from breaksmooth.scoring import edit_distance
from breaksmooth.scoring.normalisation import spoken_words
from support import run, tool


def test_error_counts_equal_sclites(tmp_path, monkeypatch):
    monkeypatch.setattr(edit_distance, "_BLOCK_ROWS", 7)
    generator = random.Random(0)
    # Few distinct words make many equally cheap alignments, where the tie-breaking shows.
    cases = [[generator.choices("abcde"[: 2 + n % 4], k=generator.randrange(40)) for _ in "rh"] for n in range(400)]
    for side, name in enumerate(("ref", "hyp")):
        (tmp_path / name).write_text("".join(f"{' '.join(case[side])} (s-{n:04d})\n" for n, case in enumerate(cases)))
    report = run(
        tool("sclite"), "-r", "ref", "trn", "-h", "hyp", "trn", "-i", "spu_id", "-o", "pra", "stdout", cwd=tmp_path
    ).stdout
    expected = [
        list(map(int, counts)) for counts in re.findall(r"Scores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", report)
    ]
    found = [
        edit_distance.error_counts([truth[:5], truth[5:]], guess).sum(axis=0)[1:].tolist() for truth, guess in cases
    ]
    assert found == expected


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ('"Well--it’s Mr. Smith\'s," she said.', "well it's mister smith's she said"),
        (
            "In 1968, 1,200 paid $5 (3.5%) on the 2nd",
            "in nineteen sixty eight one thousand two hundred paid five dollars three point five percent on the second",
        ),
        ("[noise] R&D <unk> (Applause) café 007", "r and d café zero zero seven"),
    ],
)
def test_text_is_scored_as_spoken(written, spoken):
    assert spoken_words(written) == spoken.split()
