"""Reads a Whisper model in the hub's usual format, which is also what fine-tuning with Transformers saves."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from breaksmooth.arrays import Array
from breaksmooth.errors import import_extra
from breaksmooth.pretrained.hub import ModelSource, model_folder

CONFIG_FILE = "config.json"
WEIGHTS_FILE = "model.safetensors"
_GENERATION_FILE = "generation_config.json"
_TOKENIZER_FILE = "tokenizer.json"
# Fine-tuning keeps the tokenizer, and a checkpoint is often saved without it. The number of tokens tells which it was.
_SAME_TOKENIZER = {51864: "openai/whisper-tiny.en", 51865: "openai/whisper-tiny", 51866: "openai/whisper-large-v3"}
_USUAL_MEL_BANDS = 80

Weights = Mapping[str, Array]


class Shape(NamedTuple):
    encoder_layers: int
    encoder_heads: int
    decoder_layers: int
    decoder_heads: int
    mel_bands: int


def read_json(source: ModelSource, path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text("utf-8-sig")))
    except (ValueError, TypeError):
        raise source.error(f"{path} does not describe a Whisper model") from None


def read_config(source: ModelSource, folder: Path) -> Shape:
    config = read_json(source, folder / CONFIG_FILE)
    try:
        if config["model_type"] != "whisper":
            raise source.error(f"it is a {config['model_type']} model, not Whisper")
        return Shape(
            encoder_layers=int(config["encoder_layers"]),
            encoder_heads=int(config["encoder_attention_heads"]),
            decoder_layers=int(config.get("decoder_layers", 0)),
            decoder_heads=int(config.get("decoder_attention_heads", 0)),
            mel_bands=int(config.get("num_mel_bins", _USUAL_MEL_BANDS)),
        )
    except (ValueError, KeyError, TypeError):
        raise source.error(f"{folder / CONFIG_FILE} does not describe a Whisper model") from None


def read_settings(source: ModelSource, folder: Path) -> dict[str, Any]:
    """Those for decoding. Older models have them in their config."""
    generation = folder / _GENERATION_FILE
    return read_json(source, folder / CONFIG_FILE) | (read_json(source, generation) if generation.is_file() else {})


def weight_files(folder: Path) -> list[Path]:
    """One file, or the shards of a large model."""
    for pattern in (WEIGHTS_FILE, "model-*.safetensors", "pytorch_model*.bin"):
        files = sorted(folder.glob(pattern))
        if files:
            return files
    return []


def _in_safetensors(source: ModelSource, path: Path, prefixes: tuple[str, ...]) -> Iterator[tuple[str, Array]]:
    safetensors = import_extra("safetensors", source.extra)
    try:
        with safetensors.safe_open(path, "numpy") as stored:
            names = [name for name in stored.keys() if name.startswith(prefixes)]  # noqa: SIM118
            # NumPy has no bfloat16.
            in_bfloat = {name for name in names if stored.get_slice(name).get_dtype() == "BF16"}
            yield from ((name, stored.get_tensor(name)) for name in names if name not in in_bfloat)
        if not in_bfloat:
            return
        for name, tensor in safetensors.deserialize(path.read_bytes()):
            if name in in_bfloat:
                # It is the upper half of a float32.
                bits = np.frombuffer(tensor["data"], "<u2").astype(np.uint32) << 16
                yield name, bits.view(np.float32).reshape(tensor["shape"])
    except (safetensors.SafetensorError, TypeError) as error:
        raise source.error(f"cannot read {path.resolve()} ({error}); remove it, and fetch the model again") from None


def _in_torch_file(source: ModelSource, path: Path, prefixes: tuple[str, ...]) -> Iterator[tuple[str, Array]]:
    if not find_spec("torch"):
        raise source.error(f"only torch reads {path.name}; install it, or save the model as safetensors")
    torch = import_extra("torch", source.extra)
    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # a damaged file gives errors of many kinds
        raise source.error(f"cannot read {path.resolve()} ({type(error).__name__})") from None
    yield from ((name, tensor.float().numpy()) for name, tensor in stored.items() if name.startswith(prefixes))


def read_weights(source: ModelSource, folder: Path, part: str) -> Weights:
    """Those of the 'encoder' or the 'decoder', by their names within it."""
    prefixes: tuple[str, ...] = (f"model.{part}.", f"{part}.")
    if part == "decoder":
        prefixes += ("proj_out.",)
    weights = {}
    for path in weight_files(folder):
        read = _in_safetensors if path.suffix == ".safetensors" else _in_torch_file
        for name, tensor in read(source, path, prefixes):
            weights[name.removeprefix("model.").removeprefix(f"{part}.")] = tensor.astype(np.float32)
    return weights


def _from_its_parts(source: ModelSource, folder: Path, library: Any) -> Any:
    """Transformers' slow tokenizer saves these three files."""
    tokenizer = library.Tokenizer(library.models.BPE.from_file(str(folder / "vocab.json"), str(folder / "merges.txt")))
    tokenizer.pre_tokenizer = library.pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokenizer.decoder = library.decoders.ByteLevel()
    added = read_json(source, folder / "added_tokens.json")
    tokenizer.add_special_tokens(sorted(added, key=added.__getitem__))
    return tokenizer


def read_tokenizer(source: ModelSource, folder: Path, token_count: int) -> Any:
    library = import_extra("tokenizers", source.extra)
    has_parts = all((folder / name).is_file() for name in ("vocab.json", "merges.txt", "added_tokens.json"))
    if not has_parts and not (folder / _TOKENIZER_FILE).is_file():
        if token_count not in _SAME_TOKENIZER:
            raise source.error(f"it has no {_TOKENIZER_FILE}; save the tokenizer beside the weights")
        lender = ModelSource(_SAME_TOKENIZER[token_count], source.setting, source.extra)
        folder = model_folder(lender, [_TOKENIZER_FILE])
    try:
        if (folder / _TOKENIZER_FILE).is_file():
            return library.Tokenizer.from_file(str(folder / _TOKENIZER_FILE))
        return _from_its_parts(source, folder, library)
    except Exception as error:  # the library raises nothing more exact
        raise source.error(f"cannot read the tokenizer in {folder} ({error})") from None
