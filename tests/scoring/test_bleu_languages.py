"""BLEU in any script, and from any encoding that can be read rightly."""

import re
import unicodedata

import pytest
import sacrebleu

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.text import decode
from support import cli

TEXTS = {
    "zh": ["今天的天气非常好。", "我们一起去公园散步吧。", "他用Python写了一个程序。"],
    "ja-mecab": ["今日はとても良い天気ですね。", "一緒に公園へ散歩に行きましょう。"],
    "ko-mecab": ["오늘은 날씨가 좋습니다.", "공원에 산책하러 갑시다."],
    "char": ["วันนี้อากาศดีมาก", "ไปเดินเล่นที่สวนกันเถอะ"],
    "13a": ["L'été dernier, à Orléans, il a été très élégant.", "Ça ne m'étonne guère de sa part."],
}


def aligned(tmp_path, references, text, *options):
    (tmp_path / "ref").write_text("\n".join(references))
    (tmp_path / "hyp").write_text(text)
    result = cli("align-bleu", "-ref", "ref", *options, "hyp", cwd=tmp_path)
    return result.stdout.splitlines(), float(re.search(r"BLEU = (\S+)", result.stderr)[1]), result.stderr


@pytest.mark.parametrize("measure", ["bleu:smooth=1", "edit"])
@pytest.mark.parametrize("tokeniser", TEXTS)
def test_a_text_against_itself_scores_100_and_gets_its_own_lines(tokeniser, measure, tmp_path):
    lines = TEXTS[tokeniser]
    text = unicodedata.normalize("NFD", (" " if tokeniser in ("13a", "ko-mecab") else "").join(lines))
    found, score, said = aligned(tmp_path, lines, text, "-eval", measure, "-debug", 1)
    assert (found, score) == (lines, 100)
    assert f"tok:{tokeniser}" in said


def test_the_named_language_decides_and_the_score_is_sacrebleus(tmp_path):
    lines, score, _ = aligned(tmp_path, TEXTS["zh"], "今天天气很好。我们去公园散步吧。他用Python写程序。")
    assert score == pytest.approx(sacrebleu.corpus_bleu(lines, [TEXTS["zh"]], tokenize="zh").score, abs=0.006)
    assert "tok:ja-mecab" in aligned(tmp_path, ["東京大学"], "東京大学", "--language", "ja")[2]


def test_a_lone_cr_inside_a_reference_line_does_not_split_it(tmp_path):
    assert aligned(tmp_path, ["a b\rc d", "e f g h"], "a b c d e f g h")[0] == ["a b c d", "e f g h"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("\n".join(TEXTS["zh"]), "gbk"),
        ("今天的天氣非常好。我們一起去公園散步吧。", "big5"),
        ("\n".join(TEXTS["ja-mecab"]), "shift_jis"),
        ("\n".join(TEXTS["ko-mecab"]), "euc_kr"),
        ("Сегодня очень хорошая погода.", "cp1251"),
        ("talk 1 a 0 1 да", "koi8_r"),
    ],
)
def test_another_scripts_legacy_encoding_is_named_and_not_misread(text, encoding):
    with pytest.raises(BreaksmoothError, match=r"a:1: neither UTF-8 nor Western European.*GBK"):
        decode(text.encode(encoding), "a")


@pytest.mark.parametrize("text", ["«\xa0Créé à l’été\xa0»… œuf", "A informação é útil", "Größe ¿Qué? ¡Sí!", "à"])
def test_western_european_text_is_still_read(text):
    assert decode(text.encode("cp1252"), "a") == text
