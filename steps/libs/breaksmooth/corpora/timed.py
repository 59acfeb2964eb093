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
from breaksmooth.formats.kaldi_ids import recording_ids, token
from breaksmooth.formats.nist import read_ctm, read_ignored, read_rttm, read_stm, read_uem
from breaksmooth.formats.text import read_parallel_lines
from breaksmooth.formats.writing import join_words
from breaksmooth.progress import log
from breaksmooth.transcripts.prose import sentences_of
from breaksmooth.transcripts.sentence_ends import is_punctuated
from breaksmooth.transcripts.stated import Entry
from breaksmooth.transcripts.steps import read_transcript, stated_passages

_Entry = TypeVar("_Entry")


class _Recordings:
    def __init__(self, files: list[Path]) -> None:
        self.files = dict(zip(recording_ids(files), files, strict=True))
        self._by_name = defaultdict(list)
        for recording, file in self.files.items():
            for name in {token(file.stem), token(file.name), recording}:
                self._by_name[name].append(recording)

    def named(self, name: str, reference: Path, alone: bool) -> str | None:
        """The audio that a reference file means. A file about one recording may also name it by its own stem."""
        matches = self._by_name.get(token(name)) or (self._by_name.get(token(reference.stem), []) if alone else [])
        if len(matches) > 1:
            matches = [match for match in matches if self.files[match].parent == reference.parent] or matches
        if len(matches) > 1:
            raise located(reference, None, f"'{name}' could be {self.files[matches[0]]} or {self.files[matches[1]]}")
        return matches[0] if matches else None

    def entries(
        self, references: list[Path], reader: Callable[[Path], dict[str, list[_Entry]]]
    ) -> Iterator[tuple[str, list[_Entry]]]:
        for reference in references:
            found = reader(reference)
            for name, entries in found.items():
                yield self.named(name, reference, len(found) == 1) or token(name), entries


def _translation(path: Path) -> list[str]:
    """Subtitles are cut into sentences, if they are punctuated."""
    if path.suffix.lower() not in (".srt", ".vtt"):
        return read_parallel_lines(path)
    given = read_transcript(path)
    for note in given.notes:
        log.warning("%s", note)
    cues = [passage.words for passage in stated_passages(given)[0].passages]
    words = [word for cue in cues for word in cue]
    if is_punctuated(words):
        return [join_words(each.words) for each in sentences_of([Entry(join_words(words))])]
    return list(map(join_words, cues))


def read(root: Path, settings: CorpusSettings) -> Corpus:
    recordings = _Recordings(audio_files(root) if root.is_dir() else [root])
    home = resolve_path(settings.annotations) if settings.annotations else root if root.is_dir() else root.parent
    if not home.exists():
        raise located(home, None, "no such file or folder")

    def references(extension: str) -> list[Path]:
        if home.is_dir():
            return files_under(home, frozenset({extension}))
        path = home if home.suffix.lower() == extension else home.with_suffix(extension)
        return [path] if path.exists() else []

    corpus = Corpus({recording: source_of(file) for recording, file in recordings.files.items()})
    # STM last: where both describe a recording, it is the one with text.
    corpus.segments.update(recordings.entries(references(".rttm"), read_rttm))
    corpus.segments.update(recordings.entries(references(".stm"), read_stm))
    corpus.words.update(recordings.entries(references(".ctm"), read_ctm))
    if not corpus.segments:
        raise located(home, None, "holds no STM or RTTM references; to segment audio alone, use ./run.sh --audio")
    corpus.ignore(recordings.entries(references(".stm"), read_ignored))
    corpus.ignore(recordings.entries(references(".uem"), read_uem))
    listing = cache(lambda folder: sorted(folder.iterdir()))
    for recording, file in recordings.files.items():
        pattern = re.escape(f"{file.stem}.{settings.target_language}") + r"([-_]\w+)?(\.(txt|srt|vtt))?"
        if found := [
            each for each in listing(file.parent) if re.fullmatch(pattern, each.name, re.I) and each.is_file()
        ]:
            corpus.translations[recording] = _translation(min(found, key=lambda each: len(each.name)))
    return corpus
