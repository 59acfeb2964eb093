"""Real recognisers and the real aligner."""

import shutil

import numpy as np
import pytest

from breaksmooth.audio.pcm import SpooledAudio
from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.formats.nist import read_ctm, read_stm
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.recognisers.forced_alignment import Aligner, carry_times
from breaksmooth.scoring.normalisation import spoken_words
from breaksmooth.timeline import Word, to_spans
from support import MINI, ROOT, assert_kaldi_accepts, real_data, run, samples_of, segments_in


@pytest.mark.parametrize("engine", ["moonshine", "pocketsphinx", "whisper"])
def test_each_engine_hears_a_sentence_whatever_came_before(engine, speech):
    model = "openai/whisper-tiny" if engine == "whisper" else None
    recogniser = load_recogniser(RecognitionSettings(engine, model))
    first = recogniser(speech[:52000])
    assert spoken_words(first.text)[:6] == "i would like to talk about".split()
    recogniser(speech[60000:61000])
    assert recogniser(speech[:52000]) == first


def test_forced_alignment_agrees_with_the_reference_times_of_real_speech():
    stem = real_data("corpora/readings/dev/ls226_122538")
    sentences, words = read_stm(stem.with_suffix(".stm"))[stem.name][:8], read_ctm(stem.with_suffix(".ctm"))[stem.name]
    aligner = Aligner()
    with SpooledAudio([samples_of(stem.with_suffix(".opus"))]) as audio:
        found = [word for each in sentences for word in aligner(audio, *to_spans([each]), each.text.split())]
    assert found[1].text == "DERYCK'S"  # not in the dictionary
    assert aligner.failures == 0
    distances = [min(abs(word.start - other.start) for other in words) for word in found]
    assert np.percentile(distances, 90) < 0.06


def test_tokens_keep_their_spelling_and_take_the_ctms_times():
    timed = [Word(1, 2, "twenty"), Word(2, 3, "one"), Word(5, 6, "cats")]
    found = carry_times(["21", "black", "cats!"], timed, 0, 9)
    assert found == [Word(1, 3, "21"), Word(3, 5, "black"), Word(5, 6, "cats!")]


def test_untimed_iwslt_sentences_get_their_times(tmp_path):
    folder = tmp_path / "IWSLT.dev2010"
    (folder / "wavs").mkdir(parents=True)
    shutil.copy(MINI / "test/library.opus", folder / "wavs/ted_7.opus")
    lines = (
        (MINI / "test/library.en")
        .read_text()
        .replace("six hundred", "600")
        .replace("neighbor", "neighbourr")
        .splitlines()
    )
    body = "".join(f"<seg>{line}</seg>" for line in [*lines, "(Applause)"])
    (folder / "IWSLT.TED.dev2010.en-fr.en.xml").write_text(f'<mteval><doc docid="7">{body}</doc></mteval>')
    (folder / "automatic.yaml").write_text("- {wav: ted_7.wav, offset: 0, duration: 20}\n")
    run(ROOT / "local/prepare_iwslt.sh", folder, tmp_path / "data")
    assert_kaldi_accepts(tmp_path / "data")
    found, expected = segments_in(tmp_path / "data")["ted_7"], read_stm(MINI / "test/library.stm")["library"]
    assert [each.text for each in found] == lines
    assert np.abs(np.subtract(to_spans(found), to_spans(expected))).max() <= 20
    shutil.copy(MINI / "test/maps.opus", folder / "wavs/ted_7.opus")
    assert "is it this talk's text" in run(ROOT / "local/prepare_iwslt.sh", folder, tmp_path / "data", status=1).stderr


def test_whisper_decodes_again_only_where_it_loops(speech, monkeypatch):
    model = "openai/whisper-tiny"
    recogniser, guarded = load_recogniser(RecognitionSettings("whisper", model)), []
    transcribe = recogniser._model.transcribe

    def noted(*arguments, **options):
        guarded.append("no_repeat_ngram_size" in options)
        return transcribe(*arguments, **options)

    monkeypatch.setattr(recogniser._model, "transcribe", noted)
    assert "talk about" in recogniser.text(speech[:52000])
    assert guarded == [False]
    monkeypatch.setattr("breaksmooth.recognisers.whisper._LOOPING", 0)
    assert "talk about" in recogniser.text(speech[:52000])
    assert guarded == [False, False, True]
