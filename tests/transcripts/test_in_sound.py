"""Transcripts of a talk as people and tools save them, cut by the sound."""

import csv
import json
import logging
import re
import shutil

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from scipy import signal

import breaksmooth
import transcript_files as files
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.formats.kaldi_dir import read_values
from breaksmooth.formats.nist import read_ctm, read_stm
from breaksmooth.transcripts.punctuating import carried
from support import MINI, ROOT, assert_kaldi_accepts, cli, real_data, run, samples_of, segments_in, tool
from transcript_files import flat, line, moved, srt, srt_of, vtt_of, whisper

TALK = MINI / "test/maps.opus"


def sentences_in(talk):
    """Each is a list of (start, end, word as written)."""
    spoken = iter(read_ctm(talk.with_suffix(".ctm"))[talk.stem])
    return [
        [(word.start, round(word.end, 3), text) for text, word in zip(sentence.text.split(), spoken, strict=False)]
        for sentence in read_stm(talk.with_suffix(".stm"))[talk.stem]
    ]


SAID = sentences_in(TALK)
# Each sentence as (start, end, text).
LINES = list(map(line, SAID))
BARE = [[(start, end, files.bare(word).lower()) for start, end, word in sentence] for sentence in SAID]


@pytest.fixture
def cut(tmp_path, speech, caplog):
    """Gives the segments, and all that was warned of."""

    def cut_with_words(name, content, samples=speech, **options):
        (tmp_path / name).write_text(content, "utf-8")
        caplog.clear()
        with caplog.at_level(logging.WARNING, "breaksmooth"):
            return breaksmooth.segment(samples, words=tmp_path / name, **options), caplog.text

    return cut_with_words


def assert_sentences(segments, expected=SAID):
    assert [segment.text for segment in segments] == [files.text(sentence) for sentence in expected]
    for segment, (start, end, _) in zip(segments, map(line, expected), strict=True):
        assert -0.1 <= start - segment.start < 0.6
        assert -0.1 <= segment.end - end < 0.6


@pytest.mark.parametrize("name", [name for name in files.WRITERS if name not in ("a.txt", "a.md")])
def test_a_clean_file_of_any_format_gives_its_sentences_in_silence(name, cut):
    segments, warned = cut(name, files.WRITERS[name](SAID))
    assert_sentences(segments)
    assert warned == ""


WRONG_TIMES = {
    "late": (lambda time: time + 2, "moved by -2."),
    "early": (lambda time: time - 0.9, "moved by +"),
    "very late": (lambda time: time + 75, "moved by -7"),
    "from one hour": (lambda time: time + 3600, "moved by -3"),
    "from ten hours": (lambda time: time + 36000, "moved by -3"),
    "frame rate": (lambda time: time * 25 / 23.976, "divided by 1.04"),
    "with a break for adverts": (lambda time: time + 90 if time >= LINES[4][0] else time, "s on;"),
}


@pytest.mark.parametrize("write", [srt, whisper])
@pytest.mark.parametrize("kind", WRONG_TIMES)
def test_wrong_times_are_moved_to_the_speech_with_a_note(kind, write, cut):
    move, note = WRONG_TIMES[kind]
    segments, warned = cut("a", write(moved(SAID, move)))
    assert_sentences(segments)
    assert note in warned


def test_synchronising_can_be_turned_off(cut):
    segments, warned = cut("a.srt", srt(moved(SAID, lambda time: time + 2)), settings={"transcript.synchronise": False})
    assert "moved" not in warned
    assert "do not fit the speech" in warned
    assert segments[0].words == () or segments[0].words[0].start > 2


def test_a_scene_that_this_edit_lacks_is_left_out(cut):
    others = sentences_in(MINI / "test/storm.opus")[:3]
    scene = moved(others, lambda time: time + LINES[4][0] - others[0][0][0])
    length = scene[-1][-1][1] - LINES[3][1]
    segments, warned = cut("a.srt", srt([*SAID[:4], *scene, *moved(SAID[4:], lambda time: time + length)]))
    assert_sentences(segments)
    assert f"cut {LINES[4][0]:.2f}" in warned


