"""The paper's systems, from a run of the recipe on conf/lectures.yaml."""

from __future__ import annotations

import csv
import subprocess
from typing import Any

from benchmarks.pages import ROOT, Tables
from breaksmooth.report.results import AGAINST_MANUAL
from breaksmooth.scoring.tables import COLUMNS, results_table

EXP, PICTURE = ROOT / "exp/lectures", "bleu.png"


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text or None


def _draw_bleu(rows: list[dict[str, Any]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), ("bleu", "gold_bleu"), strict=True):
        for sweep in ("smooth", "sentences"):
            own = [row for row in rows if row["system"].startswith(f"{sweep}_")]
            alphas = [int(row["system"].rpartition("_")[2]) for row in own]
            axes.semilogx(alphas, [row[measure] for row in own], "o-", label=sweep)
        axes.axhline(
            next(row[measure] for row in rows if row["system"] == "manual"), color="#555", ls="--", label="manual"
        )
        axes.set(xlabel="alpha", ylabel=COLUMNS[measure][0])
        axes.set_xticks(alphas, list(map(str, alphas)))
    axes.legend(frameon=False)
    figure.savefig(ROOT / "docs" / PICTURE, dpi=100, metadata={"Software": None})


def tables() -> Tables:
    subprocess.run([ROOT / "run.sh", "--config", "conf/lectures.yaml"], cwd=ROOT, check=True)
    with open(EXP / "report/RESULTS.csv", encoding="utf-8-sig") as stream:
        rows = [{key: _number(text) for key, text in row.items() if text} for row in csv.DictReader(stream)]
    plain = [{key: row[key] for key in row if not key.startswith("f1_")} for row in rows]
    yield "lectures", results_table(plain, ["f1", "median", "wer", "bleu", "gold_bleu"])
    yield "lectures kept", results_table([row for row in rows if row["system"] != "manual"], list(AGAINST_MANUAL))
    _draw_bleu(rows)
    signature = next(
        line for line in (EXP / "report/RESULTS").read_text("utf-8").splitlines() if line.startswith("BLEU:")
    )
    yield (
        "bleu against alpha",
        f"![BLEU against alpha, from recognised and from gold words]({PICTURE})\n\nThe signature is `{signature[6:]}`.",
    )
    yield "priors", (EXP / "prior/fit.txt").read_text("utf-8")
