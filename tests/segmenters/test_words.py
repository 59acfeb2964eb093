"""A user's own words, timed or not."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import breaksmooth
from breaksmooth.formats import exports
from breaksmooth.formats.nist import ctm_lines, read_ctm, read_stm
from breaksmooth.scoring.segmentation import boundary_counts, clipped_words, f1
from breaksmooth.segmenters.overlaps import words_heard_twice
from breaksmooth.timeline import Segment
from breaksmooth.transcripts.matching import same_words
from support import MINI, assert_kaldi_accepts, cli, real_data, samples_of, segments_in

TALK = MINI / "test/maps.opus"
SENTENCES, SPOKEN = read_stm(TALK.with_suffix(".stm"))["maps"], read_ctm(TALK.with_suffix(".ctm"))["maps"]
TEXTS = [each.text for each in SENTENCES]
WORDS = [replace(word, text=text) for word, text in zip(SPOKEN, " ".join(TEXTS).split(), strict=True)]


def as_json(words, early=0.0):
    own = [{"start": max(0, word.start - early), "end": word.end - early, "word": f" {word.text}"} for word in words]
    return json.dumps({"segments": [{"text": "", "words": own}]})


def as_lines(words, count=7):
    cues = [words[at : at + count] for at in range(0, len(words), count)]
    return exports.srt(
        [Segment(cue[0].start, cue[-1].end, text=" ".join(word.text for word in cue)) for cue in cues], 0
    )


FILES = {
    "a.json": as_json(WORDS, early=0.15),
    "a.srt": as_lines(WORDS),
    "a.ctm": "\n".join(ctm_lines({"any": WORDS})),
    "a.txt": " ".join(TEXTS),
    "no extension": as_lines(WORDS),
}


@pytest.mark.parametrize("name", FILES)
def test_any_transcript_gives_its_sentences_with_no_word_clipped(name, tmp_path):
    (tmp_path / name).write_text(FILES[name], "utf-16")
    found = breaksmooth.segment(TALK, words=tmp_path / name)
    assert [each.text for each in found] == TEXTS
    assert f1(boundary_counts(SENTENCES, found).sum(axis=0)) == 1
    assert clipped_words(SPOKEN, found) == 0


def test_passages_that_one_side_lacks_are_left_out_and_listed(tmp_path):
    foreign = "Purple elephants rarely negotiate mortgages before breakfast."
    (tmp_path / "a.txt").write_text("\n".join([*TEXTS[1:3], foreign, *TEXTS[4:]]))
    assert "3 passages" in cli("segment", TALK, "--words", "a.txt", "--out", "out", cwd=tmp_path).stderr
    kept, found = [*SENTENCES[1:3], *SENTENCES[4:]], segments_in(tmp_path / "out")["maps"]
    assert [each.text for each in found] == [each.text for each in kept]
    np.testing.assert_allclose(
        [(each.start, each.end) for each in found], [(each.start, each.end) for each in kept], atol=0.4
    )
    first, second, third = (line.split(" ", 4)[1:] for line in (tmp_path / "out/unmatched").read_text().splitlines())
    assert [float(first[2]), float(second[1])] == pytest.approx([SENTENCES[0].end, SENTENCES[3].start], abs=0.2)
    assert third == ["text", "3", "3", foreign]
    (tmp_path / "a.txt").write_text(foreign)
    assert (
        "is it this recording's text"
        in cli("segment", TALK, "--words", "a.txt", "--out", "out", cwd=tmp_path, status=1).stderr
    )


def test_a_folder_is_matched_by_stem_and_a_bad_file_stops_only_its_recording(tmp_path):
    (tmp_path / "words").mkdir()
    for name in "abcd":
        shutil.copy(TALK, tmp_path / f"{name}.opus")
    for name, text in {
        "a.opus.json": FILES["a.json"],
        "b.en.srt": FILES["a.srt"],
        "b.de.vtt": "junk",
        "c.json": "{",
    }.items():
        (tmp_path / "words" / name).write_text(text)
    said = cli("segment", ".", "--words", "words", "--out", "out", cwd=tmp_path, status=3).stderr
    assert "c.json:1: not JSON" in said
    assert "no file named d.*" in said
    assert_kaldi_accepts(tmp_path / "out")
    assert [[each.text for each in own] for own in segments_in(tmp_path / "out").values()] == [TEXTS, TEXTS]
    (tmp_path / "words/b.en.srt").write_text(FILES["a.srt"].replace("earth", "moon"))
    cli("segment", "b.opus", "--words", "words", "--out", "out", cwd=tmp_path)
    assert "moon" in (tmp_path / "out/text").read_text()
    assert (
        "is for one recording"
        in cli("segment", ".", "--words", "words/b.en.srt", "--out", "out", cwd=tmp_path, status=1).stderr
    )


def test_a_ctms_channel_goes_with_the_chosen_one(speech, tmp_path):
    soundfile.write(tmp_path / "call.wav", np.column_stack([0 * speech, speech]), 16000)
    lines = [line.replace(" 1 ", " B ") for line in ctm_lines({"call": WORDS})]
    (tmp_path / "a.ctm").write_text("\n".join([*lines, "call A 2.0 0.3 uh-huh"]))
    found = breaksmooth.segment(tmp_path / "call.wav", words=tmp_path / "a.ctm", settings={"audio.channel": 1})
    assert [each.text for each in found] == TEXTS


def test_one_dotted_word_does_not_make_a_ctm_punctuated(tmp_path):
    path, found = real_data("corpora/readings/dev/ls1867_154075.opus"), []
    words, samples = read_ctm(path.with_suffix(".ctm"))[path.stem], samples_of(path)
    for text in ("us", "u.s."):
        (tmp_path / "a.ctm").write_text(
            "\n".join(ctm_lines({"a": [*words[:9], replace(words[9], text=text), *words[10:]]}))
        )
        found.append(breaksmooth.segment(samples, words=tmp_path / "a.ctm"))
    assert f1(boundary_counts(*found).sum(axis=0)) > 0.98


def test_words_in_a_script_without_spaces(tmp_path):
    """The sound is English, but no recogniser is asked."""
    words = [{"start": word.start, "end": word.end, "word": "地图" + "。" * (word.text[-1] in ".?")} for word in WORDS]
    (tmp_path / "a.json").write_text(json.dumps({"segments": [{"text": "", "words": words}], "language": "zh"}))
    found = breaksmooth.segment(TALK, words=tmp_path / "a.json")
    assert [each.text for each in found] == ["地图" * len(text.split()) + "。" for text in TEXTS]


@pytest.mark.parametrize("copies", [1, 40])
def test_matching_survives_errors_gaps_and_a_text_that_repeats(copies):
    generator = np.random.default_rng(0)
    written = generator.zipf(1.3, 4000 // copies).astype(str).tolist() * copies
    kept = [at for at in range(len(written)) if copies > 1 or not 1000 <= at < 1900]
    heard = ["preface"] * 30 + [written[at] if generator.random() > 0.15 else "wrong" for at in kept]
    right = sum(other >= 30 and kept[other - 30] == at for at, other in same_words(written, heard))
    assert right > 0.82 * len(kept)


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ("so it ends. Then we", "Then we go on", 2),
        ("so it ends.", "Then we go on", 0),
        ("it is that that is", "that is so", 2),
    ],
)
def test_words_heard_twice(first, second, count):
    assert words_heard_twice(first.split(), second.split(), 0.35) == count


def test_no_word_is_squeezed_to_nothing_to_reach_a_pause(tmp_path):
    lines = ["I would like to talk about cafés.", "The earth is round, and paper is flat.", "Some maps change."]
    times = ["01,100 --> 00:00:03,200", "04,200 --> 00:00:09,000", "09,800 --> 00:00:14,200"]
    cues = (f"00:00:{time}\n\x1b[32m{line}\x1b[0m\n\n" for time, line in zip(times, lines, strict=True))
    (tmp_path / "a.srt").write_text("".join(cues), "utf-8")
    assert [each.text for each in breaksmooth.segment(TALK, words=tmp_path / "a.srt")[:3]] == lines
