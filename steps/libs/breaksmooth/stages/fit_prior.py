"""Stage 3: the duration prior, from times alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.config.load import resolve_path
from breaksmooth.corpora.times import read_times
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.experiment.plan import Layout
from breaksmooth.formats.stored import save_json
from breaksmooth.progress import log
from breaksmooth.scoring.tables import aligned
from breaksmooth.workflow.stamps import load_stamp
from breaksmooth.workflow.step import Input, Run, step

DURATIONS_FILE = "durations.json"


def _located_source(source: str, run: Run) -> Input:
    """A source is the name of a set, or a path."""
    if source in run.config.data:
        return Layout(run.config).data(source), "prepare"
    path = resolve_path(source)
    return path, "prepare" if (path / "wav.scp").exists() and load_stamp(path) else None


def _durations(path: Path) -> list[float]:
    lengths = [round(segment.duration, 6) for segments in read_times(path).values() for segment in segments]
    if unknown := lengths.count(math.inf):
        log.warning("%s: %d utterances end at -1, and with no reco2dur their length is unknown", path, unknown)
    if not (usable := [length for length in lengths if 0 < length < math.inf]):
        raise located(path, None, "holds no utterance with a length")
    return usable


def _fit_rows(name: str, durations: Sequence[float]) -> list[list[str]]:
    prior = DurationPrior.fit(durations)
    parameters = {
        "lognormal": f"mu {prior.mu:.3f}, sigma {prior.sigma:.3f}",
        "gamma": f"shape {prior.shape:.3f}, scale {prior.scale:.3f}",
    }
    return [
        [name, kind, parameters[kind], str(len(durations)), f"{fit['log_likelihood']:.4f}", f"{fit['ks_distance']:.4f}"]
        for kind, fit in prior.goodness(durations).items()
    ]


def fit_prior(run: Run, sources: Sequence[str], directory: Path) -> None:
    """Without ``sources``, they come from the config."""
    config = run.config
    keys = ["prior.compare"] if sources else ["prior"] if config.prior.sources else ["prior", "sets.train"]
    inputs = [_located_source(source, run) for source in sources or config.prior.sources or config.sets.train]
    if not inputs:
        raise BreaksmoothError("the prior has no sources; name some, or set prior.sources")
    compared = {name: _located_source(source, run) for name, source in config.prior.compare.items()}
    with step("prior", directory, run, keys, [*inputs, *compared.values()]) as current:
        durations = [length for path, _ in inputs for length in _durations(path)]
        domains = {"prior": durations} | {name: _durations(path) for name, (path, _) in compared.items()}
        DurationPrior.fit(durations).save(current.output("prior.json"), durations)
        fits = {name: {**asdict(DurationPrior.fit(lengths)), "durations": lengths} for name, lengths in domains.items()}
        save_json(current.output(DURATIONS_FILE), "durations", {"domains": fits})
        header = ["Durations", "Distribution", "Parameters", "Utterances", "Log-likelihood", "KS distance"]
        table = aligned(
            header, [row for name, lengths in domains.items() for row in _fit_rows(name, lengths)], labels=3
        )
        current.write("fit.txt", table)
        print(table, end="")
