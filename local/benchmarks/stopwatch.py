"""Measures the time and memory of whole processes, start-up included. Linux only."""

from __future__ import annotations

import os
import random
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from breaksmooth.scoring.tables import markdown_table

# Takes a number of cores and a command, and prints the fields of _Run.
# It is run in a small process of its own, because a child starts with the peak memory of its parent.
_MEASURING_PROGRAM = """import os, resource, subprocess, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
began = time.perf_counter()
subprocess.run(sys.argv[2:], check=True, stdout=subprocess.DEVNULL)
seconds = time.perf_counter() - began
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(seconds, used.ru_maxrss / 1024, (used.ru_utime + used.ru_stime) / seconds)"""


class _Run(NamedTuple):
    seconds: float
    peak_megabytes: float
    cores_busy: float


class Cost(NamedTuple):
    """The medians over a command's runs, and the range of their times."""

    seconds: float
    peak_megabytes: float
    cores_busy: float
    least_seconds: float
    most_seconds: float


def _run_once(command: Sequence[str], cores: int) -> _Run:
    shutil.rmtree("out", ignore_errors=True)
    measuring_command = [sys.executable, "-c", _MEASURING_PROGRAM, str(cores), *command]
    printed = subprocess.check_output(measuring_command, env=os.environ | {"OMP_NUM_THREADS": str(cores)})
    return _Run._make(float(field) for field in printed.split())


def _cost_of(runs: Sequence[_Run]) -> Cost:
    seconds = [run.seconds for run in runs]
    return Cost(
        seconds=float(np.median(seconds)),
        peak_megabytes=float(np.median([run.peak_megabytes for run in runs])),
        cores_busy=float(np.median([run.cores_busy for run in runs])),
        least_seconds=min(seconds),
        most_seconds=max(seconds),
    )


def measure(commands: Mapping[str, Sequence[str]], rounds: int, on_two_cores: Sequence[str] = ()) -> dict[str, Cost]:
    """The cost of each labelled command, on one core unless its label is in ``on_two_cores``.

    The commands take turns, in a new order in each round. The folder "out" is removed before each run.
    """
    runs: dict[str, list[_Run]] = {label: [] for label in commands}
    generator = random.Random(0)
    for _ in range(rounds):
        for label in generator.sample(list(commands), len(commands)):
            cores = 2 if label in on_two_cores else 1
            runs[label].append(_run_once(commands[label], cores))
    return {label: _cost_of(runs[label]) for label in commands}


def cost_table(costs: Mapping[str, Cost], ratio_heading: str, against: str | None = None, speeds: bool = False) -> str:
    """Each time is also given as a ratio to that of ``against``, or of the first row. ``speeds`` inverts the ratios."""
    baseline = costs[against or next(iter(costs))]
    rows = []
    for label, cost in costs.items():
        seconds = f"{cost.seconds:.2f}"
        if cost.least_seconds < cost.most_seconds:
            seconds += f" ({cost.least_seconds:.2f}-{cost.most_seconds:.2f})"
        ratio = baseline.seconds / cost.seconds if speeds else cost.seconds / baseline.seconds
        rows.append([label, seconds, f"{ratio:.2f}", f"{cost.peak_megabytes:.0f}", f"{cost.cores_busy:.1f}"])
    return markdown_table(["Process", "Seconds", ratio_heading, "Peak MB", "Cores busy"], rows)
