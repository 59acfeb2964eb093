"""The paper's Table 1 with a neural translator, from runs of the recipe on conf/translation.yaml."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path

from benchmarks.bleu_picture import draw
from benchmarks.pages import ROOT, Tables
from benchmarks.peers import SILERO_DEFAULTS, Settings, silero
from breaksmooth.formats.atomic import join_lines, write_text
from breaksmooth.formats.nist import rttm_lines
from breaksmooth.formats.stored import load_json
from breaksmooth.report.results import Row, combine
from breaksmooth.scoring.bootstrap import interval
from breaksmooth.scoring.tables import cell, markdown_table
from models.sets import corpus, samples_of

_PICTURE = "bleu.png"
_RESAMPLES = 1000
# The name that the recipe gives to each preset's sweep of alpha.
_SWEEP_OF_PRESET = {"paper": "smooth", "sentences": "sentences", "accurate": "accurate"}
# The system in each sweep that has the preset's default alpha.
_DEFAULT_SYSTEMS = ("smooth_80", "sentences_30", "accurate_30")
_BASELINES = ("shout", "simple", "uniform_15", "silences_0.5", "kl2", "asr")


def _silero_variants() -> dict[str, Settings]:
    """By the name of each system. All but the default have our padding and cap."""
    variants = {"silero_default": SILERO_DEFAULTS}
    for threshold in (0.5, 0.9):
        for silence in (0.2, 0.3, 0.4, 0.5, 0.7):
            variants[f"silero_{round(1000 * silence)}ms_{threshold}"] = {"silence": silence, "threshold": threshold}
    return variants


def _run(script: str, *arguments: str | Path) -> None:
    subprocess.run([ROOT / script, *arguments], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def _run_experiment(name: str, settings: dict[str, object]) -> Path:
    """Returns its directory."""
    options = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    _run("run.sh", "--config", "conf/translation.yaml", f"--set=name={name}", *options)
    return ROOT / "exp" / name


def _translate_with_apertium(exp: Path) -> None:
    options = ["--set=translation.apertium=[eng-spa, es-pt_BR]", "--set=translation.target_language=pt", "--nj=2"]
    _run("steps/translate.sh", *options, "--recognition", exp / "recognition", exp / "gold", exp / "apertium")


def _results(exp: Path, translation_folder: str = "translation") -> dict[str, Row]:
    """Each system's scores, with their resamples."""
    scores = load_json(exp / "scores/scores.json", "scores")["rows"]
    errors = load_json(exp / "recognition/errors.json", "errors")["rows"]
    bleus = load_json(exp / translation_folder / "bleu.json", "bleu")["rows"]
    return {row["system"]: row for row in combine(scores, errors, bleus, _RESAMPLES)}


def _write_silero_segments() -> dict[str, dict[str, str]]:
    """Writes an RTTM file for each variant, and returns the recipe's setting ``detectors`` for them."""
    folder = "lectures/test"
    detectors = {}
    for variant, settings in _silero_variants().items():
        segments = {name: silero(samples_of(folder, name), **settings) for name in corpus(folder).audio}
        path = ROOT / "exp/benchmark/silero" / f"{variant}.rttm"
        write_text(path, join_lines(rttm_lines(segments)))
        detectors[variant] = {"path": str(path)}
    return detectors


def _sweeps(results: dict[str, Row]) -> dict[str, list[Row]]:
    """Each preset's rows, one for each alpha."""
    sweeps = {}
    for preset, sweep in _SWEEP_OF_PRESET.items():
        sweeps[preset] = [row for row in results.values() if row["sweep"] == sweep]
    return sweeps


def _best_bleu(rows: Sequence[Row]) -> Row:
    return max(rows, key=lambda row: row["bleu"])


def _alpha_table(sweeps: dict[str, list[Row]]) -> str:
    body = []
    for preset, rows in sweeps.items():
        bleus = [f"{row['bleu']:.1f}" for row in rows]
        body.append([f"`{preset}`", *bleus, f"{_best_bleu(rows)['value']:g}"])
    # Every sweep has the same alphas.
    alphas = [f"Alpha {row['value']:g}" for row in sweeps["accurate"]]
    return markdown_table(["Preset", *alphas, "Best alpha"], body)


def _bleu_margin(row: Row, rival: Row) -> str:
    if row is rival:
        return "-"
    low, high = interval(row["draws"]["bleu"] - rival["draws"]["bleu"])
    return f"{row['bleu'] - rival['bleu']:+.1f} ({low:+.1f} to {high:+.1f})"


def _table_1(results: dict[str, Row], apertium_results: dict[str, Row], best_on_dev: Sequence[str]) -> str:
    best_silero = _best_bleu([results[variant] for variant in _silero_variants()])
    ours = [system for system in results if system in _DEFAULT_SYSTEMS or system in best_on_dev]
    systems = ["manual", *_BASELINES, "silero_default", best_silero["system"], *ours, "lexical"]
    header = [
        "System",
        "F1",
        "Median s",
        "WER %",
        "BLEU, model-made reference",
        "Kept %",
        "Above Silero's best",
        "From gold words",
        "Apertium's BLEU",
    ]
    body = []
    # Each once, since Silero's best may be its default.
    for system in dict.fromkeys(systems):
        row = results[system]
        cells = [
            system,
            f"{row['f1']:.3f}",
            cell("median", row),
            f"{row['wer']:.2f}",
            f"{row['bleu']:.1f} ({row['bleu_low']:.1f}-{row['bleu_high']:.1f})",
            f"{row.get('bleu_kept', 100):.0f}",
            _bleu_margin(row, best_silero),
            f"{row['gold_bleu']:.1f}",
            f"{apertium_results[system]['bleu']:.1f}",
        ]
        body.append(cells)
    return markdown_table(header, body)


def _draw_picture(results: dict[str, Row]) -> None:
    points = {"Silero": [results[variant] for variant in _silero_variants()]}
    for system in ("lexical", "asr", "manual"):
        points[system] = [results[system]]
    draw(_sweeps(results), points, ROOT / "docs" / _PICTURE)


def _priors_table() -> str:
    _run("run.sh", "--config", "conf/lectures.yaml", "--stop-stage", "0")
    _run("run.sh", "--config", "conf/lectures.yaml", "--stage", "3", "--stop-stage", "3")
    return (ROOT / "exp/lectures/prior/fit.txt").read_text("utf-8")


def tables() -> Tables:
    dev_exp = _run_experiment("translation_dev", {"sets.test": [], "systems": {"presets": [], "simple": False}})
    dev_sweeps = _sweeps(_results(dev_exp))
    yield "alpha for translation", _alpha_table(dev_sweeps)

    test_settings: dict[str, object] = {
        "sets.dev": [],
        "systems": {"shout": True, "uniform": [15], "silences": [0.5], "kl2": True},
        "detectors": _write_silero_segments(),
    }
    test_exp = _run_experiment("translation_test", test_settings)
    _translate_with_apertium(test_exp)
    results = _results(test_exp)
    best_on_dev = [_best_bleu(rows)["system"] for rows in dev_sweeps.values()]
    table = _table_1(results, _results(test_exp, "apertium"), best_on_dev)
    signature = load_json(test_exp / "translation/stamp.json", "stamp")["index"]["signature"]
    yield "lectures", f"{table}\nThe signature is `{signature}`."

    _draw_picture(results)
    yield "bleu against length", f"![WER and BLEU against the median length of a segment]({_PICTURE})"
    yield "priors", _priors_table()
