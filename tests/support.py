"""Paths, commands and checks that the tests share."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances

ROOT = Path(__file__).resolve().parents[1]
MINI = ROOT / "local" / "mini"
RELEASES = [ROOT / "tests" / "release" / commit for commit in ("ad4b26b", "75fe7fd")]
ENVIRONMENT = {**os.environ, "BREAKSMOOTH_VENV": sys.prefix}


def real_data(relative):
    if not os.environ.get("BREAKSMOOTH_DATA"):
        pytest.skip("BREAKSMOOTH_DATA does not name the folder of real recordings")
    return Path(os.environ["BREAKSMOOTH_DATA"], relative).resolve()


def tool(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/lib/sctk/bin:/usr/sbin")
    if not found:
        pytest.skip(f"{name} is not installed")
    return found


def run(*command, status=0, env=None, **options):
    result = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        errors="replace",
        env=ENVIRONMENT | (env or {}),
        **options,
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stdout + result.stderr
    return result


@contextmanager
def started(*command, **options):
    """A command in a process group of its own, all of which is killed with SIGKILL when the block ends."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # Tests in a background job ignore Ctrl-C, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(list(map(str, command)), env=ENVIRONMENT, start_new_session=True, **quiet, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def cli(*arguments, **options):
    return run(sys.executable, "-m", "breaksmooth", *arguments, **options)


def recipe(*arguments, **options):
    return run(ROOT / "run.sh", *arguments, **options)


def samples_of(path):
    return FileAudio(Source(str(path))).whole()


def segments_in(directory):
    return by_recording(read_utterances(Path(directory)))


def assert_same_cuts(found, expected, seconds=0.15):
    assert len(found) == len(expected) > 0
    for one, other in zip(found, expected, strict=True):
        assert (one.start, one.end) == pytest.approx((other.start, other.end), abs=seconds)


def assert_kaldi_accepts(directory):
    """Kaldi's rules checked with sort, cut and awk, independently of the package's own validator."""
    script = r"""
    set -e -o pipefail; export LC_ALL=C
    for table in wav.scp segments utt2spk spk2utt reco2dur utt2dur $(ls text 2>/dev/null); do
      test -s $table; test -z "$(tail -c 1 $table)"
      sort -c $table; cut -d' ' -f1 $table | sort -c -u
    done
    sort -k2 utt2spk | cmp - utt2spk
    awk '{for (i = 2; i <= NF; i++) print $i, $1}' spk2utt | cmp - utt2spk
    for table in segments utt2dur $(ls text 2>/dev/null); do cut -d' ' -f1 $table | cmp - <(cut -d' ' -f1 utt2spk); done
    for table in wav.scp reco2dur; do cut -d' ' -f2 segments | sort -u | cmp - <(cut -d' ' -f1 $table); done
    awk 'NR == FNR {last[$1] = $2; next} NF != 4 || $3 < 0 || $4 <= $3 || $4 > last[$2] {exit 1}' reco2dur segments
    """
    run("bash", "-c", script, cwd=directory)
    from breaksmooth.formats.kaldi_rules import broken_rules

    assert broken_rules(Path(directory)) == []
