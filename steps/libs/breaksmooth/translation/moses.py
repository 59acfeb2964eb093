"""Text as Moses wants it, and back."""

from __future__ import annotations

from functools import cache
from typing import Any

from breaksmooth.errors import import_extra
from breaksmooth.scoring.normalisation import without_tags


@cache
def _moses_tool(name: str, language: str) -> Any:
    return getattr(import_extra("sacremoses", "recipe"), name)(lang=language)


def moses_ready(text: str, language: str, lowercase: bool) -> str:
    """Tokenised and escaped, on one line, without tags."""
    plain = without_tags(text).replace("’", "'")
    tokens = _moses_tool("MosesTokenizer", language).tokenize(plain, escape=True, return_str=True)
    return str(tokens.lower() if lowercase else tokens)


def detokenised(line: str, language: str) -> str:
    """Plain text from Moses's tokens."""
    return str(_moses_tool("MosesDetokenizer", language).detokenize(line.split()))
