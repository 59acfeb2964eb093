"""How many cores this process may use, and the variables that limit its libraries' threads."""

from __future__ import annotations

import os

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Each thread has buffers of its own, and beyond this many, reading the audio is what takes the time.
_MOST_THREADS = 16
# What each was before ``use_one_blas_thread`` set it; None if it was not set.
_users_values: dict[str, str | None] = {}


def core_count() -> int:
    """Those that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def use_one_blas_thread() -> None:
    """Call it before NumPy is imported. Its threads would compete with other jobs, and could reorder sums."""
    for name in _THREAD_VARIABLES:
        _users_values.setdefault(name, os.environ.get(name))
        os.environ[name] = "1"


def users_environment() -> dict[str, str]:
    """The environment as the user set it, for the programs that we start."""
    restored = {**os.environ, **_users_values}
    return {name: value for name, value in restored.items() if value is not None}


def usable_cores() -> int:
    """As nproc counts them: OMP_NUM_THREADS is how a user or a scheduler asks for fewer."""
    limit = users_environment().get("OMP_NUM_THREADS", "")
    if limit.isdecimal() and int(limit) > 0:
        return min(int(limit), core_count())
    return core_count()


def threads_for_each(job_count: int) -> int:
    """For a pretrained model in each of so many jobs on this machine."""
    return max(1, min(usable_cores() // job_count, _MOST_THREADS))
