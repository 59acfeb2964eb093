"""What a Kaldi recipe expects of the directory that we write."""

import io
import subprocess

import numpy as np
import pytest
import soundfile
import soxr

from support import MINI, assert_kaldi_accepts, cli, segments_in


def table(path):
    return dict(line.split(" ", 1) for line in path.read_text().splitlines())


def rate_for_kaldi(entry):
    return soundfile.info(
        io.BytesIO(subprocess.check_output(entry[:-1], shell=True)) if entry.endswith("|") else entry
    ).samplerate


def test_audio_that_kaldi_reads_keeps_its_entry_and_rate_and_the_rest_gets_the_set_rate(tmp_path, speech):
    for name in ("phone.wav", "a b.wav"):
        soundfile.write(tmp_path / name, soxr.resample(speech, 16000, 8000), 8000)
    entries = {
        "file": f"{tmp_path}/phone.wav",
        "pipe": "cat phone.wav |",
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
    found = segments_in(tmp_path / "out")["sw1-B"]
    assert [each.speaker for each in found] == ["ann" if each.start < 9 else "bob" for each in found]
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
    assert_kaldi_accepts(tmp_path / "out")
    assert table(tmp_path / "out/reco2file_and_channel") == {"maps": "mine B"}
