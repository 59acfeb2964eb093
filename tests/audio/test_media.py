"""Videos, tracks and channels as a player has them: in files, pipes, arrays, streams and the wav.scp that we write."""

import io
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import breaksmooth
from breaksmooth.scoring.segmentation import detection_errors
from breaksmooth.training import synthesis
from support import MINI, assert_kaldi_accepts, assert_same_cuts, cli, run, samples_of, segments_in, tool

PICTURE = "-f lavfi -i color=s=32x32:r=5:d=70"
CODECS = {
    "mkv": "-c:a flac",
    "mp4": "-c:a aac",
    "ts": "-c:a mp2 -c:v mpeg2video -r 25",
    "webm": "-c:a libopus -c:v libvpx",
}


@pytest.fixture(scope="module")
def clean(speech):
    return breaksmooth.segment(speech)


@pytest.fixture
def made(speech, tmp_path):
    soundfile.write(tmp_path / "a.wav", speech, 16000)
    soundfile.write(tmp_path / "music.wav", 0.1 * synthesis.music(np.random.default_rng(0), len(speech)), 16000)

    def make(options, name):
        run(
            tool("ffmpeg"),
            "-v",
            "error",
            *options.split(),
            *CODECS.get(name.split(".")[-1], "").split(),
            name,
            cwd=tmp_path,
        )
        return tmp_path / name

    return make


def moved(segments, move):
    return [replace(each, start=move(each.start), end=move(each.end)) for each in segments]


def assert_same_speech(found, expected):
    speech, missed, false_alarm = detection_errors(expected, found)
    assert missed + false_alarm < 0.04 * speech
    assert (found[0].start, found[-1].end) == pytest.approx((expected[0].start, expected[-1].end), abs=0.12)


@pytest.mark.parametrize("container", CODECS)
def test_a_late_start_and_a_picture_that_outlasts_the_sound(container, made, clean, caplog):
    found = breaksmooth.segment(made(f"{PICTURE} -itsoffset 4 -i a.wav", f"a.{container}"))
    assert_same_speech(found, moved(clean, lambda time: time + 4))
    assert not caplog.records


@pytest.mark.parametrize(("container", "gap"), [*((each, 5) for each in CODECS), ("ts", 20), ("mkv", 0.3)])
def test_a_gap_in_the_timestamps(container, gap, made, clean):
    at = (clean[2].end + clean[3].start) / 2
    path = made(f"{PICTURE} -i a.wav -af asetnsamples=160,asetpts=PTS+gte(T\\,{at})*{gap}/TB", f"a.{container}")
    found = breaksmooth.segment(path)
    assert_same_speech(found, clean[:3] + moved(clean[3:], lambda time: time + gap))


@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_drift(factor, made, clean):
    found = breaksmooth.segment(made(f"{PICTURE} -i a.wav -af asetpts=PTS*{factor}", "a.mkv"))
    assert_same_speech(found, moved(clean, lambda time: time * factor))


def test_an_edit_list_and_two_broadcasts_joined(made, clean, tmp_path, speech):
    made(f"{PICTURE} -i a.wav -shortest", "a.mp4")
    start = clean[2].start
    run(tool("ffmpeg"), "-ss", start, "-i", "a.mp4", "-c", "copy", "cut.mp4", cwd=tmp_path)
    assert_same_speech(breaksmooth.segment(tmp_path / "cut.mp4"), moved(clean[2:], lambda time: time - start))
    twice = breaksmooth.segment(2 * made("-i a.wav", "a.ts").read_bytes())
    assert_same_speech(twice, clean + moved(clean, lambda time: time + len(speech) / 16000 + 0.07))


