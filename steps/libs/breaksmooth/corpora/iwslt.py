"""IWSLT's TED sets: wavs/, FILE_ORDER, and the sentences of each language as XML without times.

Times come from STM files if there are any, or else from a yaml that has one entry for each sentence. The yaml
in the 2018 archives is an automatic segmentation that does not line up; those sentences stay untimed.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from breaksmooth.audio.inputs import files_under
from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora.corpus import Corpus, audio_files, source_of
from breaksmooth.errors import located
from breaksmooth.formats.kaldi_ids import token
from breaksmooth.formats.mustc import read_mustc_times
from breaksmooth.formats.nist import read_ignored, read_stm, read_uem
from breaksmooth.formats.text import read_bytes, read_rows
from breaksmooth.formats.xml_file import MAX_XML_BYTES, parse_xml
from breaksmooth.progress import log
from breaksmooth.timeline import Segment


def read_talks(path: Path) -> dict[str, list[str]]:
    """Each talk's sentences by its docid, in file order."""
    talks = {}
    for document in parse_xml(read_bytes(path, MAX_XML_BYTES), path).find_all("doc"):
        if "docid" not in document.attributes:
            raise located(path, document.line, "<doc> has no docid")
        talks[document.attributes["docid"].strip()] = [" ".join(seg.text.split()) for seg in document.find_all("seg")]
    if not talks:
        raise located(path, None, "holds no <doc> elements")
    return talks


def _talk_number(name: str) -> str:
    """767, from ted_767 or dev2010.en.talkid767."""
    return str((re.findall(r"\d+", name) or [name])[-1])


def _recordings_of(talks: list[str], folder: Path, corpus: Corpus) -> dict[str, str]:
    numbered = {_talk_number(recording): recording for recording in corpus.audio}
    if any(_talk_number(talk) in numbered for talk in talks) or not (folder / "FILE_ORDER").exists():
        return {talk: numbered.get(_talk_number(talk), token(talk)) for talk in talks}
    order = [token(re.sub(r"\.wav$", "", row.text)) for row in read_rows(folder / "FILE_ORDER")]
    if len(order) != len(talks):
        raise located(folder / "FILE_ORDER", None, f"lists {len(order)} talks, but the XML has {len(talks)}")
    return dict(zip(talks, order, strict=True))


def _xml(places: list[Path], language: str, split: str | None) -> Path | None:
    for place in places:
        files = [file for file in files_under(place, frozenset({".xml"})) if file.stem.lower().endswith(f".{language}")]
        files = [file for file in files if split and split in file.name] or (files if len(files) == 1 else [])
        if files:
            return files[0]
    return None


def _times(
    places: list[Path], extensions: set[str], reader: Callable[[Path], dict[str, list[Segment]]]
) -> dict[str, list[Segment]]:
    return {
        _talk_number(name): segments
        for place in reversed(places)
        for file in files_under(place, frozenset(extensions))
        for name, segments in reader(file).items()
    }


def read(root: Path, settings: CorpusSettings) -> Corpus:
    nested = [root / name for name in (f"IWSLT.{settings.split}", str(settings.split)) if (root / name).is_dir()]
    folder = nested[0] if nested else root
    places = ([resolve_path(settings.annotations)] if settings.annotations else []) + [folder]
    split = settings.split or folder.absolute().name.removeprefix("IWSLT.")
    if not (english := _xml(places, "en", split)):
        raise located(folder, None, f"holds no *{split}*.en.xml; check the path and the split")
    target = _xml(places, settings.target_language, split)
    talks, translations = read_talks(english), read_talks(target) if target else {}
    corpus = Corpus({token(file.stem): source_of(file) for file in audio_files(folder)})
    from_stm, from_yaml = _times(places, {".stm"}, read_stm), _times(places, {".yaml", ".yml"}, read_mustc_times)
    for ignored in (_times(places, {".stm"}, read_ignored), _times(places, {".uem"}, read_uem)):
        corpus.ignore((name, ignored.get(_talk_number(name), [])) for name in corpus.audio)
    for talk, recording in _recordings_of(list(talks), folder, corpus).items():
        sentences, listed = talks[talk], from_yaml.get(_talk_number(recording), [])
        if _talk_number(recording) in from_stm:
            corpus.segments[recording] = from_stm[_talk_number(recording)]
        elif len(listed) == len(sentences):
            corpus.segments[recording] = [replace(at, text=text) for at, text in zip(listed, sentences, strict=True)]
        else:
            corpus.untimed_sentences[recording] = sentences
        if talk in translations:
            corpus.translations[recording] = translations[talk]
    if corpus.untimed_sentences and not from_stm:
        # Where most talks do not line up, the yaml is automatic, and a matching count is chance.
        for recording in list(corpus.segments) if len(corpus.segments) < len(corpus.untimed_sentences) else []:
            corpus.untimed_sentences[recording] = [str(each.text) for each in corpus.segments.pop(recording)]
        log.info("%s: %d talks have no sentence times", folder, len(corpus.untimed_sentences))
    return corpus
