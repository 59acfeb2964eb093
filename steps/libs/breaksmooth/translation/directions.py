"""How each family of neural translator is told what to translate from and into."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from breaksmooth.errors import BreaksmoothError, import_extra, suggestion
from breaksmooth.pretrained.text_to_text import EXTRA, TextToTextModel


@dataclass(frozen=True)
class LanguagePair:
    """What the settings ask for. Languages are tags such as 'fr' or 'pt-BR', or the model's own codes."""

    source: str
    target: str
    prefix: str | None


@dataclass(frozen=True)
class Direction:
    """``prefix`` goes before each line. NLLB instead has a token for each language, before input and output."""

    prefix: str = ""
    source_token: str | None = None
    target_token: str | None = None


def _language_and_script(tag: str) -> tuple[str | None, str | None] | None:
    """The same for 'zh', 'zho_Hans' and '>>cmn<<'. None for what is no language's tag."""
    langcodes = import_extra("langcodes", EXTRA)
    with suppress(ValueError):
        language = langcodes.Language.get(langcodes.standardize_tag(tag.strip("<>"), macro=True)).maximize()
        return language.language, language.script
    return None


def _is_same_language(one: str, other: str) -> bool:
    if one == other:
        return True
    language = _language_and_script(one)
    return language is not None and language == _language_and_script(other)


def _code_for(model: TextToTextModel, tag: str, codes: Sequence[str], setting: str) -> str:
    """Of the model's codes, the one that is spelt as the tag; or else the shortest for its language."""
    as_written = [code for code in codes if code.strip("<>") == tag.replace("-", "_")]
    matches = as_written or sorted((code for code in codes if _is_same_language(tag, code)), key=len)
    if not matches:
        known = [code.strip("<>") for code in codes]
        raise BreaksmoothError(f"{setting}: {model.source.name} has no language '{tag}'; {suggestion(tag, known)}")
    return matches[0]


def _t5(model: TextToTextModel, request: LanguagePair) -> Direction:
    """Its config lists the tasks that it was trained on, each with its prefix."""
    if request.prefix is not None:
        return Direction(request.prefix)
    known = []
    tasks: dict[str, Any] = model.config.get("task_specific_params") or {}
    for name, task in tasks.items():
        languages = re.fullmatch(r"translation_(\w+?)_to_(\w+)", name)
        if not languages:
            continue
        source, target = languages.groups()
        if _is_same_language(request.source, source) and _is_same_language(request.target, target):
            return Direction(task.get("prefix", ""))
        known.append(f"{source} into {target}")
    raise model.source.error(
        f"it names no task from '{request.source}' into '{request.target}' (it has: {', '.join(known) or 'none'}); "
        "set recognition.language and translation.target_language, or give its prompt in translation.prefix"
    )


def _marian(model: TextToTextModel, request: LanguagePair) -> Direction:
    """A model of several target languages wants one of its tokens such as >>fra<< first."""
    if request.prefix is not None:
        return Direction(request.prefix)
    tokenizer = model.tokenizer
    sides = {
        "recognition.language": (request.source, tokenizer.source_lang),
        "translation.target_language": (request.target, tokenizer.target_lang),
    }
    for setting, (asked, stated) in sides.items():
        # Longer names are often of a family of languages, such as 'roa' or 'ROMANCE'.
        if len(stated or "") == 2 and not _is_same_language(asked, stated):
            raise BreaksmoothError(f"{setting} is '{asked}', but {model.source.name} is for '{stated}'; set it to that")
    codes = tokenizer.supported_language_codes
    if codes:
        return Direction(_code_for(model, request.target, codes, "translation.target_language"))
    return Direction()


def _nllb(model: TextToTextModel, request: LanguagePair) -> Direction:
    codes = [token for token in model.tokenizer.get_added_vocab() if re.fullmatch(r"[a-z]{3}_[A-Z][a-z]{3}", token)]
    if not codes:
        raise model.source.error("it has no language codes such as eng_Latn, so it is not an NLLB model")
    return Direction(
        prefix=request.prefix or "",
        source_token=_code_for(model, request.source, codes, "recognition.language"),
        target_token=_code_for(model, request.target, codes, "translation.target_language"),
    )


# By the model_type of config.json.
FAMILIES: dict[str, Callable[[TextToTextModel, LanguagePair], Direction]] = {
    "t5": _t5,
    "mt5": _t5,
    "marian": _marian,
    "m2m_100": _nllb,
}
