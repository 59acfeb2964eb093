"""Progress inside long tasks, such as the lines of a batch. It goes through files, as a job may be on another node."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from breaksmooth.formats.atomic import write_text
from breaksmooth.jobs.tasks import Task
from breaksmooth.progress import Progress

# Between a worker's notes, and between the watcher's looks at them.
_INTERVAL_SECONDS = 1.0


@contextmanager
def noting_progress(task: Task) -> Iterator[Callable[[int], None]]:
    """For a worker. Gives the function to call with how much of the task's weight is done."""
    last_noted = time.monotonic()

    def note(done: int) -> None:
        nonlocal last_noted
        if time.monotonic() - last_noted >= _INTERVAL_SECONDS:
            last_noted = time.monotonic()
            write_text(task.progress_note, str(done))

    try:
        yield note
    finally:
        # Windows refuses while the watcher is reading it.
        with suppress(FileNotFoundError, PermissionError):
            task.progress_note.unlink()


def _weight_done(task: Task) -> int:
    if task.output.exists():
        return int(task.weight)
    with suppress(OSError, ValueError):
        return min(int(task.progress_note.read_text("ascii")), int(task.weight))
    return 0


@contextmanager
def showing_progress(label: str, tasks: Sequence[Task], unit: str) -> Iterator[None]:
    """Shows how much of the tasks' weight is done, wherever they run. ``unit`` is what the weights count."""
    progress = Progress(label, sum(int(task.weight) for task in tasks), unit)
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_INTERVAL_SECONDS):
            progress.update(sum(map(_weight_done, tasks)))

    for task in tasks:
        task.progress_note.unlink(missing_ok=True)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
        progress.close()
