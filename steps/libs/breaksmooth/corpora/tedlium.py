"""TED-LIUM, releases 1 to 3.

Release 3 keeps the usual splits under legacy/. Older transcripts hold <sil>, {NOISE}, pronunciation numbers as
in word(2), and a closing (file-speaker-times) tag; all releases write "don 't" with a space.
"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from breaksmooth.audio.inputs import files_under
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora.corpus import Corpus, audio_files, first_folder, source_of
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.nist import read_ignored, read_stm, read_uem

_NOT_WORDS = re.compile(r"<[^<>\s]*>|\{[^{}\s/]*\}|(?<=\S)\(\d+\)|\([^()\s]*-\d[^()\s]*\)")


def _spoken(text: str) -> str:
    return re.sub(r" (?='(?:s|t|d|m|re|ve|ll)\b)", "", " ".join(_NOT_WORDS.sub("", text).split()))


def read(root: Path, settings: CorpusSettings) -> Corpus:
    folder = first_folder(root, [settings.split, f"legacy/{settings.split}"] if settings.split else [""], "stm")
    corpus = Corpus({token(file.stem): source_of(file) for file in audio_files(folder / "sph")})
    for stm in files_under(folder / "stm", frozenset({".stm"})):
        for talk, segments in read_stm(stm).items():
            corpus.segments[token(talk)] = [replace(each, text=_spoken(each.text or "")) for each in segments]
        corpus.ignore(read_ignored(stm).items())
    for uem in files_under(folder, frozenset({".uem"})):
        corpus.ignore(read_uem(uem).items())
    return corpus
