"""The exports for other libraries, loaded with those libraries."""

import json
from pathlib import Path

import datasets
import lhotse
import numpy as np
import pytest
import soundfile
import soxr

from breaksmooth.audio.inputs import find_recordings
from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source
from breaksmooth.config.schema import AudioSettings
from support import cli, run, segments_in, tool

pytestmark = pytest.mark.xdist_group("data_sets")

RATE = 16000
OPUS = "-c:a libopus -compression_level 0"
GAP = "-af asetnsamples=160,asetpts=PTS+gte(T\\,5)*0.3/TB"
# Each file, and FFmpeg's options for making it.
READ_BY_LHOTSE = {
    "plain name.wav": "-i talk.wav -ar 8000",
    "mono.mp3": "-i talk.wav -ar 44100",
    "stereo.mp3": "-i talk.wav -ar 44100 -ac 2 -q:a 4",
    "opus.opus": f"-i talk.wav {OPUS}",
    "vorbis.ogg": "-i talk.wav -ar 22050",
    "right.flac": "-i talk.wav -af pan=stereo|c1=c0",
    "sides.flac": "-i sides.wav",
}
NOT_READ_ALIKE = {
    "gap.ogg": f"-i talk.wav {GAP} {OPUS}",
    "unindexed.mp3": "-i talk.wav -q:a 5 -write_xing 0",
    "aac.m4a": "-i talk.wav",
    "late.mkv": "-f lavfi -i color=s=32x32:r=5:d=20 -itsoffset 2 -i talk.wav -c:a flac",
}


def rows_of(folder, cache):
    kinds = {name: datasets.Value("string") for name in ("id", "speaker")}
    features = datasets.Features(audio=datasets.Audio(decode=False), **kinds)
    splits = datasets.load_dataset(
        "audiofolder", data_dir=str(folder), cache_dir=str(cache), features=features, streaming=True
    )
    assert list(splits) == ["train"]
    return list(splits["train"])


