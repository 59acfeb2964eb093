"""The HTML report in a real browser."""

import re

import pytest
from playwright.sync_api import sync_playwright

from breaksmooth.report.charts import Series, chart
from support import MINI, cli, tool

pytestmark = pytest.mark.xdist_group("mini")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--mute-audio",
]
HOSTILE = "</script><img src=x onerror=document.title='hacked'>"


def test_the_page_draws_zooms_and_plays_with_nothing_but_itself(mini_copy):
    table = mini_copy / "data/mini/test/text"
    table.write_text(table.read_text().replace("The earth is round", HOSTILE))
    for step in ("features data/mini/test f", "candidates f c", "segments c test", "scores test s", "report s report"):
        cli("step", *step.split(), cwd=mini_copy)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET).new_page()
        problems = []
        requests = []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((mini_copy / "report/RESULTS.html").as_uri())
        captions = " ".join(page.locator("figcaption").all_inner_texts())
        assert all(name in captions for name in ("Figure 1a", "Figure 2a", "Figure 4", "F1 against alpha"))
        assert "not run" in page.locator("table").inner_text()

        page.select_option("#recording", label="test / maps")
        whole = page.evaluate("view.length")
        page.click("#zoom-in")
        assert page.evaluate("view.length") == whole / 2
        page.click("#whole")
        start, end, _ = page.evaluate("recording.rows[0].segments[1]")
        page.click("#timeline", position=page.evaluate(f"({{x: toX({(start + end) / 2}), y: rowTop(0) + 10}})"))
        page.wait_for_function(f"!player.paused && player.currentTime > {start + 0.1}")
        assert HOSTILE in page.inner_text("#status")
        page.wait_for_function("player.paused")
        assert end <= page.evaluate("player.currentTime") < page.evaluate("recording.duration") - 10
        assert problems == []
        assert page.title() == "Breaksmooth: default"
        assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [page.url]


def test_the_timeline_of_a_users_own_audio(tmp_path):
    (tmp_path / "a.ctm").write_text((MINI / "test/maps.ctm").read_text().replace("earth", "</script><b>earth"))
    cli("segment", MINI / "test/maps.opus", "--words", "a.ctm", "--report", cwd=tmp_path)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET).new_page()
        problems = []
        page.on("pageerror", lambda error: problems.append(error))
        page.goto((tmp_path / "maps.report.html").as_uri())
        assert page.evaluate("recording.rows.map(row => row.name)") == ["signal types", "segments", "words"]
        start, end, *_ = page.evaluate("recording.rows[1].segments.find(segment => segment[2].includes('<b>'))")
        page.click("#timeline", position=page.evaluate(f"({{x: toX({(start + end) / 2}), y: rowTop(1) + 10}})"))
        page.wait_for_function(f"!player.paused && player.currentTime > {start + 0.1}")
        assert re.search(r"chance of \d+%\. .*</script><b>", page.inner_text("#status"))
        page.hover("#timeline", position=page.evaluate("({x: toX(recording.chances[0][0]), y: rowTop(0) - 5})"))
        assert "A sentence ends at" in page.inner_text("#status")
        assert page.evaluate("clock(10799.999, 2)") == page.evaluate("clock(10800, 2)")
        assert problems == []


def test_no_axis_goes_below_zero():
    assert ">-" not in chart("", "", "", [Series("clipped", [30, 80], [0, 0], "points")], log_x=True)
