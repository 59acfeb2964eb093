"""Where earlier stages left their results for each recording, and their models."""

from __future__ import annotations

from pathlib import Path

from breaksmooth.acoustic.encoder_states import EncoderStates
from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.formats import ark
from breaksmooth.models import model_path
from breaksmooth.segmenters.analysis import Analysis
from breaksmooth.workflow.recordings import (
    Recording,
    from_index,
)
from breaksmooth.workflow.stamps import Stale
from breaksmooth.workflow.step import Input, index_of


def ark_of(directory: Path, recording: Recording) -> Path:
    return directory.absolute() / "items" / f"{recording.item}.ark"


def candidates_of(directory: Path, recording: Recording) -> Path:
    return directory.absolute() / "items" / f"{recording.item}.npz"


def model_input(kind: str, trained: Path | None, configured: str | None) -> tuple[Path, Input]:
    """A model's file, and the input to check: the stage's directory if one is given, or else the file."""
    path = model_path(kind, configured if trained is None else str(trained))
    return path, (path, None) if trained is None or trained.is_file() else (trained, kind)


def load_analysis(item: Path) -> Analysis:
    heard = WordSequence.load(item.with_suffix(".words")) if item.with_suffix(".words").exists() else None
    spectrum = ark.MatrixFile(item.with_suffix(".ark"))
    states = EncoderStates.load(item.with_suffix(".states")) if item.with_suffix(".states").exists() else None
    return Analysis(Evidence.load(item, spectrum), spectrum, heard, states)


def evidence_items(directory: Path, with_words: bool, with_states: bool = False) -> dict[str, Path]:
    index = index_of(directory)
    if with_words and not index["words"]:
        raise Stale(directory, "evidence", "holds no recognised words, which the config now needs")
    if with_states and not index.get("states"):
        raise Stale(directory, "evidence", "holds none of the encoder's states, which the config now needs")
    return {name: directory.absolute() / "items" / f"{each.item}.npz" for name, each in from_index(index).items()}
