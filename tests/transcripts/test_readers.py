"""Every format, to its words and their stated times. No sound is involved."""

import json
import random
import re
import sys

import numpy as np
import pytest

import transcript_files as files
from breaksmooth.errors import BreaksmoothError
from breaksmooth.formats.nist import read_ctm_channels
from breaksmooth.formats.writing import display_width, join_words, split_words
from breaksmooth.transcripts.prose import sentences_of
from breaksmooth.transcripts.sentence_ends import end_chances, is_punctuated, punctuated_words
from breaksmooth.transcripts.steps import read_transcript, stated_passages
from support import run, tool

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


@pytest.fixture
def read_file(tmp_path):
    """Saves text or bytes under a name, and reads that as a transcript."""

    def read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_transcript(tmp_path / name, **options)

    return read


def passages_in(transcript):
    placed, _ = stated_passages(transcript)
    return placed.passages


def text_in(transcript):
    if transcript.is_timed:
        return said(passages_in(transcript))
    return said(sentences_of(transcript.transcript.entries))


def said(passages):
    return join_words(word for passage in passages for word in passage.words)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_kind_of_json_gives_the_same_words(layout, read_file):
    passages = passages_in(read_file("a.json", json.dumps(LAYOUTS[layout])))
    assert [word for passage in passages for word in passage.words] == ["It's", "sixty-eight.", "Yes."]
    assert (passages[0].start, passages[-1].end) == (1, 3)


@pytest.mark.parametrize(
    ("pieces", "text"),
    [
        (["今天", "天气", "很好", "。", "我用", "iPhone"], "今天天气很好。我用iPhone"),
        (["สวัส", "ดี", " ครับ"], "สวัสดี ครับ"),
    ],
)
def test_words_of_scripts_without_spaces_stay_apart(pieces, text, read_file):
    words = [{"start": index, "end": index + 1, "word": piece} for index, piece in enumerate(pieces)]
    passages = passages_in(read_file("a.json", json.dumps([{"text": text, "words": words}])))
    assert said(passages) == text
    assert len(passages) == len(pieces) - pieces.count("。")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"segments": [\n{"start": 1,}]}', "a.json:2: not JSON"),
        ('{"text": "hello"}', "not a transcript"),
        ('[{"start": "soon", "end": 2, "text": "a"}]', "segment 1: 'soon' is not a number"),
        ('[{"text": "a"}]', "has no times"),
    ],
)
def test_bad_json(text, message, read_file):
    with pytest.raises(BreaksmoothError, match=message):
        read_file("a.json", text)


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
    "growing by letters": files.vtt_of(
        (1 + index / 2, 1.5 + index / 2, "no one said 42"[:n]) for index, n in enumerate([1, 4, 6, 9, 13, 14])
    ),
    "highlighted": files.srt_of(
        (1 + index, 2 + index, text) for index, text in enumerate(["<u>no</u> one", "no <u>one</u>", "said 42"])
    ),
    "tokens": files.srt_of(
        (1 + index / 2, 1.5 + index / 2, token) for index, token in enumerate([" no", " one", " sa", "id", " 4", "2"])
    ),
    "two layers": files.srt_of([(1, 2, "no one"), (1, 2, "no one"), (2, 4, "said 42")]),
    "out of order": files.srt_of([(3, 4, "said 42"), (1, 2, "no one")]),
    "shown together": files.srt_of([(1, 4, "no one"), (1, 4, "said 42")]),
}


@pytest.mark.parametrize("kind", CAPTIONS)
def test_every_kind_of_captions_gives_the_same_words(kind, read_file):
    passages = passages_in(read_file("a", CAPTIONS[kind]))
    space = "\u00a0" if "&nbsp;" in CAPTIONS[kind] else " "
    assert (said(passages), passages[0].start, passages[-1].end) == (f"no{space}one said 42", 1, 4)


def test_a_line_said_twice_is_kept_and_a_bad_time_costs_its_cue(read_file):
    lines = ["One.", "No.", "No.", "Two.", "Three."]
    text = "".join(f"00:0{index}.000 --> 00:0{index}.900\n{line}\n\n" for index, line in enumerate(lines))
    assert text_in(read_file("a", text)) == " ".join(lines)
    damaged = read_file("a", text.replace("00:01.900", "later"))
    assert "a:4: expected a cue's times" in damaged.notes[0]
    assert text_in(damaged) == "One. No. Two. Three."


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
def test_sentences_of_plain_text(text, sentences, read_file):
    entries = read_file("a.txt", text).transcript.entries
    assert [join_words(sentence.words) for sentence in sentences_of(entries)] == sentences


