"""Where pretrained models run, and on how many threads."""

from __future__ import annotations

from collections.abc import Callable

from breaksmooth.config.schema import ComputeSettings
from breaksmooth.cores import threads_for_each
from breaksmooth.errors import BreaksmoothError, import_extra

ONE_THREAD = ComputeSettings(threads=1)


def thread_count(settings: ComputeSettings) -> int:
    """As the settings say, or else this machine's usable cores."""
    return settings.threads or threads_for_each(job_count=1)


def chosen_device(settings: ComputeSettings, library: str, has_cuda: Callable[[], bool]) -> str:
    """'cpu' or 'cuda'. ``has_cuda`` asks the library that is to run the model."""
    if settings.device == "cpu":
        return "cpu"
    if has_cuda():
        return "cuda"
    if settings.device == "cuda":
        raise BreaksmoothError(f"compute.device is cuda, but {library} finds no CUDA device; set it to cpu or auto")
    return "cpu"


def ctranslate2_device(settings: ComputeSettings, extra: str) -> str:
    """``chosen_device`` for CTranslate2, which ``extra`` installs."""
    library = import_extra("ctranslate2", extra)
    return chosen_device(settings, "CTranslate2", lambda: library.get_cuda_device_count() > 0)
