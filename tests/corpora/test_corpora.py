import shutil
import zipfile

import pytest
import soundfile

from breaksmooth.corpora import ami, iwslt
from breaksmooth.corpora.times import read_times
from breaksmooth.formats.kaldi_dir import read_values
from support import ROOT, assert_kaldi_accepts, cli, real_data, run, segments_in


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def put_audio(path, speech, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, speech[:160000], 16000, **options)


def prepared(script, *arguments):
    run(ROOT / "local" / f"prepare_{script}.sh", *arguments)
    assert_kaldi_accepts(arguments[-1])
    return {
        name: [(each.start, each.end, each.text) for each in found]
        for name, found in segments_in(arguments[-1]).items()
    }


def test_ami_zipped_and_unzipped_agree(tmp_path):
    root = real_data("corpora/ami")
    zipfile.ZipFile(next(root.glob("*.zip"))).extractall(tmp_path / "nxt")
    zipped = prepared("ami", "--split", "all", root / "amicorpus", tmp_path / "a")
    assert zipped == prepared("ami", "--split", "all", "--annotations", tmp_path / "nxt", root, tmp_path / "b")
    assert zipped["EN2001a.Mix-Headset"][0] == (3.17, 3.97, "'Kay")
    assert max(end for found in zipped.values() for _, end, _ in found) <= 30
    assert all(name.startswith("ES2003") for name in prepared("ami", "--split", "dev", root, tmp_path / "c"))


@pytest.mark.parametrize(
    ("meeting", "splits"),
    [
        ("ES2002a", "train scenario all"),
        ("TS3004b", "dev scenario all"),
        ("IS1009d", "test scenario all"),
        ("EN2001a", "all"),
    ],
)
def test_ami_splits(meeting, splits):
    assert [split for split in ami.SPLITS if ami.in_split(meeting, split)] == splits.split()


def test_tedlium(tmp_path, speech):
    put_audio(tmp_path / "ted/legacy/dev/sph/Al_2009.sph", speech, format="NIST")
    put(
        tmp_path / "ted/legacy/dev/stm/Al_2009.stm",
        ";; comment\nAl_2009 1 inter_segment_gap 0 1 <o,,unknown> ignore_time_segment_in_scoring\n"
        "Al_2009 1 Al_2009 1 4.5 <o,f0,male> <sil> i don 't {NOISE} read(2) it (Al_2009-1.00-4.50-F0_M-S1)\n",
    )
    assert prepared("tedlium", "--split", "dev", tmp_path / "ted", tmp_path / "out") == {
        "Al_2009": [(1, 4.5, "i don't read it")]
    }


def test_mustc_pairs_entries_with_lines_even_out_of_order(tmp_path, speech):
    folder = tmp_path / "mustc/en-fr/data/dev"
    put_audio(folder / "wav/ted_1.wav", speech)
    put(
        folder / "txt/dev.yaml",
        "[{wav: ted_1.wav, offset: 5, duration: 2, speaker_id: no},\n {wav: ted_1.wav, offset: 1, duration: 3}]",
    )
    put(folder / "txt/dev.en", "Second.\nFirst.\n")
    put(folder / "txt/dev.fr", "Deuxième.\nPremier.\n")
    assert prepared("mustc", "--split", "dev", tmp_path / "mustc", tmp_path / "out") == {
        "ted_1": [(1, 4, "First."), (5, 7, "Second.")]
    }
    assert (tmp_path / "out/translation").read_text() == "ted_1 Premier.\nted_1 Deuxième.\n"
    put(folder / "txt/dev.en", "Only one.\n")
    assert "has 1 lines, but the yaml" in cli("step", "corpus", "mustc", folder, tmp_path / "out", status=1).stderr


