"""The shipped models. CREDITS.md beside them says what they were trained on, and how to rebuild them."""

from __future__ import annotations

from pathlib import Path

from breaksmooth.config.load import resolve_path
from breaksmooth.platforms import relative_if_possible

SHIPPED = Path(__file__).parent
# Each kind of model: its file name, here and in the folder of exp/NAME that the recipe writes it to.
FILES = {
    "gmm": "gmm.json",
    "prior": "prior.json",
    "network": "network.npz",
    "sentence_network": "sentence_network.npz",
    "encoder_head": "encoder_head.npz",
    "voice_network": "voice_network.npz",
    "segment_model": "segment_model.json",
    "word_model": "word_model.json",
}
# The shipped segment models, by the kind of words that each goes by.
SEGMENT_MODELS = {
    "graded": SHIPPED / "lexical.json",  # with a recogniser's probabilities of marks
    "bare": SHIPPED / "unpunctuated.json",  # without marks
    "written": SHIPPED / "punctuated.json",  # with marks as they are written
    "sound": SHIPPED / FILES["segment_model"],  # no words
    "encoder": SHIPPED / "accurate.json",  # no words, but the states of Whisper's encoder
}
LEXICAL_MODELS = (SEGMENT_MODELS["graded"], SEGMENT_MODELS["bare"], SEGMENT_MODELS["written"])
ACCURATE_MODEL = SEGMENT_MODELS["encoder"]
_SHIPPED_PREFIX = "shipped:"


def model_path(kind: str, configured: str | None) -> Path:
    """A file that the user names, one in a folder that the user names, or the shipped one."""
    path = SHIPPED if configured is None else resolve_path(configured)
    return path / FILES[kind] if path.is_dir() else path


def to_stored_path(model: Path, directory: Path) -> str:
    """How a step's directory refers to a model, so that both the experiment and the package can be moved."""
    model_file = model.resolve()
    if model_file.parent == SHIPPED.resolve():
        return _SHIPPED_PREFIX + model.name
    return relative_if_possible(model_file, directory.resolve())


def from_stored_path(stored: str, directory: Path) -> Path:
    """The reverse of ``to_stored_path``."""
    if stored.startswith(_SHIPPED_PREFIX):
        return SHIPPED / stored.removeprefix(_SHIPPED_PREFIX)
    return Path(relative_if_possible(directory.resolve() / stored))
