"""BLEU through sacrebleu, with counts for each line so that it can be resampled."""

from __future__ import annotations

from collections.abc import Sequence

from breaksmooth.arrays import Array
from breaksmooth.errors import import_extra
from breaksmooth.scoring.recut import recut_by_edit_distance, recut_for_bleu

ALIGNERS = {"bleu": "max-bleu,smooth=1,slack=2", "edit": "min-edit-distance"}


class Bleu:
    def __init__(self, lowercase: bool = False, language: str = "") -> None:
        library = import_extra("sacrebleu", "bleu")
        self._metric = library.BLEU(lowercase=lowercase, force=True, trg_lang=language if language == "zh" else "")
        self._lowercase = lowercase

    def counts(self, lines: Sequence[str], references: Sequence[str]) -> list[list[int]]:
        scores = (self._metric.corpus_score([line], [[truth]]) for line, truth in zip(lines, references, strict=True))
        return [[score.sys_len, score.ref_len, *score.counts, *score.totals] for score in scores]

    def score(self, totals: Array) -> float:
        length, reference_length, *rest = map(int, totals)
        return float(self._metric.compute_bleu(rest[:4], rest[4:], length, reference_length, smooth_method="exp").score)

    def signature(self, aligner: str) -> str:
        self.counts([""], [""])  # sacrebleu learns the number of references only by scoring
        return f"{self._metric.get_signature()}|aligner:breaksmooth,{aligner}"

    def recut(self, text: str, references: Sequence[str], aligner: str) -> list[str]:
        """Cuts between the tokens that BLEU counts, so the result is tokenised."""
        hypothesis, *lines = (
            self._metric.tokenizer(line.lower() if self._lowercase else line).split() for line in (text, *references)
        )
        pieces = recut_for_bleu(lines, hypothesis) if aligner == "bleu" else recut_by_edit_distance(lines, hypothesis)
        return [" ".join(piece) for piece in pieces]
