import itertools
import math
import random
from collections import Counter

import pytest
import sacrebleu

from breaksmooth.corpora.iwslt import read_talks
from breaksmooth.scoring import recut
from breaksmooth.scoring.bleu import Bleu
from breaksmooth.scoring.edit_distance import UNIT_COSTS, align
from support import cli, real_data


def smoothed_precisions(references, pieces):
    def grams(words, size):
        return Counter(tuple(words[at : at + size]) for at in range(len(words) - size + 1))

    def precision(size):
        matches = sum(
            (grams(piece, size) & grams(line, size)).total() for piece, line in zip(pieces, references, strict=True)
        )
        return (matches + (size > 1)) / (sum(grams(piece, size).total() for piece in pieces) + (size > 1))

    return math.prod(map(precision, (1, 2, 3, 4)))


def every_cutting(words, count):
    for cuts in itertools.combinations_with_replacement(range(len(words) + 1), count - 1):
        yield [words[start:end] for start, end in itertools.pairwise([0, *cuts, len(words)])]


def small_case(seed):
    generator = random.Random(seed)
    references = [
        generator.choices("abc", k=generator.randrange(line == 0, 7)) for line in range(generator.randint(1, 4))
    ]
    return references, generator.choices("abcd", k=generator.randint(1, min(14, 2 * sum(map(len, references)))))


@pytest.mark.parametrize("seed", range(120))
def test_the_aligner_equals_exhaustive_search(seed):
    references, words = small_case(seed)
    allowed = [
        pieces
        for pieces in every_cutting(words, len(references))
        if all(len(piece) <= 2 * len(line) for piece, line in zip(pieces, references, strict=True))
    ]
    found = recut.recut_for_bleu(references, words)
    assert found in allowed
    assert smoothed_precisions(references, found) == pytest.approx(
        max(smoothed_precisions(references, each) for each in allowed)
    )


@pytest.mark.parametrize("seed", range(30))
def test_edit_distance_cuts_equal_exhaustive_search(seed):
    def edits(pieces):
        return sum(
            None in (at, other) or line[at] != piece[other]
            for line, piece in zip(references, pieces, strict=True)
            for at, other in align(line, piece, UNIT_COSTS)
        )

    references, words = small_case(seed)
    assert edits(recut.recut_by_edit_distance(references, words)) == min(
        map(edits, every_cutting(words, len(references)))
    )


@pytest.mark.parametrize("aligner", [recut.recut_for_bleu, recut.recut_by_edit_distance])
@pytest.mark.parametrize("lengths", [[0, 5, 0, 0, 8, 0], [0, 0], [1], [3] * 150])
@pytest.mark.parametrize("word_count", [0, 1, 13, 2000])
def test_no_word_is_lost_however_long_or_short(aligner, lengths, word_count):
    generator = random.Random(word_count)
    words = generator.choices("abcdefg", k=word_count)
    pieces = aligner([generator.choices("abcxyz", k=length) for length in lengths], words)
    assert len(pieces) == len(lengths)
    assert [word for piece in pieces for word in piece] == words


def test_each_tst2010_talk_recut_at_random_aligns_back_to_100(tmp_path):
    generator = random.Random(0)
    talks = read_talks(real_data("corpora/ted-text/IWSLT16.TED.tst2010.fr-en.fr.xml"))
    assert len(talks) == 11
    for lines in talks.values():
        (tmp_path / "ref").write_text("\n".join(lines) + "\n")
        (tmp_path / "hyp").write_text(
            "".join(word + generator.choice(" " * 9 + "\n") for word in " ".join(lines).split())
        )
        assert "BLEU = 100.00" in cli("align-bleu", "--ref", "ref", "--hyp", "hyp", "--out", "out", cwd=tmp_path).stderr
        assert (tmp_path / "out").read_text().splitlines() == lines


@pytest.mark.parametrize("measure", ["bleu:smooth=1", "bleu", "edit"])
def test_travatars_flags(tmp_path, measure):
    (tmp_path / "ref").write_text("the cat sat\n\non the red mat today\n")
    (tmp_path / "hyp").write_text("The cat\nsat on the red mat")
    result = cli("align-bleu", "-ref", "ref", "-eval", measure, "-slack", "2.0", "hyp", cwd=tmp_path)
    assert result.stdout == "The cat sat\n\non the red mat\n"
    assert "tok:13a" in result.stderr


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "ref").write_text("a b\n")
    assert (
        "is an input"
        in cli("align-bleu", "--ref", "ref", "--hyp", "ref", "--out", "ref", cwd=tmp_path, status=1).stderr
    )


def test_summed_line_counts_give_sacrebleus_corpus_score():
    references, lines = (
        ["Le chat est noir, dit-il.", "Oui.", "Il pleut sur la ville ce soir."],
        ["Le chat est noir, dit elle.", "", "Il pleut sur la ville."],
    )
    totals = [sum(column) for column in zip(*Bleu().counts(lines, references), strict=True)]
    assert Bleu().score(totals) == pytest.approx(sacrebleu.corpus_bleu(lines, [references]).score)


def test_cuts_fall_between_words_but_bleu_counts_sacrebleus_tokens():
    references = ["He left, and we stayed.", "Stayed we did."]
    found = Bleu().recut("He left and we stayed! So we did.", references, recut.Objective())
    assert found == ["He left and we stayed!", "So we did."]
