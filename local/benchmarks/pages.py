"""The docs' tables. Each stands between two comments that name it, and only the benchmark writes there."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from breaksmooth.formats.atomic import write_text

ROOT = Path(__file__).resolve().parents[2]
# What a part of the benchmark yields: each table's name and text.
Tables = Iterator[tuple[str, str]]


def write_table(name: str, text: str, root: Path = ROOT) -> None:
    """Replaces what stands between a table's two comments. Exactly one page must have them."""
    slot = re.compile(rf"(?P<opening><!-- table: {re.escape(name)} -->\n).*?(?P<closing><!-- end -->)", re.DOTALL)
    all_pages = [root / "README.md", *root.glob("docs/*.md")]
    pages = [page for page in all_pages if slot.search(page.read_text("utf-8"))]
    if len(pages) != 1:
        raise LookupError(f"the table '{name}' has {len(pages)} places in the docs")

    def filled(match: re.Match[str]) -> str:
        return f"{match['opening']}\n{text.strip()}\n\n{match['closing']}"

    write_text(pages[0], slot.sub(filled, pages[0].read_text("utf-8")))
