"""What the command prints does not depend on the locale."""

import sys

import pytest

from support import MINI, cli

ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such locale")
def test_piped_text_is_utf_8_in_an_ascii_locale(tmp_path):
    text = "Zoë would like to talk about 地図."
    (tmp_path / "maps.srt").write_text(f"1\n00:00:00,900 --> 00:00:03,400\n{text}\n", "utf-8")
    words = ["--words", tmp_path / "maps.srt"]
    assert text in cli("segment", MINI / "test/maps.opus", *words, env=ASCII_LOCALE, encoding="utf-8").stdout
