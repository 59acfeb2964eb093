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
    place = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = [page for page in (root / "README.md", *root.glob("docs/*.md")) if place.search(page.read_text("utf-8"))]
    if len(pages) != 1:
        raise LookupError(f"the table '{name}' has {len(pages)} places in the docs")
    write_text(
        pages[0], place.sub(lambda found: f"{found[1]}\n{text.strip()}\n\n{found[2]}", pages[0].read_text("utf-8"))
    )
