"""Whisper's kinds of JSON, subtitles and plain text, in several scripts."""

import json
from pathlib import Path

import numpy as np
import pytest

from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.captions import read_captions
from breaksmooth.formats.nist import read_ctm_channels
from breaksmooth.formats.prose import read_sentences
from breaksmooth.formats.whisper_json import read_whisper_json
from breaksmooth.formats.writing import display_width, is_punctuated, join_words, split_words

PIECES = [(1.0, 1.2, " It's"), (1.2, 1.5, " sixty"), (1.5, 1.9, "-eight."), (2.5, 3.0, " Yes.")]
WORDS = [{"start": start, "end": end, "word": text} for start, end, text in PIECES]
WHOLE = {"start": 1.0, "end": 3.0, "text": " It's sixty-eight. Yes."}
TOKENS = [{"text": text, "offsets": {"from": 1000 * start, "to": 1000 * end}} for start, end, text in PIECES]
UNPLACED = [
    {"word": "It's", "start": 1.0, "end": 1.2},
    {"word": "sixty-eight."},
    {"word": "Yes.", "start": 2.5, "end": 3},
]
LAYOUTS = {
    "Whisper": {"segments": [{**WHOLE, "tokens": [1, 2], "words": WORDS}], "language": "en"},
    "Whisper without word times": {"segments": [{**WHOLE, "tokens": [1, 2]}]},
    "faster-whisper": [{**WHOLE, "words": WORDS}],
    "faster-whisper's tuples": [{**WHOLE, "words": [[*piece, 0.9] for piece in PIECES]}],
    "WhisperX": {"segments": [{**WHOLE, "words": UNPLACED}], "word_segments": UNPLACED},
    "whisper.cpp": {
        "transcription": [
            {"offsets": {"from": 1000, "to": 3000}, "text": WHOLE["text"], "tokens": [{"text": "[_BEG_]"}, *TOKENS]}
        ]
    },
    "whisper.cpp, a token a segment": {"transcription": [{"text": "", "offsets": {"from": 0, "to": 1000}}, *TOKENS]},
    "Transformers": {"chunks": [{"text": text, "timestamp": [start, end]} for start, end, text in PIECES]},
}


def said(passages):
    return join_words(word for each in passages for word in each.words)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_kind_of_json_gives_the_same_words(layout):
    passages, _ = read_whisper_json(json.dumps(LAYOUTS[layout]), Path("a.json"))
    assert [word for each in passages for word in each.words] == ["It's", "sixty-eight.", "Yes."]
    assert (passages[0].start, passages[-1].end) == (1, 3)


@pytest.mark.parametrize(
    ("pieces", "text"),
    [
        (["今天", "天气", "很好", "。", "我用", "iPhone"], "今天天气很好。我用iPhone"),
        (["สวัส", "ดี", " ครับ"], "สวัสดี ครับ"),
    ],
)
def test_words_of_scripts_without_spaces_stay_apart(pieces, text):
    words = [{"start": at, "end": at + 1, "word": piece} for at, piece in enumerate(pieces)]
    passages, _ = read_whisper_json(json.dumps([{"text": text, "words": words}]), Path("a.json"))
    assert (said(passages), len(passages)) == (text, len(pieces) - ("。" in pieces))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"segments": [\n{"start": 1,}]}', "a.json:2: not JSON"),
        ('{"text": "hello"}', "not a transcript"),
        ('[{"start": "soon", "end": 2, "text": "a"}]', "segment 1: 'soon' is not a number"),
        ('[{"text": "a"}]', "has no times"),
    ],
)
def test_bad_json(text, message):
    with pytest.raises(BreaksmoothError, match=message):
        read_whisper_json(text, Path("a.json"))