@pytest.mark.parametrize("seed", range(20))
def test_splitting_and_joining_loses_nothing(seed):
    parts = ["word", "don't", "今天", "。", "「", "」", "เก็บ", "น้ำ", "한국", " ", " ", "3.5", "カー"]
    parts += ["(", "a\u00a0", "?\u202f", "℃", "№", "😀", "a\u200c", "。\u3000"]
    drawn = "".join(np.random.default_rng(seed).choice(parts, 30))
    text = re.sub(" +", " ", drawn).strip()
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
    channels = read_ctm_channels(tmp_path / "a.ctm")["call"]
    assert {channel: words[0].text for channel, words in channels.items()} == {0: "left", 1: "right"}


VOCABULARY = (
    'the map don\'t Ärger café привет 1986 3.5 R&D x<y items[0] List<String> e-mail 50% "so" 😀a می\u200cشود'.split()
)


def random_sentences(seed):
    """Each is a list of (start, end, word)."""
    generator = random.Random(seed)
    sentences = []
    now = 0.5
    for _ in range(generator.randint(2, 8)):
        words = ["Now", *generator.sample(VOCABULARY, generator.randint(2, 9))]
        words[1] += generator.choice(["", ","])
        words[-1] += generator.choice(".?")
        starts = [now + 0.4 * index for index in range(len(words))]
        sentences.append(
            [(round(start, 2), round(start + 0.3, 2), word) for start, word in zip(starts, words, strict=True)]
        )
        now += 0.4 * len(words) + generator.choice([0, 0.3, 2])
    return sentences


@pytest.mark.parametrize("name", files.WRITERS)
def test_random_transcripts_come_back_from_every_format(name, read_file):
    for seed in range(25):
        sentences = random_sentences(seed)
        transcript = read_file(name, files.WRITERS[name](sentences))
        assert (text_in(transcript), transcript.notes) == (files.text(files.flat(sentences)), [])
        if transcript.is_timed:
            word_starts = {start for start, _, _ in files.flat(sentences)}
            sentence_starts = {start for start, _, _ in map(files.line, sentences)}
            stated_starts = {round(passage.start, 2) for passage in passages_in(transcript)}
            assert sentence_starts <= stated_starts <= word_starts


@pytest.mark.parametrize("name", files.WRITERS)
def test_a_damaged_file_gives_words_or_a_clear_error(name, read_file):
    generator = random.Random(name)
    for seed in range(40):
        data = bytearray(files.WRITERS[name](random_sentences(seed)).encode())
        for _ in range(generator.randint(1, 4)):
            first = generator.randrange(len(data))
            damage = generator.choice([b"", b"\xff", b"9999", b"-", b"\n", b"[", b"null"])
            length = generator.choice([0, 1, 20])
            data[first : first + length] = damage
        try:
            transcript = read_file(name, bytes(data))
        except BreaksmoothError as error:
            message = str(error)
        else:
            message = name if len(text_in(transcript)) < 2 * len(data) else "far too long"
        assert name in message


@pytest.mark.parametrize("extension", ["ass", "ssa", "ttml", "vtt"])
def test_what_ffmpeg_writes(extension, tmp_path):
    (tmp_path / "a.srt").write_text(
        files.srt_of([(1, 2.5, "<i>One,</i> two\nthree."), (3661.5, 3663, "Quatre, cinq.")])
    )
    run(tool("ffmpeg"), "-v", "error", "-i", "a.srt", f"b.{extension}", cwd=tmp_path)
    passages = passages_in(read_transcript(tmp_path / f"b.{extension}"))
    assert [(passage.start, passage.end, said([passage])) for passage in passages] == [
        (1, 2.5, "One, two three."),
        (3661.5, 3663, "Quatre, cinq."),
    ]


