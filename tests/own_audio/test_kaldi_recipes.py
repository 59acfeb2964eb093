"""What a Kaldi recipe expects of the directory that we write."""

import io
import subprocess

import numpy as np
import pytest
import soundfile
import soxr

from breaksmooth.formats.nist import read_ctm
from support import MINI, ROOT, assert_kaldi_accepts, cli, run, segments_in


def table(path):
    return dict(line.split(" ", 1) for line in path.read_text().splitlines())


def rate_for_kaldi(entry):
    if entry.endswith("|"):
        wav = subprocess.check_output(entry.removesuffix("|"), shell=True)
        return soundfile.info(io.BytesIO(wav)).samplerate
    return soundfile.info(entry).samplerate


def test_audio_that_kaldi_reads_keeps_its_entry_unless_another_rate_is_named(tmp_path, speech):
    for name in ("phone.wav", "a b.wav"):
        soundfile.write(tmp_path / name, soxr.resample(speech, 16000, 8000), 8000)
    entries = {
        "file": f"{tmp_path}/phone.wav",
        "pipe": f"cat {tmp_path}/phone.wav |",
        "spaced": "a b.wav",
        "opus": MINI / "test/maps.opus",
    }
    (tmp_path / "wav.scp").write_text("".join(f"{name} {entry}\n" for name, entry in entries.items()))
    for out, options, rate in (("wide", [], 16000), ("narrow", ["--set", "audio.rate=8000"], 8000)):
        cli("segment", "wav.scp", "--out", out, *options, cwd=tmp_path)
        written = table(tmp_path / out / "wav.scp")
        assert (written["file"], written["pipe"]) == (entries["file"], entries["pipe"])
        assert [rate_for_kaldi(written[name]) for name in ("spaced", "opus")] == [8000, rate]
    cli("segment", "narrow", "--out", "again", cwd=tmp_path)
    assert table(tmp_path / "again/wav.scp") == table(tmp_path / "narrow/wav.scp")
    cli("segment", "narrow", "--out", "all", "--set", "audio.rate=16000", cwd=tmp_path)
    assert set(map(rate_for_kaldi, table(tmp_path / "all/wav.scp").values())) == {16000}


def test_an_input_directorys_speakers_and_tables_are_carried_over(tmp_path, speech):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "talk.wav", speech, 16000)
    soundfile.write(tmp_path / "quiet.wav", np.zeros(16000), 16000)
    files = {
        "wav.scp": "quiet quiet.wav\nsw1-B talk.wav\n",
        "segments": "ann-1 sw1-B 0 9.4\nbob-1 sw1-B 9.4 37\ncy-1 quiet 0 1\n",
        "utt2spk": "ann-1 ann\nbob-1 bob\ncy-1 cy\n",
        "spk2gender": "ann f\nbob m\ncy m\n",
        "reco2file_and_channel": "quiet quiet A\nsw1-B sw1 B\n",
        "reco2num_spk": "quiet 1\nsw1-B 2\n",
        "stm": "sw1 B ann 0 9.4 hello\n",
        "glm": ";; caf\xe9\n",
    }
    for name, text in files.items():
        (tmp_path / "in" / name).write_text(text, "latin-1")
    cli("segment", "in", "--out", "out", cwd=tmp_path)
    assert_kaldi_accepts(tmp_path / "out")
    segments = segments_in(tmp_path / "out")["sw1-B"]
    assert [segment.speaker for segment in segments] == ["ann" if segment.start < 9 else "bob" for segment in segments]
    expected = {"spk2gender": "ann f\nbob m\n", "reco2file_and_channel": "sw1-B sw1 B\n", "reco2num_spk": "sw1-B 2\n"}
    for name, text in (expected | {name: files[name] for name in ("stm", "glm")}).items():
        assert (tmp_path / "out" / name).read_text("latin-1") == text


