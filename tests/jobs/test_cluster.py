import json
import os
import re
import signal
import tempfile
from pathlib import Path

import numpy as np
import pytest

import schedulers
from support import MINI, ROOT, cli, recipe, run, started, wait_until

pytestmark = pytest.mark.xdist_group("mini")


@pytest.fixture(scope="module", params=[schedulers.slurm, schedulers.grid_engine], ids=["slurm", "grid_engine"])
def cluster(request):
    with tempfile.TemporaryDirectory() as home, request.param(Path(home)) as running:
        yield running


def launcher(cluster):
    return [*cluster.prefix, ROOT / f"utils/run_{cluster.launcher}.sh"]


def segments_files(directory):
    paths = directory.glob("exp/mini/segments/*/*/segments")
    files = {path.relative_to(directory): path.read_bytes() for path in paths}
    assert len(files) > 10
    return files


def gmm_numbers(directory):
    model = json.loads((directory / "exp/mini/gmm/gmm.json").read_text())
    return np.concatenate([np.ravel(part) for kind in ("speech", "nonspeech") for part in model[kind].values()])


def test_the_recipe_gives_the_local_results(cluster, mini_run, tmp_path):
    # Grid Engine starts jobs once a second, so it gets the stages that segment, and the models of the local run.
    trained = [f"--set=models.{kind}={mini_run}/exp/mini/{kind}" for kind in ("gmm", "prior")]
    options = [] if cluster.launcher == "slurm" else [*trained, "--set=sets.train=[]"]
    run_sh = [*cluster.prefix, ROOT / "run.sh", "--cmd", cluster.launcher]
    run(*run_sh, "--nj", 3, "--stop-stage", 6, *options, cwd=tmp_path)
    assert segments_files(tmp_path) == segments_files(mini_run)
    if not options:
        np.testing.assert_allclose(gmm_numbers(tmp_path), gmm_numbers(mini_run), rtol=1e-6, atol=1e-9)


def test_more_jobs_than_the_array_limit_and_one_that_fails(cluster, tmp_path):
    line = ["JOB=2:6", "log/a.JOB.log", "echo", "job  JOB", ">", "out.JOB", "&&", "test", "JOB", "!=", "5"]
    assert "1 / 5 jobs failed; see log/a.5.log" in run(*launcher(cluster), *line, cwd=tmp_path, status=1).stderr
    assert [path.read_text() for path in sorted(tmp_path.glob("out.*"))] == [f"job  {job}\n" for job in range(2, 7)]


def test_settings_reach_the_scheduler(cluster, tmp_path):
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/cluster.yaml").write_text("mem: 1G\ntime: 10m\nqueue: short\nmax_jobs_run: 1\n")
    show, expected = {
        "slurm": (
            ["scontrol", "show", "job", "$SLURM_JOB_ID"],
            ["MinMemoryNode=300M", "TimeLimit=00:10:00", "Partition=short"],
        ),
        "grid_engine": (["qstat", "-j", "$JOB_ID"], ["mem_free=300M", "h_rt=600", "short"]),
    }[cluster.launcher]
    alone = ["mkdir", "busy", "&&", *show, "&&", "sleep", "0.5", "&&", "rmdir", "busy"]
    run(*launcher(cluster), "--mem", "300M", "TASK_NUMBER=1:2", "a.TASK_NUMBER.log", *alone, cwd=tmp_path)
    assert all(text in (tmp_path / "a.1.log").read_text() for text in expected)


def test_a_refusal_is_quoted(cluster, tmp_path):
    refused = run(*launcher(cluster), "--queue", "absent", "a.log", "true", cwd=tmp_path, status=1)
    assert "refused the jobs" in refused.stderr
    assert "absent" in refused.stderr


def test_ctrl_c_cancels_the_jobs_and_a_rerun_finishes(cluster, tmp_path):
    pipe = f"touch begun; test -e go || sleep 300; cat '{MINI}/test/maps.opus' |"
    (tmp_path / "wav.scp").write_text("".join(f"talk{index} {pipe}\n" for index in range(4)))
    options = ["--audio", "wav.scp", "--out", "out", "--cmd", cluster.launcher, "--nj", 9]
    command = [*cluster.prefix, ROOT / "run.sh", *options]
    with started(*command, cwd=tmp_path) as process:
        wait_until((tmp_path / "begun").exists)
        assert cluster.queued()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    assert not cluster.queued()
    (tmp_path / "go").touch()
    run(*command, cwd=tmp_path)
    assert len((tmp_path / "out/wav.scp").read_text().splitlines()) == 4


def test_a_rerun_withdraws_the_jobs_of_a_killed_launcher(cluster, tmp_path):
    with started(*launcher(cluster), "a.log", "touch", "begun", "&&", "sleep", 300, cwd=tmp_path):
        wait_until((tmp_path / "begun").exists)
    assert cluster.queued()
    run(*launcher(cluster), "a.log", "true", cwd=tmp_path)
    wait_until(lambda: not cluster.queued(), seconds=10)


def test_jobs_that_slurm_kills_or_never_starts_are_reported(cluster, tmp_path):
    if cluster.launcher != "slurm":
        pytest.skip("these messages are Slurm's")
    # Slurm gives either reason, by which of its schedulers saw the job last.
    refused = run(*launcher(cluster), "--time", "2h", "a.log", "true", cwd=tmp_path, status=1).stderr
    assert re.search(r"never start the jobs \(Partition(TimeLimit|Config)\)", refused)
    killed = run(*launcher(cluster), "a.log", "scancel", "$SLURM_JOB_ID", ";", "sleep", 300, cwd=tmp_path, status=1)
    assert "CANCELLED" in killed.stderr
    assert not cluster.queued()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mem: 4\n", ":1: mem: '4' is not a size"),
        ("\ntime: 1:30\n", ":2: time: '1:30' is not a time"),
        ("queu: a\n", "did you mean 'queue'"),
    ],
)
def test_bad_cluster_settings(text, message, tmp_path):
    (tmp_path / "site.yaml").write_text(text)
    assert message in cli("launch", "slurm", "--config", "site.yaml", "a.log", "true", cwd=tmp_path, status=1).stderr


def test_a_launcher_with_kaldis_conventions(tmp_path):
    """Kaldi's launchers join the words, replace JOB everywhere, and give the line to bash in a bare environment."""
    (tmp_path / "queue.pl").write_text(
        """#!/bin/bash
        while [[ $1 == --* ]]; do shift 2; done
        last=${1#JOB=1:} log=$2 line=${*:3}
        for job in $(seq "$last"); do
          env -i PATH=/usr/bin:/bin bash -c "${line//JOB/$job}" >"${log//JOB/$job}" 2>&1 || exit 1
        done
        """
    )
    (tmp_path / "queue.pl").chmod(0o755)
    awkward = "my JOB's $(touch run) | out"
    recipe("--audio", MINI / "train", "--out", awkward, "--cmd", "./queue.pl --mem 2G", "--nj", 2, cwd=tmp_path)
    cli("segment", MINI / "train", "--out", "plain", cwd=tmp_path)
    assert (tmp_path / awkward / "segments").read_bytes() == (tmp_path / "plain/segments").read_bytes()
    assert {path.name for path in tmp_path.iterdir()} == {"queue.pl", awkward, "plain"}
