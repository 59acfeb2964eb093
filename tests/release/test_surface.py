"""Programs written against a release keep working. record.sh wrote down what each release offered."""

import json
import os
import re
from dataclasses import asdict

import pytest

import breaksmooth
import surface
from breaksmooth.cli.main import build_parser
from breaksmooth.config.convert import Converter
from breaksmooth.config.load import load_config
from breaksmooth.config.schema import Config
from breaksmooth.jobs.resources import load_resources
from support import MINI, RELEASES, ROOT, cli, recipe, run

SURFACES = {release.name: json.loads((release / "surface.json").read_text()) for release in RELEASES}
TALK = MINI / "test/maps.opus"
SCRIPTS = {
    "local/prepare_data.sh": "prepare",
    **{f"local/prepare_{kind}.sh": f"corpus {kind}" for kind in ("ami", "iwslt", "mustc", "tedlium", "timed")},
    "steps/find_candidates.sh": "candidates",
    "steps/find_phone_boundaries.sh": "phone-boundaries",
    "steps/find_regions.sh": "regions",
    "steps/find_word_boundaries.sh": "word-boundaries",
    "steps/fit_prior.sh": "prior",
    "steps/gather_evidence.sh": "evidence",
    "steps/make_features.sh": "features",
    "steps/make_report.sh": "report",
    "steps/map_gold.sh": "gold",
    "steps/recognise.sh": "recognise",
    "steps/score_segments.sh": "scores",
    "steps/segment.sh": "segments",
    "steps/train_gmms.sh": "gmm",
    "steps/train_segment_model.sh": "segment-model",
    "steps/train_sentence_network.sh": "sentence-network",
    "steps/train_word_model.sh": "word-model",
    "steps/translate.sh": "translate",
}


def promises(section):
    return [
        pytest.param(name, promised, id=f"{release}-{name}")
        for release, offered in SURFACES.items()
        for name, promised in offered[section].items()
    ]


@pytest.mark.parametrize(("name", "promised"), promises("python"))
def test_a_python_name_keeps_its_arguments_and_any_new_one_is_optional(name, promised):
    today = surface.python_names()[name]
    positional = [each for each in promised if each[1] != "KEYWORD_ONLY"]
    assert today[: len(positional)] == positional
    assert all(each in today for each in promised)
    assert all(each[2] is not None for each in today if each not in promised)


def test_a_program_of_the_first_release(speech):
    found = breaksmooth.segment(speech, 16000, preset="asr", config=None, settings={"smoothing.delta": 20})
    assert isinstance(found, list)
    assert (found[0].duration, found[0].speaker, found[0].text) == (found[0].end - found[0].start, None, None)
    assert breaksmooth.Segment(found[0].start, found[0].end) == found[0]
    stream = breaksmooth.StreamingSegmenter(sample_rate=16000, delay=2, config=None, settings={})
    assert len(stream.push(samples=speech) + stream.finish()) > 3
    assert breaksmooth.regions(path_or_samples=speech[:48000], sample_rate=16000)[0].start == 0
    for find in (breaksmooth.word_boundaries, breaksmooth.phone_boundaries):
        assert {type(time) for time in find(speech[:48000], settings={"word_boundaries.cues": "sound"})} == {float}
    with pytest.raises(breaksmooth.BreaksmoothError):
        breaksmooth.segment("no such file.wav")
    assert re.fullmatch(r"\d+\.\d+\.\d+", breaksmooth.__version__)


@pytest.mark.parametrize(("command", "promised"), promises("commands"))
def test_a_command_takes_every_flag(command, promised):
    parser = build_parser()
    line = [*command.split(), *promised["positional"], *promised["required"]]
    plain = vars(parser.parse_args(line))
    for flag, samples in promised["flags"].items():
        for values in samples:
            assert vars(parser.parse_args([*line, flag, *values])).keys() >= plain.keys()


def nested(key, value):
    for name in reversed(key.split(".")):
        value = {name: value}
    return value


def stored_value(key, values):
    found = asdict(Converter(Config, str).convert(values))
    for name in key.split("."):
        found = found[name]
    return json.loads(json.dumps(found))


