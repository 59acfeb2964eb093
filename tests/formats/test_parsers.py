"""Seeded properties of the readers: how a file was saved never matters, and damage gives only located errors."""

import codecs
import random
import re
from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple

import pytest

from breaksmooth import BreaksmoothError
from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.config.load import load_config
from breaksmooth.config.schema import AudioSettings
from breaksmooth.corpora.times import read_times
from breaksmooth.formats import ark, nist
from breaksmooth.formats.kaldi_dir import read_segments_file, read_utterances
from breaksmooth.formats.lattices import read_lattices
from breaksmooth.formats.posteriors import read_phones, read_posteriors
from breaksmooth.formats.xml_file import parse_xml
from breaksmooth.jobs.resources import load_resources
from breaksmooth.timeline import Segment, Word
from support import real_data, samples_of

WORDS = ["café", "naïve", "so", "it's", "100%", "Zoë"]


class Entry(NamedTuple):
    start: float
    end: float
    word: str


class Kind(NamedTuple):
    """A kind of file: the line for an entry, its reader, and what that must give for the entry."""

    line: str
    read: Callable
    expected: Callable


class Sample(NamedTuple):
    text: str
    read: Callable


def random_entries(generator):
    start_frames = sorted(generator.sample(range(0, 100_000, 50), generator.randint(1, 12)))
    return [
        Entry(frame / 100, (frame + generator.randint(1, 49)) / 100, generator.choice(WORDS)) for frame in start_frames
    ]


def sentences(path):
    return [element.text for element in parse_xml(path.read_bytes(), path).find_all("seg")]


KINDS = {
    "a.stm": Kind(
        "é 1 s {start} {end} <o,f0,male> {word}",
        lambda path: nist.read_stm(path)["é"],
        lambda start, end, word: Segment(start, end, "s", word),
    ),
    "a.ctm": Kind("é A {start} {duration:.2f} {word}", lambda path: nist.read_ctm(path)["é"], Word),
    "a.rttm": Kind(
        "SPEAKER é 1 {start} {duration:.2f} <NA> <NA> {word} <NA> <NA>", lambda path: nist.read_rttm(path)["é"], Segment
    ),
    "segments": Kind(
        "é{start} é {start} {end} 0", lambda path: read_times(path)["é"], lambda start, end, _: Segment(start, end)
    ),
    "a.yaml": Kind(
        "- {{wav: é.wav, offset: {start}, duration: {duration:.2f}, speaker_id: {word}}}",
        lambda path: read_times(path)["é"],
        Segment,
    ),
}


def saved(generator, lines, table=True):
    """The lines as some editor, on some system, might save them."""
    if table:
        lines = [
            re.sub(" ", lambda _: generator.choice([" ", "\t", "  "]), line) + generator.choice(["", " ", "\t"])
            for line in lines
        ]
        lines += [""] * generator.randint(0, 3)
        generator.shuffle(lines)
    ending = generator.choice(["\n", "\r\n", "\r"])
    text = ending.join(lines) + generator.choice(["", ending])
    encoding = generator.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
    return codecs.BOM_UTF16_BE + text.encode(encoding) if encoding == "utf-16-be" else text.encode(encoding)


def lines_of(kind, entries):
    return [kind.line.format(start=start, end=end, word=word, duration=end - start) for start, end, word in entries]


@pytest.mark.parametrize("name", KINDS)
def test_how_a_table_was_saved_never_matters(name, tmp_path):
    kind = KINDS[name]
    for generator in map(random.Random, range(60)):
        entries = random_entries(generator)
        (tmp_path / name).write_bytes(saved(generator, lines_of(kind, entries), table=name != "a.yaml"))
        assert kind.read(tmp_path / name) == [kind.expected(*entry) for entry in entries]


