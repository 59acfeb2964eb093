"""Killed runs, full disks, stale results, two runs at once, and bad recordings."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from support import MINI, ROOT, assert_kaldi_accepts, cli, recipe, run, segments_in, started, wait_until

pytestmark = pytest.mark.xdist_group("mini")
TALK = MINI / "test/maps.opus"
# Every stage, but with fewer sets and systems, since the killed runs repeat them many times.
LIGHT = [
    "--set=sets.dev=[]",
    "--set=smoothing.alpha=[30]",
    "--set=systems={manual: no, simple: no, shout: no, uniform: [], presets: [sentences]}",
    "--set=translation={apertium: [], command: cat}",
]
STAGE_DIRECTORIES = [
    (0, "data/mini/train"),
    (1, "exp/mini/features/train"),
    (2, "exp/mini/gmm"),
    (3, "exp/mini/prior"),
    (4, "exp/mini/candidates/test"),
    (4, "exp/mini/evidence/test"),
    (5, "exp/mini/segments/test"),
    (6, "exp/mini/scores"),
    (7, "exp/mini/recognition"),
    (7, "exp/mini/gold"),
    (8, "exp/mini/translation"),
    (9, "exp/mini/report"),
]
# Loaded by every Python of the run. It kills them all just as the third file of a directory is about to appear.
KILLER = """
import os, signal, sys

def kill_at_the_third_file(event, arguments):
    if event == "os.rename" and os.environ["KILL_IN"] in str(arguments[1]) and "/split/" not in str(arguments[1]):
        with open(os.environ["KILL_COUNT"], "ab", buffering=0) as count:
            count.write(b".")
            if count.tell() >= 3:
                os.killpg(0, signal.SIGKILL)

sys.addaudithook(kill_at_the_third_file)
"""
# The kernel stops a job's second file after 40 bytes, and at that moment the whole run is killed.
WRITE_KILLER = """
import os, resource, signal, sys

def kill_inside_a_write(event, arguments, opened=[]):
    name = str(arguments[0]) if event == "open" and "job" in sys.argv else ""
    if os.environ["KILL_IN"] in name and name.endswith("partial") and name not in opened:
        opened.append(name)
        if len(opened) == 2:
            signal.signal(signal.SIGXFSZ, lambda *_: os.killpg(0, signal.SIGKILL))
            resource.setrlimit(resource.RLIMIT_FSIZE, (40, 40))

