"""The package as users get it: built, installed into a new environment, and run away from the checkout."""

import shutil
import sys

import pytest
import soundfile

from support import ROOT, assert_kaldi_accepts, real_data, run, samples_of, segments_in, tool

CLEAN = {"PYTHONPATH": ""}
# A few sentences, and one window of the encoder. Each of three presets cuts it twice.
EXCERPT_SECONDS = 25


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
    programs = environment / ("Scripts" if sys.platform == "win32" else "bin")
    pip = [programs / "python", "-m", "pip"]
    # Older releases of pip take extras only with a URL that names a host.
    git_url = source.as_uri().replace("file://", "git+file://localhost", 1)
    requirements = {"wheel": next(tmp_path.glob("*.whl")).as_uri(), "git": git_url}
    # The plain package first, while nothing of the extras is there to lean on.
    run(*pip, "install", "--no-compile", requirements["wheel"], env=CLEAN)
    assert not {"kaldiio", "torch", "ctranslate2", "onnxruntime"} & set(run(*pip, "list", env=CLEAN).stdout.split())
    run(programs / "breaksmooth", "segment", talks, "--out", "plain", cwd=tmp_path, env=CLEAN)
    assert_kaldi_accepts(tmp_path / "plain")
    assert sorted(segments_in(tmp_path / "plain")) == ["challenger", "lecture", "vietnam", "weekly_address"]

    soundfile.write(tmp_path / "talk.wav", samples_of(talks / "challenger.mp3")[: EXCERPT_SECONDS * 16000], 16000)
    for name, url in requirements.items():
        run(*pip, "uninstall", "--yes", "breaksmooth", env=CLEAN)
        run(*pip, "install", "--no-compile", f"breaksmooth[accurate,asr] @ {url}", env=CLEAN)
        assert not {"kaldiio", "torch"} & set(run(*pip, "list", env=CLEAN).stdout.split())
        for preset in ("sentences", "accurate", "lexical"):
            out = tmp_path / f"{name}-{preset}"
            run(
                programs / "breaksmooth",
                "segment",
                "talk.wav",
                "--preset",
                preset,
                "--out",
                out,
                cwd=tmp_path,
                env=CLEAN,
            )
            assert_kaldi_accepts(out)
            segments = segments_in(out)["talk"]
            assert len(segments) > 1
            assert sum(each.duration for each in segments) > EXCERPT_SECONDS / 2
        assert "state of the union" in (tmp_path / f"{name}-lexical" / "text").read_text("utf-8").lower()


@pytest.mark.parametrize(("extra", "status"), [("asr", 0), ("benchmark", 1)])
def test_an_environment_made_for_the_tests_still_lacks_the_benchmark_extra(extra, status, tmp_path):
    checksum = run("sh", "-c", "cksum <pyproject.toml", cwd=ROOT).stdout.strip()
    (tmp_path / "breaksmooth-extras").write_text(f"test {checksum} {ROOT}\n")
    # With no Python to install with, it succeeds only if it finds nothing to do.
    run(ROOT / "utils/make_env.sh", extra, env={"BREAKSMOOTH_VENV": str(tmp_path), "PYTHON": "false"}, status=status)
