"""Runs jobs on this machine, one for each core at a time."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from contextlib import suppress

from breaksmooth.cores import core_count
from breaksmooth.jobs.request import Request

_POLL_SECONDS = 0.005


def _descendants(roots: list[int]) -> list[int]:
    listing = ""
    with suppress(OSError):
        listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=False).stdout
    parents = [tuple(map(int, line.split())) for line in listing.splitlines()]
    found = list(roots)
    for ancestor in found:
        found += [process for process, parent in parents if parent == ancestor]
    return found


def stop_tree(processes: list[subprocess.Popen[bytes]]) -> None:
    """Jobs share our process group, so that killing a run kills them; hence they are found by descent."""
    for process_id in _descendants([process.pid for process in processes]) if processes else []:
        with suppress(ProcessLookupError):
            os.kill(process_id, signal.SIGTERM)
    for process in processes:
        process.wait()


def launch(request: Request) -> None:
    request.prepare_logs()
    limit = request.count_option("max_jobs_run", max(1, core_count() // request.count_option("num_threads", 1)))
    waiting, failed = list(request.jobs), []
    running: dict[int, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < limit:
                job = waiting.pop(0)
                running[job] = subprocess.Popen(["bash", "-c", request.script(), "job", str(job)])
            time.sleep(_POLL_SECONDS)
            for job in [job for job, process in running.items() if process.poll() is not None]:
                if running.pop(job).returncode:
                    failed.append(job)
    finally:
        stop_tree(list(running.values()))
    request.report(sorted(failed))