sys.addaudithook(kill_inside_a_write)
"""


def kill_part_way(directory, command, tmp_path, killer=KILLER):
    (tmp_path / "hook").mkdir(exist_ok=True)
    (tmp_path / "hook/sitecustomize.py").write_text(killer)
    (tmp_path / "hook/count").unlink(missing_ok=True)
    env = {"PYTHONPATH": str(tmp_path / "hook"), "KILL_IN": f"{directory}/", "KILL_COUNT": str(tmp_path / "hook/count")}
    run(*command, cwd=tmp_path, env=env, start_new_session=True, status=-signal.SIGKILL)
    assert list((tmp_path / directory).rglob(".*partial"))


def finished_work(directory):
    kept = [*directory.glob("cache/*/*.json"), *directory.glob("items/*.json")]
    # The evidence's arrays are written before the file that says their task is done.
    if directory.parent.name != "evidence":
        kept += directory.glob("items/*.npz")
    return {path: path.stat().st_mtime_ns for path in kept}


def results(directory):
    names = ("segments", "text", "utt2spk", "gmm.json", "prior.json", "RESULTS", "RESULTS.csv", "candidates")
    files = (path for path in directory.glob("*/mini/**/*") if path.name in names and path.is_file())
    return {str(path.relative_to(directory)): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    directory = tmp_path_factory.mktemp("undisturbed")
    recipe(*LIGHT, "--nj", 1, cwd=directory)
    return directory


@pytest.mark.xdist_group("killed")
def test_kill_9_in_every_stage_then_resume(undisturbed, tmp_path):
    resumed = 0
    for stage, directory in STAGE_DIRECTORIES:
        # Each run resumes the stage that the last one was killed in, and is killed in the next.
        earlier = {}
        for _, any_directory in STAGE_DIRECTORIES:
            earlier.update(finished_work(tmp_path / any_directory))
        kill_part_way(directory, [ROOT / "run.sh", *LIGHT, "--nj", 2, "--stage", resumed], tmp_path)
        assert all(path.stat().st_mtime_ns == time for path, time in earlier.items() if path.exists()), directory
        if stage == 5:
            refused = recipe(*LIGHT, "--stage", 6, cwd=tmp_path, status=1).stderr
            assert "was left unfinished; run from stage 5" in refused
        resumed = stage
    recipe(*LIGHT, "--nj", 2, "--stage", 9, cwd=tmp_path)
    assert results(tmp_path) == results(undisturbed)
    assert not list(tmp_path.rglob(".*partial"))


@pytest.mark.xdist_group("killed")
def test_kill_9_while_jobs_are_writing_then_resume(undisturbed, tmp_path):
    resumed = 0
    for stage, directory in [
        (0, "data/mini/train"),
        (1, "exp/mini/features/train"),
        (2, "exp/mini/gmm"),
        (4, "exp/mini/evidence/test"),
        (5, "exp/mini/segments/test"),
        (7, "exp/mini/recognition"),
    ]:
        kill_part_way(directory, [ROOT / "run.sh", *LIGHT, "--nj", 2, "--stage", resumed], tmp_path, WRITE_KILLER)
        assert 40 in [path.stat().st_size for path in (tmp_path / directory).rglob(".*partial")], directory
        resumed = stage
    recipe(*LIGHT, "--nj", 2, "--stage", resumed, cwd=tmp_path)
    assert results(tmp_path) == results(undisturbed)
    assert not list(tmp_path.rglob(".*partial"))


def test_kill_9_of_segment_keeps_finished_recordings(tmp_path):
    command = [sys.executable, "-m", "breaksmooth", "segment", MINI / "train", MINI / "test", "--out"]
    kill_part_way("out", [*command, "out"], tmp_path)
    done = finished_work(tmp_path / "out/.breaksmooth")
    assert len(done) == 2
    assert not (tmp_path / "out/segments").exists()
    for out in ("out", "whole"):
        run(*command, out, cwd=tmp_path)
    assert done.items() < finished_work(tmp_path / "out/.breaksmooth").items()
    assert (tmp_path / "out/segments").read_bytes() == (tmp_path / "whole/segments").read_bytes()


def test_a_full_disk_is_named_and_the_run_resumes(mini_run, tmp_path):
    namespace = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*namespace, "mount", "-t", "tmpfs", "none", tmp_path]).returncode:
        pytest.skip("cannot mount a small file system")
    script = """
    mkdir disk && mount -t tmpfs -o size=600k none disk && cd disk || exit
    "$0" --nj 2 --stop-stage 5 2>../first && exit 9
    mount -o remount,size=100m . && "$0" --nj 2 --stop-stage 5 && cp -r data exp ..
    """
    run(*namespace, "bash", "-c", script, ROOT / "run.sh", cwd=tmp_path)
    messages = (tmp_path / "first").read_text()
    assert "No space left on device" in messages
    assert "Traceback" not in messages
    assert len(results(tmp_path)) > 30
    assert results(tmp_path).items() <= results(mini_run).items()


def test_ctrl_c_stops_local_jobs(tmp_path):
    (tmp_path / "wav.scp").write_text("a echo $$ >pid.tmp; mv pid.tmp pid; exec sleep 300 |\n")
    with started(ROOT / "run.sh", "--audio", "wav.scp", "--out", "out", cwd=tmp_path) as process:
        wait_until((tmp_path / "pid").exists)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        state = ["ps", "-o", "stat=", "-p", (tmp_path / "pid").read_text().strip()]
        wait_until(lambda: subprocess.run(state, capture_output=True).stdout.strip()[:1] in (b"", b"Z"), seconds=10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["--stage", 5, "--set", "gmm.speech_components=6"],
            "gmm.speech_components was 12 and is now 6; run from stage 2",
        ),
        (["--stage", 6, "--set", "smoothing.delta=10"], "smoothing.delta was 30.0 and is now 10.0; run from stage 5"),
        (
            ["--stage", 5, "--set", "systems.presets=[lexical]"],
            "holds no recognised words, which the config now needs; run from stage 4",
        ),
    ],
)
def test_a_changed_setting_names_the_stage_to_run(arguments, message, mini_copy):
    assert message in recipe(*arguments, cwd=mini_copy, status=1).stderr


def test_missing_or_changed_results_name_the_stage_to_run(mini_copy):
    shutil.rmtree(mini_copy / "exp/mini/candidates/dev")
    assert "candidates/dev is missing; run from stage 4" in recipe("--stage", 5, cwd=mini_copy, status=1).stderr
    model = mini_copy / "exp/mini/gmm/gmm.json"
    model.write_text(model.read_text().replace("0.0", "0.1", 1))
    assert "gmm.json was changed or removed; run from stage 2" in recipe("--stage", 4, cwd=mini_copy, status=1).stderr


def test_changed_audio_is_never_met_by_old_results(tmp_path):
    shutil.copytree(MINI / "test", tmp_path / "corpus")
    (tmp_path / "a.yaml").write_text(
        "data: {test: {path: corpus}}\nsets: {test: [test]}\nsystems: {shout: false, presets: []}\n"
    )
    recipe("--config", "a.yaml", "--stop-stage", 4, "--nj", 1, cwd=tmp_path)
    cli("segment", "corpus", "--out", "out", cwd=tmp_path)
    shutil.copy(tmp_path / "corpus/library.opus", tmp_path / "corpus/maps.opus")
    assert "has changed; run from stage 0" in recipe("--config", "a.yaml", "--stage", 5, cwd=tmp_path, status=1).stderr
    cli("segment", "corpus", "--out", "out", cwd=tmp_path)
    ends = {name: [segment.end for segment in segments] for name, segments in segments_in(tmp_path / "out").items()}
    assert ends["maps"] == ends["library"]


def test_a_second_run_is_refused_and_the_first_is_unharmed(tmp_path):
    (tmp_path / "corpus").mkdir()
    (tmp_path / "corpus/wav.scp").write_text(f"a touch begun; until test -e go; do sleep 0.05; done; cat '{TALK}' |\n")
    (tmp_path / "corpus/segments").write_text("a-1 a 1 5\n")
    (tmp_path / "a.yaml").write_text("data: {test: {corpus: kaldi, path: corpus}}\nsets: {test: [test]}\n")
    commands = {
        "data/a/test": [ROOT / "run.sh", "--config", "a.yaml", "--stop-stage", 0],
        "out": [sys.executable, "-m", "breaksmooth", "segment", "corpus", "--out", "out"],
    }
    for directory, command in commands.items():
        with started(*command, cwd=tmp_path) as first:
            wait_until((tmp_path / "begun").exists)
            assert "in use by another run" in run(*command, cwd=tmp_path, status=1).stderr
            (tmp_path / "go").touch()
            assert first.wait(60) == 0
        assert_kaldi_accepts(tmp_path / directory)
        for name in ("begun", "go"):
            (tmp_path / name).unlink()


def test_out_never_destroys_other_files(tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "text").write_text("mine")
    cli("segment", TALK, "--out", tmp_path)
    (tmp_path / "utt2spk").write_text("edited")
    assert "was changed after Breaksmooth wrote it" in cli("segment", TALK, "--out", tmp_path, status=1).stderr
    assert [(tmp_path / name).read_text() for name in ("notes", "text", "utt2spk")] == ["mine", "mine", "edited"]
    (tmp_path / "other").mkdir()
    (tmp_path / "other/segments").write_text("mine")
    assert "was not written by Breaksmooth" in cli("segment", TALK, "--out", tmp_path / "other", status=1).stderr


@pytest.mark.parametrize("jobs", [1, 3])
def test_bad_recordings_are_listed_and_the_rest_finish(jobs, tmp_path):
    (tmp_path / "junk.wav").write_text("not audio")
    good_lines = [f"good{index} {TALK}" for index in range(4)]
    bad_lines = ["junk junk.wav", "lost lost.wav", "pipe echo oh dear >&2; exit 7 |"]
    (tmp_path / "wav.scp").write_text("\n".join(good_lines + bad_lines))
    messages = cli("segment", "wav.scp", "--out", "out", "--nj", jobs, cwd=tmp_path, status=3).stderr
    failed = dict(line.split(" ", 1) for line in (tmp_path / "out/failed").read_text().splitlines())
    assert list(failed) == ["junk", "lost", "pipe"]
    assert failed["pipe"] == "echo oh dear >&2; exit 7 |: the command exited with status 7: oh dear"
    assert all(cause in messages for cause in failed.values())
    assert len(segments_in(tmp_path / "out")) == 4
    assert_kaldi_accepts(tmp_path / "out")
    os.symlink(TALK, tmp_path / "lost.wav")
    cli("segment", "wav.scp", "--out", "out", cwd=tmp_path, status=3)
    assert len(segments_in(tmp_path / "out")) == 5


def test_only_wav_scp_pipes_run_and_they_can_be_forbidden(tmp_path):
    (tmp_path / "wav.scp").write_text(f"a touch ran; cat '{TALK}' |\n")
    refused = cli("segment", "wav.scp", "--out", "out", "--no-pipes", cwd=tmp_path, status=1)
    assert "wav.scp:1: this line is a command" in refused.stderr
    shutil.copy(TALK, tmp_path / "touch ran |")
    cli("segment", "touch ran |", "--out", "out", cwd=tmp_path)
    cli("segment", "out", "--out", "again", "--no-pipes", cwd=tmp_path)
    assert not (tmp_path / "ran").exists()
