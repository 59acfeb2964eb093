"""From any name or folder of a Whisper model to what faster-whisper can load."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

from breaksmooth.config.load import resolve_path
from breaksmooth.errors import import_extra
from breaksmooth.formats.stored import digest
from breaksmooth.pretrained.conversions import converted
from breaksmooth.pretrained.hub import ModelSource, model_folder, whole_model_folder
from breaksmooth.pretrained.model_files import files_fingerprint
from breaksmooth.pretrained.whisper_conversion import convert_whisper
from breaksmooth.pretrained.whisper_files import CONFIG_FILE, read_config, read_json, weight_files

EXTRA = "whisper"
# Raise it when the conversion changes, so that kept ones are made again.
_CONVERSION_VERSION = 1
# Among faster-whisper's names, those of the models that OpenAI publishes as openai/whisper-NAME.
_OPENAI_SIZE = re.compile(r"(tiny|base|small|medium)(\.en)?")
_BARE_NAME = re.compile(r"\w[\w.-]*")


def _converted(source: ModelSource, folder: Path) -> str:
    key = digest(_CONVERSION_VERSION, files_fingerprint([*sorted(folder.glob("*.json")), *weight_files(folder)]))
    return str(converted(f"whisper-{key}", partial(convert_whisper, source, folder), EXTRA))


def loadable_whisper(name: str, setting: str) -> str:
    """A folder in CTranslate2's format, converted once if need be; or a name that faster-whisper fetches itself."""
    path = resolve_path(name)
    if (path / "model.bin").is_file():
        return str(path)
    # A folder of recordings that happens to be called "small" is no model.
    if _BARE_NAME.fullmatch(name) and not os.path.isfile(path / CONFIG_FILE):
        if not _OPENAI_SIZE.fullmatch(name):
            return name
        with suppress(OSError):
            return str(import_extra("faster_whisper", EXTRA).download_model(name, local_files_only=True))
        name = f"openai/whisper-{name}"
    source = ModelSource(name, setting, EXTRA)
    if name.startswith("openai/whisper-"):
        return _converted(source, whole_model_folder(source))
    folder = model_folder(source, [CONFIG_FILE])
    if "lang_ids" in read_json(source, folder / CONFIG_FILE):
        return name
    # Before the weights of some other model are downloaded.
    read_config(source, folder)
    return _converted(source, whole_model_folder(source, needs_tokenizer=False))
