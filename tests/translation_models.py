"""Tiny Marian and NLLB models, built here and trained for seconds to reverse a few words. No trained one is at hand."""

import json
import math

import pytest

WORDS = ["red", "green", "blue", "cat", "dog", "bird"]
FRENCH = dict(zip(WORDS, ["rouge", "vert", "bleu", "chat", "chien", "oiseau"], strict=True))
GERMAN = dict(zip(WORDS, ["rot", "gruen", "blau", "katze", "hund", "vogel"], strict=True))
SHAPE = {
    "d_model": 32,
    "encoder_layers": 1,
    "decoder_layers": 1,
    "encoder_attention_heads": 2,
    "decoder_attention_heads": 2,
    "encoder_ffn_dim": 64,
    "decoder_ffn_dim": 64,
    "max_position_embeddings": 16,
    "init_std": 0.1,
    "attention_dropout": 0.0,
    "dropout": 0.0,
    "encoder_layerdrop": 0.0,
    "decoder_layerdrop": 0.0,
    "scale_embedding": True,
}
PAIRS = [(one, other) for one in WORDS for other in WORDS]


def _taught(model, sources, targets, least_loss=0.0):
    torch = pytest.importorskip("torch")
    optimiser = torch.optim.Adam(model.parameters(), 0.003)
    for _ in range(1000):
        optimiser.zero_grad()
        loss = model(input_ids=torch.tensor(sources), labels=torch.tensor(targets)).loss
        if loss < least_loss + 0.003:
            return model
        loss.backward()
        optimiser.step()
    raise AssertionError(f"the tiny model did not learn: its loss is {loss}")


def _libraries():
    pytest.importorskip("torch").manual_seed(0)
    return pytest.importorskip("transformers")


def marian(folder, targets, target_lang):
    """``targets`` has a dictionary for each token such as >>fra<<, or for "" if there is one language."""
    transformers = _libraries()
    folder.mkdir()
    words = [*WORDS, *FRENCH.values(), *GERMAN.values()]
    pytest.importorskip("sentencepiece").SentencePieceTrainer.train(
        sentence_iterator=iter([" ".join(words)] * 20),
        model_prefix=folder / "pieces",
        model_type="word",
        vocab_size=len(words) + 3,
        minloglevel=2,
    )
    tokens = ["</s>", "<unk>", *(f"▁{word}" for word in words), *filter(None, targets), "<pad>"]
    (folder / "vocab.json").write_text(json.dumps({token: at for at, token in enumerate(tokens)}))
    pieces = str(folder / "pieces.model")
    tokenizer = transformers.MarianTokenizer(
        pieces, pieces, str(folder / "vocab.json"), source_lang="en", target_lang=target_lang
    )
    pad = len(tokens) - 1
    special = {"pad_token_id": pad, "decoder_start_token_id": pad, "eos_token_id": 0, "forced_eos_token_id": 0}
    model = transformers.MarianMTModel(transformers.MarianConfig(vocab_size=len(tokens), **special, **SHAPE))
    # As in the published models, decoding starts from an embedding of zeros.
    model.model.shared.weight.register_hook(lambda gradient: gradient.index_fill(0, gradient.new_tensor(pad).long(), 0))
    sources = [tokenizer.encode(f"{code} {one} {other}".strip()) for code in targets for one, other in PAIRS]
    wanted = [tokenizer.encode(f"{into[other]} {into[one]}") for into in targets.values() for one, other in PAIRS]
    _taught(model, sources, wanted).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder


def nllb(folder):
    transformers = _libraries()
    targets = {"fra_Latn": FRENCH, "deu_Latn": GERMAN}
    words = [f"▁{word}" for word in [*WORDS, *FRENCH.values(), *GERMAN.values()]]
    merges = list(dict.fromkeys((word[:end], word[end]) for word in words for end in range(1, len(word))))
    tokens = ["<s>", "<pad>", "</s>", "<unk>", *sorted({*"".join(words), *map("".join, merges)})]
    codes = ["zho_Hant", "zho_Hans", "arb_Arab", "arb_Latn", "pes_Arab", "por_Latn", "eng_Latn", *targets]
    vocabulary = {token: at for at, token in enumerate(tokens)}
    tokenizer = transformers.NllbTokenizer(vocabulary, merges, extra_special_tokens=codes, src_lang="eng_Latn")
    model = transformers.M2M100ForConditionalGeneration(transformers.M2M100Config(vocab_size=len(tokenizer), **SHAPE))
    sources = [tokenizer.encode(f"{one} {other}") for _ in targets for one, other in PAIRS]
    wanted = [
        tokenizer.convert_tokens_to_ids([code, f"▁{into[other]}", f"▁{into[one]}", "</s>"])
        for code, into in targets.items()
        for one, other in PAIRS
    ]
    # Stored with another language, so that a translator which left this alone would fail.
    tokenizer.src_lang = "deu_Latn"
    # The first of the four tokens, the language, cannot be known.
    _taught(model, sources, wanted, math.log(2) / 4).save_pretrained(folder)
    tokenizer.save_pretrained(folder)
    return folder
