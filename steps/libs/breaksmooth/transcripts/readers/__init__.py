"""The formats of transcripts.

To add one, write a module here with ``read(reading: Reading) -> Transcript``, and give it a line in FORMATS. The files
that are sought in a folder, the messages that list formats, and the help text follow from that table.

The command's help imports this module, so it must not load NumPy or any reader.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from breaksmooth.errors import located
from breaksmooth.transcripts.readers.unknown import unknown_format

if TYPE_CHECKING:
    from breaksmooth.transcripts.stated import Reading, Transcript

# A file's format is told from this much of its start.
_HEAD_CHARACTERS = 5000


class Format(NamedTuple):
    """``name`` is for the user, and ``module`` is the reader's, in this package.

    ``signature`` is a pattern that the start of such a file has, whatever the file is called.
    ``is_prose`` is for a reader that would take any text, so that other formats must be ruled out first.
    """

    name: str
    module: str
    extensions: tuple[str, ...]
    signature: str | None = None
    is_prose: bool = False

    @property
    def read(self) -> Callable[[Reading], Transcript]:
        """Imported late, as some need a library."""
        return import_module(f"{__name__}.{self.module}").read

    def shows_in(self, head: str) -> bool:
        return self.signature is not None and bool(re.search(self.signature, head, re.M))


# Any comments; then a recording, a channel, two numbers, a word, and up to three more fields.
_CTM_SIGNATURE = r"\A(\s*(;;|#).*\n)*\s*\S+[ \t]+\w{1,3}([ \t]+\d+[.,]?\d*){2}([ \t]+\S+){1,4}[ \t]*$"
CTM = Format("CTM", "ctm", (".ctm",), _CTM_SIGNATURE)
_PLAIN_TEXT = Format("plain text", "plain", (".txt",), is_prose=True)

# Where a recording has several files, the first kind here is taken, as having the best times.
FORMATS = (
    CTM,
    Format("JSON", "json_file", (".json", ".jsonl"), r'\A\s*(\[\s*)?\{\s*"'),
    Format("WebVTT", "cues", (".vtt",), r"\A\s*WEBVTT"),
    Format("SRT", "cues", (".srt",), r"^[ \t]*\[?\d+:[\d:.,]+[ \t]*--?>[ \t]*\d+:\d"),
    Format("ASS or SSA", "ass", (".ass", ".ssa"), r"(?i)^\[(Script Info|Events)\]"),
    Format("TTML", "ttml", (".ttml", ".dfxp", ".itt"), r"\A\s*(<\?[^>]*>\s*|<!--[^>]*>\s*)*<(\w+:)?tt[\s>]"),
    Format("SBV", "cues", (".sbv",), r"^\d+:\d\d:\d\d\.\d+,\d+:\d\d:\d\d\.\d+[ \t]*$"),
    Format("TSV", "table", (".tsv", ".csv"), r'(?i)\A\s*"?start"?[\t,;] ?"?end"?[\t,;]'),
    _PLAIN_TEXT,
    Format("Markdown", "markdown", (".md", ".markdown"), is_prose=True),
)
FORMAT_NAMES = tuple(file_format.name for file_format in FORMATS)
EXTENSIONS = tuple(extension for file_format in FORMATS for extension in file_format.extensions)


def _by_extension(path: Path) -> Format | None:
    for file_format in FORMATS:
        if path.suffix.lower() in file_format.extensions:
            return file_format
    return None


def format_of(path: Path, text: str) -> Format:
    """By the content, since files are often misnamed; or else by the name."""
    head = text[:_HEAD_CHARACTERS]
    by_name = _by_extension(path)
    by_content = [file_format for file_format in FORMATS if file_format.shows_in(head)]
    if by_content and by_name not in by_content:
        return by_content[0]
    if by_name and not by_name.is_prose:
        return by_name
    other = unknown_format(path, head, is_named_as_text=by_name is not None)
    if other:
        known = ", ".join(FORMAT_NAMES)
        cause = f"this is {other}, which cannot be read as a transcript; convert it to one of: {known}"
        raise located(path, None, cause)
    return by_name or _PLAIN_TEXT
