"""The paper's Table 1 with a neural translator, from runs of the recipe on conf/translation.yaml."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from benchmarks.bleu_picture import draw
from benchmarks.pages import ROOT, Tables
from benchmarks.peers import PEERS, silero
from breaksmooth.formats.atomic import join_lines, write_text
from breaksmooth.formats.nist import rttm_lines
from breaksmooth.formats.stored import load_json
from breaksmooth.report.results import Row, combine
from breaksmooth.scoring.bootstrap import interval
from breaksmooth.scoring.tables import aligned, cell
from models.sets import corpus, samples_of

PICTURE = "bleu.png"
RESAMPLES = 1000
# Each sweep, by the name of its preset.
SWEEPS = {"paper": "smooth", "sentences": "sentences", "accurate": "accurate"}
DEFAULTS = ("smooth_80", "sentences_30", "accurate_30")
BASELINES = ("shout", "simple", "uniform_15", "silences_0.5", "kl2", "asr")
# All but its default have our padding and cap.
SILERO = {"silero_default": PEERS["Silero, default"][1][0]} | {
    f"silero_{round(1000 * silence)}ms_{threshold}": {"silence": silence, "threshold": threshold}
    for threshold, silence in product((0.5, 0.9), (0.2, 0.3, 0.4, 0.5, 0.7))
}


def _run(script: str, *arguments: str | Path) -> None:
    subprocess.run([ROOT / script, *arguments], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def _rows(exp: Path, translation: str = "translation") -> dict[str, Row]:
    """Each system's scores, with their resamples."""
    scores = load_json(exp / "scores/scores.json", "scores")["rows"]
    errors = load_json(exp / "recognition/errors.json", "errors")["rows"]
    bleus = load_json(exp / translation / "bleu.json", "bleu")["rows"]
    return {row["system"]: row for row in combine(scores, errors, bleus, RESAMPLES)}


def _experiment(name: str, settings: dict[str, object]) -> Path:
    options = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    _run("run.sh", "--config", "conf/translation.yaml", f"--set=name={name}", *options)
    return ROOT / "exp" / name


def _silero_detectors() -> dict[str, dict[str, str]]:
    detectors = {}
    for name, settings in SILERO.items():
        found = {each: silero(samples_of("lectures/test", each), **settings) for each in corpus("lectures/test").audio}
        path = ROOT / "exp/benchmark/silero" / f"{name}.rttm"
        write_text(path, join_lines(rttm_lines(found)))
        detectors[name] = {"path": str(path)}
    return detectors


def _best(rows: Sequence[Row]) -> str:
    return str(max(rows, key=lambda row: row["bleu"])["system"])


def _alpha_table(dev: dict[str, Row]) -> tuple[str, list[str]]:
    """With the best system of each sweep."""
    body = []
    chosen = []
    for preset, sweep in SWEEPS.items():
        own = [row for row in dev.values() if row["sweep"] == sweep]
        chosen.append(_best(own))
        body.append([f"`{preset}`", *(f"{row['bleu']:.1f}" for row in own), f"{dev[chosen[-1]]['value']:g}"])
    return aligned(["Preset", *(f"Alpha {row['value']:g}" for row in own), "Best alpha"], body), chosen


def _margin(row: Row, rival: Row) -> str:
    low, high = interval(row["draws"]["bleu"] - rival["draws"]["bleu"])
    return "-" if row is rival else f"{row['bleu'] - rival['bleu']:+.1f} ({low:+.1f} to {high:+.1f})"


def _table_1(test: dict[str, Row], apertium: dict[str, Row], systems: Sequence[str], rival: str) -> str:
    header = ["System", "F1", "Median s", "WER %", "BLEU, model-made reference", "Kept %", "Above Silero's best"]
    body = [
        [
            name,
            f"{test[name]['f1']:.3f}",
            cell("median", test[name]),
            f"{test[name]['wer']:.2f}",
            "{bleu:.1f} ({bleu_low:.1f}-{bleu_high:.1f})".format(**test[name]),
            f"{test[name].get('bleu_kept', 100):.0f}",
            _margin(test[name], test[rival]),
            f"{test[name]['gold_bleu']:.1f}",
            f"{apertium[name]['bleu']:.1f}",
        ]
        for name in systems
    ]
    return aligned([*header, "From gold words", "Apertium's BLEU"], body)


def tables() -> Tables:
    dev = _rows(_experiment("translation_dev", {"sets.test": [], "systems": {"presets": [], "simple": False}}))
    alphas, advised = _alpha_table(dev)
    yield "alpha for translation", alphas

    baselines = {"shout": True, "uniform": [15], "silences": [0.5], "kl2": True}
    exp = _experiment("translation_test", {"sets.dev": [], "systems": baselines, "detectors": _silero_detectors()})
    apertium = ["--set=translation.apertium=[eng-spa, es-pt_BR]", "--set=translation.target_language=pt", "--nj=2"]
    _run("steps/translate.sh", *apertium, "--recognition", exp / "recognition", exp / "gold", exp / "apertium")
    test = _rows(exp)
    rival = _best([test[name] for name in SILERO])
    ours = [name for name in test if name in (*DEFAULTS, *advised)]
    systems = dict.fromkeys(["manual", *BASELINES, "silero_default", rival, *ours, "lexical"])
    signature = load_json(exp / "translation/stamp.json", "stamp")["index"]["signature"]
    table = _table_1(test, _rows(exp, "apertium"), list(systems), rival)
    yield "lectures", f"{table}\nThe signature is `{signature}`."

    curves = {preset: [row for row in test.values() if row["sweep"] == sweep] for preset, sweep in SWEEPS.items()}
    points = {"Silero": [test[name] for name in SILERO]} | {name: [test[name]] for name in ("lexical", "asr", "manual")}
    draw(curves, points, ROOT / "docs" / PICTURE)
    yield "bleu against length", f"![WER and BLEU against the median length of a segment]({PICTURE})"

    _run("run.sh", "--config", "conf/lectures.yaml", "--stop-stage", "0")
    _run("run.sh", "--config", "conf/lectures.yaml", "--stage", "3", "--stop-stage", "3")
    yield "priors", (ROOT / "exp/lectures/prior/fit.txt").read_text("utf-8")