CAPTIONS = {
    "SRT": "1\n00:00:01,000 --> 00:00:02,000\n<i>no</i> {\\an8}one\n\n"
    "2\n00:00:02,000 --> 00:00:04,000\n- said 42\n[Music]\n",
    "no blank lines": "1\n0:00:01.0 --> 0:00:02.0\nno one\n2\n0:00:02.0 --> 0:00:04.0\nsaid\n42",
    "WebVTT": "WEBVTT\n\nSTYLE\n::cue {}\n\nfirst\n00:01.000 --> 00:02.000 align:start\n<v Ann>no&nbsp;one\n\n"
    "NOTE why\nnot\n\n"
    "second cue\n00:02.000 --> 00:04.000\nsaid 42\n",
    "rolling": "WEBVTT\n\n00:01.000 --> 00:01.990\n \nno<00:01.500><c> one</c>\n\n"
    "00:01.990 --> 00:02.000\nno one\n \n\n"
    "00:02.000 --> 00:04.000\nno one\nsaid<00:03.000><c> 42</c>\n",
    "growing": "00:01.000 --> 00:02.000\nno\n\n00:02.000 --> 00:03.000\nno one said\n\n"
    "00:03.000 --> 00:04.000\nno one said 42\n",
}


@pytest.mark.parametrize("kind", CAPTIONS)
def test_every_kind_of_captions_gives_the_same_words(kind):
    passages = read_captions(CAPTIONS[kind], Path("a"))
    assert (said(passages), passages[0].start, passages[-1].end) == ("no one said 42", 1, 4)


def test_a_line_said_twice_is_kept_and_a_bad_time_is_named():
    lines = ["One.", "No.", "No.", "Two.", "Three."]
    text = "".join(f"00:0{at}.000 --> 00:0{at}.900\n{line}\n\n" for at, line in enumerate(lines))
    assert said(read_captions(text, Path("a"))) == " ".join(lines)
    with pytest.raises(BreaksmoothError, match="a:4: expected a cue's times"):
        read_captions(text.replace("00:01.900", "later"), Path("a"))


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        (
            "Dr. Lee left the U.S. in\nMay. “Why?” he asked.\n\nTWO\n\nIt is 5 p.m. We go.",
            ["Dr. Lee left the U.S. in May.", "“Why?” he asked.", "TWO", "It is 5 p.m.", "We go."],
        ),
        ("one line\nand another\n", ["one line", "and another"]),
        ("Quoi ? Il pleut.", ["Quoi ?", "Il pleut."]),
        ("你好。「是吗？」他\n问。", ["你好。", "「是吗？」", "他问。"]),
        ("वह आया। हम गए।", ["वह आया।", "हम गए।"]),
        ("هل أتى؟ نعم.", ["هل أتى؟", "نعم."]),
    ],
)
def test_sentences_of_plain_text(text, sentences):
    assert [join_words(each.words) for each in read_sentences(text)] == sentences


@pytest.mark.parametrize("seed", range(20))
def test_splitting_and_joining_loses_nothing(seed):
    parts = ["word", "don't", "今天", "。", "「", "」", "เก็บ", "น้ำ", "한국", " ", " ", "3.5", "カー"]
    text = " ".join("".join(np.random.default_rng(seed).choice(parts, 30)).split())
    assert join_words(split_words(text)) == text


def test_width_and_punctuation():
    assert [display_width(text) for text in ("abc", "今天a", "e\u0301", "น้ำ")] == [3, 5, 1, 2]
    for dotted in ("u.s.", "a.m.", "dr.", "U.S.", "t."):
        assert not is_punctuated(["the", dotted, "office"])
    assert not is_punctuated(["word"] * 500 + ["dotted."])
    assert all(is_punctuated(["word"] * 30 + [f"end{mark}"]) for mark in ".。？！।؟")


@pytest.mark.parametrize("labels", ["AB", "12", "01", "ab"])
def test_a_ctms_channels_count_from_0(labels, tmp_path):
    (tmp_path / "a.ctm").write_text(f"call {labels[1]} 0 1 right\ncall {labels[0]} 2 1 left\n")
    assert {channel: own[0].text for channel, own in read_ctm_channels(tmp_path / "a.ctm")["call"].items()} == {
        0: "left",
        1: "right",
    }