@pytest.mark.parametrize(
    ("options", "expected"), [([], {"call": "call A"}), (["--channel=each"], {"call-A": "call A", "call-B": "call B"})]
)
def test_reco2file_and_channel(options, expected, tmp_path, speech):
    soundfile.write(tmp_path / "call.wav", np.column_stack([speech, np.roll(speech, 9000)]), 16000)
    cli("segment", "call.wav", "--out", "out", *options, cwd=tmp_path)
    assert table(tmp_path / "out/reco2file_and_channel") == expected


def test_a_rerun_after_make_mfcc(tmp_path):
    command = ["segment", MINI / "test/maps.opus", "--out", "out"]
    cli(*command, cwd=tmp_path)
    for name, text in {
        "utt2dur": "rewritten 1.234\n",
        "feats.scp": "a b\n",
        "reco2file_and_channel": "maps mine B\n",
    }.items():
        (tmp_path / "out" / name).write_text(text)
    assert "feats.scp" not in cli(*command, cwd=tmp_path).stderr
    assert "feats.scp is out of date" in cli(*command, "--preset", "asr", cwd=tmp_path).stderr
    (tmp_path / "out/feats.scp").unlink()
    assert_kaldi_accepts(tmp_path / "out")
    assert table(tmp_path / "out/reco2file_and_channel") == {"maps": "mine B"}


@pytest.mark.parametrize(
    ("name", "text", "fault", "waiver"),
    [
        ("feats.scp", "old-1 feats.ark:5\n", "out of date", None),
        ("vad.scp", "old-1 vad.ark:5\n", "out of date", None),
        ("cmvn.scp", "old cmvn.ark:5\n", "out of date", None),
        ("utt2num_frames", "a-1 0\nb-1 9\n", "above 0", None),
        ("spk2gender", "a m\nb male\n", "neither m nor f", None),
        ("reco2file_and_channel", "a-1 a A\nb-1 b C\n", "A, B or 1", None),
        ("text", "a-1 one\n", "ids differ", "--no-text"),
        ("text", "a-1 one\nb-1 \a\n", "unprintable", "--non-print"),
        ("wav.scp", None, "is missing", "--no-wav"),
    ],
)
def test_the_validator_has_kaldis_rules_and_flags(tmp_path, name, text, fault, waiver):
    for file, lines in {
        "wav.scp": "a-1 a.wav\nb-1 b.wav\n",
        "utt2spk": "a-1 a\nb-1 b\n",
        "spk2utt": "a a-1\nb b-1\n",
    }.items():
        (tmp_path / file).write_text(lines)
    if text:
        (tmp_path / name).write_text(text)
    else:
        (tmp_path / name).unlink()
    script = [ROOT / "utils/validate_data_dir.sh", "--no-feats", "--no-spk-sort"]
    assert fault in run(*script, tmp_path, status=1).stderr
    if waiver:
        run(*script, waiver, tmp_path)


def test_a_ctm_keyed_by_the_input_directorys_utterances(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/wav.scp").write_text(f"maps {MINI}/test/maps.opus\n")
    (tmp_path / "in/segments").write_text("early maps 0 9.4\nlate maps 9.4 37.6\n")
    words = read_ctm(MINI / "test/maps.ctm")["maps"]

    def cut(name, key_and_start, status=0):
        lines = (f"{key_and_start(word.start)} {word.end - word.start:.3f} {word.text}\n" for word in words)
        (tmp_path / f"{name}.ctm").write_text("".join(lines))
        return cli("segment", "in", "--words", f"{name}.ctm", "--out", name, cwd=tmp_path, status=status)

    cut("whole", lambda start: f"maps 1 {start:.3f}")
    cut("parts", lambda start: f"early 1 {start:.3f}" if start < 9.4 else f"late 1 {start - 9.4:.3f}")
    assert segments_in(tmp_path / "parts") == segments_in(tmp_path / "whole")
    refusal = cut("absolute", lambda start: f"{'early' if start < 9.4 else 'late'} 1 {start:.3f}", status=1)
    assert "times must count from each one's start" in refusal.stderr