def test_how_xml_or_a_config_was_saved_never_matters(tmp_path):
    for generator in map(random.Random, range(60)):
        words = [entry.word for entry in random_entries(generator)]
        lines = [
            '<?xml version="1.0" encoding="UTF-8"?>',
            "",
            "<doc>",
            *(f"\t<seg>{word} & co</seg>" for word in words),
            "</doc>",
        ]
        (tmp_path / "a.xml").write_bytes(saved(generator, lines, table=False))
        assert sentences(tmp_path / "a.xml") == [f"{word} & co" for word in words]
        indent = generator.choice(["\t", "  ", "    "])
        lines = [
            "# réglages",
            "smoothing:",
            f"{indent}alpha: [3, 8] ",
            "",
            "recognition:",
            f"{indent}model: {words[0]}",
        ]
        (tmp_path / "a.yaml").write_bytes(saved(generator, lines, table=False))
        config = asdict(load_config(tmp_path / "a.yaml"))
        assert (config["smoothing"]["alpha"], config["recognition"]["model"]) == ((3, 8), words[0])


def test_an_end_of_minus_one_and_a_channel_field(tmp_path):
    (tmp_path / "segments").write_text("u talk 1.5 -1 1\n")
    (tmp_path / "reco2dur").write_text("talk 9.25\n")
    (utterance,) = read_segments_file(tmp_path / "segments")
    assert utterance.segment == Segment(1.5, 9.25)
    assert utterance.channel == 1


SAMPLES = {
    **{
        name: Sample("\n".join(lines_of(kind, random_entries(random.Random(3)))), kind.read)
        for name, kind in KINDS.items()
    },
    "a.xml": Sample(
        '<?xml version="1.0" encoding="UTF-8"?>\n<doc id="1"><seg>one &amp; two</seg>\n<seg>x</seg></doc>',
        sentences,
    ),
    "conf.yaml": Sample(
        "data:\n  a: &x {path: b}\n  c: *x\nsets: {dev: [a]}\nsmoothing:\n  alpha: [30, 80]\n", load_config
    ),
    "cluster.yaml": Sample(
        "mem: 2G\ntime: 1-02:00:00\nslurm_options: [-A 'x y']\n",
        lambda path: load_resources({"config": str(path)}),
    ),
    "wav.scp": Sample("a /x/a.wav\nb sox 'b c.flac' -t wav - |\n", lambda path: read_wav_scp(path, AudioSettings())),
    "a.slf": Sample(
        "VERSION=1.0\nN=3 L=2\nI=0 t=0\nI=1 t=0.3\nI=2 t=0.5\nJ=0 S=0 E=1 W=a a=-1 l=-2\nJ=1 S=1 E=2 W=b a=-1\n",
        lambda path: list(read_lattices(path)),
    ),
    "lat.txt": Sample(
        "u\n0 1 5 1,2,3_4\n1 2 0 0,1,7\n2 0,0,\n\nv\n0 1 2 1,1,4\n1\n", lambda path: list(read_lattices(path))
    ),
    "phones.txt": Sample("<eps> 0\nSIL 1\nAH_B 2\n#0 3\n", read_phones),
    "post.ark": Sample("u [ 1 0.5 2 0.5 ] [ 1 1 ] [ ]\n", lambda path: list(read_posteriors(path, {1: "a", 2: "b"}))),
    "matrix.ark": Sample("u [\n 0.5 0.5\n 1 0 ]\n", lambda path: list(read_posteriors(path, {1: "a", 2: "b"}))),
}
INTRUDERS = [
    b"-1",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"\0",
    b"\xff",
    b"\n",
    b" ",
    b",",
    b"[",
    b"]",
    b"{",
    b"&",
    b"*",
    b":",
    b"=",
    b"<",
    b"'",
    b"\xc2\xb2",
]


def damaged(generator, data):
    for _ in range(generator.randint(1, 3)):
        offset = generator.randrange(len(data) + 1)
        inserted = generator.choice([b"", *INTRUDERS])
        removed_count = generator.choice([0, 1, 3, 10, len(data)])
        data = data[:offset] + inserted + data[offset + removed_count :]
    return data


