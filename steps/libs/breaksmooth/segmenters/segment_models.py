"""Which segment models a preset uses, and which of them score a recording's candidates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from breaksmooth.breaks.blend import Blend, WordModels, blended
from breaksmooth.breaks.features import BreakFeatures
from breaksmooth.breaks.segment_model import SegmentModel
from breaksmooth.breaks.word_sequence import WordSequence
from breaksmooth.models import SEGMENT_MODELS, model_path

# The kind of a model that scores every candidate alone, whatever the words. The others are those of SEGMENT_MODELS.
SOLE = "sole"
# What is blended wherever there are words.
_KINDS_FOR_WORDS = ("graded", "bare", "written", "sound")


def files_by_kind(preset: str, configured: str | None, has_transcript: bool = False) -> dict[str, Path]:
    """A preset's segment models. ``configured`` is models.segment_model, which takes the place of them all."""
    if configured:
        return {SOLE: model_path("segment_model", configured)}
    if preset != "lexical" and not has_transcript:
        return {SOLE: SEGMENT_MODELS["encoder" if preset == "accurate" else "sound"]}
    files = {kind: SEGMENT_MODELS[kind] for kind in _KINDS_FOR_WORDS}
    if preset == "accurate":
        files["encoder"] = SEGMENT_MODELS["encoder"]
    return files


def with_kinds(files: Sequence[Path]) -> dict[str, Path]:
    """Names the files of a recipe's task, which lists them in the order of ``files_by_kind``."""
    if len(files) == 1:
        return {SOLE: files[0]}
    return dict(zip(SEGMENT_MODELS, files, strict=False))


class SegmentModels:
    """One model, or one for each kind of words. Each ``needs_`` attribute says whether any of them needs that."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self._by_kind = {kind: SegmentModel.load(path) for kind, path in files.items()}
        models = self._by_kind.values()
        self.are_blended = SOLE not in files
        self.features = {name for model in models for name in model.features}
        self.needs_words = any(model.needs_words for model in models)
        self.needs_network = any(model.needs_network for model in models)
        self.needs_encoder = any(model.needs_encoder for model in models)

    def scorer_for(self, word_sequence: WordSequence | None, features: BreakFeatures) -> SegmentModel | Blend:
        """What scores the candidates of a recording with these words."""
        if not self.are_blended:
            return self._by_kind[SOLE]
        if word_sequence is None:
            return self._by_kind["graded"]
        return blended(WordModels(**self._by_kind), word_sequence, features)
