"""Any container, rate or channel layout gives the clean file's segments, or a message that names the cause."""

import struct

import numpy as np
import pytest
import soundfile
import soxr

import breaksmooth
from support import assert_kaldi_accepts, assert_same_cuts, cli, real_data, run, samples_of, segments_in, tool


@pytest.fixture
def wav(speech, tmp_path):
    soundfile.write(tmp_path / "talk.wav", speech, 16000, "PCM_16")
    return tmp_path / "talk.wav"


@pytest.fixture(scope="module")
def clean(speech):
    return breaksmooth.segment(speech)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp3", "-ar 44100 -ac 2"),
        ("a.m4a", "-ar 48000"),
        ("a.opus", ""),
        ("a.ogg", ""),
        ("a.FLAC", "-f flac -ar 96000"),
        ("a.WAV", "-f wav -ar 8000 -c:a pcm_mulaw"),
        ("a.wav", "-ar 22050 -c:a pcm_s24le"),
        ("a.aiff", "-ar 11025"),
        ("a.mp4", "-f lavfi -i color=s=32x32:r=2 -shortest"),
        ("a.mkv", "-f lavfi -i color=s=32x32:r=2 -shortest -ac 6"),
    ],
)
def test_containers_and_rates(name, options, wav):
    run(tool("ffmpeg"), "-i", wav, *options.split(), wav.with_name(name))
    # At the default alpha one of this talk's ends has even odds, which any codec may tip.
    reference = breaksmooth.segment(wav, alpha=20)
    assert len(reference) == 9
    assert_same_cuts(breaksmooth.segment(wav.with_name(name), alpha=20), reference)


@pytest.mark.parametrize("claimed", [0, 16000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_header_that_misstates_the_length(claimed, wav, caplog):
    expected = breaksmooth.segment(wav)
    data = wav.read_bytes()
    wav.write_bytes(data[:40] + struct.pack("<I", claimed) + data[44:])
    assert breaksmooth.segment(wav) == expected
    assert not caplog.records


@pytest.mark.parametrize("extension", ["wav", "flac", "ogg", "mp3"])
def test_a_truncated_file_is_reported_and_its_start_is_used(extension, wav, tmp_path, clean):
    cut = tmp_path / f"cut.{extension}"
    run(tool("ffmpeg"), "-i", wav, cut)
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 2 // 3])
    assert "truncated" in cli("segment", cut, "--out", tmp_path / "out").stderr
    assert "truncated" in (tmp_path / "out/warnings").read_text()
    assert_same_cuts(segments_in(tmp_path / "out")["cut"][:2], clean[:2])


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, -1), (1, 1), (0, 0, 0, 1)])
def test_channels(gains, speech, clean):
    hiss = np.random.default_rng(0).normal(0, 1e-5, (len(speech), len(gains)))
    assert_same_cuts(breaksmooth.segment(np.outer(speech, gains) + hiss), clean)


def test_a_chosen_channel(speech, clean, tmp_path):
    soundfile.write(tmp_path / "two.wav", np.column_stack([speech[::-1], speech]), 16000, "FLOAT")
    cli("segment", "two.wav", "--out", "out", "--channel", 1, cwd=tmp_path)
    assert_same_cuts(segments_in(tmp_path / "out")["two"], clean, 0)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/wav.scp").write_text("two two.wav\n")
    (tmp_path / "data/segments").write_text("two-all two 0 -1 1\n")
    cli("segment", "data", "--out", "by_field", cwd=tmp_path)
    assert_same_cuts(segments_in(tmp_path / "by_field")["two"], clean, 0)
    refused = cli("segment", "two.wav", "--out", "out", "--channel", 2, cwd=tmp_path, status=1)
    assert "has no channel 2" in refused.stderr


def test_arrays_of_any_type_and_rate(speech, clean):
    assert_same_cuts(breaksmooth.segment((32767 * speech).astype(np.int16)), clean)
    assert_same_cuts(breaksmooth.segment(soxr.resample(speech, 16000, 44100)[None], 44100), clean)