def restarted(seconds):
    return srt([*SAID[:4], *moved(SAID[4:], lambda time: time - seconds)])


def with_cues(*more):
    anns_cues = [(start, end, f"<v Ann>{text}") for start, end, text in LINES]
    return vtt_of(sorted([*anns_cues, *more]))


def rolling(words):
    rows = [line(words[index : index + 5]) for index in range(0, len(words), 5)]
    for index, (start, end, said) in enumerate(rows):
        pairs = re.findall("..?", said)
        stamps = ["", *(f"<{files.clock(start + (end - start) * k / len(pairs))}>" for k in range(1, len(pairs)))]
        newest = "".join(stamp + pair for stamp, pair in zip(stamps, pairs, strict=True))
        yield start, end, "\n".join([*(text for _, _, text in rows[max(0, index - 2) : index]), newest])


def on_another_clock():
    segments = json.loads(whisper(SAID))["segments"]
    for index, segment in enumerate(segments):
        for word in segment["words"]:
            word.update(start=word["start"] - 0.7 * index, end=word["end"] - 0.7 * index)
    return json.dumps(segments)


def with_times(index, start, end):
    """An SRT in which one cue has these times."""
    cues = list(LINES)
    _, _, text = cues[index]
    cues[index] = (start, end, text)
    return srt_of(cues)


def with_a_loop():
    """The second sentence comes three more times, in no time at all."""
    _, end, _ = LINES[1]
    copy = [(end, end, word) for _, _, word in SAID[1]]
    return whisper([*SAID[:2], copy, copy, copy, *SAID[2:]])


def token_cues():
    for start, end, word in flat(SAID):
        yield start, end, f" {word[:4]}"
        if word[4:]:
            yield start, end, word[4:]


def highlighted_cues():
    for sentence in SAID:
        for start, end, _ in sentence:
            words = [f"<u>{word}</u>" if word_start == start else word for word_start, _, word in sentence]
            yield start, end, " ".join(words)


