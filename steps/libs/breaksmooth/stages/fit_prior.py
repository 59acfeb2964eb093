"""Stage 3: the duration prior, from times alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from breaksmooth.breaks.prior import DurationPrior
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import Config
from breaksmooth.corpora.times import read_times
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.experiment.plan import Layout
from breaksmooth.formats.stored import save_json
from breaksmooth.progress import log
from breaksmooth.scoring.tables import markdown_table
from breaksmooth.workflow.stamps import load_stamp
from breaksmooth.workflow.step import Input, Run, step

# Each domain's durations and its fit, for the report's figures.
DURATIONS_FILE = "durations.json"
_FIT_HEADER = ("Durations", "Distribution", "Parameters", "Utterances", "Log-likelihood", "KS distance")


def _source_input(source: str, config: Config) -> Input:
    """A source is the name of a set, or a path."""
    if source in config.data:
        return Layout(config).data(source), "prepare"
    path = resolve_path(source)
    if (path / "wav.scp").exists() and load_stamp(path):
        return path, "prepare"
    return path, None


def _read_durations(path: Path) -> list[float]:
    """In seconds, of every utterance that has a length."""
    durations = []
    for segments in read_times(path).values():
        durations += [round(segment.duration, 6) for segment in segments]
    unknown_count = durations.count(math.inf)
    if unknown_count:
        log.warning("%s: %d utterances end at -1, and with no reco2dur their length is unknown", path, unknown_count)
    usable = [duration for duration in durations if 0 < duration < math.inf]
    if not usable:
        raise located(path, None, "holds no utterance with a length")
    return usable


def _fit_table(durations_of: Mapping[str, Sequence[float]]) -> str:
    """How well each distribution fits each domain's durations."""
    rows = []
    for domain, durations in durations_of.items():
        prior = DurationPrior.fit(durations)
        parameters = {
            "lognormal": f"mu {prior.mu:.3f}, sigma {prior.sigma:.3f}",
            "gamma": f"shape {prior.shape:.3f}, scale {prior.scale:.3f}",
        }
        for distribution, fit in prior.goodness(durations).items():
            labels = [domain, distribution, parameters[distribution]]
            numbers = [str(len(durations)), f"{fit['log_likelihood']:.4f}", f"{fit['ks_distance']:.4f}"]
            rows.append(labels + numbers)
    return markdown_table(_FIT_HEADER, rows, labels=3)


def fit_prior(run: Run, sources: Sequence[str], directory: Path) -> None:
    """Each of the ``sources`` is the name of a set, or a path. Without any, they come from the config."""
    config = run.config
    if sources:
        config_keys = ["prior.compare"]
    elif config.prior.sources:
        sources = config.prior.sources
        config_keys = ["prior"]
    else:
        sources = config.sets.train
        config_keys = ["prior", "sets.train"]
    if not sources:
        raise BreaksmoothError("the prior has no sources; name some, or set prior.sources")
    inputs = [_source_input(source, config) for source in sources]
    compared = {domain: _source_input(source, config) for domain, source in config.prior.compare.items()}

    with step("prior", directory, run, config_keys, [*inputs, *compared.values()]) as current:
        prior_durations = []
        for path, _ in inputs:
            prior_durations += _read_durations(path)
        durations_of = {"prior": prior_durations}
        for domain, (path, _) in compared.items():
            durations_of[domain] = _read_durations(path)
        DurationPrior.fit(prior_durations).save(current.output("prior.json"), prior_durations)

        fits = {}
        for domain, durations in durations_of.items():
            fits[domain] = {**asdict(DurationPrior.fit(durations)), "durations": durations}
        save_json(current.output(DURATIONS_FILE), "durations", {"domains": fits})
        table = _fit_table(durations_of)
        current.write("fit.txt", table)
        print(table, end="")
