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
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.formats.nist import read_ignored, read_stm, read_uem

_NOT_WORDS = re.compile(
    r"<[^<>\s]*>"  # <sil>
    r"|\{[^{}\s/]*\}"  # {NOISE}, but not the alternatives {a/b}
    r"|(?<=\S)\(\d+\)"  # the (2) of word(2)
    r"|\([^()\s]*-\d[^()\s]*\)"  # (file-speaker-times)
)
_SPACE_IN_CONTRACTION = re.compile(r" (?='(?:s|t|d|m|re|ve|ll)\b)")


def _cleaned(text: str) -> str:
    words = _NOT_WORDS.sub("", text).split()
    return _SPACE_IN_CONTRACTION.sub("", " ".join(words))


def read(root: Path, settings: CorpusSettings) -> Corpus:
    """One split. Without a split, ``root`` is the folder that holds sph/ and stm/."""
    patterns = [settings.split, f"legacy/{settings.split}"] if settings.split else [""]
    folder = first_folder(root, patterns, "stm")
    corpus = Corpus({as_kaldi_id(file.stem): source_of(file) for file in audio_files(folder / "sph")})
    for stm in files_under(folder / "stm", frozenset({".stm"})):
        for talk, segments in read_stm(stm).items():
            corpus.segments[as_kaldi_id(talk)] = [
                replace(segment, text=_cleaned(segment.text or "")) for segment in segments
            ]
        corpus.ignore(read_ignored(stm).items())
    for uem in files_under(folder, frozenset({".uem"})):
        corpus.ignore(read_uem(uem).items())
    return corpus
