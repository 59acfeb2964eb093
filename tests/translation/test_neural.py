"""The neural translator: the real T5, and tiny models of the other families."""

import json
import logging
import shutil
import sys

import pytest

import translation_models
from breaksmooth.config.load import configured
from breaksmooth.errors import BreaksmoothError
from breaksmooth.translation.engines import load_translator
from support import cli, run
from translation_models import FRENCH, GERMAN

pytest.importorskip("transformers")
pytestmark = pytest.mark.xdist_group("translation")
T5 = "google-t5/t5-small"


def translator(model, source="en", threads=1, **settings):
    own = {f"translation.{key}": value for key, value in settings.items()}
    shared = {"recognition.language": source, "compute.threads": threads}
    return load_translator(configured(None, {"translation.model": str(model), **shared, **own}))


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    folder = tmp_path_factory.mktemp("translators")
    translation_models.marian(folder / "en-fr", {"": FRENCH}, "fr")
    translation_models.marian(folder / "en-mul", {">>fra<<": FRENCH, ">>deu<<": GERMAN}, "mul")
    translation_models.nllb(folder / "nllb")
    return folder


@pytest.fixture
def own_conversions(tmp_path, monkeypatch):
    """So that the tiny models leave nothing in the user's cache."""
    monkeypatch.setattr("huggingface_hub.constants.HF_ASSETS_CACHE", str(tmp_path / "assets"))


@pytest.mark.parametrize(
    ("language", "expected"),
    [("fr", "La maison est merveilleuse."), ("de", "Das Haus ist wunderbar."), ("de-AT", "Das Haus ist wunderbar.")],
)
def test_t5_is_given_the_prefix_of_its_task(language, expected):
    assert translator(T5, target_language=language)(["The house is wonderful."]) == [expected]


def test_a_line_does_not_depend_on_the_others_or_on_the_threads_and_progress_is_in_lines():
    lines = [f"The {thing} is {how}." for thing in ("earth", "old wooden table", "map") for how in ("round", "flat")]
    alone, reported = translator(T5), []
    assert translator(T5, threads=2)(lines, reported.append) == [alone([line])[0] for line in lines]
    assert reported == sorted(reported)
    assert reported[0] < reported[-1] == len(lines)


def test_t5_refuses_a_direction_that_it_would_answer_in_german():
    with pytest.raises(
        BreaksmoothError, match=r"no task from 'en' into 'pt' \(it has: en into de, .*translation\.prefix"
    ):
        translator(T5, target_language="pt")
    assert translator(T5, target_language="pt", prefix="translate English to French:")(["I am here."]) == [
        "Je suis ici."
    ]


def test_fetch_makes_t5_usable_offline():
    options = ["fetch", f"--set=translation.model={T5}"]
    assert f"{T5} is ready" in cli(*options).stderr
    assert "download" not in cli(*options, env={"HF_HUB_OFFLINE": "1"}).stderr


def test_offline_and_not_fetched(tmp_path):
    environment = {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path), "HF_HUB_CACHE": str(tmp_path)}
    said = cli("fetch", f"--set=translation.model={T5}", env=environment, status=1).stderr
    assert "HF_HUB_OFFLINE is set. Run 'breaksmooth fetch'" in said


@pytest.mark.usefixtures("own_conversions")
@pytest.mark.parametrize(
    ("model", "settings", "expected"),
    [
        ("en-fr", {}, ["chat rouge", "bleu chien"]),
        ("en-fr", {"beam": 4}, ["chat rouge", "bleu chien"]),
        ("en-mul", {}, ["chat rouge", "bleu chien"]),
        ("en-mul", {"target_language": "de"}, ["katze rot", "blau hund"]),
        ("en-mul", {"prefix": ">>deu<<"}, ["katze rot", "blau hund"]),
        ("nllb", {}, ["chat rouge", "bleu chien"]),
        ("nllb", {"target_language": "deu_Latn"}, ["katze rot", "blau hund"]),
    ],
)
def test_marian_and_nllb_say_what_they_were_taught(tiny, model, settings, expected):
    assert translator(tiny / model, **settings)(["red cat", "dog blue"]) == expected


