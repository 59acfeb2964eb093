"""Windows's rules for command lines, names and open files, tried on any system."""

import errno
import ntpath
import os
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from breaksmooth import platforms
from breaksmooth.audio.source import Source, from_scp
from breaksmooth.errors import BreaksmoothError, MissingExtra, import_extra
from breaksmooth.formats import atomic, kaldi_ids
from breaksmooth.progress import Progress
from breaksmooth.workflow.user_directory import user_directory


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(platforms, "_WINDOWS", True)


@pytest.mark.usefixtures("windows")
def test_a_command_keeps_its_backslashes_and_apostrophes(tmp_path):
    words = [r"C:\Program Files\mt.exe", r"C:\Users\O'Brien\#1", "R&D", r"\\server\share\a", ""]
    line = r'''"C:\Program Files\mt.exe" "C:\Users\O'Brien\#1" "R&D" \\server\share\a ""'''
    assert platforms.join_command(words) == line
    assert platforms.split_command(line) == words
    assert platforms.split_command(r"C:\O'Brien\mt.exe #1") == [r"C:\O'Brien\mt.exe", "#1"]
    own_pipe = r"C:\env\python.exe -m breaksmooth wav D:\talks\a.mp3 |"
    assert from_scp(own_pipe, tmp_path) == Source(r"D:\talks\a.mp3", rate=16000)


@pytest.mark.parametrize(
    ("name", "on_windows"),
    [("NUL", "%4EUL"), ("com1.a", "%63om1.a"), ("console", "console"), ('a<"|*>', "a%3C%22%7C%2A%3E")],
)
def test_names_are_escaped_only_on_windows(name, on_windows, monkeypatch):
    monkeypatch.setattr(platforms, "_WINDOWS", False)
    assert kaldi_ids.file_name(name) == name
    monkeypatch.setattr(platforms, "_WINDOWS", True)
    assert kaldi_ids.file_name(name) == on_windows


def test_paths_on_two_drives(monkeypatch):
    class OnADrive(PureWindowsPath):
        def absolute(self):
            return self

    for module in (kaldi_ids, platforms):
        monkeypatch.setattr(module, "os", SimpleNamespace(path=ntpath, fsencode=os.fsencode))
    paths = [OnADrive(r"C:\talks\a.wav"), OnADrive(r"D:\talks\a.wav")]
    assert kaldi_ids.recording_ids(paths) == ["C_talks_a", "D_talks_a"]
    assert platforms.relative_if_possible(paths[1], r"C:\exp") == r"D:\talks\a.wav"


@pytest.mark.usefixtures("windows")
def test_a_busy_file_is_waited_for_and_then_named(tmp_path, monkeypatch):
    path = tmp_path / "segments.csv"
    refusals = [1, 2]
    replace = os.replace

    def replace_when_free(source, target):
        if refusals and refusals.pop():
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_when_free)
    atomic.write_text(path, "first")
    refusals += [1] * 1000
    monkeypatch.setattr(atomic, "_BUSY_SECONDS", 0.05)
    with pytest.raises(PermissionError, match="open in another program") as raised:
        atomic.write_text(path, "second")
    assert raised.value.filename == str(path)
    assert path.read_text() == "first"
    assert os.listdir(tmp_path) == [path.name]


def test_names_that_differ_only_in_case_do_not_overwrite_each_other(tmp_path):
    with user_directory(tmp_path) as out:
        # Where the disk tells cases apart, this makes it look like one that does not.
        (tmp_path / ".BREAKSMOOTH").mkdir(exist_ok=True)
        with pytest.raises(BreaksmoothError, match=r"Talk\.srt and talk\.srt are one file"):
            out.publish({"Talk.srt": "one", "talk.srt": "other"})
    assert not list(tmp_path.glob("*.srt"))


def test_progress_needs_neither_escape_codes_nor_a_console(monkeypatch, capsys, caplog):
    caplog.set_level("INFO", "breaksmooth")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("breaksmooth.progress.time", SimpleNamespace(monotonic=iter([0, 5, 5]).__next__))
    progress = Progress("cut", 2)
    progress.update(1)
    progress.close()
    line = "cut: 1 of 2 done after 5 s"
    assert capsys.readouterr().err == f"{line}\r{' ' * len(line)}\r"
    monkeypatch.setattr(sys, "stderr", None)
    Progress("cut", 2).close()


def test_a_library_without_a_wheel_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pocketsphinx", None)
    with pytest.raises(MissingExtra, match=r'pip install "\.\[asr\]".*the \'sphinx\' extra builds it'):
        import_extra("pocketsphinx", "asr")