DAMAGED = {
    "times restart": (restarted(LINES[3][1]), "start again"),
    "times restart later": (restarted(LINES[4][0]), "start again"),
    "backwards cue": (with_times(4, LINES[4][0], LINES[4][0] - 1), ""),
    "endless cue": (with_times(1, LINES[1][0], 600), ""),
    "slip in a time": (with_times(6, 0, 0), ""),
    "cue in a cue": (with_cues((6, 6.3, "<v Bob>Yeah."), (11, 11.4, "<v Bob>[coughs]")), "overlap 6.00 6.30 Yeah."),
    "words on another clock": (on_another_clock(), ""),
    "loop": (with_a_loop(), "loop"),
    "rolling by letters": (vtt_of(rolling(flat(SAID))), ""),
    "a cue for each token": (srt_of(token_cues()), ""),
    "highlighted": (srt_of(highlighted_cues()), ""),
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_times_and_cues_that_cannot_be_right(kind, cut):
    content, note = DAMAGED[kind]
    segments, warned = cut("a", content)
    assert_sentences(segments)
    if note:
        assert note in warned
    else:
        assert warned == ""


def invented(start):
    return [
        (start + 0.4 * index, start + 0.4 * index + 0.4, word)
        for index, word in enumerate(["Thanks", "for", "watching!"])
    ]


@pytest.mark.parametrize("sound", ["silence", "hiss", "music/instrumental/vibe_ace.ogg"])
def test_words_invented_where_nobody_speaks_are_left_out_and_listed(sound, cut, speech):
    if sound == "silence":
        around = np.zeros(160000)
    elif sound == "hiss":
        around = np.random.default_rng(0).normal(0, 0.02, 160000)
    else:
        around = 0.5 * samples_of(real_data(f"corpora/{sound}"))[80000:240000]
    later = moved(SAID, lambda time: time + 10)
    segments, warned = cut(
        "a.json", whisper([invented(3), *later, invented(53)]), np.concatenate([around, speech, around])
    )
    assert_sentences(segments, later)
    assert warned.count("Thanks for watching!") == 2


def test_words_over_sound_that_the_detector_misses_stay_there(cut, speech):
    """The voice is turned upside down, as a scrambler does."""
    part = slice(round(16000 * (LINES[2][0] - 0.3)), round(16000 * (LINES[4][1] + 0.3)))
    scrambled = speech.copy()
    scrambled[part] = signal.sosfilt(
        signal.butter(8, 4500, "high", fs=16000, output="sos"),
        speech[part] * (-1.0) ** np.arange(part.stop - part.start),
    )
    assert not any(segment.start < LINES[3][0] + 0.5 < segment.end for segment in breaksmooth.segment(scrambled))
    for write in (whisper, srt):
        assert_sentences(cut("a", write(SAID), scrambled)[0])


def test_another_recordings_transcript_is_warned_of(cut):
    assert "is it this recording's transcript?" in cut("a.json", whisper(sentences_in(MINI / "train/river.opus")))[1]


def test_too_many_words_for_the_recording(cut):
    with pytest.raises(breaksmooth.BreaksmoothError, match="far more than can be said"):
        cut("a.srt", srt_of([(1, 300_000, "a word " * 100_000)]))


@pytest.mark.parametrize(
    "texts",
    [
        [
            "Sen. Brown saw Fig. 3 today.",
            "It was in the U.S.",
            "Gov. Green left on Jan. 20 with approx. ten of the maps.",
        ],
        [
            "Heute ist der 2. Tag.",
            "Am 3. Oktober kam z. B. der Abg. Meier mit ca. zehn Karten.",
            "Sie waren alle sehr flach.",
        ],
        [
            "Quel jour\u00a0?",
            "Il a dit\u00a0: «\u00a0La terre est ronde et le papier est plat\u202f!\u00a0»",
            "Il y a 10\u00a0000 cartes.",
        ],
        ["我想谈谈地图", "地球是圆的 纸是平的 所以每张地图都会说一点谎", "有些地图改变国家的大小 有些改变形状"],
        [
            "می\u200cخواهم حرف بزنم.",
            "زمین گرد است و کاغذ صاف، پس نقشه\u200cها دروغ می\u200cگویند.",
            "نقشه\u200cها اندازه را عوض می\u200cکنند.",
        ],
    ],
)
def test_text_stays_as_written_in_python_and_in_every_export(texts, tmp_path, speech):
    soundfile.write(tmp_path / "a.wav", speech[: round(16000 * (LINES[2][1] + 0.4))], 16000)
    (tmp_path / "a.srt").write_text(
        srt_of((start, end, text) for (start, end, _), text in zip(LINES, texts, strict=False)), "utf-8"
    )
    assert [segment.text for segment in breaksmooth.segment(tmp_path / "a.wav", words=tmp_path / "a.srt")] == texts
    cli("segment", "a.wav", "--words", "a.srt", "--out", "out", "--export", "csv", cwd=tmp_path)
    with open(tmp_path / "out/segments.csv", encoding="utf-8") as stream:
        assert [row["text"] for row in csv.DictReader(stream)] == texts
    assert list(read_values(tmp_path / "out/text").values()) == [" ".join(text.split()) for text in texts]
    assert_kaldi_accepts(tmp_path / "out")


def test_marks_that_stop_leave_the_rest_to_the_sound(cut):
    segments, _ = cut("a.json", files.deepgram([*SAID[:2], *BARE[2:]]))
    assert len(segments) >= len(breaksmooth.segment(TALK)) - 1
    assert [segment.text for segment in segments[:2]] == [said for _, _, said in LINES[:2]]


def test_without_marks_a_cues_end_is_evidence(cut, speech):
    """With the pauses between sentences cut short, the sound alone finds few of them."""
    kept = [(start - 0.05, end + 0.05) for start, end, _ in LINES]
    offsets = np.cumsum([0, *(end - start for start, end in kept)])
    hurried = np.concatenate([speech[round(16000 * start) : round(16000 * end)] for start, end in kept])
    lines = []
    for sentence, (kept_start, _), offset in zip(BARE, kept, offsets, strict=False):
        lines += moved([sentence], lambda time, start=kept_start, offset=offset: time - start + offset)
    by_cues = {segment.text for segment in cut("a.srt", srt(lines), hurried)[0]} & set(map(files.text, lines))
    by_words = {segment.text for segment in cut("a.ctm", files.ctm(lines), hurried)[0]} & set(map(files.text, lines))
    assert len(by_cues) > len(by_words)


def test_a_change_of_speaker_is_a_cut_and_speakers_reach_utt2spk(tmp_path):
    halves = [SAID[0], SAID[1][:4], SAID[1][4:], *SAID[2:]]
    speakers = ["SPEAKER_00", "SPEAKER_00", *["Ann Lee"] * 8]
    for name in "ab":
        shutil.copy(TALK, tmp_path / f"{name}.opus")
        (tmp_path / f"{name}.json").write_text(whisper(halves, speakers))
    segments = breaksmooth.segment(TALK, words=tmp_path / "a.json")
    assert [(segment.speaker, segment.text) for segment in segments] == list(
        zip(speakers, map(files.text, halves), strict=True)
    )
    cli("segment", ".", "--words", ".", "--out", "out", cwd=tmp_path)
    assert_kaldi_accepts(tmp_path / "out")
    assert set(read_values(tmp_path / "out/spk2utt")) == {"a-SPEAKER_00", "b-SPEAKER_00", "Ann_Lee"}


def test_one_word_under_another_speaker_is_no_turn(cut):
    segments = json.loads(whisper(SAID, "A" * 9))["segments"]
    for index, word in enumerate(segments[1]["words"]):
        word["speaker"] = "B" if index == 2 else "A"
    assert_sentences(cut("a.json", json.dumps(segments))[0])


@pytest.mark.parametrize(
    ("recordings", "transcripts", "expected"),
    [
        (["lesson1", "lesson1.2"], ["lesson1.srt", "lesson1.2.srt"], [0, 1]),
        (["lesson1", "other"], ["other.en.srt", "lesson1.2.srt"], [None, 0]),
        (["talk", "talk.intro"], ["talk.intro.srt"], [None, 0]),
        (["talk", "b"], ["talk.info.json", "talk.de.srt", "talk.en-GB.srt", "b.opus.words.srt"], [2, 3]),
        (["talk", "b"], ["x/talk.srt", "y/talk.srt", "b.srt"], [None, 2]),
    ],
)
def test_no_recording_gets_anothers_transcript(recordings, transcripts, expected, tmp_path):
    for name in recordings:
        shutil.copy(TALK, tmp_path / f"{name}.opus")
    for index, name in enumerate(transcripts):
        (tmp_path / "words" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "words" / name).write_text(srt(SAID).replace("earth", f"planet{index}"))
    status = 3 if None in expected else 0
    cli("segment", ".", "--words", "words", "--out", "out", cwd=tmp_path, status=status)
    file_taken = {}
    for name, segments in segments_in(tmp_path / "out").items():
        file_taken[name] = int(re.search(r"planet(\d)", segments[1].text)[1])
    assert [file_taken.get(name) for name in recordings] == expected


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.txt",
            "".join(
                f"{('HOST', 'GUEST')[index % 2]}  0:{int(start):02}\n{said}\n\n"
                for index, (start, _, said) in enumerate(LINES)
            ),
        ),
        ("a.txt", "Washington, January 28, 1986\n\n" + files.text(flat(SAID))),
        ("a.md", files.markdown(SAID).replace("earth", "**earth**")),
    ],
    ids=["interview", "dated", "markdown"],
)
def test_labels_and_headings_of_a_text_are_not_speech(name, content, cut):
    assert_sentences(cut(name, content)[0])