@pytest.mark.usefixtures("own_conversions")
@pytest.mark.parametrize(
    ("tag", "code"),
    [
        ("en", "eng_Latn"),
        ("zh", "zho_Hans"),
        ("zh-TW", "zho_Hant"),
        ("ar", "arb_Arab"),
        ("fa", "pes_Arab"),
        ("pt_BR", "por_Latn"),
    ],
)
def test_nllb_is_told_the_source_language(tiny, tag, code):
    assert translator(tiny / "nllb", source=tag).model.tokens("red") == [code, "▁red", "</s>"]


@pytest.mark.usefixtures("own_conversions")
@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("en-fr", {"target_language": "de"}, "translation.target_language is 'de', but .* is for 'fr'"),
        ("en-fr", {"source": "de"}, "recognition.language is 'de', but .* is for 'en'"),
        ("en-mul", {"target_language": "it"}, "has no language 'it'; choose from deu, fra"),
        ("nllb", {"target_language": "not a language"}, "has no language"),
        ("nowhere", {}, "not a folder"),
    ],
)
def test_a_model_is_not_run_for_other_languages(tiny, model, settings, message):
    with pytest.raises(BreaksmoothError, match=message):
        translator(tiny / model, **settings)


@pytest.mark.usefixtures("own_conversions")
def test_a_line_longer_than_the_model_takes_loses_nothing_and_is_warned_of(tiny, caplog, monkeypatch):
    marian, given = translator(tiny / "en-fr"), []
    line = " ".join(translation_models.WORDS * 9)
    generate = marian.model.generate
    monkeypatch.setattr(marian.model, "generate", lambda batch, *rest: given.extend(batch) or generate(batch, *rest))
    assert marian([line])[0]
    assert sorted(token[1:] for tokens in given for token in tokens[:-1]) == sorted(line.split())
    with caplog.at_level(logging.WARNING, "breaksmooth"):
        marian.warn_about(["red cat", line])
    assert "1 segments have over 12 tokens" in caplog.text


def _with_config(folder, **changes):
    (folder / "config.json").write_text(json.dumps(json.loads((folder / "config.json").read_text()) | changes))


@pytest.mark.usefixtures("own_conversions")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "model.safetensors").unlink(), "has no model.safetensors"),
        (lambda folder: (folder / "model.safetensors").write_bytes(b"version 1"), "cannot read its weights"),
        (lambda folder: (folder / "vocab.json").write_text("{"), "cannot read its tokenizer"),
        (lambda folder: (folder / "config.json").write_text("{\n,"), "config.json:2: not JSON"),
        (lambda folder: _with_config(folder, model_type="gpt2"), "its model_type is gpt2"),
        (lambda folder: _with_config(folder, encoder_layers=2), "its weights lack model.encoder.layers.1"),
    ],
)
def test_a_spoilt_folder_is_refused(tiny, tmp_path, spoil, message):
    spoil(shutil.copytree(tiny / "en-fr", tmp_path / "model"))
    with pytest.raises(BreaksmoothError, match=message):
        translator(tmp_path / "model")


@pytest.mark.usefixtures("own_conversions")
def test_new_weights_in_the_same_folder_are_used(tiny, tmp_path):
    folder = shutil.copytree(tiny / "en-fr", tmp_path / "model")
    before = translator(folder)
    shutil.copy(translation_models.marian(tmp_path / "other", {"": GERMAN}, "fr") / "model.safetensors", folder)
    after = translator(folder)
    assert (before(["red cat"]), after(["red cat"])) == (["chat rouge"], ["katze rot"])
    assert before.identity != after.identity


def test_nothing_heavy_is_imported_until_a_model_is_named():
    check = "import sys, breaksmooth.stages.translate; assert not {'torch', 'transformers'} & set(sys.modules)"
    run(sys.executable, "-c", check)
