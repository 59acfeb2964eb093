"""A Kaldi data directory with reference segments, and the files that stage 0 adds to one."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.config.schema import AudioSettings
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances
from breaksmooth.formats.nist import read_ctm, read_ignored, read_uem
from breaksmooth.formats.text import read_rows, read_text

WORDS_FILE, UEM_FILE = "words.ctm", "uem"
# Lines of "RECORDING text", in spoken order.
TRANSLATION_FILE = "translation"
# As text, but in lower case, without punctuation, and with numbers spelt out.
NORMALISED_TEXT_FILE = "text_normalised"
# In a corpus's folder, and then in its data directory: what every report on it should say.
NOTE_FILE = "REPORT_NOTE"


def read_note(directory: Path) -> str:
    return " ".join(read_text(directory / NOTE_FILE).split()) if (directory / NOTE_FILE).is_file() else ""


def read_references(directory: Path) -> Corpus:
    """Everything but the audio."""
    translations = defaultdict(list)
    for row in read_rows(directory / TRANSLATION_FILE) if (directory / TRANSLATION_FILE).exists() else ():
        translations[row.fields[0]].append(row.rest(1))
    words = read_ctm(directory / WORDS_FILE) if (directory / WORDS_FILE).exists() else {}
    corpus = Corpus({}, by_recording(read_utterances(directory)), words, dict(translations))
    for name, reader in ((UEM_FILE, read_uem), ("stm", read_ignored)):
        found = reader(directory / name) if (directory / name).exists() else {}
        corpus.ignore(found.items())
    corpus.drop_ignored()
    return corpus


def read(directory: Path, settings: AudioSettings) -> Corpus:
    corpus = read_references(directory)
    corpus.audio = read_wav_scp(directory, settings)
    return corpus