def test_audiofolder_loads_every_clip_whatever_its_name(speech, tmp_path):
    words = [word for keywords in datasets.data_files.SPLIT_KEYWORDS.values() for word in keywords]
    names = ["interview", "contest", "a/dev/b", "100%test", "x::y", "[1]*?#", "dev.val2eval", "ends_in_test"]
    names += [pattern.format(word) for word in words for pattern in ("{}-1", "driving_{}.1", "2{}2")]
    data = tmp_path / "data"
    data.mkdir()
    soundfile.write(data / "talk.wav", speech[:RATE], RATE)
    (data / "wav.scp").write_text("talk talk.wav\n")
    (data / "segments").write_text("".join(f"{name} talk 0 {frames / 100}\n" for frames, name in enumerate(names, 1)))
    cli("export", data, "--format", "audiofolder", "--out", tmp_path / "test")
    rows = rows_of(tmp_path / "test/audiofolder", tmp_path / "cache")
    lengths = {}
    for row in rows:
        with datasets.utils.file_utils.xopen(row["audio"]["path"], "rb") as clip:
            lengths[row["id"]] = soundfile.info(clip).frames
    assert lengths == {name: frames * RATE // 100 for frames, name in enumerate(names, 1)}
    assert (tmp_path / "test/audiofolder/contest.flac").exists()


@pytest.fixture(scope="module")
def folder(speech, tmp_path_factory):
    """With the recordings in ``in``, and their export in ``in/out``."""
    folder = tmp_path_factory.mktemp("lhotse")
    talk = speech[: 12 * RATE]
    soundfile.write(folder / "talk.wav", talk, RATE)
    is_early = np.arange(len(talk)) < len(talk) // 2
    soundfile.write(folder / "sides.wav", np.column_stack([talk * is_early, talk * ~is_early]), RATE)
    (folder / "in").mkdir()
    for name, options in (READ_BY_LHOTSE | NOT_READ_ALIKE).items():
        run(tool("ffmpeg"), "-v", "error", *options.split(), f"in/{name}", cwd=folder)
    cli("segment", "in", "--out", "in/out", "--export", "lhotse", cwd=folder)
    return folder


def cuts_in(out):
    both = [lhotse.load_manifest(out / f"{name}.jsonl") for name in ("recordings", "supervisions")]
    lhotse.validate_recordings_and_supervisions(*both, read_data=True)
    return list(lhotse.CutSet.from_manifests(*both).trim_to_supervisions())


@pytest.fixture(scope="module")
def cuts(folder):
    return cuts_in(folder / "in/out")


@pytest.mark.parametrize("name", READ_BY_LHOTSE | NOT_READ_ALIKE)
def test_lhotse_loads_the_sound_of_each_segment(name, folder, cuts):
    path = folder / "in" / name
    recording = path.stem.replace(" ", "_")
    recording_cuts = [cut for cut in cuts if cut.recording_id == recording]
    (source,) = recording_cuts[0].recording.sources
    assert source.type == "file"
    assert (Path(source.source) == path) == (name in READ_BY_LHOTSE)
    ours = FileAudio(Source(str(path))).whole()
    for cut, segment in zip(recording_cuts, segments_in(folder / "in/out")[recording], strict=True):
        loaded = cut.load_audio()
        assert len(loaded) == (2 if name == "sides.flac" else 1)
        assert loaded.shape[1] / cut.sampling_rate == pytest.approx(segment.duration, abs=1e-3)
        theirs = soxr.resample(loaded.sum(axis=0), cut.sampling_rate, RATE)
        expected = ours[round(segment.start * RATE) :][: len(theirs)]
        # The mix of two sides changes in level on the way.
        assert np.corrcoef(theirs, expected)[0, 1] > (0.9 if name == "sides.flac" else 0.98)


def test_lhotses_copies_are_not_cut_again(folder):
    assert len(find_recordings([folder / "in"], AudioSettings())) == len(READ_BY_LHOTSE | NOT_READ_ALIKE)


def test_lhotse_gets_the_chosen_channel_and_rate(folder, tmp_path):
    arguments = ["segment", folder / "sides.wav", "--out", tmp_path, "--export", "lhotse", "--channel", 1]
    cli(*arguments, "--set", "audio.rate=8000")
    assert {cut.sampling_rate for cut in cuts_in(tmp_path)} == {8000}
    cli(*arguments)
    sides, _ = soundfile.read(folder / "sides.wav", dtype="float32")
    for cut in cuts_in(tmp_path):
        np.testing.assert_array_equal(cut.load_audio()[0], sides[round(cut.start * RATE) :][: cut.num_samples, 1])
    assert json.loads((tmp_path / "recordings.jsonl").read_text())["sources"][0]["source"] == str(folder / "sides.wav")
    assert not list(tmp_path.rglob("*.flac"))


def test_a_truncated_mp3_is_exported_without_its_decoders_complaints(folder, tmp_path):
    data = (folder / "in/mono.mp3").read_bytes()
    (tmp_path / "cut.mp3").write_bytes(data[: len(data) * 2 // 3])
    lines = cli("segment", "cut.mp3", "--out", "out", "--export", "lhotse", "--quiet", cwd=tmp_path).stderr.splitlines()
    assert len(lines) == 1
    assert "truncated" in lines[0]
    assert all(cut.load_audio().any() for cut in cuts_in(tmp_path / "out"))


def test_a_users_command_is_kept_only_if_it_gives_mono_wav(folder, tmp_path):
    (tmp_path / "wav.scp").write_text(f"mono cat {folder}/talk.wav |\nsides cat {folder}/sides.wav |\n")
    cli("segment", "wav.scp", "--out", "out", "--export", "lhotse", cwd=tmp_path)
    kinds = {cut.recording_id: cut.recording.sources[0].type for cut in cuts_in(tmp_path / "out")}
    assert kinds == {"mono": "command", "sides": "file"}
