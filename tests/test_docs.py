"""The docs' links, and the places of the benchmark's tables."""

import re

import pytest

from benchmarks.pages import write_table
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_benchmark_replaces_one_table_and_refuses_one_without_a_place(tmp_path):
    page = "<!-- table: a -->\n\nold\n\n<!-- end -->\ntext\n<!-- table: b -->\n\nkept\n\n<!-- end -->\n"
    (tmp_path / "README.md").write_text(page)
    write_table("a", "new \\1\n", tmp_path)
    assert (tmp_path / "README.md").read_text() == page.replace("old", "new \\1")
    with pytest.raises(LookupError):
        write_table("c", "", tmp_path)
