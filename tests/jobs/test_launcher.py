import re

from support import ROOT, run

LOCAL = ROOT / "utils/run_local.sh"


def test_jobs_are_numbered_and_logged_as_in_kaldi(tmp_path):
    run(
        LOCAL,
        "--mem",
        "2G",
        "JOB=1:3",
        "log/a.JOB.log",
        "echo",
        "job  JOB",
        "|",
        "tr",
        "j",
        "J",
        ">",
        "out.JOB",
        cwd=tmp_path,
    )
    assert [(tmp_path / f"out.{job}").read_text() for job in (1, 2, 3)] == ["Job  1\n", "Job  2\n", "Job  3\n"]
    assert re.search(
        r"# Accounting: time=\d+ threads=1\n# Ended \(code 0\) at .+\n$", (tmp_path / "log/a.2.log").read_text()
    )


def test_failures_are_counted(tmp_path):
    assert (
        "2 / 3 jobs failed; see a.1.log"
        in run(LOCAL, "JOB=1:3", "a.JOB.log", "test", "JOB", "=", "2", cwd=tmp_path, status=1).stderr
    )


def test_max_jobs_run_is_honoured(tmp_path):
    exclusive = ["mkdir", "busy", "&&", "sleep", "0.1", "&&", "rmdir", "busy"]
    run(LOCAL, "--max-jobs-run", 1, "JOB=1:4", "a.JOB.log", *exclusive, cwd=tmp_path)
    assert len(list(tmp_path.glob("a.*.log"))) == 4


def test_jobs_may_not_share_a_log(tmp_path):
    assert "must hold JOB" in run(LOCAL, "JOB=1:2", "a.log", "true", cwd=tmp_path, status=1).stderr