@pytest.mark.parametrize(("key", "promised"), promises("config"))
def test_a_config_key_keeps_its_values_and_its_default(key, promised):
    for value in [promised["default"], *promised["values"]]:
        assert stored_value(key, nested(key, value)) in (value, [value])
    assert stored_value(key, nested(key.rpartition(".")[0], {}) if "." in key else {}) == promised["default"]


def test_the_cluster_keys(tmp_path):
    (tmp_path / "cluster.yaml").write_text(
        "{mem: 3G, time: 1h, queue: a, max_jobs_run: 2, max_array_size: 5,"
        " slurm_options: [-x], grid_engine_options: [-y]}"
    )
    found = load_resources({"config": str(tmp_path / "cluster.yaml")})
    assert (found.queue, found.max_jobs_run, found.max_array_size) == ("a", 2, 5)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_file_is_there_and_its_configs_load(release):
    for path in (ROOT / name for name in (release / "files").read_text().split()):
        assert os.access(path, os.X_OK) == path.read_text().startswith("#!"), path
        if path.suffix == ".yaml" and path.stem != "cluster":
            assert load_config(path).name


@pytest.mark.parametrize(("script", "step"), SCRIPTS.items())
def test_a_script_explains_itself_and_runs_its_step(script, step, tmp_path):
    assert "--nj" in run(ROOT / script, "--help", cwd=tmp_path).stdout
    said = run(ROOT / script, "--nj", 0, cwd=tmp_path, status=2).stderr
    assert said.startswith(f"breaksmooth step {step.split()[0]}: error: argument --nj")
    assert f'"$usage" {step} "$@"' in (ROOT / script).read_text().replace(f'"{step}"', step)


def test_each_script_has_the_module_of_its_name():
    modules = {path.stem for path in (ROOT / "steps/libs/breaksmooth/stages").glob("[a-z]*.py")}
    assert modules == {path.stem for path in (ROOT / "steps").glob("*.sh")} | {"prepare_data"}


@pytest.mark.parametrize("launcher", ["local", "slurm", "grid_engine"])
def test_a_launcher_states_its_usage(launcher):
    assert "[JOB=1:N] LOG COMMAND" in run(ROOT / f"utils/run_{launcher}.sh", "log", status=1).stderr


def test_run_sh_takes_every_option_and_writes_the_promised_files(tmp_path):
    (tmp_path / "a.yaml").write_text("smoothing: {delta: 9}\n")
    formats = ["--export", "rttm,yaml,json,textgrid", "--export", "audacity,srt,vtt,wav"]
    options = ["--preset", "paper", "--models", ROOT / "steps/libs/breaksmooth/models", "--channel", 0, "--no-pipes"]
    jobs = ["--nj", 2, "--cmd", "local", "--config", "a.yaml", "--set", "smoothing.alpha=30", "--stage=0"]
    recipe("--audio", TALK, "--out", "out", *formats, *options, *jobs, "--stop-stage", 9, cwd=tmp_path)
    tables = {"wav.scp", "segments", "utt2spk", "spk2utt", "reco2dur", "utt2dur", ".breaksmooth", "clips"}
    exports = {"segments.rttm", "segments.yaml", "segments.json", "maps.TextGrid", "maps.labels.txt", "maps.srt"}
    assert set(os.listdir(tmp_path / "out")) >= {*tables, *exports, "maps.vtt"}
    first = (tmp_path / "out/segments").read_text().split()[0]
    assert re.fullmatch(r"maps-\d{7}-\d{7}", first)
    assert (tmp_path / f"out/clips/{first}.wav").exists()
    run(ROOT / "utils/validate_data_dir.sh", tmp_path / "out")


def test_exit_statuses(tmp_path):
    """test_faults.py has 130."""
    (tmp_path / "junk.wav").write_text("not audio")
    assert cli("--version").stdout.startswith("breaksmooth ")
    cli("segment", "junk.wav", "--out", "out", cwd=tmp_path, status=1)
    cli("segment", "junk.wav", "--no-such-flag", cwd=tmp_path, status=2)
    cli("segment", "junk.wav", TALK, "--out", "out", cwd=tmp_path, status=3)
    assert (tmp_path / "out/failed").read_text().startswith("junk ")
