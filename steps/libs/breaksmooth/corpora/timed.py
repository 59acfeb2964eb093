"""Any audio with STM or RTTM references, and optionally CTM words and a translation.

A reference file may cover one recording or many. TALK.fr beside TALK.wav holds its translation, in lines of any
length; so may subtitles, such as TALK.fr.srt or TALK.pt-BR.vtt. A UEM file says what is scored.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TypeVar

from breaksmooth.audio.inputs import files_under
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora.corpus import Corpus, audio_files, source_of
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_ids import as_kaldi_id, recording_ids
from breaksmooth.formats.nist import read_ctm, read_ignored, read_rttm, read_stm, read_uem
from breaksmooth.formats.text import read_parallel_lines
from breaksmooth.formats.writing import join_words
from breaksmooth.progress import log
from breaksmooth.transcripts.prose import sentences_of
from breaksmooth.transcripts.sentence_ends import is_punctuated
from breaksmooth.transcripts.stated import Entry
from breaksmooth.transcripts.steps import read_transcript, stated_passages

# A segment or a word.
_Timed = TypeVar("_Timed")


class _Recordings:
    """The audio files by recording, and the names by which a reference file may call them."""

    def __init__(self, files: list[Path]) -> None:
        self.files = dict(zip(recording_ids(files), files, strict=True))
        self._by_name = defaultdict(list)
        for recording, file in self.files.items():
            for name in {as_kaldi_id(file.stem), as_kaldi_id(file.name), recording}:
                self._by_name[name].append(recording)

    def _recording_named(self, name: str, reference_file: Path, is_only_name: bool) -> str:
        """The recording that a reference file means. A file about one recording may also name it by its own stem."""
        matches = self._by_name.get(as_kaldi_id(name), [])
        if not matches and is_only_name:
            matches = self._by_name.get(as_kaldi_id(reference_file.stem), [])
        if len(matches) > 1:
            in_same_folder = [match for match in matches if self.files[match].parent == reference_file.parent]
            matches = in_same_folder or matches
        if len(matches) > 1:
            problem = f"'{name}' could be {self.files[matches[0]]} or {self.files[matches[1]]}"
            raise located(reference_file, None, problem)
        return matches[0] if matches else as_kaldi_id(name)

    def read(
        self, reference_files: list[Path], reader: Callable[[Path], dict[str, list[_Timed]]]
    ) -> Iterator[tuple[str, list[_Timed]]]:
        """Each recording that the files describe, with what they say of it."""
        for file in reference_files:
            by_name = reader(file)
            for name, timed in by_name.items():
                yield self._recording_named(name, file, is_only_name=len(by_name) == 1), timed


def _annotations_path(root: Path, settings: CorpusSettings) -> Path:
    """The folder of the reference files, or one of them."""
    if settings.annotations:
        return resolve_path(settings.annotations)
    return root if root.is_dir() else root.parent


def _reference_files(annotations: Path, extension: str) -> list[Path]:
    """Those in a folder. A single file stands also for those beside it with the same stem."""
    if annotations.is_dir():
        return files_under(annotations, frozenset({extension}))
    path = annotations if annotations.suffix.lower() == extension else annotations.with_suffix(extension)
    return [path] if path.exists() else []


def _read_translation(path: Path) -> list[str]:
    """Subtitles are cut into sentences, if they are punctuated."""
    if path.suffix.lower() not in (".srt", ".vtt"):
        return read_parallel_lines(path)
    subtitles = read_transcript(path)
    for note in subtitles.notes:
        log.warning("%s", note)
    placed, _ = stated_passages(subtitles)
    words_of_cues = [passage.words for passage in placed.passages]
    words = [word for cue in words_of_cues for word in cue]
    if is_punctuated(words):
        sentences = sentences_of([Entry(join_words(words))])
        return [join_words(sentence.words) for sentence in sentences]
    return [join_words(cue) for cue in words_of_cues]


def _read_translations(audio: dict[str, Path], language: str) -> dict[str, list[str]]:
    """From the file beside each recording. Of several, the one with the shortest name."""
    listing_of = cache(lambda folder: sorted(folder.iterdir()))
    translations = {}
    for recording, file in audio.items():
        pattern = re.escape(f"{file.stem}.{language}") + r"([-_]\w+)?(\.(txt|srt|vtt))?"
        paths = [path for path in listing_of(file.parent) if re.fullmatch(pattern, path.name, re.I) and path.is_file()]
        if paths:
            translations[recording] = _read_translation(min(paths, key=lambda path: len(path.name)))
    return translations


def read(root: Path, settings: CorpusSettings) -> Corpus:
    """A folder of audio, or one file. The references are with it, unless ``settings.annotations`` says where."""
    recordings = _Recordings(audio_files(root) if root.is_dir() else [root])
    annotations = _annotations_path(root, settings)
    if not annotations.exists():
        raise located(annotations, None, "no such file or folder")

    corpus = Corpus({recording: source_of(file) for recording, file in recordings.files.items()})
    # STM last: where both describe a recording, it is the one with text.
    corpus.segments.update(recordings.read(_reference_files(annotations, ".rttm"), read_rttm))
    corpus.segments.update(recordings.read(_reference_files(annotations, ".stm"), read_stm))
    corpus.words.update(recordings.read(_reference_files(annotations, ".ctm"), read_ctm))
    if not corpus.segments:
        raise located(
            annotations, None, "holds no STM or RTTM references; to segment audio alone, use ./run.sh --audio"
        )
    corpus.ignore(recordings.read(_reference_files(annotations, ".stm"), read_ignored))
    corpus.ignore(recordings.read(_reference_files(annotations, ".uem"), read_uem))
    corpus.translations = _read_translations(recordings.files, settings.target_language)
    return corpus
