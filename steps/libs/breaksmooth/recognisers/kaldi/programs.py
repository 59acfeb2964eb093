"""Finds Kaldi's executables and runs them."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from breaksmooth.errors import BreaksmoothError
from breaksmooth.jobs.commands import run_command


def find_program(name: str) -> str:
    """On the PATH, or under KALDI_ROOT, which is a build of Kaldi's source or a conda environment."""
    folders = [os.environ.get("PATH", os.defpath)]
    root = os.environ.get("KALDI_ROOT")
    if root:
        folders += map(str, [Path(root, "bin"), *sorted(Path(root).glob("src/*bin"))])
    program = shutil.which(name, path=os.pathsep.join(folders))
    if not program:
        raise BreaksmoothError(
            f"Kaldi's {name} is not on the PATH or under KALDI_ROOT; set KALDI_ROOT to a build of Kaldi, "
            "or to the DIR of: micromamba create -p DIR -c conda-forge 'kaldi=*=cpu*'"
        )
    return os.path.abspath(program)


def run_program(work: Path, name: str, *arguments: str) -> None:
    """It runs in the folder ``work``, so that no path of the user's has to pass through Kaldi's specifiers."""
    run_command([find_program(name), *arguments], folder=work)
