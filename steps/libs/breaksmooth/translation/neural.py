"""A neural translator from huggingface.co or a folder: T5, Marian (OPUS-MT) or NLLB."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from importlib.util import find_spec

from breaksmooth.config.schema import Config
from breaksmooth.pretrained.hub import ModelSource
from breaksmooth.pretrained.text_to_text import EXTRA, TextToTextModel
from breaksmooth.progress import log
from breaksmooth.translation.directions import FAMILIES, LanguagePair
from breaksmooth.translation.interface import Report, Translator, report_nothing

_LIBRARIES = ("ctranslate2", "huggingface_hub", "langcodes", "sentencepiece", "torch", "transformers")
# The share of the model's positions that an input may fill. The rest is for a translation that comes out longer.
_INPUT_SHARE = 0.75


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
    def missing(_: Config) -> str | None:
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
        if too_long := sum(len(self._pieces(line)) > 1 for line in lines):
            message = "%d segments have over %d tokens, too many for %s, and are translated in equal parts"
            log.warning(message, too_long, self._most_tokens, self.name)

    def __call__(self, lines: Sequence[str], report: Report = report_nothing) -> list[str]:
        pieces = [self._pieces(line) for line in lines]
        # Only pieces of one length share a batch. With no padding, a line's result does not depend on the others.
        by_length = defaultdict[int, list[tuple[int, int]]](list)
        for line, own in enumerate(pieces):
            for part, tokens in enumerate(own):
                by_length[len(tokens)].append((line, part))
        translated: list[dict[int, str]] = [{} for _ in lines]
        for _, places in sorted(by_length.items()):
            batch = [pieces[line][part] for line, part in places]
            texts = self.model.generate(batch, self._direction.target_token, self._beam)
            for (line, part), text in zip(places, texts, strict=True):
                translated[line][part] = text
            report(sum(len(done) == len(own) for done, own in zip(translated, pieces, strict=True)))
        return [" ".join(" ".join(parts[at] for at in sorted(parts)).split()) for parts in translated]
