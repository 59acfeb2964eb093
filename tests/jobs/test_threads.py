"""One file gets the machine's cores, and the jobs of a batch share them."""

import json

import pytest

from breaksmooth.config.schema import ComputeSettings, Config
from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs.runner import Runner
from breaksmooth.jobs.tasks import Task
from breaksmooth.own_audio.segment import segment_worker
from breaksmooth.pretrained.devices import thread_count


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr("breaksmooth.cores.core_count", lambda: 8)
    monkeypatch.setattr("breaksmooth.cores._users_values", {})
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


def test_one_process_takes_the_cores_unless_it_is_told_otherwise(monkeypatch):
    assert thread_count(ComputeSettings()) == 8
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert thread_count(ComputeSettings()) == 3
    assert thread_count(ComputeSettings(threads=5)) == 5


@pytest.mark.parametrize(
    ("cmd", "recordings", "asked", "threads"),
    [
        ("run.pl", 1, None, 8),
        ("run.pl", 3, None, 2),
        ("run.pl", 20, None, 1),
        ("run.pl", 20, 4, 4),
        ("queue.pl", 1, None, 1),
        ("queue.pl --num-threads 6", 20, None, 6),
    ],
)
def test_what_each_job_is_given(cmd, recordings, asked, threads, tmp_path):
    """The launcher does no work, so the jobs' files stay to be read."""
    launcher = tmp_path / cmd.split()[0]
    launcher.write_text("#!/bin/sh\nexit 1\n")
    launcher.chmod(0o755)
    tasks = [Task(str(index), tmp_path / f"{index}.json", 1, {}) for index in range(recordings)]
    config = Config(compute=ComputeSettings(threads=asked))
    with pytest.raises(BreaksmoothError, match="unfinished"):
        Runner(f"{tmp_path}/{cmd}", 16).run("segment", segment_worker, config, tasks, tmp_path)
    assert json.loads((tmp_path / "split/1.json").read_text())["config"]["compute"]["threads"] == threads