@pytest.mark.parametrize("times", ["yaml", "stm"])
def test_iwslt_with_reference_times(tmp_path, speech, times):
    folder = tmp_path / "IWSLT.dev2010"
    put_audio(folder / "wavs/dev2010.en.talkid69.wav", speech)
    for language, words in (("en", ("R&D works.", "Yes.")), ("fr", ("Ça marche.", "Oui."))):
        put(
            folder / f"IWSLT.TED.dev2010.en-fr.{language}.xml",
            f'<mteval><doc docid="69"><seg>{words[0]}</seg><seg> {words[1]} </seg></doc></mteval>',
        )
    wav = "dev2010.en.talkid69.wav"
    entries = f"- {{wav: {wav}, offset: 1, duration: 2}}\n- {{wav: {wav}, offset: 4, duration: 1}}"
    put(folder / f"times.{times}", entries if times == "yaml" else "talkid69 1 a 1 3 R&D works.\ntalkid69 1 a 4 5 Yes.")
    assert prepared("iwslt", folder, tmp_path / "out") == {
        "dev2010.en.talkid69": [(1, 3, "R&D works."), (4, 5, "Yes.")]
    }
    assert (tmp_path / "out/translation").read_text().count("talkid69") == 2


def test_real_iwslt_xml_is_parallel():
    for english in real_data("corpora/ted-text").glob("*.en.xml"):
        source, target = (
            iwslt.read_talks(english),
            iwslt.read_talks(english.with_name(english.name.replace(".en.xml", ".fr.xml"))),
        )
        assert {talk: len(lines) for talk, lines in source.items()} == {
            talk: len(lines) for talk, lines in target.items()
        }
        assert sum(map(len, source.values())) == english.read_text().count("<seg ")


def test_audio_with_rttm_keeps_speakers_and_tells_equal_stems_apart(tmp_path, speech):
    for day, start in (("monday", 1), ("friday", 2)):
        put_audio(tmp_path / "in" / day / "news.flac", speech)
        put(tmp_path / "in" / day / "news.rttm", f"SPEAKER news 1 {start} 99 <NA> <NA> anna <NA> <NA>\n")
    assert prepared("timed", tmp_path / "in", tmp_path / "out") == {
        "friday_news": [(2, 10, None)],
        "monday_news": [(1, 10, None)],
    }
    assert set(read_values(tmp_path / "out/utt2spk").values()) == {"anna"}


def test_every_source_of_times_gives_the_same_durations(tmp_path):
    put(tmp_path / "a/x.stm", "x 1 s 1 3.5 hello\n")
    put(tmp_path / "b/x.rttm", "SPEAKER x 1 1 2.5 <NA> <NA> s <NA>\n")
    put(tmp_path / "c/x.yaml", "- {wav: x.wav, offset: 1, duration: 2.5}\n")
    put(tmp_path / "d/segments", "u x 1 -1 0\n")
    put(tmp_path / "d/reco2dur", "x 3.5\n")
    shutil.copy(tmp_path / "a/x.stm", tmp_path)
    for source in ("a", "b", "c", "d", "d/segments", "x.stm"):
        assert [(each.start, each.end) for each in read_times(tmp_path / source)["x"]] == [(1, 3.5)]


def test_a_lone_cr_inside_a_mustc_line_and_a_language_that_the_corpus_lacks(tmp_path, speech):
    put_audio(tmp_path / "dev/wav/ted_1.wav", speech)
    put(
        tmp_path / "dev/txt/dev.yaml",
        "[{wav: ted_1.wav, offset: 1, duration: 2}, {wav: ted_1.wav, offset: 4, duration: 3}]",
    )
    put(tmp_path / "dev/txt/dev.en", "One\rline.\nAnother.\n")
    assert "has no translation into 'fr'" in cli("step", "corpus", "mustc", tmp_path / "dev", tmp_path / "out").stderr
    assert list(read_values(tmp_path / "out/text").values()) == ["One line.", "Another."]


def test_subtitles_as_the_translation_and_a_uem(tmp_path, speech):
    put_audio(tmp_path / "in/talk.wav", speech)
    put(tmp_path / "in/talk.stm", "talk 1 a 1 3 Scored.\ntalk 1 a 6 8 Not scored.\n")
    put(tmp_path / "in/all.uem", "talk 1 0.5 5\n")
    put(
        tmp_path / "in/talk.fr-CA.vtt",
        "WEBVTT\n\n00:01.000 --> 00:02.000\nUn. Deux\n\n00:02.000 --> 00:03.000\net trois. Quatre.\n",
    )
    assert prepared("timed", tmp_path / "in", tmp_path / "out") == {"talk": [(1, 3, "Scored.")]}
    assert (tmp_path / "out/translation").read_text() == "talk Un.\ntalk Deux et trois.\ntalk Quatre.\n"
    assert (tmp_path / "out/uem").read_text() == "talk 1 0.500 5.000\n"
