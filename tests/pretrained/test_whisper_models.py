"""Whisper in the hub's usual format, as fine-tuning saves it. Transformers gives the independent answer."""

import shutil

import pytest

from breaksmooth.config.schema import RecognitionSettings
from breaksmooth.errors import BreaksmoothError
from breaksmooth.pretrained.hub import ModelSource, model_folder, whole_model_folder
from breaksmooth.recognisers.engines import load_recogniser
from breaksmooth.scoring.normalisation import spoken_words

pytestmark = pytest.mark.xdist_group("whisper models")
SOURCE = ModelSource("openai/whisper-tiny", "the test", "whisper")


@pytest.fixture(scope="module")
def original():
    return whole_model_folder(SOURCE)


@pytest.fixture(scope="module")
def model(original):
    import transformers

    return transformers.WhisperForConditionalGeneration.from_pretrained(original)


@pytest.fixture(scope="module")
def expected(model, original, speech):
    import tokenizers
    import transformers

    features = transformers.WhisperFeatureExtractor()(speech[:52000], sampling_rate=16000, return_tensors="pt")
    tokens = model.generate(features.input_features, language="en", task="transcribe")[0].tolist()
    return spoken_words(tokenizers.Tokenizer.from_file(str(original / "tokenizer.json")).decode(tokens))


@pytest.mark.parametrize("saved", ["in bfloat16 shards, with no tokenizer", "by torch, with the slow tokenizer"])
def test_a_users_folder_writes_what_transformers_does(saved, model, original, expected, speech, tmp_path, monkeypatch):
    import copy

    import torch

    monkeypatch.setattr("huggingface_hub.constants.HF_ASSETS_CACHE", str(tmp_path / "assets"))
    folder = tmp_path / "tuned"
    if "bfloat16" in saved:
        copy.deepcopy(model).to(torch.bfloat16).save_pretrained(folder, max_shard_size="50MB")
    else:
        model.config.save_pretrained(folder)
        torch.save(model.state_dict(), folder / "pytorch_model.bin")
        parts = ("vocab.json", "merges.txt", "added_tokens.json")
        for name in parts:
            shutil.copy(model_folder(SOURCE, parts) / name, folder)
    transcript = load_recogniser(RecognitionSettings(model=str(folder)))(speech[:52000])
    assert spoken_words(transcript.text) == expected
    assert transcript.words[-1].end == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize(
    ("config", "message"),
    [(None, "has no config.json"), ('{"model_type": "t5"}', "a t5 model, not Whisper"), ("{", "does not describe")],
)
def test_a_folder_that_is_no_whisper_is_refused(tmp_path, config, message):
    if config:
        (tmp_path / "config.json").write_text(config)
    with pytest.raises(BreaksmoothError, match=f"recognition.model: .*{message}"):
        load_recogniser(RecognitionSettings(model=str(tmp_path)))
