"""Formats that we do not read. They are named, so that none is taken for prose."""

from __future__ import annotations

import re
from pathlib import Path

# Each format's extensions, and a pattern that its start has.
_OTHERS = {
    "a Word document": (".doc .docx .odt .pages", None),
    "a spreadsheet": (".xls .xlsx .ods", None),
    "an e-book": (".epub .mobi", None),
    "a PDF": (".pdf", r"\A%PDF"),
    "RTF": (".rtf", r"\A\{\\rtf"),
    "a Praat TextGrid": (".textgrid", r'\AFile type = "ooTextFile'),
    "MicroDVD or SubViewer subtitles": (".sub", r"^\{\d+\}\{\d*\}"),
    "MPL2 subtitles": (".mpl", r"^\[\d+\]\[\d*\]"),
    "SAMI subtitles": (".smi .sami", r"(?i)\A\s*<sami"),
    "Scenarist captions": (".scc .mcc", r"\A(Scenarist_SCC|File Format=MacCaption)"),
    "binary or image subtitles": (".stl .sup .idx .cap .pac", None),
    "LRC lyrics": (".lrc", None),
    "an ELAN or Transcriber file": (".eaf .trs", None),
    "a CHAT transcript": (".cha", r"\A@(UTF8|Begin)"),
    "NIST's STM": (".stm", r"\A(;;.*\n)*\S+ \w \S+ \d+\.\d+ \d+\.\d+ "),
    "NIST's RTTM": (".rttm", r"\ASPEAKER \S+ \d"),
    "YAML": (".yaml .yml", None),
    "LaTeX": (".tex", r"^\\documentclass"),
    "HTML": (".html .htm .xhtml", r"(?i)\A\s*<(!doctype html|html)"),
    "XML": (".xml .srv1 .srv2 .srv3", r"\A\s*(<\?xml|<(transcript|timedtext)\b)"),
}
_BINARY_MARKS = {
    b"PK\x03\x04": "a ZIP archive, such as a Word document",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "a Word document",
}
# Two times or numbers in columns, as a table has and a sentence has not.
_COLUMNS = re.compile(r"(^|[\t,;|] ?)\d[\d:.,]*[\t,;| ]+\d[\d:.,]*([\t;|]|,\S|$)|^\d+\.\d+[\t ]+\d+\.\d+\s")


def _by_extension(path: Path) -> str | None:
    return next((name for name, (extensions, _) in _OTHERS.items() if path.suffix.lower() in extensions.split()), None)


def binary_format(path: Path, data: bytes) -> str | None:
    """The name of the format of a file that is no text."""
    marked = (name for mark, name in _BINARY_MARKS.items() if data.startswith(mark))
    return _by_extension(path) or next(marked, None)


def unknown_format(path: Path, head: str, is_named_as_text: bool) -> str | None:
    """None for what may be prose."""
    if not is_named_as_text and (name := _by_extension(path)):
        return name
    for name, (_, sign) in _OTHERS.items():
        if sign and re.search(sign, head, re.M):
            return name
    lines = [line for line in head.split("\n") if line.strip()]
    if 2 * sum(bool(_COLUMNS.search(line[:200])) for line in lines) > len(lines):
        return "a table with columns of its own"
    return None
