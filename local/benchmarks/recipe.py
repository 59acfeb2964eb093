"""The paper's systems, from a run of the recipe on conf/shared.yaml."""

from __future__ import annotations

import csv
import subprocess
from typing import Any

from benchmarks.pages import ROOT, Tables
from breaksmooth.scoring.tables import results_table

EXP = ROOT / "exp/shared"


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text or None


def tables() -> Tables:
    subprocess.run([ROOT / "run.sh", "--config", "conf/shared.yaml"], cwd=ROOT, check=True)
    with open(EXP / "report/RESULTS.csv", encoding="utf-8-sig") as stream:
        rows = [{key: _number(text) for key, text in row.items() if text} for row in csv.DictReader(stream)]
    # The presets' figures stand beside the other detectors'.
    baselines = [row for row in rows if row["system"] not in ("sentences", "asr", "lexical", "smooth_80")]
    measures = ["miss", "fa", "f1", "clipped", "median", "wer"]
    without_intervals = [{key: row[key] for key in row if not key.startswith("f1_")} for row in baselines]
    yield "baselines", results_table([row for row in without_intervals if row["set"] in ("test", "talks")], measures)
    yield "translation", results_table([row for row in rows if row["set"] == "prompts"], ["wer", "bleu", "gold_bleu"])
    yield "priors", (EXP / "prior/fit.txt").read_text("utf-8")
