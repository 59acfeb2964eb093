import os
import re

import pytest

from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs import slurm
from breaksmooth.jobs.request import Request
from breaksmooth.jobs.resources import load_resources
from support import ROOT, run

LOCAL = ROOT / "utils/run_local.sh"


def test_jobs_are_numbered_and_logged_as_in_kaldi(tmp_path):
    pipeline = ["echo", "job  JOB", "|", "tr", "j", "J", ">", "out.JOB"]
    run(LOCAL, "--mem", "2G", "JOB=1:3", "log/a.JOB.log", *pipeline, cwd=tmp_path)
    assert [(tmp_path / f"out.{job}").read_text() for job in (1, 2, 3)] == ["Job  1\n", "Job  2\n", "Job  3\n"]
    log = (tmp_path / "log/a.2.log").read_text()
    assert re.search(r"# Accounting: time=\d+ threads=1\n# Ended \(code 0\) at .+\n$", log)


def test_failures_are_counted(tmp_path):
    failed = run(LOCAL, "JOB=1:3", "a.JOB.log", "test", "JOB", "=", "2", cwd=tmp_path, status=1)
    assert "2 / 3 jobs failed; see a.1.log" in failed.stderr


def test_max_jobs_run_is_honoured(tmp_path):
    exclusive = ["mkdir", "busy", "&&", "sleep", "0.1", "&&", "rmdir", "busy"]
    run(LOCAL, "--max-jobs-run", 1, "JOB=1:4", "a.JOB.log", *exclusive, cwd=tmp_path)
    assert len(list(tmp_path.glob("a.*.log"))) == 4


def test_jobs_may_not_share_a_log(tmp_path):
    assert "must hold JOB" in run(LOCAL, "JOB=1:2", "a.log", "true", cwd=tmp_path, status=1).stderr


def test_grid_engines_spellings_are_taken_as_run_pl_takes_them(tmp_path):
    run(LOCAL, *"-pe smp 2 -V --gpu 0 -tc 1 JOB=1:2 -sync y a.JOB.log touch JOB".split(), cwd=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"1", "2", "a.1.log", "a.2.log"}
    options = Request.parse("-pe smp 2 --gpu 0 --max-jobs-run 3 -tc 10 -q all.q log true".split()).options
    resources = load_resources(options)
    assert (resources.num_threads, resources.gpu, resources.max_jobs_run, resources.queue) == (2, 0, 3, "all.q")


def test_a_variable_is_expanded_unless_its_word_holds_a_quote(tmp_path):
    run(LOCAL, "a.log", "echo", "a $WHO", 'b "$WHO"', "", "$WHO", ">", "out", cwd=tmp_path, env={"WHO": "me"})
    assert (tmp_path / "out").read_text() == 'a me b "$WHO"  me\n'


@pytest.fixture
def queue_says(tmp_path, monkeypatch):
    """A stand-in for squeue, whose one job is in a hidden partition."""
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def say(reason):
        (tmp_path / "squeue").write_text(f'#!/bin/sh\ncase "$*" in *--all*) echo {reason};; esac\n')
        (tmp_path / "squeue").chmod(0o755)

    return say


@pytest.mark.parametrize("reason", ["PartitionConfig", "MaxMemPerLimit", "QOSNotAllowed"])
def test_slurms_reasons_that_never_clear(reason, queue_says):
    queue_says(reason)
    with pytest.raises(BreaksmoothError, match=reason):
        slurm.Slurm().has_jobs("a")


def test_an_invalid_account_gets_time_to_clear(queue_says, monkeypatch):
    queue_says("InvalidAccount")
    assert slurm.Slurm().has_jobs("a") is True
    monkeypatch.setattr(slurm, "_DOUBT_SECONDS", 0)
    with pytest.raises(BreaksmoothError, match="InvalidAccount"):
        slurm.Slurm().has_jobs("a")
