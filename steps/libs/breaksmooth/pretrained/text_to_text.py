"""An encoder-decoder text model in the hub's format. Transformers reads and tokenises; CTranslate2 runs it."""

from __future__ import annotations

import json
import math
import shutil
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from breaksmooth.config.schema import ComputeSettings
from breaksmooth.errors import BreaksmoothError, import_extra, located
from breaksmooth.formats.stored import digest
from breaksmooth.formats.text import read_text
from breaksmooth.pretrained.conversions import converted
from breaksmooth.pretrained.devices import ctranslate2_device, thread_count
from breaksmooth.pretrained.hub import ModelSource, whole_model_folder
from breaksmooth.pretrained.model_files import model_fingerprint

EXTRA = "translate"
# Raise it when the conversion changes, so that kept ones are made again.
_CONVERSION_VERSION = 1
# What T5 was trained with. It has no hard limit, and some configs state none.
_USUAL_POSITIONS = 512
# A translation is stopped at this many times its input's tokens, plus a few: only a loop gets so far.
_MOST_GROWTH = 3
_SPARE_TOKENS = 16
_BATCH_LINES = 32


def _read_config(path: Path) -> dict[str, Any]:
    try:
        config = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise located(path, error.lineno, f"not JSON: {error.msg}") from None
    if not isinstance(config, dict):
        raise located(path, None, "not a model's config")
    return config


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


class TextToTextModel:
    """Making one fetches and converts the model if need be. It is loaded onto the device only when first run.

    ``kinds`` are the values of model_type that the caller can use. ``positions`` is the most tokens in a text.
    """

    def __init__(self, source: ModelSource, kinds: Collection[str], compute: ComputeSettings) -> None:
        self.source = source
        self._compute = compute
        self._transformers = import_extra("transformers", EXTRA)
        self._transformers.logging.set_verbosity_error()
        self._transformers.logging.disable_progress_bar()
        self._library = import_extra("ctranslate2", EXTRA)
        self._device = ctranslate2_device(compute, EXTRA)
        self._original = whole_model_folder(source)
        self.config = _read_config(self._original / "config.json")
        kind = str(self.config.get("model_type"))
        if kind not in kinds:
            raise source.error(f"its model_type is {kind}, not one of {', '.join(kinds)}; run it as a command instead")
        self.positions = int(self.config.get("max_position_embeddings", _USUAL_POSITIONS))
        self.tokenizer = self._read_tokenizer()
        key = digest(_CONVERSION_VERSION, model_fingerprint(self._original))
        self._folder = converted(f"text-{key}", self._convert, EXTRA)
        self.fingerprint = digest(key, self._library.__version__, self._device)

    def _read_tokenizer(self) -> Any:
        try:
            return self._transformers.AutoTokenizer.from_pretrained(self._original, trust_remote_code=False)
        except Exception as error:  # the library raises many unrelated types
            raise self.source.error(f"cannot read its tokenizer: {_first_line(error)}") from None

    def _convert(self, folder: Path) -> None:
        import_extra("torch", EXTRA)

        class Converter(self._library.converters.TransformersConverter):  # type: ignore[name-defined,misc]
            def load_model(self, model_class: Any, name: str, **options: Any) -> Any:
                # Transformers would fill a missing layer with random numbers.
                model, loading = model_class.from_pretrained(name, output_loading_info=True, **options)
                if loading["missing_keys"]:
                    raise ValueError(f"its weights lack {min(loading['missing_keys'])}")
                return model

        try:
            Converter(str(self._original)).convert(str(folder / "model"), quantization="int8")
        except Exception as error:  # as above
            raise self.source.error(f"cannot read its weights: {_first_line(error)}") from None
        for file in (folder / "model").iterdir():
            shutil.move(file, folder)
        (folder / "model").rmdir()

    @cached_property
    def _translator(self) -> Any:
        try:
            # Whole batches on one thread each give the same sums however many threads there are.
            threads = {"inter_threads": thread_count(self._compute), "intra_threads": 1}
            return self._library.Translator(str(self._folder), self._device, compute_type="auto", **threads)
        except (RuntimeError, ValueError) as error:
            raise BreaksmoothError(f"cannot load the model in {self._folder} on the {self._device}: {error}") from None

    def tokens(self, text: str) -> list[str]:
        """With the special tokens that the model wants around them."""
        return list(self.tokenizer.convert_ids_to_tokens(self.tokenizer.encode(text)))

    def _text(self, tokens: list[str]) -> str:
        token_ids = self.tokenizer.convert_tokens_to_ids(tokens)
        return str(self.tokenizer.decode(token_ids, skip_special_tokens=True))

    def generate(self, batch: Sequence[list[str]], first_token: str | None, beam: int) -> list[str]:
        """The text for each list of tokens. ``first_token``, if any, is forced at the start of the output."""
        longest = min(self.positions - 1, _MOST_GROWTH * max(map(len, batch)) + _SPARE_TOKENS)
        lines_a_thread = math.ceil(len(batch) / thread_count(self._compute))
        try:
            results = self._translator.translate_batch(
                batch,
                target_prefix=[[first_token]] * len(batch) if first_token else None,
                beam_size=beam,
                max_batch_size=min(_BATCH_LINES, lines_a_thread),
                max_input_length=0,  # by default it cuts long input short, in silence
                max_decoding_length=longest,
            )
        except (RuntimeError, ValueError) as error:
            raise self.source.error(f"failed on the {self._device}: {_first_line(error)}") from None
        outputs = [result.hypotheses[0] for result in results]
        if first_token:
            outputs = [tokens[1:] for tokens in outputs]
        return [self._text(tokens) for tokens in outputs]
