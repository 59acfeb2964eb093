"""The frame around every step: check the inputs, lock the directory, run tasks, then stamp the result."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from breaksmooth import __version__
from breaksmooth.config.load import flattened
from breaksmooth.config.schema import Config
from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.atomic import as_bytes, join_lines, locked, remove_partial_files, write_bytes
from breaksmooth.formats.stored import StoredFields, digest, save_json
from breaksmooth.jobs.runner import Runner
from breaksmooth.jobs.tasks import Task, Worker
from breaksmooth.models import SHIPPED, from_stored_path, to_stored_path
from breaksmooth.progress import log
from breaksmooth.workflow.stamps import STAMP_FILE, Checker, earliest, file_fingerprint, load_stamp, size_of

FAILURES_FILE = "failed"
# No more than these are logged; the file lists them all.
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
    # Whether the config came from a file.
    from_file: bool = False
    # The cause for each recording that has failed so far.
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
    if stamp is None:
        return {}
    prefix = f"{section}."
    return {key.removeprefix(prefix): value for key, value in stamp["settings"].items() if key.startswith(prefix)}


def inputs_of(directory: Path, step: str) -> list[Path]:
    """The directories of the given kind that a finished step was made from."""
    stamp = load_stamp(directory)
    if stamp is None:
        return []
    return [from_stored_path(entry["path"], directory) for entry in stamp["inputs"] if entry["step"] == step]


def input_of(directory: Path, step: str) -> Path:
    """The first of ``inputs_of``, where there must be one."""
    return inputs_of(directory, step)[0]


def failure_listing(failed: Mapping[str, str]) -> str:
    """The text of a ``FAILURES_FILE``: a line for each recording, with its id and the cause."""
    return join_lines(f"{name} {failed[name]}" for name in sorted(failed))


def report_failures(failed: Mapping[str, str], listing: Path | None) -> None:
    """Logs the first few, and says which file lists them all."""
    for recording in sorted(failed)[:_FAILURES_SHOWN]:
        log.error("%s: %s", recording, failed[recording])
    if failed and listing:
        log.error("%d recording(s) failed, and are listed in %s", len(failed), listing)


class Step:
    """A step while it runs, as ``step`` gives it. All that it writes into its directory goes through here."""

    def __init__(self, name: str, directory: Path, run: Run, settings: dict[str, Any]) -> None:
        self.name = name
        self.directory = directory
        self.config = run.config
        # What later steps get from ``index_of``. It must suit JSON.
        self.index: dict[str, Any] = {}
        # The names of the results, and the stems of the items, that this run has asked for.
        self.outputs: set[str] = set()
        self.items: set[str] = set()
        # The cause for each recording that has failed in this step.
        self.failed: dict[str, str] = {}
        self._runner = run.runner
        self._settings = settings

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
        """The path for a result that the caller writes itself. The stamp will cover it."""
        self.outputs.add(name)
        return self.directory / name

    def write(self, name: str, text: str | bytes) -> None:
        """Writes one result. ``name`` is relative to the step's directory."""
        write_bytes(self.output(name), as_bytes(text))

    def write_all(self, files: Mapping[str, str | bytes], folder: str = "") -> None:
        """Writes several, perhaps into a ``folder`` of the step's directory."""
        for name, text in files.items():
            self.write(os.path.join(folder, name), text)

    def list_failures(self) -> None:
        if self.failed:
            self.write(FAILURES_FILE, failure_listing(self.failed))
        else:
            (self.directory / FAILURES_FILE).unlink(missing_ok=True)

    def stamp(self, **entries: Any) -> None:
        """Writes the stamp, with these entries in place of the blank ones."""
        blank = {"settings": self._settings, "inputs": [], "outputs": {}, "items": {}, "index": self.index}
        save_json(self.directory / STAMP_FILE, "stamp", {"step": self.name, **blank, **entries})


