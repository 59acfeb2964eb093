"""The package as users get it: built, installed into a new environment, and run away from the checkout."""

import shutil
import sys

import pytest

from support import ROOT, assert_kaldi_accepts, real_data, run, segments_in, tool

CLEAN = {"PYTHONPATH": ""}


@pytest.mark.xdist_group("install")
def test_a_wheel_and_a_git_url_install_and_segment_talks(tmp_path):
    talks, source, environment = real_data("corpora/talks"), tmp_path / "source", tmp_path / "venv"
    shutil.copytree(ROOT / "steps", source / "steps", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "test"],
    ):
        run(tool("git"), *command, cwd=source)
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source, env=CLEAN)
    run(sys.executable, "-m", "venv", environment, env=CLEAN)
    pip = [environment / "bin/python", "-m", "pip"]
    for name, requirement in (("wheel", next(tmp_path.glob("*.whl"))), ("git", f"git+file://{source}")):
        run(*pip, "install", "--no-compile", requirement, env=CLEAN)
        assert not {"kaldiio", "torch"} & set(run(*pip, "list", env=CLEAN).stdout.split())
        run(environment / "bin/breaksmooth", "segment", talks, "--out", name, cwd=tmp_path, env=CLEAN)
        assert_kaldi_accepts(tmp_path / name)
        assert sorted(segments_in(tmp_path / name)) == ["challenger", "lecture", "vietnam", "weekly_address"]
        run(*pip, "uninstall", "--yes", "breaksmooth", env=CLEAN)


@pytest.mark.parametrize(("extra", "status"), [("asr", 0), ("benchmark", 1)])
def test_an_environment_made_for_the_tests_still_lacks_the_benchmark_extra(extra, status, tmp_path):
    checksum = run("sh", "-c", "cksum <pyproject.toml", cwd=ROOT).stdout.strip()
    (tmp_path / "breaksmooth-extras").write_text(f"test {checksum} {ROOT}\n")
    # With no Python to install with, it succeeds only if it finds nothing to do.
    run(ROOT / "utils/make_env.sh", extra, env={"BREAKSMOOTH_VENV": str(tmp_path), "PYTHON": "false"}, status=status)
