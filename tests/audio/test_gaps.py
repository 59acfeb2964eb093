"""Gaps, late starts and early ends are no damage, and keep a player's times. Real damage is still reported."""

from typing import NamedTuple

import numpy as np
import pytest
import soundfile

import breaksmooth
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from support import assert_same_cuts, run, tool

RATE = 16000
SOUND_SECONDS = 12
TONE_STARTS = [1, 5, 10]
# No packets from 3 to 4 s, nor from 7 to 8.5 s.
GAPS = "-af asetnsamples=160,aselect=not(between(t\\,3\\,4)+between(t\\,7\\,8.5))"
PICTURE = "-f lavfi -i color=s=32x32:r=5:d=40"
OPUS = "-c:a libopus -compression_level 0"
OGG_CODECS = [OPUS, "-c:a libvorbis", "-c:a flac"]


def ffmpeg(options, path):
    run(tool("ffmpeg"), "-v", "error", *options.split(), path.name, cwd=path.parent)
    return path


@pytest.fixture
def convert(tmp_path):
    """Converts a.wav: three tones of half a second over faint noise."""
    samples = np.random.default_rng(0).normal(0, 0.003, SOUND_SECONDS * RATE)
    for start in TONE_STARTS:
        samples[start * RATE :][: RATE // 2] += 0.5 * np.sin(0.2 * np.arange(RATE // 2))
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    return lambda options, name: ffmpeg(options, tmp_path / name)


class Reading(NamedTuple):
    tone_starts: list[float]
    warnings: str


def read_tones(path):
    audio = FileAudio(Source(str(path)))
    loud_times = np.flatnonzero(np.abs(audio.whole()) > 0.25) / RATE
    starts_a_tone = np.diff(loud_times, prepend=-1) > 0.6
    return Reading(list(loud_times[starts_a_tone]), " ".join(audio.findings.notes))


def assert_whole(path, starts):
    reading = read_tones(path)
    assert reading.tone_starts == pytest.approx(starts, abs=0.08)
    assert not reading.warnings


def test_a_call_with_gaps_is_cut_alike_in_ogg_and_webm(speech, tmp_path, caplog):
    soundfile.write(tmp_path / "a.wav", speech, RATE)
    ogg = ffmpeg(f"-i a.wav {GAPS} {OPUS}", tmp_path / "gaps.ogg")
    webm = ffmpeg("-i gaps.ogg -c copy", tmp_path / "gaps.webm")
    segments = breaksmooth.segment(ogg, alpha=20)
    assert_same_cuts(segments, breaksmooth.segment(webm, alpha=20), 0.03)
    assert segments[-1].end == pytest.approx(breaksmooth.segment(speech)[-1].end, abs=0.1)
    assert not caplog.records


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *(("a.ogg", codec) for codec in OGG_CODECS),
        ("a.spx", "-c:a libspeex"),
        ("a.mka", "-c:a libvorbis"),
        ("a.m4a", "-c:a aac"),
        ("a.flv", "-c:a aac"),
    ],
)
def test_gaps_in_sound_alone(name, codec, convert):
    assert_whole(convert(f"-i a.wav {GAPS} {codec}", name), TONE_STARTS)


def test_a_long_gap_in_ogg(convert):
    assert_whole(convert(f"-i a.wav -af asetpts=PTS+gte(T\\,3)*60/TB {OPUS}", "a.ogg"), [1, 65, 70])


@pytest.mark.parametrize("codec", OGG_CODECS[:2])
def test_chained_ogg_streams_follow_each_other_with_their_gaps(codec, convert, tmp_path):
    parts = [
        convert(f"-i a.wav -af asetpts=PTS+gte(T\\,3)*30/TB {codec}", "long.ogg"),
        convert(f"-i a.wav -t 0.5 {codec}", "short.ogg"),
        convert(f"-i a.wav -t 2 {codec}", "last.ogg"),
    ]
    (tmp_path / "chain.ogg").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert_whole(tmp_path / "chain.ogg", [1, 35, 40, 43.5])


def test_vorbis_without_gaps_is_not_stretched(convert):
    # The lowest quality has the longest blocks, and so the roughest timestamps.
    path = convert("-i a.wav -ar 32000 -c:a libvorbis -q:a -1", "a.ogg")
    ours = np.concatenate([block for block, _ in FileAudio(Source(str(path))).as_recorded()])[:, 0]
    theirs = soundfile.read(path)[0]
    np.testing.assert_allclose(ours[: 11 * 32000], theirs[: 11 * 32000], atol=1e-4)


VIDEOS = {
    "a.webm": f"{OPUS} -c:v libvpx",
    "a.mkv": "-c:a aac",
    "a.mp4": "-c:a aac -movflags faststart",
    "fragments.mp4": "-c:a aac -movflags frag_keyframe+delay_moov -g 5",
    "a.flv": "-c:a aac",
    "a.ogv": "-c:a libvorbis",
}


@pytest.mark.parametrize("delay", [6, 25])
@pytest.mark.parametrize("name", VIDEOS)
def test_sound_that_starts_after_the_picture_and_ends_before_it(name, delay, convert):
    path = convert(f"{PICTURE} -itsoffset {delay} -i a.wav {VIDEOS[name]}", name)
    assert_whole(path, [start + delay for start in TONE_STARTS])


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.flv", "a.wmv"])
def test_late_sound_under_slides_that_change_every_ten_seconds(name, convert):
    path = convert("-f lavfi -i color=s=32x32:r=0.1:d=40 -itsoffset 6 -i a.wav -ar 44100", name)
    assert_whole(path, [start + 6 for start in TONE_STARTS])


@pytest.mark.parametrize("name", ["a.webm", "a.mka", "a.ogg", "a.flv", "a.m4a", "a.wma"])
def test_a_file_whose_timestamps_all_start_late(name, convert):
    codec = {"a.flv": "-c:a aac", "a.m4a": "-c:a aac", "a.wma": "-c:a wmav2"}.get(name, OPUS)
    assert_whole(convert(f"-i a.wav {codec} -output_ts_offset 6", name), TONE_STARTS)


@pytest.mark.parametrize("name", [name for name in VIDEOS if name != "fragments.mp4"])
def test_a_truncated_video_with_late_sound_is_reported(name, convert):
    path = convert(f"{PICTURE} -itsoffset 6 -i a.wav {VIDEOS[name]}", name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "truncated" in read_tones(path).warnings


@pytest.mark.parametrize("damage", ["overwritten", "cut out"])
@pytest.mark.parametrize(("name", "codec"), [("a.ogg", OPUS), ("a.ogg", "-c:a libvorbis"), ("a.webm", OPUS)])
def test_damage_in_the_middle_is_reported_and_later_times_stay_right(name, codec, damage, convert):
    path = convert(f"-i a.wav {codec} -cluster_time_limit 1000", name)
    data = path.read_bytes()
    start = len(data) * 6 // 10
    filling = bytes(1000) if damage == "overwritten" else b""
    path.write_bytes(data[:start] + filling + data[start + 1000 :])
    starts, warnings = read_tones(path)
    assert starts[-1] == pytest.approx(TONE_STARTS[-1], abs=0.08)
    assert "damaged" in warnings


def test_a_missing_ogg_page_is_reported(convert):
    path = convert(f"-i a.wav {OPUS}", "a.ogg")
    pages = path.read_bytes().split(b"OggS")
    del pages[9]
    path.write_bytes(b"OggS".join(pages))
    assert "damaged" in read_tones(path).warnings
