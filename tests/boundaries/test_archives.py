"""Kaldi's archives: their frame length is checked, and a job reads only its own part."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from breaksmooth.formats.ark import write_matrix
from support import cli


def lattice(name, frames):
    return f"{name}\n0 1 7 0,0,{'_'.join('1' * (frames // 2))}\n1 2 8 0,0,{'_'.join('1' * (frames // 2))}\n2\n\n"


@pytest.fixture
def data(tmp_path, speech):
    (tmp_path / "data").mkdir()
    soundfile.write(tmp_path / "a.wav", speech[:144000], 16000)
    (tmp_path / "data/wav.scp").write_text("a a.wav\nb a.wav\n")
    (tmp_path / "data/segments").write_text("a-1 a 1 4\n")
    return tmp_path


def test_lattices_with_frames_of_30_ms_are_noticed(data):
    (data / "lat.txt").write_text(lattice("a-1", 100) + lattice("b", 300))
    command = ["word-boundaries", "data", "--lattices", "lat.txt", "--out", "words.ctm"]
    said = cli(*command, cwd=data, status=1).stderr
    assert said.count("set word_boundaries.frame_shift (0.03 for chain models)") == 2
    cli(*command, "--set", "word_boundaries.frame_shift=0.03", cwd=data)


def test_an_utterances_posteriors_with_frames_of_30_ms_are_noticed(data):
    write_matrix(data / "post.ark", "a-1", np.full((100, 2), 0.5))
    (data / "phones.txt").write_text("aa 0\nb 1\n")
    said = cli(
        "regions", "data", "--posteriors", "post.ark", "--phones", "phones.txt", "--out", "out", cwd=data, status=1
    ).stderr
    assert "set regions.frame_shift (0.03 for chain models)" in said


@pytest.mark.parametrize("kind", ["lattices", "posteriors"])
def test_jobs_do_not_open_the_archive(kind, data):
    """The launcher takes the archive away before it starts them."""
    (data / "lattices").write_text(lattice("a-1", 300) + lattice("b", 900))
    (data / "posteriors").write_text(
        "".join(f"{name} {'[ 1 1 ] ' * frames}\n" for name, frames in (("a-1", 300), ("b", 900)))
    )
    (data / "phones.txt").write_text("aa 0\nb 1\n")
    local = Path(__file__).parents[2] / "utils/run_local.sh"
    (data / "launch").write_text(f'#!/bin/sh\nrm {kind}; exec {json.dumps(str(local))} "$@"\n')
    (data / "launch").chmod(0o755)
    command = ["word-boundaries"] if kind == "lattices" else ["regions", "--phones", "phones.txt"]
    cli(*command, "data", f"--{kind}", kind, "--out", "out", "--nj", 2, "--cmd", "./launch", cwd=data)
    assert (data / "out").exists()
