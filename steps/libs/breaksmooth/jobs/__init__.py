"""Splitting work into jobs and launching them."""

LAUNCHERS = ("local", "slurm", "grid_engine")
