import json
import shutil
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from praatio import textgrid

from breaksmooth.corpora.times import read_times
from breaksmooth.formats import exports
from breaksmooth.formats.textgrid import textgrid as textgrid_text
from breaksmooth.own_audio.exporters import FORMATS, Needs, format_of
from breaksmooth.timeline import Segment, to_spans
from support import MINI, cli, run, segments_in

pytestmark = pytest.mark.xdist_group("exports")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """The directory of the exports, and the spans of its segments in frames."""
    folder = tmp_path_factory.mktemp("exports")
    shutil.copy(MINI / "test/maps.opus", folder)
    formats = [name for name, export in FORMATS.items() if export.needs is not Needs.WORD_TIMES]
    # Twice, into the input folder: the first run's clips must not become the second run's input.
    for _ in range(2):
        cli("segment", folder, "--out", folder / "out", "--export", ",".join(formats))
    assert list(segments_in(folder / "out")) == ["maps"]
    return folder / "out", to_spans(segments_in(folder / "out")["maps"])


@pytest.mark.parametrize(
    ("name", "expected"),
    [("a.SRT", "srt"), ("a.vtt", "vtt"), ("a.words.vtt", "word-vtt"), ("a.labels.txt", None), (".srt", None)],
)
def test_a_files_ending_names_its_format(name, expected):
    assert format_of(Path(name)) == expected


def test_the_table_of_exports_loads_neither_numpy_nor_an_exporter():
    check = """
import sys, breaksmooth.cli.audio_commands
assert not [name for name in sys.modules if name == "numpy" or ".exporters." in name]
"""
    run(sys.executable, "-c", check)


def test_rttm_yaml_json_and_labels_hold_the_same_times(exported):
    out, spans = exported
    assert to_spans(read_times(out / "segments.rttm")["maps"]) == spans
    assert to_spans(read_times(out / "segments.yaml")["maps"]) == spans
    entries = json.loads((out / "segments.json").read_text())["segments"]
    assert to_spans(Segment(entry["start"], entry["end"]) for entry in entries) == spans
    assert to_spans(Segment(*row[:2]) for row in np.loadtxt(out / "maps.labels.txt", delimiter="\t")) == spans


@pytest.mark.parametrize("name", ["maps.srt", "maps.vtt"])
def test_ffmpeg_reads_the_subtitles(exported, name):
    out, spans = exported
    with av.open(str(out / name)) as container:
        cues = [(packet.pts // 10, (packet.pts + packet.duration) // 10) for packet in container.demux() if packet.size]
    assert cues == spans


def test_each_clip_is_its_span_of_the_audio(exported, speech):
    out, spans = exported
    for path, (start, end) in zip(sorted(out.glob("clips/*.wav")), spans, strict=True):
        clip, _ = soundfile.read(path)
        assert np.abs(clip - speech[160 * start : 160 * end]).max() < 1e-4


def test_a_praat_reader_gets_back_quotes_and_overlaps(tmp_path):
    segments = [Segment(1, 3, text='say "ah"'), Segment(2, 4), Segment(3, 5, text="é")]
    (tmp_path / "a.TextGrid").write_text(textgrid_text(segments, 6))
    tiers = textgrid.openTextgrid(str(tmp_path / "a.TextGrid"), False, duplicateNamesMode="rename").tiers
    assert [list(map(tuple, tier.entries)) for tier in tiers] == [[(1, 3, 'say "ah"'), (3, 5, "é")], [(2, 4, "2")]]


def test_subtitle_text_stays_text():
    assert "a --&gt; &lt;b&gt;" in exports.vtt([Segment(0, 1, text="a -->\n\n<b>")], 1)
    assert exports.srt([Segment(3599.9996, 3601, text="a --> b")], 1) == "1\n01:00:00,000 --> 01:00:01,000\na → b\n\n"
