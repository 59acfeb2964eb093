"""The frame around every step: check the inputs, lock the directory, run tasks, then stamp the result."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from breaksmooth import __version__
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.atomic import as_bytes, join_lines, locked, remove_partial_files, write_bytes
from breaksmooth.formats.stored import digest, save_json
from breaksmooth.jobs.runner import Runner
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.models import SHIPPED, from_stored_path, to_stored_path
from breaksmooth.progress import log
from breaksmooth.workflow.stamps import STAMP_FILE, Checker, file_fingerprint, load_stamp, size_of, stage_of

FAILURES_FILE = "failed"
_FAILURES_SHOWN = 20
# A path, and the step that must have made it (None for a user's own file).
Input = tuple[Path, str | None]


@dataclass
class Run:
    """What the steps of one command share.

    Only a config file states the settings of earlier steps; without one, they are taken as they were made.
    """

    config: Config
    runner: Runner
    from_file: bool = False
    failed: dict[str, str] = field(default_factory=dict)


def index_of(directory: Path) -> dict[str, Any]:
    """What a finished step left for the next ones. Call it once the directory has been checked as an input."""
    stamp = load_stamp(directory)
    if stamp is None:
        raise located(directory, None, "was not written by a step of this recipe")
    return dict(stamp["index"])


def settings_of(directory: Path, section: str) -> dict[str, Any]:
    """The settings of one section that a finished step was made with."""
    stamp = load_stamp(directory)
    recorded = stamp["settings"].items() if stamp else ()
    return {key.partition(".")[2]: value for key, value in recorded if key.startswith(f"{section}.")}


def inputs_of(directory: Path, step: str) -> list[Path]:
    """The directories of the given kind that a finished step was made from."""
    stamp = load_stamp(directory)
    entries = [entry for entry in (stamp["inputs"] if stamp else []) if entry["step"] == step]
    return [from_stored_path(entry["path"], directory) for entry in entries]


def input_of(directory: Path, step: str) -> Path:
    return inputs_of(directory, step)[0]


def failure_listing(failed: Mapping[str, str]) -> str:
    return join_lines(f"{name} {failed[name]}" for name in sorted(failed))


def report_failures(failed: Mapping[str, str], listing: Path | None) -> None:
    for recording in sorted(failed)[:_FAILURES_SHOWN]:
        log.error("%s: %s", recording, failed[recording])
    if failed and listing:
        log.error("%d recording(s) failed, and are listed in %s", len(failed), listing)


class Step:
    def __init__(self, name: str, directory: Path, run: Run, settings: dict[str, Any]) -> None:
        self.name, self.directory, self.config = name, directory, run.config
        self.index: dict[str, Any] = {}
        self.outputs: set[str] = set()
        self.failed: dict[str, str] = {}
        self.items: set[str] = set()
        self._runner, self._settings = run.runner, settings

    def item(self, suffix: str, *depends_on: Any) -> Path:
        """The file for an intermediate result. Items that a run does not ask for are removed after it."""
        stem = digest(__version__, self.name, *depends_on)
        self.items.add(stem)
        return self.directory / "items" / f"{stem}{suffix}"

    def run(self, label: str, worker: Worker, tasks: Sequence[Task], unit: str = "") -> list[Task]:
        """Returns the tasks of the recordings that did not fail. With a ``unit``, progress counts their weights."""
        failed = self._runner.run(label, worker, self.config, tasks, self.directory, unit)
        report_failures(failed, self.directory / FAILURES_FILE)
        self.failed.update(failed)
        done = [task for task in tasks if task.recording not in failed]
        if failed and not done:
            self.list_failures()
            raise BreaksmoothError(f"{label}: every recording failed")
        return done

    def output(self, name: str) -> Path:
        self.outputs.add(name)
        return self.directory / name

    def write(self, name: str, text: str | bytes) -> None:
        write_bytes(self.output(name), as_bytes(text))

    def write_all(self, files: Mapping[str, str | bytes], folder: str = "") -> None:
        for name, text in files.items():
            self.write(os.path.join(folder, name), text)

    def list_failures(self) -> None:
        if self.failed:
            self.write(FAILURES_FILE, failure_listing(self.failed))
        else:
            (self.directory / FAILURES_FILE).unlink(missing_ok=True)

    def stamp(self, **entries: Any) -> None:
        blank = {"settings": self._settings, "inputs": [], "outputs": {}, "items": {}, "index": self.index}
        save_json(self.directory / STAMP_FILE, "stamp", {"step": self.name, **blank, **entries})


def _remove_leftovers(step: Step, earlier_outputs: Sequence[str]) -> dict[str, int | None]:
    """Returns the sizes of the items that stay."""
    for name in set(earlier_outputs) - step.outputs:
        path = step.directory / name
        if step.directory.resolve() in path.parent.resolve().joinpath(path.name).parents:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                os.removedirs(path.parent)
    kept = {}
    for item in sorted((step.directory / "items").glob("*")):
        if item.name.partition(".")[0] in step.items and item.suffix != ".failed":
            kept[item.name] = size_of(item)
        else:
            item.unlink()
    return kept


def _drop_damaged_items(directory: Path, sizes: Mapping[str, int]) -> None:
    items = directory / "items"
    for stem in {name.partition(".")[0] for name, size in sizes.items() if size_of(items / name) != size}:
        for item in items.glob(f"{stem}.*"):
            item.unlink()


@contextmanager
def step(name: str, directory: Path, run: Run, settings: Sequence[str], inputs: Sequence[Input]) -> Iterator[Step]:
    """``settings`` are the dotted keys that the result depends on."""
    checker = Checker(flattened(run.config) if run.from_file else {})
    if faults := [fault for path, maker in inputs if maker and (fault := checker.fault(path, maker))]:
        raise min(faults, key=stage_of)
    for path in (path for path, _ in inputs if not path.exists()):
        raise located(path, None, "no such file or folder")
    # Relative where both belong to the recipe, so that it can be moved as a whole.
    recorded = [
        {
            "path": to_stored_path(path, directory) if maker or SHIPPED in path.parents else str(path.absolute()),
            "step": maker,
            "fingerprint": checker.fingerprint(path),
        }
        for path, maker in inputs
    ]
    earlier = load_stamp(directory)
    foreign = earlier is None and any(not path.name.startswith(".") for path in directory.glob("*"))
    if foreign or (earlier and earlier["step"] != name):
        raise located(directory, None, "holds files that this step did not write; give it a new or empty directory")
    with locked(directory):
        remove_partial_files(directory)
        _drop_damaged_items(directory, earlier["items"] if earlier else {})
        current = Step(name, directory, run, flattened(run.config, settings))
        earlier_outputs = earlier["outputs"] if earlier else {}
        current.stamp(finished=False, outputs=earlier_outputs)
        yield current
        current.list_failures()
        items = _remove_leftovers(current, list(earlier_outputs))
        outputs = {name: file_fingerprint(directory / name) for name in sorted(current.outputs)}
        current.stamp(finished=True, inputs=recorded, outputs=outputs, items=items)
        run.failed.update(current.failed)
