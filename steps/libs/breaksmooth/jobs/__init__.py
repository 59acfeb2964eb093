"""Splitting work into jobs and launching them."""

from breaksmooth.errors import BreaksmoothError
from breaksmooth.platforms import is_windows

# Each is a module of this package, with a function ``launch`` that takes a ``Request``.
LAUNCHERS = ("local", "slurm", "grid_engine")


def check_launcher(name: str) -> None:
    """Every launcher but the local one hands its jobs to bash."""
    if is_windows() and name != "local":
        raise BreaksmoothError(f"the launcher {name} does not run on Windows; use local, which --nj alone chooses")
