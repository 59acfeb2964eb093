import io
import os
import random
import shutil
import subprocess
import wave

import pytest
import soundfile

from breaksmooth.formats.kaldi_dir import format_tables, name_utterances, read_values
from breaksmooth.formats.kaldi_rules import broken_rules
from breaksmooth.timeline import Segment
from support import MINI, assert_kaldi_accepts, cli, segments_in

AWKWARD = [
    "talk",
    "talk-001",
    "talk!",
    "my talk",
    "two  spaces",
    "café",
    'it\'s "x"',
    "$(touch hacked)",
    "a|b",
    "JOB",
    "-v",
    "new\nline",
]


def write(directory, segments):
    tables = format_tables(name_utterances(segments), dict.fromkeys(segments, "/a.wav"), dict.fromkeys(segments, 2e5))
    for name, text in tables.items():
        (directory / name).write_text(text)


@pytest.mark.parametrize("seed", range(15))
def test_any_names_give_a_valid_directory(tmp_path, seed):
    generator = random.Random(seed)

    def name():
        return "a" + "".join(generator.choices("-_!+.0a9é", k=generator.randrange(4)))

    def segment():
        start = generator.choice([0, 1, 250, 150_000])
        return Segment(start, start + 1.5, name() if seed % 2 else None, "<s> some\u00a0words #0\r")

    segments = {name(): [segment() for _ in range(4)] for _ in range(12)}
    write(tmp_path, segments)
    assert_kaldi_accepts(tmp_path)
    assert len(read_values(tmp_path / "segments")) == 4 * len(segments)
    assert set(read_values(tmp_path / "text").values()) == {"some words"}


@pytest.mark.parametrize(
    ("table", "content", "fault"),
    [
        ("wav.scp", "b /b.wav\na /a.wav\n", "not in LC_ALL=C order"),
        ("wav.scp", "a /a.wav\nb /b.wav\n", "ids differ"),
        ("wav.scp", "a ~/a.wav\n", "starts with ~"),
        ("reco2dur", "a 0.2\n", "ends after its recording"),
        ("segments", "a-0000000-0000100 a 1 1\n", "does not end after"),
        ("utt2spk", "a-0000000-0000100 a", "newline"),
        ("spk2utt", "b a-0000000-0000100\n", "does not match"),
    ],
)
def test_the_validator_names_each_fault(tmp_path, table, content, fault):
    write(tmp_path, {"a": [Segment(0, 1)]})
    (tmp_path / table).write_text(content)
    assert fault in broken_rules(tmp_path)[0]


def test_awkward_file_names(tmp_path, speech):
    folder = tmp_path / "my JOB $HOME"
    for name in [*AWKWARD, "one/same", "two/same", os.fsdecode(b"latin\xe9")]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(os.fsencode(folder / f"{name}.WAV"), speech[:96000], 16000, format="WAV")
    cli("segment", folder, "--out", folder / "out 'JOB' `x`", "--nj", 2, cwd=tmp_path)
    out = folder / "out 'JOB' `x`"
    assert_kaldi_accepts(out)
    recordings = segments_in(out)
    assert {"talk", "my_talk", "café", "a|b", "JOB", "one_same", "two_same", "latiné"} < set(recordings)
    assert len(recordings) == len(AWKWARD) + 3
    distinct_times = {tuple((segment.start, segment.end) for segment in segments) for segments in recordings.values()}
    assert len(distinct_times) == 1
    for command in read_values(out / "wav.scp").values():
        data = subprocess.run(
            command.removesuffix("|"), shell=True, capture_output=True, cwd=tmp_path, check=True
        ).stdout
        with wave.open(io.BytesIO(data)) as audio:
            assert audio.getparams()[:4] == (1, 2, 16000, 96000)
    assert not list(tmp_path.rglob("hacked"))
    cli("segment", out, "--out", tmp_path / "again", "--no-pipes")
    assert (tmp_path / "again" / "segments").read_text() == (out / "segments").read_text()


def test_a_silent_recording_is_reported_and_left_out(tmp_path, speech):
    shutil.copy(MINI / "test" / "maps.opus", tmp_path)
    soundfile.write(tmp_path / "hush.wav", 0 * speech, 16000)
    assert "no speech found in hush" in cli("segment", tmp_path, "--out", tmp_path / "out").stderr
    assert_kaldi_accepts(tmp_path / "out")
    assert list(segments_in(tmp_path / "out")) == ["maps"]


@pytest.mark.parametrize(("content", "cause"), [(None, "no such file"), (b"not audio" * 50, "not audio or video")])
def test_a_missing_or_unreadable_input_gives_one_line(tmp_path, content, cause):
    if content:
        (tmp_path / "talk.wav").write_bytes(content)
    (line,) = cli("segment", tmp_path / "talk.wav", "--out", tmp_path / "out", status=1).stderr.splitlines()
    assert "talk.wav" in line
    assert cause in line
