"""The formats of transcripts. To add one, write a module with a ``read`` and give it a line in FORMATS."""

from __future__ import annotations

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from breaksmooth.errors import located
from breaksmooth.transcripts.readers.unknown import unknown_format
from breaksmooth.transcripts.stated import Reading, Transcript

_HEAD_CHARACTERS = 5000


class Format(NamedTuple):
    """``sign`` is a pattern that the start of such a file has, whatever the file is called."""

    name: str
    module: str
    extensions: tuple[str, ...]
    sign: str | None

    @property
    def read(self) -> Callable[[Reading], Transcript]:
        """Imported late, as some need a library."""
        return import_module(f"{__name__}.{self.module}").read


# Where a recording has several files, the first kind here is taken, as having the best times.
FORMATS = (
    Format(
        "CTM", "ctm", (".ctm",), r"\A(\s*(;;|#).*\n)*\s*\S+[ \t]+\w{1,3}([ \t]+\d+[.,]?\d*){2}([ \t]+\S+){1,4}[ \t]*$"
    ),
    Format("JSON", "json_file", (".json", ".jsonl"), r'\A\s*(\[\s*)?\{\s*"'),
    Format("WebVTT", "cues", (".vtt",), r"\A\s*WEBVTT"),
    Format("SRT", "cues", (".srt",), r"^[ \t]*\[?\d+:[\d:.,]+[ \t]*--?>[ \t]*\d+:\d"),
    Format("ASS or SSA", "ass", (".ass", ".ssa"), r"(?i)^\[(Script Info|Events)\]"),
    Format("TTML", "ttml", (".ttml", ".dfxp", ".itt"), r"\A\s*(<\?[^>]*>\s*|<!--[^>]*>\s*)*<(\w+:)?tt[\s>]"),
    Format("SBV", "cues", (".sbv",), r"^\d+:\d\d:\d\d\.\d+,\d+:\d\d:\d\d\.\d+[ \t]*$"),
    Format("TSV", "table", (".tsv", ".csv"), r'(?i)\A\s*"?start"?[\t,;] ?"?end"?[\t,;]'),
    Format("plain text", "plain", (".txt",), None),
    Format("Markdown", "markdown", (".md", ".markdown"), None),
)
EXTENSIONS = tuple(extension for each in FORMATS for extension in each.extensions)
CTM = FORMATS[0]
_PLAIN = next(each for each in FORMATS if each.module == "plain")


def format_of(path: Path, text: str) -> Format:
    """By the content, since files are often misnamed; or else by the name."""
    head = text[:_HEAD_CHARACTERS]
    named = next((each for each in FORMATS if path.suffix.lower() in each.extensions), None)
    signed = [each for each in FORMATS if each.sign and re.search(each.sign, head, re.M)]
    if signed:
        return named if named in signed else signed[0]
    if named and named.sign:
        return named
    if other := unknown_format(path, head, is_named_as_text=named is not None):
        known = ", ".join(each.name for each in FORMATS)
        raise located(
            path, None, f"this is {other}, which cannot be read as a transcript; convert it to one of: {known}"
        )
    return named or _PLAIN
