"""Formats that we do not read. They are named, so that none is taken for prose."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple


class _OtherFormat(NamedTuple):
    """``signature`` is a pattern that the start of such a file has."""

    name: str
    extensions: tuple[str, ...]
    signature: str | None = None


# The formats that we do read are tried first.
_OTHER_FORMATS = (
    _OtherFormat("a Word document", (".doc", ".docx", ".odt", ".pages")),
    _OtherFormat("a spreadsheet", (".xls", ".xlsx", ".ods")),
    _OtherFormat("an e-book", (".epub", ".mobi")),
    _OtherFormat("a PDF", (".pdf",), r"\A%PDF"),
    _OtherFormat("RTF", (".rtf",), r"\A\{\\rtf"),
    _OtherFormat("a Praat TextGrid", (".textgrid",), r'\AFile type = "ooTextFile'),
    _OtherFormat("MicroDVD or SubViewer subtitles", (".sub",), r"^\{\d+\}\{\d*\}"),
    _OtherFormat("MPL2 subtitles", (".mpl",), r"^\[\d+\]\[\d*\]"),
    _OtherFormat("SAMI subtitles", (".smi", ".sami"), r"(?i)\A\s*<sami"),
    _OtherFormat("Scenarist captions", (".scc", ".mcc"), r"\A(Scenarist_SCC|File Format=MacCaption)"),
    _OtherFormat("binary or image subtitles", (".stl", ".sup", ".idx", ".cap", ".pac")),
    _OtherFormat("LRC lyrics", (".lrc",)),
    _OtherFormat("an ELAN or Transcriber file", (".eaf", ".trs")),
    _OtherFormat("a CHAT transcript", (".cha",), r"\A@(UTF8|Begin)"),
    _OtherFormat("NIST's STM", (".stm",), r"\A(;;.*\n)*\S+ \w \S+ \d+\.\d+ \d+\.\d+ "),
    _OtherFormat("NIST's RTTM", (".rttm",), r"\ASPEAKER \S+ \d"),
    _OtherFormat("YAML", (".yaml", ".yml")),
    _OtherFormat("LaTeX", (".tex",), r"^\\documentclass"),
    _OtherFormat("HTML", (".html", ".htm", ".xhtml"), r"(?i)\A\s*<(!doctype html|html)"),
    _OtherFormat("XML", (".xml", ".srv1", ".srv2", ".srv3"), r"\A\s*(<\?xml|<(transcript|timedtext)\b)"),
)
_MAGIC_BYTES = {
    b"PK\x03\x04": "a ZIP archive, such as a Word document",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "a Word document",
}
# Two times or numbers in columns, as a table has and a sentence has not.
_COLUMNS = re.compile(r"(^|[\t,;|] ?)\d[\d:.,]*[\t,;| ]+\d[\d:.,]*([\t;|]|,\S|$)|^\d+\.\d+[\t ]+\d+\.\d+\s")
# Columns are sought in this much of each line.
_LINE_CHARACTERS = 200


def _by_extension(path: Path) -> str | None:
    for other in _OTHER_FORMATS:
        if path.suffix.lower() in other.extensions:
            return other.name
    return None


def _by_magic_bytes(data: bytes) -> str | None:
    for magic, name in _MAGIC_BYTES.items():
        if data.startswith(magic):
            return name
    return None


def _is_a_table(head: str) -> bool:
    lines = [line for line in head.split("\n") if line.strip()]
    rows = [line for line in lines if _COLUMNS.search(line[:_LINE_CHARACTERS])]
    return len(rows) > len(lines) / 2


def binary_format(path: Path, data: bytes) -> str | None:
    """The name of the format of a file that is no text."""
    return _by_extension(path) or _by_magic_bytes(data)


def unknown_format(path: Path, head: str, is_named_as_text: bool) -> str | None:
    """The name of the format of a text that starts with ``head``, or None for what may be prose."""
    name = _by_extension(path)
    if name and not is_named_as_text:
        return name
    for other in _OTHER_FORMATS:
        if other.signature and re.search(other.signature, head, re.M):
            return other.name
    if _is_a_table(head):
        return "a table with columns of its own"
    return None
