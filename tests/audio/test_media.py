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
# Channels of surround sound.
CENTRE = 2
BASS = 3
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
def convert(speech, tmp_path):
    soundfile.write(tmp_path / "a.wav", speech, 16000)
    soundfile.write(tmp_path / "music.wav", 0.1 * synthesis.music(np.random.default_rng(0), len(speech)), 16000)

    def make(options, name):
        codec = CODECS.get(name.rpartition(".")[2], "")
        run(tool("ffmpeg"), "-v", "error", *options.split(), *codec.split(), name, cwd=tmp_path)
        return tmp_path / name

    return make


def moved(segments, move):
    return [replace(segment, start=move(segment.start), end=move(segment.end)) for segment in segments]


def assert_same_speech(hypothesis, expected):
    speech, missed, false_alarm = detection_errors(expected, hypothesis)
    assert missed + false_alarm < 0.04 * speech
    assert (hypothesis[0].start, hypothesis[-1].end) == pytest.approx((expected[0].start, expected[-1].end), abs=0.12)


@pytest.mark.parametrize("container", CODECS)
def test_a_late_start_and_a_picture_that_outlasts_the_sound(container, convert, clean, caplog):
    hypothesis = breaksmooth.segment(convert(f"{PICTURE} -itsoffset 4 -i a.wav", f"a.{container}"))
    assert_same_speech(hypothesis, moved(clean, lambda time: time + 4))
    assert not caplog.records


@pytest.mark.parametrize(("container", "gap"), [*((container, 5) for container in CODECS), ("ts", 20), ("mkv", 0.3)])
def test_a_gap_in_the_timestamps(container, gap, convert, clean):
    gap_start = (clean[2].end + clean[3].start) / 2
    path = convert(
        f"{PICTURE} -i a.wav -af asetnsamples=160,asetpts=PTS+gte(T\\,{gap_start})*{gap}/TB", f"a.{container}"
    )
    hypothesis = breaksmooth.segment(path)
    assert_same_speech(hypothesis, clean[:3] + moved(clean[3:], lambda time: time + gap))


@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_drift(factor, convert, clean):
    hypothesis = breaksmooth.segment(convert(f"{PICTURE} -i a.wav -af asetpts=PTS*{factor}", "a.mkv"))
    assert_same_speech(hypothesis, moved(clean, lambda time: time * factor))


def test_an_edit_list_and_two_broadcasts_joined(convert, clean, tmp_path, speech):
    convert(f"{PICTURE} -i a.wav -shortest", "a.mp4")
    start = clean[2].start
    run(tool("ffmpeg"), "-ss", start, "-i", "a.mp4", "-c", "copy", "cut.mp4", cwd=tmp_path)
    assert_same_speech(breaksmooth.segment(tmp_path / "cut.mp4"), moved(clean[2:], lambda time: time - start))
    twice = breaksmooth.segment(2 * convert("-i a.wav", "a.ts").read_bytes())
    assert_same_speech(twice, clean + moved(clean, lambda time: time + len(speech) / 16000 + 0.07))