def _item_stem(file_name: str) -> str:
    """One item may be several files, which differ only after the first dot."""
    return file_name.partition(".")[0]


def _remove_old_outputs(step: Step, earlier_outputs: Iterable[str]) -> None:
    """Those that this run has not written again, and any folders that this leaves empty."""
    for name in set(earlier_outputs) - step.outputs:
        path = step.directory / name
        # The names come from a file, and must not lead out of the directory.
        real_path = path.parent.resolve() / path.name
        if step.directory.resolve() in real_path.parents:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                os.removedirs(path.parent)


def _remove_old_items(step: Step) -> dict[str, int | None]:
    """Returns the sizes, in bytes, of the items that stay."""
    sizes = {}
    for item in sorted((step.directory / "items").glob("*")):
        if _item_stem(item.name) in step.items and item.suffix != ".failed":
            sizes[item.name] = size_of(item)
        else:
            item.unlink()
    return sizes


def _drop_damaged_items(directory: Path, recorded_sizes: Mapping[str, int]) -> None:
    items = directory / "items"
    damaged_stems = {_item_stem(name) for name, size in recorded_sizes.items() if size_of(items / name) != size}
    for stem in damaged_stems:
        for item in items.glob(f"{stem}.*"):
            item.unlink()


def _check_inputs(inputs: Sequence[Input], checker: Checker) -> None:
    fault = earliest(checker.fault(path, maker) for path, maker in inputs if maker)
    if fault is not None:
        raise fault
    for path, _ in inputs:
        if not path.exists():
            raise located(path, None, "no such file or folder")


def _input_entries(inputs: Sequence[Input], directory: Path, checker: Checker) -> list[dict[str, str | None]]:
    """The inputs as the stamp records them."""
    entries = []
    for path, maker in inputs:
        # Relative where both belong to the recipe, so that it can be moved as a whole.
        belongs_to_recipe = maker or SHIPPED in path.parents
        stored_path = to_stored_path(path, directory) if belongs_to_recipe else str(path.absolute())
        entries.append({"path": stored_path, "step": maker, "fingerprint": checker.fingerprint(path)})
    return entries


def _check_directory_is_free(directory: Path, name: str, earlier_stamp: StoredFields | None) -> None:
    """It must be empty but for hidden files, or hold an earlier result of the same step."""
    if earlier_stamp is None:
        is_free = all(path.name.startswith(".") for path in directory.glob("*"))
    else:
        is_free = earlier_stamp["step"] == name
    if not is_free:
        raise located(directory, None, "holds files that this step did not write; give it a new or empty directory")


@contextmanager
def step(name: str, directory: Path, run: Run, settings: Sequence[str], inputs: Sequence[Input]) -> Iterator[Step]:
    """Runs the body as the step ``name``, which is a key of ``STAGES``, and stamps the directory if it ends well.

    ``settings`` are the dotted keys that the result depends on. Raises ``Stale`` if an input is out of date.
    """
    checker = Checker(flattened(run.config) if run.from_file else {})
    _check_inputs(inputs, checker)
    input_entries = _input_entries(inputs, directory, checker)
    earlier_stamp = load_stamp(directory)
    _check_directory_is_free(directory, name, earlier_stamp)

    with locked(directory):
        remove_partial_files(directory)
        earlier_outputs = {}
        if earlier_stamp is not None:
            _drop_damaged_items(directory, earlier_stamp["items"])
            earlier_outputs = earlier_stamp["outputs"]
        current = Step(name, directory, run, flattened(run.config, settings))
        current.stamp(finished=False, outputs=earlier_outputs)

        yield current

        current.list_failures()
        _remove_old_outputs(current, earlier_outputs)
        item_sizes = _remove_old_items(current)
        outputs = {output: file_fingerprint(directory / output) for output in sorted(current.outputs)}
        current.stamp(finished=True, inputs=input_entries, outputs=outputs, items=item_sizes)
        run.failed.update(current.failed)
