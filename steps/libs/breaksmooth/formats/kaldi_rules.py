"""The rules that Kaldi's tools hold a data directory to."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import pairwise
from pathlib import Path

from breaksmooth.formats.kaldi_dir import RESERVED_WORDS, is_printable
from breaksmooth.formats.text import parse_number

# The fields after the key, by key.
_Table = dict[str, list[str]]
# Each table, and what it must have one line for.
_KEYED_BY = {
    **dict.fromkeys(("utt2spk", "segments", "text", "feats.scp", "vad.scp"), "utterance"),
    **dict.fromkeys(("utt2dur", "utt2num_frames", "utt2lang", "utt2uniq", "utt2warp"), "utterance"),
    **dict.fromkeys(("wav.scp", "reco2dur", "reco2file_and_channel"), "recording"),
    **dict.fromkeys(("spk2utt", "cmvn.scp", "spk2gender", "spk2warp"), "speaker"),
}
# These go out of date when the segments change.
_FEATURE_TABLES = ("feats.scp", "vad.scp", "cmvn.scp", "utt2num_frames")
_POSITIVE_NUMBERS = ("utt2dur", "reco2dur", "utt2num_frames", "utt2warp", "spk2warp")
# How far a segment may run past the end of its recording.
_END_TOLERANCE_SECONDS = 0.5


def _form_faults(path: Path, text: str, may_be_unprintable: bool) -> Iterator[str]:
    if not text.endswith("\n"):
        yield f"{path}: is empty or does not end in a newline"
    lines = text.split("\n")[:-1]
    for number, line in enumerate(lines, 1):
        is_allowed = "\r" not in line if may_be_unprintable else is_printable(line.replace("\t", " "))
        if not (line.strip() and is_allowed):
            yield f"{path}:{number}: is blank, or has a CR, a byte-order mark or another unprintable character"
    keys = [line.split()[:1] for line in lines]
    for number, (previous_key, key) in enumerate(pairwise(keys), 2):
        if previous_key >= key:
            yield f"{path}:{number}: keys are repeated or not in LC_ALL=C order"


def _segment_fault(fields: list[str], durations: _Table) -> str | None:
    try:
        recording, start, end = fields
        if not 0 <= parse_number(start) < parse_number(end):
            return "does not end after it starts"
        if recording in durations:
            duration = parse_number(durations[recording][0])
            if parse_number(end) > duration + _END_TOLERANCE_SECONDS:
                return "ends after its recording"
    except (ValueError, IndexError):
        return "does not have a recording, a start and an end"
    return None


def _segment_faults(directory: Path, tables: dict[str, _Table]) -> Iterator[str]:
    for utterance, fields in tables.get("segments", {}).items():
        fault = _segment_fault(fields, tables.get("reco2dur", {}))
        if fault:
            yield f"{directory / 'segments'}: {utterance} {fault}"


def _is_positive_number(fields: list[str]) -> bool:
    try:
        return len(fields) == 1 and parse_number(fields[0]) > 0
    except ValueError:
        return False


def _value_fault(table: str, fields: list[str]) -> str | None:
    if table == "wav.scp" and (not fields or fields[0].startswith("~")):
        return "its value is empty or starts with ~"
    if table == "text" and RESERVED_WORDS.intersection(fields):
        return "holds <s>, </s> or #0"
    if table == "utt2spk" and len(fields) != 1:
        return "does not have one speaker"
    if table == "spk2gender" and fields not in (["m"], ["f"]):
        return "is neither m nor f"
    if table == "reco2file_and_channel" and fields[1:] not in (["A"], ["B"], ["1"]):
        return "does not have a file and a channel, which is A, B or 1"
    if table in _POSITIVE_NUMBERS and not _is_positive_number(fields):
        return "does not have one number above 0"
    return None


def _value_faults(directory: Path, tables: dict[str, _Table]) -> Iterator[str]:
    """The first of each table."""
    for name, table in tables.items():
        for key, fields in table.items():
            fault = _value_fault(name, fields)
            if fault:
                yield f"{directory / name}: {key}: {fault}"
                break


def _id_faults(directory: Path, tables: dict[str, _Table]) -> Iterator[str]:
    ids = {"utterance": set(tables["utt2spk"]), "speaker": set(tables["spk2utt"])}
    if "segments" in tables:
        ids["recording"] = {"".join(fields[:1]) for fields in tables["segments"].values()}
    else:
        ids["recording"] = ids["utterance"]
    for name, table in tables.items():
        odd_ids = ids[_KEYED_BY[name]] ^ set(table)
        if odd_ids:
            advice = "; it is out of date, so make the features again" if name in _FEATURE_TABLES else ""
            yield f"{directory / name}: its ids differ from those of the other tables, such as {min(odd_ids)}{advice}"


def _speaker_faults(directory: Path, tables: dict[str, _Table], waived: Collection[str]) -> Iterator[str]:
    from_utt2spk = [(" ".join(fields), utterance) for utterance, fields in tables["utt2spk"].items()]
    from_spk2utt = [(speaker, utterance) for speaker, fields in tables["spk2utt"].items() for utterance in fields]
    if "no-spk-sort" not in waived and from_utt2spk != sorted(from_utt2spk):
        yield f"{directory / 'utt2spk'}: is not in order when sorted by speaker"
    if sorted(from_utt2spk) != sorted(from_spk2utt):
        yield f"{directory / 'spk2utt'}: does not match utt2spk"


def _parse_table(text: str) -> _Table:
    rows = (line.split() for line in text.split("\n"))
    return {fields[0]: fields[1:] for fields in rows if fields}


def broken_rules(directory: Path, waived: Collection[str] = ()) -> list[str]:
    """A message for each rule that is broken. ``waived`` holds flags of validate_data_dir.sh, such as no-wav."""
    required = ["utt2spk", "spk2utt"]
    if "no-wav" not in waived:
        required.insert(0, "wav.scp")
    faults = [f"{directory / name}: is missing" for name in required if not (directory / name).is_file()]
    tables: dict[str, _Table] = {}
    for name in _KEYED_BY:
        path = directory / name
        if not path.is_file() or (name == "text" and "no-text" in waived):
            continue
        text = path.read_bytes().decode("utf-8", "surrogateescape")
        faults += _form_faults(path, text, may_be_unprintable=name == "text" and "non-print" in waived)
        tables[name] = _parse_table(text)
    # Tables are compared with each other only once each is well formed.
    if faults:
        return faults
    return [
        *_speaker_faults(directory, tables, waived),
        *_id_faults(directory, tables),
        *_value_faults(directory, tables),
        *_segment_faults(directory, tables),
    ]
