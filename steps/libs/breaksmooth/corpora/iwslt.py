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
from breaksmooth.formats.kaldi_ids import as_kaldi_id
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
        sentences = [" ".join(element.text.split()) for element in document.find_all("seg")]
        talks[document.attributes["docid"].strip()] = sentences
    if not talks:
        raise located(path, None, "holds no <doc> elements")
    return talks


def _talk_number(name: str) -> str:
    """767, from ted_767 or dev2010.en.talkid767. A name without digits stands for itself."""
    numbers = re.findall(r"\d+", name)
    return numbers[-1] if numbers else name


def _recordings_of(talks: list[str], folder: Path, corpus: Corpus) -> dict[str, str]:
    """Each talk's recording: by the number in its name, or, if no number fits, by FILE_ORDER."""
    recording_of_number = {_talk_number(recording): recording for recording in corpus.audio}
    order_file = folder / "FILE_ORDER"
    numbers_fit = any(_talk_number(talk) in recording_of_number for talk in talks)
    if numbers_fit or not order_file.exists():
        return {talk: recording_of_number.get(_talk_number(talk), as_kaldi_id(talk)) for talk in talks}
    recordings = [as_kaldi_id(re.sub(r"\.wav$", "", row.text)) for row in read_rows(order_file)]
    if len(recordings) != len(talks):
        raise located(order_file, None, f"lists {len(recordings)} talks, but the XML has {len(talks)}")
    return dict(zip(talks, recordings, strict=True))


def _split_folder(root: Path, split: str | None) -> Path:
    for name in (f"IWSLT.{split}", str(split)):
        if (root / name).is_dir():
            return root / name
    return root


def _find_xml(folders: list[Path], language: str, split: str | None) -> Path | None:
    """A language's file that is named after the split, or else its only one."""
    for folder in folders:
        xml_files = files_under(folder, frozenset({".xml"}))
        in_language = [file for file in xml_files if file.stem.lower().endswith(f".{language}")]
        for file in in_language:
            if split and split in file.name:
                return file
        if len(in_language) == 1:
            return in_language[0]
    return None


def _times_by_talk_number(
    folders: list[Path], extensions: set[str], reader: Callable[[Path], dict[str, list[Segment]]]
) -> dict[str, list[Segment]]:
    """Where several folders have a talk, the first one counts."""
    times = {}
    for folder in reversed(folders):
        for file in files_under(folder, frozenset(extensions)):
            for name, segments in reader(file).items():
                times[_talk_number(name)] = segments
    return times


def _add_ignored(corpus: Corpus, folders: list[Path]) -> None:
    from_stm = _times_by_talk_number(folders, {".stm"}, read_ignored)
    from_uem = _times_by_talk_number(folders, {".uem"}, read_uem)
    for stretches in (from_stm, from_uem):
        corpus.ignore((recording, stretches.get(_talk_number(recording), [])) for recording in corpus.audio)


def _drop_chance_times(corpus: Corpus) -> None:
    """Where most talks do not line up with the yaml, it is automatic, and a matching count is chance."""
    if len(corpus.segments) < len(corpus.untimed_sentences):
        for recording, segments in corpus.segments.items():
            corpus.untimed_sentences[recording] = [str(segment.text) for segment in segments]
        corpus.segments.clear()


def read(root: Path, settings: CorpusSettings) -> Corpus:
    """One set, such as tst2010. Files in ``settings.annotations`` overrule those beside the audio."""
    folder = _split_folder(root, settings.split)
    folders = [resolve_path(settings.annotations), folder] if settings.annotations else [folder]
    split = settings.split or folder.absolute().name.removeprefix("IWSLT.")
    english_xml = _find_xml(folders, "en", split)
    if not english_xml:
        raise located(folder, None, f"holds no *{split}*.en.xml; check the path and the split")
    target_xml = _find_xml(folders, settings.target_language, split)
    talks = read_talks(english_xml)
    translations = read_talks(target_xml) if target_xml else {}

    corpus = Corpus({as_kaldi_id(file.stem): source_of(file) for file in audio_files(folder)})
    stm_times = _times_by_talk_number(folders, {".stm"}, read_stm)
    yaml_times = _times_by_talk_number(folders, {".yaml", ".yml"}, read_mustc_times)
    _add_ignored(corpus, folders)
    for talk, recording in _recordings_of(list(talks), folder, corpus).items():
        number = _talk_number(recording)
        sentences = talks[talk]
        yaml_segments = yaml_times.get(number, [])
        if number in stm_times:
            corpus.segments[recording] = stm_times[number]
        elif len(yaml_segments) == len(sentences):
            corpus.segments[recording] = [
                replace(segment, text=text) for segment, text in zip(yaml_segments, sentences, strict=True)
            ]
        else:
            corpus.untimed_sentences[recording] = sentences
        if talk in translations:
            corpus.translations[recording] = translations[talk]
    if corpus.untimed_sentences and not stm_times:
        _drop_chance_times(corpus)
        log.info("%s: %d talks have no sentence times", folder, len(corpus.untimed_sentences))
    return corpus