@pytest.mark.parametrize(
    ("name", "content", "called"),
    [
        ("a.sub", "{10}{50}Hello there.", "MicroDVD"),
        ("a.txt", "{10}{50}Hello there.", "MicroDVD"),
        ("a.docx", b"PK\x03\x04\x14\0\0\0\x08\0\0\0\xff\xfe\x90", "a Word document"),
        ("a.txt", r"{\rtf1\ansi Hello there.}", "RTF"),
        ("a.lrc", "[00:01.00]Hello there.", "LRC"),
        ("a.xml", '<?xml version="1.0"?><transcript><text start="1">Hello</text></transcript>', "XML"),
        ("labels.txt", "1.000\t2.000\tHello there.\n2.500\t3.000\tYes.\n", "a table"),
        ("a", 'File type = "ooTextFile"', "TextGrid"),
    ],
)
def test_another_format_is_refused_by_name(name, content, called, read_file):
    with pytest.raises(BreaksmoothError, match=f"{name}: this is .*{called}"):
        read_file(name, content)


@pytest.mark.parametrize(
    ("name", "old", "new", "lost"),
    [
        ("a.srt", b"00:00:02,500 -", b"00:00:0x,500 -", "Two."),
        ("a.ass", b"0:00:02.50", b"soon", "Two."),
        ("a.ttml", b"00:00:02.500", b"soon", "Two."),
        ("a.tsv", b"2500", b"soon", "Two."),
        ("a.ctm", b"2.500", b"soon", "Two."),
        ("whisper.json", b"2.5,", b'"soon",', "Two."),
        ("deepgram.json", b"2.5,", b'"soon",', "Two."),
        ("a.srt", b"Two.", b"\xe3", "Two."),
        ("a.srt", b"Two.", b"Two.\0", ""),
    ],
)
def test_one_bad_entry_or_byte_costs_only_itself(name, old, new, lost, read_file):
    sentences = [[(1.0, 2.0, "Café.")], [(2.5, 3.0, "Two.")], [(4.0, 5.0, "Three.")]]
    transcript = read_file(name, files.WRITERS[name](sentences).encode().replace(old, new))
    assert text_in(transcript).split() == [word for word in ("Café.", "Two.", "Three.") if word != lost]
    assert len(transcript.notes) == 1


def test_the_names_of_the_formats_come_without_numpy():
    """The command's help lists them."""
    program = (
        "import sys; from breaksmooth.transcripts.readers import FORMAT_NAMES; "
        "print('SRT' in FORMAT_NAMES, 'numpy' in sys.modules)"
    )
    assert run(sys.executable, "-c", program).stdout.split() == ["True", "False"]


def test_far_more_words_than_could_be_said_are_refused(read_file):
    with pytest.raises(
        BreaksmoothError, match=r"a\.srt:2: has 9,999,999 characters for 5 s.* the limit is 100 a second"
    ):
        read_file("a.srt", files.srt_of([(1, 6, " ".join(["word"] * 2_000_000))]))


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("So [inaudible], we (laughs) go [Music] ♪", "So, we go"),
        ("(DOOR SLAMS) Who is it? *sighs*", "Who is it?"),
        ("- Yes.\n- No.", "Yes. No."),
        ("[00:01:02] We met at 10:30 (12:00) today.", "We met at 10:30 today."),
        ("今天[音乐]很好", "今天很好"),
        *(
            (text, text)
            for text in (
                "A Q & A — with items[0], [1, 2] and <div>.",
                "5 -> 6 (NASA) and 2 * 3 * 4",
                "-5 is less than 3:1",
                "Il a dit\u00a0: «\u00a0Non\u202f!\u00a0» et « oui » !",
                "It is 25 ℃ in № 5 😀 today. 👩\u200d🔬",
                "今天 25 ℃ 很好 😀",
                "Remember: the map is flat.",
                "R&D&reg costs $ 5",
            )
        ),
    ],
)
def test_notes_are_not_speech_and_the_rest_stays_as_written(written, spoken, read_file):
    for name, content in (("a.srt", files.srt_of([(1, 9, written)])), ("a.txt", written)):
        assert text_in(read_file(name, content)) == spoken


