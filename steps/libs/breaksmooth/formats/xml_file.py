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

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# IWSLT's files hold bare ampersands, as in "R&D".
_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?(?:]]>|\Z))|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", re.S)


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    content: list[Element | str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(part if isinstance(part, str) else part.text for part in self.content)

    def find_all(self, tag: str) -> Iterator[Element]:
        for part in self.content:
            if isinstance(part, Element):
                if part.tag.lower() == tag:
                    yield part
                yield from part.find_all(tag)


def parse_xml(data: bytes, name: str | Path) -> Element:
    """The document: an element whose only child is the root."""
    declared = _DECLARED.match(data)
    text = decode(data, name, declared[1].decode() if declared else None)
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0)]

    def open_element(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, parser.CurrentLineNumber + skipped)
        if len(stack) > MAX_DEPTH:
            raise located(name, element.line, f"nested deeper than the limit of {MAX_DEPTH}")
        stack[-1].content.append(element)
        stack.append(element)

    def refuse_entity(*_: object) -> None:
        raise located(name, parser.CurrentLineNumber + skipped, "entity definitions are not allowed")

    parser.StartElementHandler = open_element
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda characters: stack[-1].content.append(characters)
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(_BARE_AMPERSAND.sub(lambda match: match[1] or "&amp;", body), True)
    except expat.ExpatError as error:
        raise located(name, error.lineno + skipped, f"not valid XML: {expat.ErrorString(error.code)}") from None
    return stack[0]