def error_from(read, path):
    try:
        read(path)
    except BreaksmoothError as error:
        return str(error)
    except KeyError as error:
        # Only the tests' own look-up of a recording that the damage renamed.
        assert error.args == ("é",)  # noqa: PT017
    return None


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_only_errors_that_name_the_file(name, tmp_path):
    text, read = SAMPLES[name]
    path = tmp_path / name
    path.write_text(text)
    assert read(path)
    errors = []
    for generator in map(random.Random, range(400)):
        path.write_bytes(damaged(generator, text.encode()))
        errors += filter(None, [error_from(read, path)])
    assert errors
    assert not [error for error in errors if not error.startswith(str(path))]


@pytest.mark.parametrize("kind", ["WAV", "NIST", "FLAC", "OGG"])
def test_damaged_audio_headers_give_only_errors_that_name_the_file(kind, speech, tmp_path):
    import soundfile

    path = tmp_path / "a.audio"
    soundfile.write(path, speech[:4000], 16000, format=kind)
    data = path.read_bytes()
    errors = []
    for generator in map(random.Random, range(100)):
        path.write_bytes(damaged(generator, data[:200]) + data[200:])
        errors += filter(None, [error_from(samples_of, path)])
    assert errors
    assert all(error.startswith(str(path)) for error in errors)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("conf.yaml", "a: " + "[" * 5000, "nested deeper than the limit of 20"),
        ("conf.yaml", "#" * (2 << 20), "larger than the limit of 1 MB"),
        (
            "conf.yaml",
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            "aliases expand",
        ),
        ("a.xml", "<a>" * 5000, "nested deeper than the limit of 50"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entity definitions are not allowed"),
    ],
    ids=["yaml depth", "yaml size", "yaml aliases", "xml depth", "xml entities"],
)
def test_limits(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    assert message in error_from(SAMPLES[name].read, tmp_path / name)


def test_the_samples_of_other_projects_are_read():
    readers = {".stm": nist.read_stm, ".rttm": nist.read_rttm, ".ctm": nist.read_ctm}
    files = [path for path in real_data("formats/nist").iterdir() if path.suffix in readers]
    assert len(files) > 5
    assert all(readers[path.suffix](path) for path in files)
    for table in real_data("formats/kaldi-dirs").rglob("wav.scp"):
        assert len(read_wav_scp(table, AudioSettings())) == len(table.read_text().strip().splitlines())
        assert not table.with_name("segments").exists() or read_utterances(table.parent)
    matrices = list(real_data("formats/kaldi-ark").rglob("feats*.ark"))
    assert matrices
    assert all(matrix.ndim == 2 for path in matrices for _, matrix in ark.read_matrices(path))


def test_an_accent_is_one_name_however_it_is_composed(tmp_path):
    (tmp_path / "a.ctm").write_text("caf\u00e9 1 0 1 a\ncafe\u0301 1 1 1 b\n", "utf-8")
    assert list(nist.read_ctm(tmp_path / "a.ctm")) == ["caf\u00e9"]


def test_no_break_spaces_around_a_colon(tmp_path):
    (tmp_path / "a.yaml").write_text("smoothing\xa0:\n  delta:\xa012\n", "utf-8")
    assert load_config(tmp_path / "a.yaml").smoothing.delta == 12


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_text_ark_from_an_editor(encoding, tmp_path):
    (tmp_path / "a.ark").write_bytes("u  [ \r\n 0.5\t1 \r\n 2 3 ] \r\n\r\nv [ 0.5 4 ]".encode(encoding))
    assert {key: matrix.tolist() for key, matrix in ark.read_matrices(tmp_path / "a.ark")} == {
        "u": [[0.5, 1], [2, 3]],
        "v": [0.5, 4],
    }
