"""BLEU through sacrebleu, with counts for each line so that it can be resampled."""

from __future__ import annotations

from collections.abc import Sequence

from breaksmooth.arrays import Array
from breaksmooth.scoring.recut import Objective, recut_by_edit_distance, recut_for_bleu

ALIGNERS = {"bleu": Objective(), "edit": None}


class Bleu:
    def __init__(self, lowercase: bool = False, language: str = "") -> None:
        from sacrebleu.metrics.bleu import BLEU

        self._metric = BLEU(lowercase=lowercase, force=True, trg_lang=language if language == "zh" else "")
        self._lowercase = lowercase

    def counts(self, lines: Sequence[str], references: Sequence[str]) -> list[list[int]]:
        scores = (self._metric.corpus_score([line], [[truth]]) for line, truth in zip(lines, references, strict=True))
        return [[score.sys_len, score.ref_len, *score.counts, *score.totals] for score in scores]

    def score(self, totals: Array) -> float:
        length, reference_length, *rest = map(int, totals)
        return float(self._metric.compute_bleu(rest[:4], rest[4:], length, reference_length, smooth_method="exp").score)

    def signature(self, objective: Objective | None, slack: float = 2.0) -> str:
        aligner = f"max-bleu,smooth={objective.smooth:g},slack={slack:g}" if objective else "min-edit-distance"
        self.counts([""], [""])  # sacrebleu learns the number of references only by scoring
        return f"{self._metric.get_signature()}|aligner:breaksmooth,{aligner}"

    def tokens(self, word: str) -> list[str]:
        return str(self._metric.tokenizer(word.lower() if self._lowercase else word)).split()

    def recut(self, text: str, references: Sequence[str], objective: Objective | None, slack: float = 2.0) -> list[str]:
        """For the most BLEU under this metric's tokeniser; without an objective, for the least edit distance."""
        lines, words = [line.split() for line in references], text.split()
        pieces = (
            recut_for_bleu(lines, words, slack, objective, self.tokens)
            if objective
            else recut_by_edit_distance(lines, words)
        )
        return [" ".join(piece) for piece in pieces]
