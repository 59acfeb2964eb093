from dataclasses import asdict

import pytest
import yaml

from breaksmooth.config.load import from_dict, load_config, parse_assignments, resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError
from support import ROOT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("smoothing:\n  alhpa: 30", r"my.yaml:2: smoothing.alhpa: unknown key; did you mean 'alpha'\?"),
        ("smothing:\n  alpha: 30", "my.yaml:1: .*did you mean 'smoothing'"),
        ("alpha: 30", "did you mean 'smoothing.alpha'"),
        ("features: {kind: mfc}", "did you mean 'mfcc'"),
        ("smoothing:\n  alpha: [30, x]", "my.yaml:2: .*'x' is not a number"),
        ("smoothing:\n  alpha: 30,80", "ambiguous"),
        ("smoothing:\n  alpha: []", "at least one"),
        ("smoothing:\n  alpha: .nan", "not a number"),
        ("smoothing:\n  delta: -1", "at least 1"),
        ("smoothing: {delta: 2, padding: 1}", "no room"),
        ("smoothing: 3", "expected indented"),
        ("gmm:\n  seed: 1\n  seed: 2", "my.yaml:3: 'seed' is already set on line 2"),
        ("gmm: {seed: 1.5}", "whole number"),
        ("data: {train: {path: x}}\nsets: {dev: [trian]}", "did you mean 'train'"),
        ("name: ../up", "may hold only"),
        ("a: [", "not valid YAML"),
        ("a: " + "[" * 30 + "]" * 30, "nested deeper"),
        ("a: " + "[" * 5000, "nest"),
        ("#" * (2 << 20), "larger than the limit"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "aliases expand"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "my.yaml").write_text(text)
    with pytest.raises(BreaksmoothError, match=message):
        load_config(tmp_path / "my.yaml")


def test_overrides_win_over_the_file_and_keep_the_rest():
    config = load_config(ROOT / "conf/mini.yaml", parse_assignments(["smoothing.alpha=[1e2, 5]", "data.dev.path=a: b"]))
    assert (config.smoothing.alpha, config.data["dev"].path, config.gmm.iterations) == ((100, 5), "a: b", 5)


@pytest.mark.parametrize(
    "path", sorted(set(ROOT.glob("conf/*.yaml")) - {ROOT / "conf/cluster.yaml"}), ids=lambda path: path.name
)
def test_shipped_configs_load_and_survive_storage(path):
    config = load_config(path)
    assert from_dict(asdict(config)) == config


def test_defaults_yaml_shows_every_key_with_its_default():
    def plain(values):
        return (
            {key: plain(value) for key, value in values.items()}
            if isinstance(values, dict)
            else list(values)
            if isinstance(values, tuple)
            else values
        )

    assert yaml.safe_load((ROOT / "conf/defaults.yaml").read_text()) == plain(asdict(Config()))


def test_an_unset_variable_in_a_path_is_named(monkeypatch):
    monkeypatch.delenv("NOWHERE", raising=False)
    assert str(resolve_path("${NOWHERE:-here}/x")) == "here/x"
    with pytest.raises(BreaksmoothError, match="NOWHERE, which is not set"):
        resolve_path("${NOWHERE}/x")
