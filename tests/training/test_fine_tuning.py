"""Edited talks, and fine-tuning as a step of the recipe."""

import json

import numpy as np
import pytest

from breaksmooth.features.spectral import BANDS, analyse_spectrum
from breaksmooth.formats.nist import read_ctm, read_stm
from breaksmooth.training.live_speech import FULL_STOP, Talk, live_talk
from support import MINI, cli, recipe


@pytest.mark.parametrize("seed", range(10))
def test_an_edited_talk_keeps_its_labels_on_its_sound(seed, speech):
    words = read_ctm(MINI / "test/maps.ctm")["maps"]
    sentences = read_stm(MINI / "test/maps.stm")["maps"]
    talk = Talk.of(analyse_spectrum([speech])[:], words, sentences)
    edited = live_talk(np.random.default_rng(seed), [talk], 60)
    assert set(edited.texts[edited.marks == FULL_STOP]) <= set(talk.texts[talk.marks == FULL_STOP])
    assert (np.diff(edited.spans.ravel()) >= 0).all()
    loudness = edited.rows[:, :BANDS].sum(axis=1)
    assert sum(loudness[start:end].sum() for start, end in edited.spans) > 0.95 * loudness.sum()


def test_fine_tuning_learns_another_convention_from_sentence_times_alone(tmp_path):
    """Here a segment is two sentences."""
    (tmp_path / "own").mkdir()
    for stm in (MINI / "train").glob("*.stm"):
        (tmp_path / "own" / f"{stm.stem}.opus").symlink_to(stm.with_suffix(".opus"))
        sentences = read_stm(stm)[stm.stem]
        pairs = zip(sentences[::2], sentences[1::2], strict=False)
        joined = [f"{stm.stem} 1 a {first.start} {second.end}\n" for first, second in pairs]
        (tmp_path / "own" / stm.name).write_text("".join(joined))
    (tmp_path / "own.yaml").write_text(
        "{data: {own: {path: own}}, sets: {train: [own], dev: [own]}, gmm: {iterations: 1},"
        " systems: {shout: no, presets: [sentences]}}"
    )
    tuning = "--set=sentence_network={train: yes, steps: 200, hours: 0.3, learning_rate: 0.004, edit_pauses: no}"
    scores = []
    for options in ([], [tuning, "--stage=4"]):
        recipe("--config=own.yaml", "--stop-stage=6", "--nj=1", *options, cwd=tmp_path)
        rows = json.loads((tmp_path / "exp/own/scores/scores.json").read_text())["rows"]
        scores += [row["f1"] for row in rows if row["system"] == "sentences"]
    assert scores[1] > scores[0] + 0.1
    cli("segment", "own", "--out", "out", "--models", "exp/own", cwd=tmp_path)
    assert (tmp_path / "out/segments").read_text() == (tmp_path / "exp/own/segments/own/sentences/segments").read_text()
