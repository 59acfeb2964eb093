"""The rules that Kaldi's tools hold a data directory to."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from breaksmooth.formats.kaldi_dir import RESERVED_WORDS
from breaksmooth.formats.text import parse_number

_Table = dict[str, list[str]]
_REQUIRED = ("wav.scp", "utt2spk", "spk2utt")
_OPTIONAL = ("segments", "text", "reco2dur", "utt2dur", "reco2file_and_channel")
_END_TOLERANCE = 0.5


def _form_faults(path: Path, text: str) -> Iterator[str]:
    if not text.endswith("\n"):
        yield f"{path}: is empty or does not end in a newline"
    lines = text.split("\n")[:-1]
    for number, line in enumerate(lines, 1):
        if not line.strip() or not line.replace("\t", " ").isprintable():
            yield f"{path}:{number}: is blank, or has a CR, a byte-order mark or another unprintable character"
    for number, (before, after) in enumerate(pairwise(line.split()[:1] for line in lines), 2):
        if before >= after:
            yield f"{path}:{number}: keys are repeated or not in LC_ALL=C order"


def _segment_faults(path: Path, segments: _Table, durations: _Table) -> Iterator[str]:
    for key, fields in segments.items():
        try:
            recording, start, end = fields
            if not 0 <= parse_number(start) < parse_number(end):
                yield f"{path}: {key} does not end after it starts"
            elif recording in durations and parse_number(end) > parse_number(durations[recording][0]) + _END_TOLERANCE:
                yield f"{path}: {key} ends after its recording"
        except (ValueError, IndexError):
            yield f"{path}: {key} does not have a recording, a start and an end"


def _agreement_faults(directory: Path, tables: dict[str, _Table]) -> Iterator[str]:
    pairs = [(utterance, " ".join(speaker)) for utterance, speaker in tables["utt2spk"].items()]
    if pairs != sorted(pairs, key=lambda pair: pair[::-1]):
        yield f"{directory / 'utt2spk'}: is not in order when sorted by speaker"
    if sorted(pairs) != sorted((each, speaker) for speaker, ids in tables["spk2utt"].items() for each in ids):
        yield f"{directory / 'spk2utt'}: does not match utt2spk"
    utterances = set(tables["utt2spk"])
    recordings = {"".join(fields[:1]) for fields in tables["segments"].values()} if "segments" in tables else utterances
    for name in ("segments", "text", "utt2dur", "wav.scp", "reco2dur", "reco2file_and_channel"):
        wanted = recordings if name.startswith(("wav", "reco")) else utterances
        if name in tables and (odd := wanted ^ set(tables[name])):
            yield f"{directory / name}: its ids differ from those of the other tables, such as {min(odd)}"
    if any(not fields or fields[0].startswith("~") for fields in tables["wav.scp"].values()):
        yield f"{directory / 'wav.scp'}: a value is empty or starts with ~"
    if any(RESERVED_WORDS.intersection(words) for words in tables.get("text", {}).values()):
        yield f"{directory / 'text'}: holds <s>, </s> or #0"
    yield from _segment_faults(directory / "segments", tables.get("segments", {}), tables.get("reco2dur", {}))


def broken_rules(directory: Path) -> list[str]:
    faults = [f"{directory / name}: is missing" for name in _REQUIRED if not (directory / name).is_file()]
    tables: dict[str, _Table] = {}
    for name in (*_REQUIRED, *_OPTIONAL):
        if (path := directory / name).is_file():
            text = path.read_bytes().decode("utf-8", "surrogateescape")
            faults += _form_faults(path, text)
            tables[name] = {fields[0]: fields[1:] for line in text.split("\n") if (fields := line.split())}
    return faults or list(_agreement_faults(directory, tables))
