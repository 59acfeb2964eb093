"""Markdown, as CommonMark has it. Headings, code blocks, tables, pictures and front matter are not speech."""

from __future__ import annotations

import re
from itertools import pairwise

from markdown_it import MarkdownIt
from markdown_it.token import Token

from breaksmooth.transcripts.stated import SCRIPT, Entry, Reading, Transcript

_FRONT_MATTER = re.compile(r"\A---\n(?:.*\n){0,200}?(?:---|\.\.\.)\n")
_FOOTNOTE = re.compile(r"^\[\^\w+\]:.*|\[\^\w+\]", re.M)
_FORMATTING = re.compile(r"</?(b|i|u|em|strong|span|sup|sub|mark|a|img)\b[^>]*>|<!--.*", re.I | re.S)
_LINE_BREAKS = ("softbreak", "hardbreak")


def _text_of(token: Token) -> str:
    if token.type in _LINE_BREAKS:
        return "\n"
    if token.type in ("text", "code_inline"):
        return token.content
    if token.type != "html_inline" or _FORMATTING.match(token.content):
        return ""
    if re.match(r"<br\b", token.content):
        return "\n"
    # What only looks like a tag, as in List<String>, is text.
    return token.content


def read(reading: Reading) -> Transcript:
    # Blank lines stand in for the front matter, so that the others keep their numbers.
    text = _FRONT_MATTER.sub(lambda matter: "\n" * matter[0].count("\n"), reading.text)
    text = _FOOTNOTE.sub("", text)
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    entries = []
    for opening, paragraph in pairwise(tokens):
        if opening.type != "paragraph_open" or not paragraph.map:
            continue
        lines_before, _ = paragraph.map
        paragraph_text = "".join(map(_text_of, paragraph.children or []))
        for index, line in enumerate(paragraph_text.split("\n")):
            entries.append(Entry(line, line=lines_before + index + 1, opens_block=index == 0))
    return Transcript(entries, SCRIPT)
