"""MuST-C: en-fr/data/SPLIT/{wav,txt}, where entry i of SPLIT.yaml is line i of SPLIT.en and SPLIT.fr."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora.corpus import Corpus, first_folder, source_of
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_ids import as_kaldi_id
from breaksmooth.formats.mustc import read_entries
from breaksmooth.formats.text import read_parallel_lines


def _parallel_lines(path: Path, entry_count: int) -> list[str] | None:
    """One line for each entry of the yaml, or None if there is no such file. Spare blank lines are dropped."""
    if not path.exists():
        return None
    lines = read_parallel_lines(path)
    filled_lines = [line for line in lines if line.strip()]
    if len(filled_lines) == entry_count:
        lines = filled_lines
    if len(lines) < entry_count or any(line.strip() for line in lines[entry_count:]):
        raise located(path, None, f"has {len(lines)} lines, but the yaml beside it has {entry_count} entries")
    return [line.strip() for line in lines[:entry_count]]


def read(root: Path, settings: CorpusSettings) -> Corpus:
    """One split of one language pair. Without a split, ``root`` is the split's own folder."""
    split = settings.split
    language = settings.target_language
    patterns = [f"en-{language}/data/{split}", f"data/{split}", split] if split else [""]
    folder = first_folder(root, patterns, "txt")
    stem = folder / "txt" / folder.absolute().name
    entries = read_entries(Path(f"{stem}.yaml"))
    texts = _parallel_lines(Path(f"{stem}.en"), len(entries))
    translations = _parallel_lines(Path(f"{stem}.{language}"), len(entries))

    corpus = Corpus()
    in_time_order = sorted(range(len(entries)), key=lambda index: entries[index].segment.start)
    for index in in_time_order:
        entry = entries[index]
        talk = as_kaldi_id(Path(entry.audio).stem)
        text = texts[index] if texts else None
        corpus.audio[talk] = source_of(folder / "wav" / entry.audio)
        corpus.segments.setdefault(talk, []).append(replace(entry.segment, text=text))
        if translations:
            corpus.translations.setdefault(talk, []).append(translations[index])
    return corpus
