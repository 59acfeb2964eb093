"""Finds a model's files: in a folder, in the cache of Hugging Face's client, or on huggingface.co."""

from __future__ import annotations

import logging
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from breaksmooth.config.load import resolve_path
from breaksmooth.errors import BreaksmoothError, import_extra
from breaksmooth.progress import Progress, log

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_MEGABYTE = 1_000_000
# The hub answers with any of these for a model that is absent, private or gated.
_NOT_SHARED_STATUSES = (401, 403, 404)
_VOCABULARY = re.compile(r"tokenizer\.json|.*\.(spm|model)")
# The files of the config and the tokenizer.
_SMALL_PART = re.compile(rf"(?!.*\.index\.json).*\.json|merges\.txt|{_VOCABULARY.pattern}")
# The first that a model has is taken. Large ones come in shards, with an index.
_WEIGHT_FORMATS = (
    re.compile(r"model(-\d+-of-\d+)?\.safetensors(\.index\.json)?"),
    re.compile(r"pytorch_model(-\d+-of-\d+)?\.bin(\.index\.json)?"),
)
_SHARD = re.compile(r"-\d+-of-(?P<count>\d+)\.")


@dataclass(frozen=True)
class ModelSource:
    """A model as the user named it. ``setting`` is the key that names it, and ``extra`` installs what runs it."""

    name: str
    setting: str
    extra: str

    def error(self, cause: str) -> BreaksmoothError:
        return BreaksmoothError(f"{self.setting}: {self.name}: {cause}")


def _progress_bar(label: str, size: int) -> type:
    """A class with tqdm's interface, as the hub's client wants, that reports as the rest of the package does."""
    from tqdm import tqdm

    progress = Progress(f"{label}, in MB", round(size / _MEGABYTE))

    class Bar(tqdm):  # type: ignore[misc]
        def __init__(self, *_: Any, initial: int = 0, total: int | None = None, **__: Any) -> None:
            super().__init__(initial=initial, total=total, disable=True)

        def update(self, n: float | None = 1) -> None:
            self.n += n or 0
            progress.update(round(self.n / _MEGABYTE))

        def close(self) -> None:
            progress.close()

    return Bar


def _announce(message: str) -> None:
    """A download must not be silent, even in a program that has not set up logging."""
    if log.isEnabledFor(logging.INFO):
        log.info("%s", message)
    elif not log.hasHandlers():
        print(f"breaksmooth: {message}", file=sys.stderr)


def _download_error(source: ModelSource, hub: Any, error: Exception) -> BreaksmoothError:
    cache = hub.constants.HF_HUB_CACHE
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status in _NOT_SHARED_STATUSES:
        return source.error(
            f"no such folder, and huggingface.co has no such model in this format or does not share it (HTTP {status})"
        )
    if isinstance(error, OSError) and error.filename:
        return source.error(f"cannot write to {cache}: {error.strerror}; set HF_HOME to a folder with room")
    if hub.constants.HF_HUB_OFFLINE:
        cause = "HF_HUB_OFFLINE is set"
    else:
        cause = f"huggingface.co cannot be reached ({type(error).__name__})"
    return source.error(
        f"it is not in {cache}, and {cause}. Run 'breaksmooth fetch' with the same settings where there is a network, "
        f"and share or copy that folder; or set {source.setting} to a folder that holds the model"
    )


def _cached_file(source: ModelSource, hub: Any, file: str) -> Path | None:
    # The client also remembers that a file does not exist, and then returns something that is not a path.
    path = hub.try_to_load_from_cache(source.name, file)
    return Path(path) if isinstance(path, str) else None


def _download(source: ModelSource, hub: Any, files: Sequence[str]) -> Path:
    try:
        sizes = {file: hub.get_hf_file_metadata(hub.hf_hub_url(source.name, file)).size or 0 for file in files}
        new_bytes = sum(sizes[file] for file in files if not _cached_file(source, hub, file))
        cache = hub.constants.HF_HUB_CACHE
        megabytes = max(1, round(new_bytes / _MEGABYTE))
        _announce(f"downloading {source.name} ({megabytes} MB) from huggingface.co to {cache}, once only")
        # The client locks each file and renames it when whole, so jobs that start together are safe.
        paths = [hub.hf_hub_download(source.name, file, tqdm_class=_progress_bar(file, sizes[file])) for file in files]
    except Exception as error:  # the client's HTTP library, and so its errors, differ between its releases
        raise _download_error(source, hub, error) from None
    return Path(paths[0]).parent


def _is_hub_name(name: str) -> bool:
    return bool(_HUB_NAME.fullmatch(name)) and not os.path.lexists(name)


def _local_folder(source: ModelSource) -> Path:
    folder = resolve_path(source.name)
    if not folder.is_dir():
        raise source.error("not a folder, nor a name on huggingface.co, which has the form OWNER/MODEL")
    return folder


def _hub_client(source: ModelSource) -> Any:
    # The package loads its modules only on request.
    import_extra("huggingface_hub.constants", source.extra)
    return import_extra("huggingface_hub", source.extra)


def model_folder(source: ModelSource, files: Sequence[str]) -> Path:
    """The folder that holds these files of the model. The network is used only if one of them is not at hand."""
    if not _is_hub_name(source.name):
        folder = _local_folder(source)
        missing = [file for file in files if not (folder / file).is_file()]
        if missing:
            raise source.error(f"the folder has no {missing[0]}; it must hold the model as huggingface.co has it")
        return folder
    hub = _hub_client(source)
    cached = [_cached_file(source, hub, file) for file in files]
    if cached[0] and all(cached):
        return cached[0].parent
    return _download(source, hub, files)


def _needed_files(names: Sequence[str]) -> list[str]:
    """The config and the tokenizer, and then the weights in one format. A repository often has them in several."""
    top_level = sorted(name for name in names if "/" not in name)
    small = [name for name in top_level if _SMALL_PART.fullmatch(name)]
    for pattern in _WEIGHT_FORMATS:
        weights = [name for name in top_level if pattern.fullmatch(name)]
        if weights:
            return small + weights
    return small


def _lacking(names: Sequence[str], needs_tokenizer: bool = True) -> str | None:
    """What a model with these files still needs, as a message would name it."""
    if "config.json" not in names:
        return "config.json"
    if needs_tokenizer and not any(map(_VOCABULARY.fullmatch, names)):
        return "tokenizer.json or SentencePiece model"
    if not any(pattern.fullmatch(name) for name in names for pattern in _WEIGHT_FORMATS):
        return "model.safetensors or pytorch_model.bin"
    shards = [match for match in map(_SHARD.search, names) if match]
    if shards and len(shards) < int(shards[0]["count"]):
        return "whole set of shards"
    return None


def whole_model_folder(source: ModelSource, needs_tokenizer: bool = True) -> Path:
    """As ``model_folder``, for a model with a tokenizer whose files' names are not known beforehand."""
    if not _is_hub_name(source.name):
        folder = _local_folder(source)
        lacking = _lacking(os.listdir(folder), needs_tokenizer)
        if lacking:
            raise source.error(f"the folder has no {lacking}; it must hold the model as huggingface.co has it")
        return folder
    hub = _hub_client(source)
    config = _cached_file(source, hub, "config.json")
    if config and not _lacking(os.listdir(config.parent), needs_tokenizer):
        return config.parent
    try:
        files = _needed_files(hub.list_repo_files(source.name))
    except Exception as error:  # as in _download
        raise _download_error(source, hub, error) from None
    lacking = _lacking(files, needs_tokenizer)
    if lacking:
        raise source.error(f"huggingface.co has no {lacking} for it")
    return _download(source, hub, files)