def test_a_truncated_video_is_still_reported(made, caplog):
    data = made(f"{PICTURE} -i a.wav", "a.mkv").read_bytes()
    breaksmooth.segment(io.BytesIO(data[: len(data) // 2]))
    assert "truncated" in caplog.text


def test_tracks_and_the_pipe_that_kaldi_gets(made, clean, tmp_path):
    tracks = "-map 0 -map 1 -map 2 -disposition:a:0 0 -disposition:a:1 default -metadata:s:a:0 language=ger"
    path = made(f"{PICTURE} -i music.wav -itsoffset 2 -i a.wav {tracks} -metadata:s:a:1 language=eng", "a.mkv")
    assert (
        "audio tracks are 0 (ger), 1 (eng); track 1 was used"
        in cli("segment", path, "--out", "out", cwd=tmp_path).stderr
    )
    expected = segments_in(tmp_path / "out")["a"]
    assert_same_speech(expected, moved(clean, lambda time: time + 2))
    assert [breaksmooth.segment(path, track=track) for track in (0, "de", "deu")] == [[]] * 3
    assert "no audio track 'fr'; its tracks are 0 (ger)" in cli("segment", path, "--track", "fr", status=1).stderr
    assert "audio tracks" not in cli("segment", path, "--track", "en", "--out", "out", cwd=tmp_path).stderr
    pipe = (tmp_path / "out/wav.scp").read_text().split(" ", 1)[1].rstrip("|\n")
    assert "--track en" in pipe
    assert_same_cuts(breaksmooth.segment(subprocess.check_output(pipe, shell=True)), expected, 0.03)
    with open(path, "rb") as stream:
        lines = cli("segment", "-", stdin=stream).stdout.splitlines()
    assert [line.split()[1:] for line in lines] == [
        ["stdin", f"{each.start:.2f}", f"{each.end:.2f}"] for each in expected
    ]


def every_way(samples, tmp_path):
    soundfile.write(tmp_path / "many.wav", samples, 16000, "PCM_24")
    stream = breaksmooth.StreamingSegmenter()
    pushed = [each for at in range(0, len(samples), 999) for each in stream.push(samples[at : at + 999])]
    return breaksmooth.segment(samples), breaksmooth.segment(tmp_path / "many.wav"), pushed + stream.finish()


@pytest.mark.parametrize("channels", [6, 8])
def test_dialogue_in_the_centre_under_loud_music(channels, speech, clean, made, tmp_path):
    samples = np.outer(5 * samples_of(tmp_path / "music.wav"), np.arange(channels) != 3).clip(-1, 1)
    samples[:, 2] = 0.2 * speech
    for found in [*every_way(samples, tmp_path), breaksmooth.segment(made("-i many.wav -c:a libopus", "many.mka"))]:
        assert_same_speech(found, clean)


def conversation(speech, clean, gain, crosstalk=0.0, channels=2):
    """The sentences go to the first and the last channel by turns."""
    samples = np.random.default_rng(0).normal(0, 2e-5, (len(speech), channels))
    for index, each in enumerate(clean):
        own = slice(int(16000 * each.start), int(16000 * each.end))
        sound = speech[own] * (gain if index % 2 else 1)
        samples[own] += crosstalk * sound[:, None]
        samples[own, -(index % 2)] += sound
    return samples


@pytest.mark.parametrize(("decibels", "channels"), [(-20, 2), (-35, 2), (-42, 2), (-35, 6)])
def test_a_speaker_alone_on_a_much_quieter_channel(decibels, channels, speech, clean, tmp_path):
    for found in every_way(conversation(speech, clean, 10 ** (decibels / 20), channels=channels), tmp_path):
        assert_same_speech(found, clean)


def test_six_microphones_are_not_taken_for_surround_sound(speech, clean):
    samples = np.pad(conversation(speech, clean, 1, crosstalk=0.03, channels=3), ((0, 0), (0, 3)))
    samples[:, 2] *= np.abs(samples[:, 2]) > np.abs(samples[:, 0])
    assert_same_speech(breaksmooth.segment(samples), clean)


@pytest.mark.parametrize("crosstalk", [0, 0.05])
def test_each_channel_is_a_recording_and_a_speaker(crosstalk, speech, clean, tmp_path):
    soundfile.write(tmp_path / "call.wav", conversation(speech, clean, 1, crosstalk), 16000, "FLOAT")
    cli("segment", "call.wav", MINI / "test/maps.opus", "--channel", "each", "--out", "out", cwd=tmp_path)
    assert_kaldi_accepts(tmp_path / "out")
    found = segments_in(tmp_path / "out")
    assert list(found) == ["call-A", "call-B", "maps"]
    for side, expected in (("call-A", clean[::2]), ("call-B", clean[1::2])):
        assert_same_cuts(found[side], expected, 0.25)
        assert [
            each for each in breaksmooth.segment(tmp_path / "call.wav", channel="each") if each.speaker == side
        ] == found[side]


def test_file_objects_that_cannot_be_read(tmp_path):
    (tmp_path / "a").write_text("text")
    with open(tmp_path / "a") as stream, pytest.raises(breaksmooth.BreaksmoothError, match="open for reading bytes"):
        breaksmooth.segment(stream)
    with pytest.raises(breaksmooth.BreaksmoothError, match="the file's bytes: not audio"):
        breaksmooth.segment(b"junk")