@pytest.mark.parametrize(
    "label",
    ["{}: ", "[{}]: ", "{} (00:12): ", "{}  0:12\n", "00:12 {}\n", "[00:00:12] {}: ", ">> {}: ", "{} [on the phone]: "],
)
@pytest.mark.parametrize(
    "names",
    [("HOST", "GUEST"), ("Ann Lee", "Dr. Bob"), ("SPEAKER_00", "SPEAKER_01"), ("First Speaker", "So Young Kim")],
)
def test_speakers_labels(label, names, read_file):
    texts = ["One: it is flat.", "Is it?", "It is.", "I see."]
    lines = [label.format(names[index % 2]) + text for index, text in enumerate(texts)]
    expected = [(names[index % 2], text) for index, text in enumerate(texts)]
    cues = passages_in(
        read_file("a.srt", files.srt_of((2 * index, 2 * index + 1, line) for index, line in enumerate(lines)))
    )
    assert [(cue.turns[0].speaker, said([cue])) for cue in cues] == expected
    sentences = sentences_of(read_file("a.txt", "\n".join(lines)).transcript.entries)
    assert [(sentence.turn.speaker, said([sentence])) for sentence in sentences] == expected


def test_a_colon_in_a_sentence_is_no_label(read_file):
    lines = ["Step 1: fold it.", "He said: no.", "Step 1: fold it again.", "It is done.", "He said: yes."]
    assert text_in(read_file("a.txt", "\n".join(lines))) == " ".join(lines)


def test_speakers_and_channels_of_the_services(read_file):
    sentences = random_sentences(0)[:2]
    for content, names in ((files.google(sentences, [1, 2]), ["1", "2"]), (files.whisper(sentences, "AB"), ["A", "B"])):
        turns = [turn.speaker for passage in passages_in(read_file("a.json", content)) for turn in passage.turns]
        assert turns == [name for name, sentence in zip(names, sentences, strict=True) for _ in sentence]
    channels = [json.loads(files.deepgram([sentence]))["results"]["channels"][0] for sentence in sentences]
    call = json.dumps({"results": {"channels": channels[::-1]}})
    assert text_in(read_file("a.json", call, channel=0)) == files.text(sentences[1])
    assert text_in(read_file("a.json", call)) == files.text(files.flat(sentences))


@pytest.mark.parametrize(
    ("text", "marked"),
    [
        (
            "We saw Sen. Brown and Gov. Green on Jan. 20 in Fig. 3 of the report. They said no. Then we left.",
            "report. no. left.",
        ),
        (
            "It is approx. ten of them, e.g. the U.S. Navy? that we have in the U.S. The rest is gone.",
            "U.S.? Navy? U.S. gone.",
        ),
        (
            "Am 3. Oktober kam z. B. der 2. Zug mit ca. zehn Leuten an und es war schon sehr spät im Jahr 1990. Gut.",
            "1990. Gut.",
        ),
        ("We wrote to the Obl. Meier about it, and that was the end of it.", "Obl.? it."),
        ("Он жил на ул. Ленина, т.е. рядом. Это всё.", "рядом. всё."),
    ],
)
def test_which_dots_end_a_sentence(text, marked):
    """A question mark after a dot means that the sound is to decide."""
    words = text.split()
    ends = []
    for word, chance in zip(words, end_chances(words).tolist(), strict=True):
        if chance == 1:
            ends.append(word)
        elif chance > 0:
            ends.append(f"{word}?")
    assert " ".join(ends) == marked


def test_punctuation_may_stop_and_start():
    marked = "So it is, and that is all.".split()
    bare = ["word"] * 60
    words = [*marked, *bare, *marked[2:], *marked]
    assert punctuated_words(words, end_chances(words)).tolist() == [True] * 7 + [False] * 60 + [True] * 12


@pytest.mark.parametrize("name", ["all.csv", "all.json"])
def test_an_export_of_other_recordings_is_not_taken_for_this_one(name, tmp_path):
    def texts(recordings, wanted):
        rows = [{"recording": each, "start": 0.5, "end": 1.5, "text": f"In {each}."} for each in recordings]
        table = "recording,start,end,text\n" + "".join(",".join(map(str, row.values())) + "\n" for row in rows)
        (tmp_path / name).write_text(table if name.endswith("csv") else json.dumps(rows))
        return [entry.text.strip() for entry in read_transcript(tmp_path / name, wanted).transcript.entries]

    assert texts("ab", "b") == ["In b."]
    assert texts("a", "renamed") == ["In a."]
    with pytest.raises(BreaksmoothError, match="has no recording 'c'"):
        texts("ab", "c")
