"""The command and the functions, with no bash and nothing else of POSIX. On Windows they run as they are."""

import io
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import soundfile

from breaksmooth.formats.atomic import locked, write_text
from breaksmooth.jobs.local import stop_tree
from support import MINI, segments_in, wait_until

TALK = MINI / "test" / "storm.opus"
# Letters that Windows's Western code page lacks, and signs that mean something to a shell or to a launcher.
AWKWARD = "Řeč & JOB's 講演"


@pytest.fixture
def python(tmp_path):
    """Runs Python in the test's folder, and returns what it printed, as bytes."""
    temporary = tmp_path / "José's temp"
    temporary.mkdir()
    environment = os.environ | {"TMPDIR": str(temporary), "PYTHONWARNDEFAULTENCODING": "1", "PYTHONIOENCODING": ""}
    if sys.platform != "win32":
        paths = [str(Path(__file__).with_name("without_posix")), os.environ.get("PYTHONPATH", "")]
        environment |= {"PYTHONPATH": os.pathsep.join(paths), "PATH": str(temporary)}

    def run(*arguments, status=0, piped=b""):
        command = [sys.executable, *map(str, arguments)]
        result = subprocess.run(command, input=piped, capture_output=True, cwd=tmp_path, env=environment)
        assert b"Traceback" not in result.stderr, result.stderr.decode(errors="replace")
        assert result.returncode == status, result.stderr.decode(errors="replace")
        assert not list(temporary.glob("*breaksmooth*"))
        return result

    return run


@pytest.fixture
def command(python):
    return lambda *arguments, **options: python("-m", "breaksmooth", *arguments, **options)


@pytest.fixture
def clip(speech, tmp_path):
    """Eight seconds, as Kaldi takes them."""
    soundfile.write(tmp_path / "clip.wav", speech[: 8 * 16000], 16000)
    return tmp_path / "clip.wav"


def test_a_folder_is_cut_by_two_jobs_and_exported_and_read_back(command, clip, tmp_path):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    (folder / f"{AWKWARD}.opus").write_bytes(TALK.read_bytes())
    clip.rename(folder / "講演.wav")
    out = tmp_path / f"{AWKWARD} out"
    command("segment", folder, "--out", out, "--nj", 2, "--export", "csv,textgrid,wav")
    found = segments_in(out)
    assert sorted(found) == [AWKWARD.replace(" ", "_"), "講演"]
    assert len(list(out.glob("clips/*.wav"))) == sum(map(len, found.values()))
    assert b"\r" not in (out / "segments").read_bytes()
    assert "# Ended (code 0)" in (out / ".breaksmooth/log/segment.2.log").read_text("utf-8")
    command("segment", out, "--out", "again", "--no-pipes")
    assert segments_in(tmp_path / "again") == found


def test_printed_segments_are_utf8_with_lf_and_wildcards_are_expanded(command, clip):
    clip.rename(clip.with_name("講演 [1].wav"))
    printed = command("segment", "講演 [1]*.wav").stdout
    assert printed.decode("utf-8").startswith("講演_[1]-")
    assert b"\r" not in printed
    assert "無.wav: no such file" in command("segment", "無.wav", status=1).stderr.decode("utf-8")


def test_standard_input_and_output_carry_any_bytes(command, clip):
    sound = clip.read_bytes()
    assert b"\n" in sound
    assert b"\x1a" in sound
    assert command("wav", "-", piped=sound).stdout == sound
    assert command("segment", "-", piped=sound).stdout.startswith(b"stdin-")
    assert command("stream", piped=sound).stdout
    assert b"standard input: " in command("wav", "-", piped=b"not audio", status=1).stderr


def test_a_pipe_in_wav_scp_runs_in_the_systems_shell(command, clip, tmp_path):
    clip.rename(tmp_path / "R&D talk.wav")
    copier = "import shutil, sys; shutil.copyfileobj(open(sys.argv[1], 'rb'), sys.stdout.buffer)"
    write_text(tmp_path / "wav.scp", f'a "{sys.executable}" -c "{copier}" "R&D talk.wav" |\nb exit 7 |\n')
    command("segment", "wav.scp", "--out", "out", status=3)
    assert list(segments_in(tmp_path / "out")) == ["a"]
    assert "exited with status 7" in (tmp_path / "out/failed").read_text("utf-8")


