"""XML with line numbers and limits. Entities are never defined or fetched."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from breaksmooth.errors import located
from breaksmooth.formats.text import decode

MAX_XML_BYTES = 64 << 20
MAX_DEPTH = 50

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# IWSLT's files hold bare ampersands, as in "R&D". The group is a CDATA section, which must be left as it is.
_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?(?:]]>|\Z))|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", re.S)


@dataclass
class Element:
    """``content`` is its children and the text between them, in order. ``line`` is where it opens, from 1."""

    tag: str
    attributes: dict[str, str]
    line: int
    content: list[Element | str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """All the text inside it, its children's included."""
        return "".join(part if isinstance(part, str) else part.text for part in self.content)

    def find_all(self, tag: str) -> Iterator[Element]:
        """Its descendants with this tag, in any case. ``tag`` is in lower case."""
        for part in self.content:
            if isinstance(part, Element):
                if part.tag.lower() == tag:
                    yield part
                yield from part.find_all(tag)


def parse_xml(data: bytes, name: str | Path) -> Element:
    """The document: an element whose only child is the root. ``name`` is the file's, for messages."""
    declaration = _DECLARED_ENCODING.match(data)
    declared_encoding = declaration[1].decode() if declaration else None
    text = decode(data, name, declared_encoding)
    # expat allows nothing before the declaration, not even blank lines.
    body = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(body))
    body = _BARE_AMPERSAND.sub(lambda match: match[1] or "&amp;", body)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0)]

    def open_element(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, parser.CurrentLineNumber + skipped_lines)
        if len(stack) > MAX_DEPTH:
            raise located(name, element.line, f"nested deeper than the limit of {MAX_DEPTH}")
        stack[-1].content.append(element)
        stack.append(element)

    def refuse_entity(*_: object) -> None:
        raise located(name, parser.CurrentLineNumber + skipped_lines, "entity definitions are not allowed")

    parser.StartElementHandler = open_element
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda characters: stack[-1].content.append(characters)
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise located(name, error.lineno + skipped_lines, f"not valid XML: {expat.ErrorString(error.code)}") from None
    return stack[0]