@pytest.mark.parametrize(("name", "write"), [("a.srt", srt), ("a.json", whisper), ("a.txt", files.plain)])
def test_the_users_own_lines_can_be_kept(name, write, cut):
    lines = [[*SAID[0], *SAID[1][:8]], SAID[1][8:], *SAID[2:]]
    segments, _ = cut(name, write(lines), settings={"transcript.keep_lines": True})
    assert [segment.text for segment in segments] == list(map(files.text, lines))
    expected_times = [(start, end) for start, end, _ in map(line, lines)]
    np.testing.assert_allclose([(segment.start, segment.end) for segment in segments], expected_times, atol=0.5)


def test_a_scripts_match_finds_a_spoilt_sentence(cut):
    segments, _ = cut("a.txt", files.plain(SAID).replace("wants straight lines", "never likes purple hats"))
    spoilt = next(segment for segment in segments if "purple" in segment.text)
    assert spoilt.match < 0.85 < min(segment.match for segment in segments if segment is not spoilt)


@pytest.mark.parametrize(("name", "content"), [("a.ctm", files.ctm(BARE).upper()), ("a.txt", files.text(flat(BARE)))])
def test_punctuate_adds_marks_and_capitals_to_the_users_own_words(name, content, cut):
    segments, _ = cut(
        name,
        content.replace("AUDIO", "audio").replace("SAILOR", "SKIPPER").replace("sailor", "skipper"),
        punctuate=True,
    )
    assert [files.bare(word.text).lower() for segment in segments for word in segment.words] == [
        word.replace("sailor", "skipper") for *_, word in flat(BARE)
    ]
    assert segments[0].text == "I would like to talk about maps."
    by_lexical = breaksmooth.segment(TALK, preset="lexical")
    assert [segment.text[-1] for segment in segments] == [segment.text[-1] for segment in by_lexical]