def test_a_truncated_video_is_still_reported(convert, caplog):
    data = convert(f"{PICTURE} -i a.wav", "a.mkv").read_bytes()
    breaksmooth.segment(io.BytesIO(data[: len(data) // 2]))
    assert "truncated" in caplog.text


def test_tracks_and_the_pipe_that_kaldi_gets(convert, clean, tmp_path):
    tracks = "-map 0 -map 1 -map 2 -disposition:a:0 0 -disposition:a:1 default -metadata:s:a:0 language=ger"
    path = convert(f"{PICTURE} -i music.wav -itsoffset 2 -i a.wav {tracks} -metadata:s:a:1 language=eng", "a.mkv")
    messages = cli("segment", path, "--out", "out", cwd=tmp_path).stderr
    assert "audio tracks are 0 (ger), 1 (eng); track 1 was used" in messages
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
    expected_fields = [["stdin", f"{segment.start:.2f}", f"{segment.end:.2f}"] for segment in expected]
    assert [line.split()[1:] for line in lines] == expected_fields


def every_way(samples, tmp_path):
    """The segments of the samples as an array, as a file, and as a stream."""
    soundfile.write(tmp_path / "many.wav", samples, 16000, "PCM_24")
    stream = breaksmooth.StreamingSegmenter()
    streamed = []
    for start in range(0, len(samples), 999):
        streamed += stream.push(samples[start : start + 999])
    streamed += stream.finish()
    return breaksmooth.segment(samples), breaksmooth.segment(tmp_path / "many.wav"), streamed


@pytest.mark.parametrize("channels", [6, 8])
def test_dialogue_in_the_centre_under_loud_music(channels, speech, clean, convert, tmp_path):
    samples = np.outer(5 * samples_of(tmp_path / "music.wav"), np.ones(channels, np.float32)).clip(-1, 1)
    samples[:, BASS] = 0
    samples[:, CENTRE] = 0.2 * speech
    for hypothesis in [
        *every_way(samples, tmp_path),
        breaksmooth.segment(convert("-i many.wav -c:a libopus", "many.mka")),
    ]:
        assert_same_speech(hypothesis, clean)


def conversation(speech, clean, gain, crosstalk=0.0, channels=2):
    """The sentences go to the first and the last channel by turns."""
    samples = np.random.default_rng(0).normal(0, 2e-5, (len(speech), channels))
    for index, segment in enumerate(clean):
        is_second_speaker = index % 2 == 1
        channel = -1 if is_second_speaker else 0
        span = slice(int(16000 * segment.start), int(16000 * segment.end))
        sound = gain * speech[span] if is_second_speaker else speech[span]
        samples[span] += crosstalk * sound[:, None]
        samples[span, channel] += sound
    return samples


@pytest.mark.parametrize(("decibels", "channels"), [(-20, 2), (-35, 2), (-42, 2), (-35, 6)])
def test_a_speaker_alone_on_a_much_quieter_channel(decibels, channels, speech, clean, tmp_path):
    for hypothesis in every_way(conversation(speech, clean, 10 ** (decibels / 20), channels=channels), tmp_path):
        assert_same_speech(hypothesis, clean)


def test_six_microphones_are_not_taken_for_surround_sound(speech, clean):
    samples = np.pad(conversation(speech, clean, 1, crosstalk=0.03, channels=3), ((0, 0), (0, 3)))
    only_echoes = np.abs(samples[:, CENTRE]) <= np.abs(samples[:, 0])
    samples[only_echoes, CENTRE] = 0
    assert_same_speech(breaksmooth.segment(samples), clean)


@pytest.mark.parametrize("crosstalk", [0, 0.05])
def test_each_channel_is_a_recording_and_a_speaker(crosstalk, speech, clean, tmp_path):
    soundfile.write(tmp_path / "call.wav", conversation(speech, clean, 1, crosstalk), 16000, "FLOAT")
    cli("segment", "call.wav", MINI / "test/maps.opus", "--channel", "each", "--out", "out", cwd=tmp_path)
    assert_kaldi_accepts(tmp_path / "out")
    from_command = segments_in(tmp_path / "out")
    assert list(from_command) == ["call-A", "call-B", "maps"]
    from_python = breaksmooth.segment(tmp_path / "call.wav", channel="each")
    for side, expected in (("call-A", clean[::2]), ("call-B", clean[1::2])):
        assert_same_cuts(from_command[side], expected, 0.25)
        assert [segment for segment in from_python if segment.speaker == side] == from_command[side]


def test_file_objects_that_cannot_be_read(tmp_path):
    (tmp_path / "a").write_text("text")
    with open(tmp_path / "a") as stream, pytest.raises(breaksmooth.BreaksmoothError, match="open for reading bytes"):
        breaksmooth.segment(stream)
    with pytest.raises(breaksmooth.BreaksmoothError, match="the file's bytes: not audio"):
        breaksmooth.segment(b"junk")
