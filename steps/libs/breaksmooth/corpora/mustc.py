"""MuST-C: en-fr/data/SPLIT/{wav,txt}, where entry i of SPLIT.yaml is line i of SPLIT.en and SPLIT.fr."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora.corpus import Corpus, first_folder, source_of
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.mustc import read_entries
from breaksmooth.formats.text import read_parallel_lines


def _parallel_lines(path: Path, count: int) -> list[str] | None:
    if not path.exists():
        return None
    lines = read_parallel_lines(path)
    if len(lines) != count and len(filled := [line for line in lines if line.strip()]) == count:
        lines = filled
    if len(lines) < count or any(line.strip() for line in lines[count:]):
        raise located(path, None, f"has {len(lines)} lines, but the yaml beside it has {count} entries")
    return [line.strip() for line in lines[:count]]


def read(root: Path, settings: CorpusSettings) -> Corpus:
    split, language = settings.split, settings.target_language
    folder = first_folder(root, [f"en-{language}/data/{split}", f"data/{split}", split] if split else [""], "txt")
    stem = folder / "txt" / folder.absolute().name
    entries = read_entries(Path(f"{stem}.yaml"))
    texts, translations = (_parallel_lines(Path(f"{stem}.{code}"), len(entries)) for code in ("en", language))
    corpus = Corpus()
    for index in sorted(range(len(entries)), key=lambda index: entries[index].segment.start):
        entry = entries[index]
        talk = token(Path(entry.audio).stem)
        corpus.audio[talk] = source_of(folder / "wav" / entry.audio)
        corpus.segments.setdefault(talk, []).append(replace(entry.segment, text=texts[index] if texts else None))
        if translations:
            corpus.translations.setdefault(talk, []).append(translations[index])
    return corpus