def test_marks_are_carried_past_words_that_differ():
    words = "in nineteen eighty six we saw nasa fly um it was grate".split()
    marked = carried(words, "In 1986, we saw NASA fly. It was great!".split(), "en")
    assert " ".join(marked.words) == "In nineteen eighty six, we saw NASA fly. Um it was grate!"


def test_words_come_back_with_their_times_in_python_and_in_the_exports(tmp_path):
    (tmp_path / "a.srt").write_text(srt(SAID))
    words = [word for segment in breaksmooth.segment(TALK, words=tmp_path / "a.srt") for word in segment.words]
    assert [word.text for word in words] == [word for *_, word in flat(SAID)]
    assert np.median([abs(word.start - start) for word, (start, _, _) in zip(words, flat(SAID), strict=True)]) < 0.06
    cli(
        "segment",
        TALK,
        "--words",
        "a.srt",
        "--out",
        "out",
        "--export",
        "json,textgrid,ctm,word-vtt,lhotse",
        cwd=tmp_path,
    )
    out = tmp_path / "out"
    exported = json.loads((out / "segments.json").read_text())["segments"]
    assert [tuple(word.values()) for segment in exported for word in segment["words"]] == words
    assert list(map(tuple, textgrid.openTextgrid(out / "maps.TextGrid", False).getTier("words").entries)) == words
    assert [(word.start, word.end, word.text) for word in read_ctm(out / "segments.ctm")["maps"]] == words
    supervisions = map(json.loads, (out / "supervisions.jsonl").read_text().splitlines())
    assert [item[:2] for row in supervisions for item in row["alignment"]["word"]] == [
        [word.text, word.start] for word in words
    ]
    stamped = re.findall(r"<00:00:([\d.]+)>(\S+)", (out / "maps.words.vtt").read_text())
    assert len(stamped) > 0.8 * len(words)
    assert {(float(time), text) for time, text in stamped} <= {(word.start, word.text) for word in words}
    shown = run(tool("ffmpeg"), "-v", "error", "-i", out / "maps.words.vtt", "-f", "srt", "-").stdout
    assert "I would like to talk about maps." in shown
    assert "needs the words' times" in cli("segment", TALK, "-o", "b.ctm", cwd=tmp_path, status=1).stderr


def test_stored_words_of_version_2_and_of_today(tmp_path):
    old = WordSequence.load(ROOT / "tests/transcripts/heard_version_2.json")
    assert (old.texts, old.speakers, old.has_word_times) == (["Hello", "there."], [], True)
    new = WordSequence(
        old.words, old.marks, speakers=["a", "b"], turn_starts=[1], missed=[[5, 9]], has_word_times=False
    )
    new.save(tmp_path / "new")
    assert vars(WordSequence.load(tmp_path / "new")) | {"marks": None} == vars(new) | {"marks": None}
