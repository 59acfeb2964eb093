"""A Kaldi data directory with reference segments, and the files that stage 0 adds to one."""

from __future__ import annotations

from pathlib import Path

from breaksmooth.audio.inputs import read_wav_scp
from breaksmooth.config.schema import AudioSettings
from breaksmooth.corpora.corpus import Corpus
from breaksmooth.formats.kaldi_dir import by_recording, read_utterances
from breaksmooth.formats.nist import read_ctm, read_ignored, read_uem
from breaksmooth.formats.text import read_rows, read_text

# The reference words, with their times.
WORDS_FILE = "words.ctm"
# The stretches that are scored.
UEM_FILE = "uem"
# Read only for the stretches that it marks as unscored.
_STM_FILE = "stm"
# Lines of "RECORDING text", in spoken order.
TRANSLATION_FILE = "translation"
# As text, but in lower case, without punctuation, and with numbers spelt out.
NORMALISED_TEXT_FILE = "text_normalised"
# In a corpus's folder, and then in its data directory: what every report on it should say.
NOTE_FILE = "REPORT_NOTE"


def read_note(directory: Path) -> str:
    """The directory's note for reports, on one line. It is empty if there is none."""
    path = directory / NOTE_FILE
    if not path.is_file():
        return ""
    return " ".join(read_text(path).split())


def _read_translations(path: Path) -> dict[str, list[str]]:
    translations: dict[str, list[str]] = {}
    if path.exists():
        for row in read_rows(path):
            recording = row.fields[0]
            translations.setdefault(recording, []).append(row.rest(1))
    return translations


def read_references(directory: Path) -> Corpus:
    """Everything but the audio. Segments in unscored stretches are left out."""
    corpus = Corpus(translations=_read_translations(directory / TRANSLATION_FILE))
    if (directory / WORDS_FILE).exists():
        corpus.words = read_ctm(directory / WORDS_FILE)
    corpus.segments = by_recording(read_utterances(directory))
    if (directory / UEM_FILE).exists():
        corpus.ignore(read_uem(directory / UEM_FILE).items())
    if (directory / _STM_FILE).exists():
        corpus.ignore(read_ignored(directory / _STM_FILE).items())
    corpus.drop_ignored()
    return corpus


def read(directory: Path, settings: AudioSettings) -> Corpus:
    """The references, and the audio of wav.scp."""
    corpus = read_references(directory)
    corpus.audio = read_wav_scp(directory, settings)
    return corpus
