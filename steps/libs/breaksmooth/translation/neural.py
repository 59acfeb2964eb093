"""A neural translator from huggingface.co or a folder: T5, Marian (OPUS-MT) or NLLB."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from importlib.util import find_spec
from typing import NamedTuple

from breaksmooth.config.schema import Config
from breaksmooth.pretrained.hub import ModelSource
from breaksmooth.pretrained.text_to_text import EXTRA, TextToTextModel
from breaksmooth.progress import log
from breaksmooth.translation.directions import FAMILIES, LanguagePair
from breaksmooth.translation.interface import Report, Translator, report_nothing

_LIBRARIES = ("ctranslate2", "huggingface_hub", "langcodes", "sentencepiece", "torch", "transformers")
# The share of the model's positions that an input may fill. The rest is for a translation that comes out longer.
_INPUT_SHARE = 0.75


class _Piece(NamedTuple):
    """A line, or a part of one that is too long for the model."""

    line_index: int
    index_in_line: int
    tokens: list[str]


class NeuralTranslator(Translator):
    lines_a_call = 400

    def __init__(self, config: Config) -> None:
        settings = config.translation
        self.name = str(settings.model)
        self.lowercase = settings.lowercase
        self._beam = settings.beam
        self.model = TextToTextModel(ModelSource(self.name, "translation.model", EXTRA), FAMILIES, config.compute)
        request = LanguagePair(config.recognition.language, settings.target_language, settings.prefix)
        self._direction = FAMILIES[self.model.config["model_type"]](self.model, request)
        if self._direction.source_token:
            self.model.tokenizer.src_lang = self._direction.source_token
        self._most_tokens = int(_INPUT_SHARE * self.model.positions)
        self.identity = [self.model.fingerprint, astuple(self._direction), settings.beam]

    @staticmethod
    def missing(config: Config) -> str | None:
        return None if all(map(find_spec, _LIBRARIES)) else f"the '{EXTRA}' extra"

    def _pieces(self, line: str) -> list[list[str]]:
        """The line's tokens: in one piece, or in halves of halves if the model would otherwise lose its end."""
        tokens = self.model.tokens(f"{self._direction.prefix.strip()} {line}".strip())
        if len(tokens) <= self._most_tokens or len(line) < 2:
            return [tokens]
        middle = len(line) // 2
        space = line.rfind(" ", middle // 2, middle + 1)
        cut = space if space > 0 else middle
        return self._pieces(line[:cut].strip()) + self._pieces(line[cut:].strip())

    def warn_about(self, lines: Sequence[str]) -> None:
        too_long = sum(len(self._pieces(line)) > 1 for line in lines)
        if too_long:
            message = "%d segments have over %d tokens, too many for %s, and are translated in equal parts"
            log.warning(message, too_long, self._most_tokens, self.name)

    def __call__(self, lines: Sequence[str], report: Report = report_nothing) -> list[str]:
        pieces = [
            _Piece(line_index, piece_index, tokens)
            for line_index, line in enumerate(lines)
            for piece_index, tokens in enumerate(self._pieces(line))
        ]
        # Only pieces of one length share a batch. With no padding, a line's result does not depend on the others.
        by_length = defaultdict[int, list[_Piece]](list)
        for piece in pieces:
            by_length[len(piece.tokens)].append(piece)
        piece_counts = Counter(piece.line_index for piece in pieces)
        translations = [[""] * piece_counts[line_index] for line_index in range(len(lines))]
        pieces_left = piece_counts.copy()
        for length in sorted(by_length):
            batch = by_length[length]
            texts = self.model.generate([piece.tokens for piece in batch], self._direction.target_token, self._beam)
            for piece, text in zip(batch, texts, strict=True):
                translations[piece.line_index][piece.index_in_line] = text
                pieces_left[piece.line_index] -= 1
            report(sum(count == 0 for count in pieces_left.values()))
        return [" ".join(" ".join(texts).split()) for texts in translations]
