"""Runs every example of docs/usage.md, in order, on files of the names that it uses."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml

from benchmarks.languages import SOUNDS, prompts
from breaksmooth.pretrained.whisper_model import loadable_whisper
from support import MINI, ROOT, assert_kaldi_accepts, cli, run, segments_in, tool

SECTIONS = {
    section.partition("\n")[0]: re.findall(r"```(sh|python)\n(.*?)```", section, re.S)
    for section in (ROOT / "docs/usage.md").read_text("utf-8").split("\n## ")[1:]
}
SENTENCES = (MINI / "test/maps.en").read_text().splitlines()


def subtitles(_names, _printed):
    assert "earth is round" in Path("talk.srt").read_text().lower()
    assert "instalado" in Path("conferencia.srt").read_text()
    assert " ".join(SENTENCES[0].split()[:5]) in Path("better.srt").read_text()
    assert Path("talk.html").exists()


def training_set(names, _printed):
    assert [each.text for each in segments_in("data/book")["chapter"]] == SENTENCES
    assert "text" in Path("data/book/unmatched").read_text()
    assert len(names["kept"]) >= len(SENTENCES) - 1
    assert set(names["kept"]) <= {clip.stem for clip in Path("data/book").rglob("*.flac")}
    supervisions = Path("data/podcasts/supervisions.jsonl").read_text().splitlines()
    assert all(json.loads(line)["text"] for line in supervisions)
    assert len(supervisions) == len(list(Path("data/podcasts/audiofolder").rglob("*.flac"))) > 3


def whisper(names, printed):
    assert "earth is round" in printed.lower()
    assert [each["end"] / 16000 for each in names["timestamps"]] == [each.end for each in names["segments"]]


def translator(_names, _printed):
    assert len(Path("talk.en").read_text().splitlines()) == pytest.approx(len(SENTENCES), abs=1)
    assert len(yaml.safe_load(Path("talk.yaml").read_text())) == pytest.approx(len(SENTENCES), abs=2)


def kaldi(_names, _printed):
    assert_kaldi_accepts("data/test")
    assert_kaldi_accepts("data/test_sentences")
    assert sum(each.text.endswith(".") for each in segments_in("data/test_sentences")["maps"]) > 3


def python(_names, printed):
    assert len(printed.splitlines()) > 3


def live(names, printed):
    assert len(printed.splitlines()) == pytest.approx(len(names["live"]), abs=1)
    assert len(names["live"]) > 3


CHECKS = {
    "Subtitles for a video": subtitles,
    "A training set from a book or a podcast": training_set,
    "In front of Whisper": whisper,
    "In front of a translator": translator,
    "Inside a Kaldi recipe": kaldi,
    "From Python": python,
    "Live audio": live,
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    talk = MINI / "test/maps.opus"
    for name in ("talk.mp4", "chapter.mp3"):
        run(tool("ffmpeg"), "-v", "error", "-i", talk, name)
    Path("chapter.txt").write_text("This line is never read aloud by anyone.\n\n" + " ".join(SENTENCES))
    Path("podcasts").mkdir()
    shutil.copy(talk, "podcasts")
    Path("data/test_whole").mkdir(parents=True)
    Path("data/test_whole/wav.scp").write_text(f"maps {talk}\n")
    Path("test.ctm").write_text(re.sub(r"[.,?](?!\d)", "", (MINI / "test/maps.ctm").read_text().lower()))


@pytest.mark.parametrize("job", SECTIONS)
def test_the_examples_do_what_the_page_says(job, files, speech, capsys):
    import breaksmooth

    if job.startswith("Subtitles"):
        if not (SOUNDS / "es").exists():
            pytest.skip("needs Debian's asterisk-core-sounds-es and asterisk-core-sounds-es-g722")
        soundfile.write("spanish.wav", prompts("es").samples[: 8 * 16000], 16000)
        run(tool("ffmpeg"), "-v", "error", "-i", "spanish.wav", "conferencia.mp4")
        cli("segment", "talk.mp4", "--words", MINI / "test/maps.en", "-o", "captions.vtt")
    names = {"breaksmooth": breaksmooth, "microphone": np.array_split(speech, 50)}
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    for language, code in SECTIONS[job]:
        if language == "sh":
            print(run("bash", "-eo", "pipefail", "-c", code, env=path).stdout, end="")
        elif '"tiny"' in code:
            exec(code.replace('"tiny"', repr(loadable_whisper("openai/whisper-tiny", "the test"))), names)
        else:
            exec(code, names)
    CHECKS[job](names, capsys.readouterr().out)
