import shutil

import pytest

from support import MINI, recipe, samples_of


@pytest.fixture(scope="session")
def speech():
    """Half a minute of synthetic speech at 16 kHz."""
    return samples_of(MINI / "test" / "maps.opus")


@pytest.fixture(scope="session")
def mini_run(tmp_path_factory):
    """A working directory in which the whole recipe has run on the mini corpus. Tests must not change it."""
    directory = tmp_path_factory.mktemp("mini")
    recipe("--nj", 2, cwd=directory)
    return directory


@pytest.fixture
def mini_copy(mini_run, tmp_path):
    return shutil.copytree(mini_run, tmp_path / "copy")
