"""Markdown, as CommonMark has it. Headings, code blocks, tables, pictures and front matter are not speech."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from markdown_it import MarkdownIt
from markdown_it.token import Token

from breaksmooth.transcripts.stated import SCRIPT, Entry, Reading, Transcript

_FRONT_MATTER = re.compile(r"\A---\n(?:.*\n){0,200}?(?:---|\.\.\.)\n")
_FOOTNOTE = re.compile(r"^\[\^\w+\]:.*|\[\^\w+\]", re.M)
_FORMATTING = re.compile(r"</?(b|i|u|em|strong|span|sup|sub|mark|a|img)\b[^>]*>|<!--.*", re.I | re.S)
_LINE_BREAKS = ("softbreak", "hardbreak")


def _text(tokens: Sequence[Token]) -> str:
    parts = []
    for token in tokens:
        if token.type in _LINE_BREAKS or (token.type == "html_inline" and re.match(r"<br\b", token.content)):
            parts.append("\n")
        # What only looks like a tag, as in List<String>, is text.
        elif token.type in ("text", "code_inline") or (
            token.type == "html_inline" and not _FORMATTING.match(token.content)
        ):
            parts.append(token.content)
    return "".join(parts)


def read(reading: Reading) -> Transcript:
    text = _FRONT_MATTER.sub(lambda matter: "\n" * matter[0].count("\n"), reading.text)
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(_FOOTNOTE.sub("", text))
    entries = []
    for opening, token in pairwise(tokens):
        if opening.type == "paragraph_open" and token.map:
            for offset, line in enumerate(_text(token.children or []).split("\n")):
                entries.append(Entry(line, line=token.map[0] + 1 + offset, opens_block=not offset))
    return Transcript(entries, SCRIPT)