def test_the_shell_can_run_the_pipe_that_we_write(command, tmp_path):
    (tmp_path / "R&D's.opus").write_bytes(TALK.read_bytes())
    command("segment", "R&D's.opus", "--out", "out")
    pipe = (tmp_path / "out/wav.scp").read_text("utf-8").split(" ", 1)[1].removesuffix(" |\n")
    sound = subprocess.run(pipe, shell=True, capture_output=True, check=True).stdout
    assert soundfile.info(io.BytesIO(sound)).duration > 10


def test_ids_that_windows_forbids_as_names_are_escaped(command, clip, tmp_path):
    write_text(tmp_path / "wav.scp", "aux clip.wav\nwho?:me clip.wav\n")
    command("segment", "wav.scp", "--out", "out", "--export", "textgrid")
    assert {path.name for path in tmp_path.glob("out/*.TextGrid")} == {"%61ux.TextGrid", "who%3F%3Ame.TextGrid"}


def test_the_functions_take_paths_bytes_and_open_files(python, clip):
    script = """
import pathlib, breaksmooth
expected = breaksmooth.segment("clip.wav")
assert expected
assert breaksmooth.segment(pathlib.Path("clip.wav").read_bytes()) == expected
assert breaksmooth.segment(open("clip.wav", "rb")) == expected
"""
    python("-c", script)


@pytest.mark.parametrize("unit", ["word", "phone"])
def test_boundaries_leave_nothing_but_their_file(unit, command, clip, tmp_path):
    pytest.importorskip("pocketsphinx")
    command(f"{unit}-boundaries", clip, "--out", "found/a.ctm")
    assert os.listdir(tmp_path / "found") == ["a.ctm"]
    assert (tmp_path / "found/a.ctm").read_text("utf-8").count(f"<{unit}>") > 10


def test_the_local_launcher_runs_and_a_clusters_is_refused_in_one_line(command, clip, tmp_path):
    command("launch", "local", "JOB=1:2", "log/JOB.log", "echo", "hello", "JOB")
    assert "hello 2" in (tmp_path / "log/2.log").read_text("utf-8").splitlines()
    for arguments in (["launch", "slurm", "a.log", "true"], ["segment", clip, "--cmd", "slurm"]):
        (said,) = command(*arguments, status=1).stderr.splitlines()
        assert b"slurm does not run on Windows" in said


def test_a_closed_pipe_ends_the_command_quietly(clip):
    arguments = [sys.executable, "-m", "breaksmooth", "wav", clip]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@contextmanager
def running(script, *arguments):
    """Yields the process and the first line that it prints."""
    with subprocess.Popen([sys.executable, "-c", script, *arguments], stdout=subprocess.PIPE) as process:
        try:
            yield process, process.stdout.readline()
        finally:
            stop_tree([process])


def is_alive(process_id):
    try:
        return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_lock_keeps_a_second_run_out_and_dies_with_its_holder(clip, tmp_path):
    holder = """
import os, pathlib, sys, time
from breaksmooth.formats.atomic import locked
with locked(pathlib.Path(sys.argv[1])):
    print(os.getpid(), flush=True)
    time.sleep(300)
"""
    work = tmp_path / "out" / ".breaksmooth"
    second = [sys.executable, "-m", "breaksmooth", "segment", clip, "--out", work.parent]
    with running(holder, work) as (_, printed):
        assert b"in use by another run" in subprocess.run(second, capture_output=True).stderr
    wait_until(lambda: not is_alive(int(printed)))
    with locked(work):
        pass


def test_stopping_a_job_stops_what_it_started_without_ps(monkeypatch):
    parent = """
import subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
print(child.pid, flush=True)
child.wait()
"""
    with running(parent) as (_, printed):
        assert is_alive(int(printed))
        monkeypatch.setenv("PATH", "")
    wait_until(lambda: not is_alive(int(printed)), seconds=10)
