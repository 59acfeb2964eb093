"""Where earlier stages left their results for each recording, and their models."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from breaksmooth.acoustic.encoder_states import EncoderStates
from breaksmooth.acoustic.evidence import Evidence
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.formats import ark
from breaksmooth.models import model_path
from breaksmooth.segmenters.analysis import Analysis
from breaksmooth.workflow.recordings import Recording, from_index
from breaksmooth.workflow.stamps import Stale
from breaksmooth.workflow.step import Input, index_of


class ModelInput(NamedTuple):
    """A model's file, and the input that a step which uses it has to check."""

    file: Path
    step_input: Input


def _item_of(directory: Path, recording: Recording, suffix: str) -> Path:
    return directory.absolute() / "items" / f"{recording.item}{suffix}"


def ark_of(directory: Path, recording: Recording) -> Path:
    """The recording's features, in a directory of stage 1."""
    return _item_of(directory, recording, ".ark")


def candidates_of(directory: Path, recording: Recording) -> Path:
    """The recording's break candidates, in a directory of stage 4."""
    return _item_of(directory, recording, ".npz")


def model_input(kind: str, trained: Path | None, configured: str | None) -> ModelInput:
    """The ``trained`` model if there is one, or else the ``configured`` or the shipped one.

    ``trained`` is a file, or the directory of the stage that made it, whose stamp is then what is checked.
    """
    file = model_path(kind, configured if trained is None else str(trained))
    if trained is None or trained.is_file():
        return ModelInput(file, (file, None))
    return ModelInput(file, (trained, kind))


def save_analysis(item: Path, recording: str, analysis: Analysis) -> None:
    """Writes each part of an analysis under the item's name, with a suffix of its own."""
    analysis.evidence.save(item.with_suffix(".npz"))
    assert analysis.spectrum is not None
    ark.write_matrix(item.with_suffix(".ark"), recording, analysis.spectrum[:])
    if analysis.word_sequence:
        analysis.word_sequence.save(item.with_suffix(".words"))
    if analysis.states:
        analysis.states.save(item.with_suffix(".states"))


def load_analysis(item: Path) -> Analysis:
    """What `save_analysis` wrote. ``item`` is one of the files that `evidence_items` lists."""
    words_file = item.with_suffix(".words")
    word_sequence = WordSequence.load(words_file) if words_file.exists() else None
    spectrum = ark.MatrixFile(item.with_suffix(".ark"))
    states_file = item.with_suffix(".states")
    states = EncoderStates.load(states_file) if states_file.exists() else None
    return Analysis(Evidence.load(item, spectrum), spectrum, word_sequence, states)


def evidence_items(directory: Path, with_words: bool, with_states: bool = False) -> dict[str, Path]:
    """Each recording's file of evidence. A directory that lacks the words or the states asked for is stale."""
    index = index_of(directory)
    if with_words and not index["words"]:
        raise Stale(directory, "evidence", "holds no recognised words, which the config now needs")
    if with_states and not index.get("states"):
        raise Stale(directory, "evidence", "holds none of the encoder's states, which the config now needs")
    return {name: _item_of(directory, recording, ".npz") for name, recording in from_index(index).items()}
