"""What a reader of the table could get wrong."""

from __future__ import annotations

from collections.abc import Sequence

from breaksmooth.report.results import Row
from breaksmooth.scoring.tables import MODEL_MADE

_MODEL_MADE = (
    "BLEU is against a model-made reference: this translator's own translation of the reference sentences. "
    "It shows what the cuts and the recogniser change, not how good the translation is."
)
_APERTIUM = (
    "Do not choose by Apertium's BLEU for another translator. It sees a few words at a time and so favours long "
    "segments, from which a neural translator drops whole sentences; set translation.model to see that."
)
_LONG_SEGMENTS = (
    "Do not put asr in front of a translator, whatever its WER: its segments hold several sentences, "
    "and a neural translator drops some of them."
)


def translator_caution(translator: str | None) -> str | None:
    """A warning against choosing a setting by this translator's BLEU, if it needs one."""
    if translator and translator.startswith("apertium "):
        return _APERTIUM
    return None


def cautions(rows: Sequence[Row], translator: str | None) -> list[str]:
    """The notes that apply to these results. ``translator`` is its name, or None if BLEU was not run."""
    notes = []
    if any(row.get("reference") == MODEL_MADE for row in rows):
        notes.append(_MODEL_MADE)
    caution = translator_caution(translator)
    if caution:
        notes.append(caution)
    if any(row.get("preset") == "asr" for row in rows):
        notes.append(_LONG_SEGMENTS)
    return notes