def test_awkward_names_and_the_same_stem_twice(wav, tmp_path):
    names = [
        "a b.wav",
        "é'\".WAV",
        "$(touch ran) $HOME.wav",
        "x|y |.wav",
        "JOB.wav",
        "one/talk.wav",
        "two/talk.wav",
        "-o.wav",
    ]
    for name in names:
        (tmp_path / "JOB in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "JOB in" / name).symlink_to(wav)
    cli("segment", "JOB in", "--out", "JOB $out", "--nj", 2, cwd=tmp_path)
    assert_kaldi_accepts(tmp_path / "JOB $out")
    ends = [[segment.end for segment in segments] for segments in segments_in(tmp_path / "JOB $out").values()]
    assert ends == [ends[0]] * len(names)
    pipes = [line.split(" ", 1)[1] for line in (tmp_path / "JOB $out/wav.scp").read_text().splitlines()]
    assert run("bash", "-c", f"{pipes[0]} wc -c", cwd=tmp_path).stdout.strip() == str(wav.stat().st_size)
    assert not (tmp_path / "ran").exists()


def test_empty_and_tiny_files(tmp_path):
    (tmp_path / "empty.wav").touch()
    assert "empty.wav: the file is empty" in cli("segment", "empty.wav", "--out", "out", cwd=tmp_path, status=1).stderr
    for count in (0, 1, 100, 700):
        soundfile.write(tmp_path / f"tiny{count}.wav", np.full(count, 0.1), 16000)
    for preset in ("sentences", "asr", "lexical", "paper"):
        cli("segment", *tmp_path.glob("tiny*"), "--out", "out", "--preset", preset, "--speakers", cwd=tmp_path)
        assert (tmp_path / "out/segments").read_text() == ""
        assert len((tmp_path / "out/no_speech").read_text().split()) == 4


def test_limits_on_channels_and_rate(tmp_path):
    for name, shape, rate, message in (
        ("wide", (10, 65), 16000, "over the limit of 64"),
        ("slow", (10, 1), 50, "outside the limits"),
    ):
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(shape), rate)
        with pytest.raises(breaksmooth.BreaksmoothError, match=message):
            breaksmooth.segment(tmp_path / f"{name}.wav")


def test_a_header_beyond_the_limit_on_duration_is_refused_at_once(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros(0), 1000, "PCM_U8")
    size = 101 * 3600 * 1000
    with open(tmp_path / "long.wav", "r+b") as stream:
        stream.seek(40)
        stream.write(struct.pack("<I", size))
        stream.truncate(44 + size)
    refused = cli("segment", "long.wav", "--out", "out", cwd=tmp_path, status=1, timeout=60)
    assert "longer than the limit of 100 hours" in refused.stderr


def test_every_sample_of_other_projects_reads_as_ffmpeg_reads_it(tmp_path):
    files = [path for folder in ("wav", "sphere", "generated") for path in real_data(f"formats/{folder}").rglob("*")]
    compared = 0
    for path in files:
        if path.suffix.lower() not in (".wav", ".sph"):
            continue
        try:
            ours = samples_of(path)
        except breaksmooth.BreaksmoothError as error:
            ours = str(error)
        converted = tmp_path / f"{path.name}.wav"
        run("bash", "-c", '"$0" -v quiet -i "$1" -c:a pcm_f32le "$2" || rm -f "$2"', tool("ffmpeg"), path, converted)
        if converted.exists():
            assert not isinstance(ours, str), ours
            # FFmpeg takes RIFX samples for little-endian ones, and 24 bits in 4 bytes for floats.
            if not path.read_bytes().startswith(b"RIFX") and "24bit-4byte" not in path.name:
                np.testing.assert_allclose(ours, samples_of(converted), atol=1e-4, err_msg=path.name)
                compared += 1
    assert compared > 15
