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
# Shipped segment models that use a recogniser's words: with its probabilities of marks, without marks, and with
# marks as they are written.
LEXICAL_MODELS = SHIPPED / "lexical.json", SHIPPED / "unpunctuated.json", SHIPPED / "punctuated.json"
ACCURATE_MODEL = SHIPPED / "accurate.json"


def model_path(kind: str, configured: str | None) -> Path:
    """A file that the user names, one in a folder that the user names, or the shipped one."""
    path = SHIPPED if configured is None else resolve_path(configured)
    return path / FILES[kind] if path.is_dir() else path


def to_stored_path(model: Path, directory: Path) -> str:
    """How a step's directory refers to a model, so that both the experiment and the package can be moved."""
    shipped = model.resolve().parent == SHIPPED.resolve()
    return f"shipped:{model.name}" if shipped else relative_if_possible(model.resolve(), directory.resolve())


def from_stored_path(stored: str, directory: Path) -> Path:
    if stored.startswith("shipped:"):
        return SHIPPED / stored.removeprefix("shipped:")
    return Path(relative_if_possible(directory.resolve() / stored))
