"""The command and the documented examples, as a new user meets them."""

import csv
import json

import numpy as np
import pytest
import soundfile
import soxr

import breaksmooth
from breaksmooth.formats.nist import read_stm
from support import MINI, cli, run, segments_in, tool

TALK = MINI / "test/maps.opus"
TEXT = " ".join(segment.text for segment in read_stm(TALK.with_suffix(".stm"))["maps"])


@pytest.fixture
def here(tmp_path):
    """With all the talk's words in one cue."""
    (tmp_path / "words.srt").write_text(
        f"1\n00:00:01,000 --> 00:00:{soundfile.info(TALK).duration - 0.5:06.3f}\n{TEXT}\n"
    )
    return tmp_path


def test_without_out_it_prints_and_with_o_it_writes_one_file(tmp_path):
    printed = [
        line.split() for line in cli("segment", TALK, "--alpha", 20, "--padding", 0.1, cwd=tmp_path).stdout.splitlines()
    ]
    expected = breaksmooth.segment(TALK, alpha=20, padding=0.1)
    assert [(float(start), float(end)) for _, _, start, end in printed] == [
        (segment.start, segment.end) for segment in expected
    ]
    names = ["a.srt", "a.vtt", "a.csv", "a.json", "a.rttm", "a.TextGrid"]
    result = cli("segment", TALK, "--alpha=20", "--padding=0.1", *(f"-o{name}" for name in names), cwd=tmp_path)
    assert result.stdout == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(names)
    assert "only numbers; --preset lexical or --words" in result.stderr
    with open(tmp_path / "a.csv") as stream:
        assert [float(row["confidence"]) for row in csv.DictReader(stream)] == [
            segment.confidence for segment in expected
        ]
    assert "-o b.srt would write just that file" in cli("segment", TALK, "--out", "b.srt", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--max-duration 0.5", "error: --max-duration: must be at least 1"),
        ("--min-duration 20", "error: --min-duration: must be at most half of --max-duration"),
        ("--alpha many", "error: --alpha: 'many' is not a number"),
        ("--set smoothing.delta=0", "smoothing.delta: must be at least 1"),
        ("-o a.doc", "-o takes a file that ends in .srt"),
        ("--words words.srt -o words.srt", "is an input, and would be overwritten"),
        (f"{MINI}/test/library.opus -o a.srt", "holds one recording"),
    ],
)
def test_an_error_names_what_was_typed(options, message, here):
    assert message in cli("segment", TALK, *options.split(), cwd=here, status=1).stderr


def test_python_names_its_keywords():
    with pytest.raises(breaksmooth.BreaksmoothError, match=r"^padding: leaves no room for speech within max_duration"):
        breaksmooth.segment(TALK, padding=1, max_duration=2)


@pytest.mark.parametrize("kind", ["srt", "vtt"])
def test_ffmpeg_reads_the_same_cues_back(kind, here):
    cli(
        "segment",
        TALK,
        "--words",
        "words.srt",
        "--set",
        "subtitles.line_width=24",
        "-o",
        f"a.{kind}",
        "-o",
        "ours.srt",
        cwd=here,
    )
    ours = (here / "ours.srt").read_text()
    theirs = run(tool("ffmpeg"), "-i", f"a.{kind}", "-f", "srt", "-", cwd=here).stdout
    assert theirs == ours
    lines = [line for cue in ours.strip().split("\n\n") for line in cue.split("\n")[2:]]
    assert " ".join(lines) == TEXT
    assert max(map(len, lines)) <= 24


def test_a_rerun_refreshes_every_export_but_one_that_was_edited(here):
    cli("segment", TALK, "--out", "out", "--export", "srt,rttm,vtt,flac,nemo", cwd=here)
    (here / "out/maps.vtt").write_text("mine")
    assert (
        "earlier vtt export is out of date" in cli("segment", TALK, "--out", "out", "--preset", "asr", cwd=here).stderr
    )
    count = len(segments_in(here / "out")["maps"])
    assert count < 4
    assert (
        (here / "out/maps.srt").read_text().count("-->")
        == (here / "out/segments.rttm").read_text().count("\n")
        == count
    )
    assert len(list(here.glob("out/clips/*.flac"))) == len(list(here.glob("out/clips/*.wav"))) == count
    assert (here / "out/maps.vtt").read_text() == "mine"
    (here / "text").write_text(f"{(here / 'out/segments').read_text().split()[0]} =1+1\n")
    assert "text: has no line for maps-" in cli("export", "out", "--format", "csv", "--text", "text", cwd=here).stderr
    assert ",'=1+1\n" in (here / "out/segments.csv").read_text()


@pytest.mark.parametrize(("depth", "container"), [("PCM_24", "flac"), ("PCM_16", "wav"), ("FLOAT", "wav")])
def test_source_clips_are_the_sources_own_samples(depth, container, speech, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.outer(soxr.resample(speech, 16000, 44100), [0.9, 0.5]), 44100, depth)
    cli("segment", "a.wav", "--out", "out", "--export", f"source-{container}", cwd=tmp_path)
    source, _ = soundfile.read(tmp_path / "a.wav")
    paths = sorted(tmp_path.glob("out/source-clips/a-*"))
    for path, segment in zip(paths, segments_in(tmp_path / "out")["a"], strict=True):
        assert (soundfile.info(path).samplerate, soundfile.info(path).subtype) == (44100, depth)
        np.testing.assert_array_equal(
            soundfile.read(path)[0], source[round(44100 * segment.start) : round(44100 * segment.end)]
        )


def test_hugging_face_and_nemo_get_each_clip_with_its_words(here):
    datasets = pytest.importorskip("datasets")
    cli("segment", TALK, "--words", "words.srt", "--out", "out", "--export", "audiofolder,nemo", cwd=here)
    expected = segments_in(here / "out")["maps"]
    entries = [json.loads(line) for line in (here / "out/manifest.jsonl").read_text().splitlines()]
    assert [entry["text"] for entry in entries] == [segment.text for segment in expected]
    for entry in entries:
        assert soundfile.info(entry["audio_filepath"]).duration == entry["duration"]
    kinds = {name: datasets.Value("string") for name in ("id", "speaker", "transcription")}
    features = datasets.Features(audio=datasets.Audio(decode=False), **kinds)
    rows = datasets.load_dataset(
        "audiofolder",
        data_dir=str(here / "out/audiofolder"),
        cache_dir=str(here / "cache"),
        features=features,
        streaming=True,
    )["train"]
    loaded = [(row["transcription"], round(soundfile.info(row["audio"]["path"]).duration, 2)) for row in rows]
    assert loaded == [(segment.text, round(segment.duration, 2)) for segment in expected]


def test_lhotse_loads_each_supervisions_sound(tmp_path, speech):
    import lhotse

    soundfile.write(tmp_path / "phone.wav", soxr.resample(speech, 16000, 8000), 8000)
    cli("segment", TALK, "phone.wav", "--out", "out", "--export", "lhotse", cwd=tmp_path)
    both = [lhotse.load_manifest(tmp_path / f"out/{name}.jsonl") for name in ("recordings", "supervisions")]
    lhotse.validate_recordings_and_supervisions(*both, read_data=True)
    cuts = lhotse.CutSet.from_manifests(*both).trim_to_supervisions()
    lengths = [cut.load_audio().shape[1] / cut.sampling_rate for cut in cuts]
    recordings = segments_in(tmp_path / "out")
    assert lengths == pytest.approx([segment.duration for segments in recordings.values() for segment in segments])
