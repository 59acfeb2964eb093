"""Real French, Spanish, Italian and Russian: the prompts of Debian's asterisk-core-sounds packages."""

import itertools
import re

import numpy as np
import pytest
import soundfile

import breaksmooth
from benchmarks.languages import LANGUAGES, SOUNDS, character_error_rate, prompts
from breaksmooth.config.load import load_config
from breaksmooth.recognisers.engines import engine_in_use
from breaksmooth.segmenters.languages import likeliest_languages
from support import ROOT, cli

BASE = "openai/whisper-base"
TINY = "openai/whisper-tiny"
NOT_ENGLISH = "does not sound like English"


def spoken(language, names=("demo-congrats",)):
    if not (SOUNDS / language / "demo-congrats.g722").exists():
        pytest.skip(f"needs Debian's asterisk-core-sounds-{language} and asterisk-core-sounds-{language}-g722")
    return prompts(language, names)


def text_of(segments):
    return " ".join(each.text or "" for each in segments)


@pytest.mark.parametrize("language", LANGUAGES)
def test_whisper_detects_the_language_and_moonshine_warns_of_it(language, caplog):
    samples, script = spoken(language)
    assert character_error_rate(script, breaksmooth.segment(samples, preset="lexical", model=BASE)) < 0.15
    assert f"detected as '{language}'" in caplog.text
    assert NOT_ENGLISH not in caplog.text
    breaksmooth.segment(samples, preset="lexical")
    assert NOT_ENGLISH in caplog.text
    assert "--language" in caplog.text.partition(NOT_ENGLISH)[2]


def test_moonshine_does_not_warn_of_english(speech, caplog):
    assert "talk about" in text_of(breaksmooth.segment(speech, preset="lexical"))
    assert not caplog.text


def test_a_change_of_language_is_followed_after_a_jingle(speech, caplog):
    notes = np.repeat([440, 554, 659, 880] * 4, 8000)
    jingle = 0.2 * np.sin(2 * np.pi * np.cumsum(notes) / 16000)
    english = speech[: 20 * 16000]
    samples = np.concatenate([jingle, spoken("ru").samples, english])
    segments = breaksmooth.segment(samples, preset="lexical", model=TINY)
    change = (len(samples) - len(english)) / 16000
    assert re.search("'ru' from .*, 'en' from", caplog.text)
    assert all(re.search("[а-я]", each.text) for each in segments if each.end < change)
    assert "talk about" in text_of(each for each in segments if each.end > change + 1)


def test_a_named_language_is_binding(caplog):
    samples = spoken("ru").samples[: 10 * 16000]
    assert not re.search("[а-я]", text_of(breaksmooth.segment(samples, preset="lexical", model=TINY, language="en")))
    assert "detected" not in caplog.text


def test_the_language_alone_gives_subtitles_and_follows_a_script(tmp_path):
    samples, script = spoken("it")
    soundfile.write(tmp_path / "demo.wav", samples, 16000)
    (tmp_path / "demo.txt").write_text(script, "utf-8")
    cli("segment", "demo.wav", "--preset", "lexical", "--language", "it", "-o", "demo.srt", cwd=tmp_path)
    assert "installato" in (tmp_path / "demo.srt").read_text("utf-8")
    segments = breaksmooth.segment(samples, words=tmp_path / "demo.txt", language="it-IT")
    assert [each.text for each in segments] == re.split(r"(?<=\.) ", script)


def test_each_recording_of_a_batch_has_its_own_language(tmp_path):
    (tmp_path / "in").mkdir()
    for language in ("fr", "ru"):
        soundfile.write(tmp_path / f"in/{language}.wav", spoken(language).samples[: 8 * 16000], 16000)
    said = cli("segment", "in", "--preset", "lexical", "--model", TINY, "--out", "out", cwd=tmp_path).stderr
    assert re.search("fr.*detected as 'fr'", said)
    assert re.search("ru.*detected as 'ru'", said)


@pytest.mark.parametrize(
    ("settings", "message"), [((), NOT_ENGLISH), ((f"--set=recognition.model={TINY}",), "sounds like 'ru'")]
)
def test_stage_7_warns_of_another_language_even_from_its_cache(tmp_path, settings, message):
    (tmp_path / "corpus").mkdir()
    soundfile.write(tmp_path / "corpus/demo.wav", spoken("ru").samples[: 12 * 16000], 16000)
    (tmp_path / "corpus/demo.stm").write_text("demo 1 a 0 12 Поздравляем\n", "utf-8")
    systems = "--set=systems={shout: no, simple: no, uniform: [], presets: []}"
    cli("step", "corpus", "timed", "corpus", "data", cwd=tmp_path)
    cli("step", "features", "data", "features", cwd=tmp_path)
    cli("step", "candidates", "features", "candidates", cwd=tmp_path)
    cli("step", "segments", "candidates", "segments", systems, cwd=tmp_path)
    for _ in range(2):
        assert message in cli("step", "recognise", "segments", "recognition", *settings, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("file", "overrides", "engine", "model", "is_named"),
    [
        (None, {}, "moonshine", None, False),
        (None, {"recognition.language": "en-GB"}, "moonshine", None, True),
        (None, {"recognition.language": "de"}, "whisper", BASE, True),
        (None, {"recognition.language": "auto"}, "whisper", BASE, False),
        (None, {"recognition.language": "Auto", "recognition.engine": "Moonshine"}, "whisper", BASE, False),
        (None, {"recognition.model": TINY}, "whisper", TINY, False),
        ("conf/defaults.yaml", {"recognition.model": TINY}, "whisper", TINY, False),
        ("conf/defaults.yaml", {"recognition.language": "en"}, "moonshine", None, True),
        ("conf/defaults.yaml", {"recognition.language": "fa"}, "whisper", BASE, True),
    ],
)
def test_which_recogniser_the_settings_call_for(file, overrides, engine, model, is_named):
    settings = engine_in_use(load_config(file and ROOT / file, overrides).recognition)
    assert (settings.engine, settings.model, settings.names_a_language) == (engine, model, is_named)


@pytest.mark.parametrize("seed", range(20))
def test_the_sequence_of_languages_is_the_best_of_all(seed):
    codes = ("de", "en", "fr")
    chances = [dict(zip(codes, row, strict=True)) for row in np.random.default_rng(seed).dirichlet([0.05] * 3, 6)]
    odds = np.random.default_rng(seed).normal(size=6)

    def score(sequence):
        fit = sum(np.log(own[code] + 0.01) for own, code in zip(chances, sequence, strict=True))
        changes = [one != other for one, other in itertools.pairwise(sequence)]
        return fit - np.dot(changes, 5 + (odds[:-1] < 0))

    best = max(map(score, itertools.product(codes, repeat=6)))
    assert score(likeliest_languages(chances, [(0, 800)] * 6, odds)) == pytest.approx(best)
