"""The YAML list of segment times that MuST-C and IWSLT use."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.errors import located
from breaksmooth.formats.nist import in_time_order
from breaksmooth.formats.text import end_time, parse_seconds
from breaksmooth.formats.yaml_file import LocatedMapping, read_yaml
from breaksmooth.timeline import Segment

MAX_YAML_BYTES = 256 << 20


@dataclass(frozen=True)
class YamlSegment:
    """An entry of the list. ``audio`` is the name of its recording's file."""

    audio: str
    segment: Segment


def _entry(path: Path, item: LocatedMapping) -> YamlSegment:
    for key in ("wav", "offset", "duration"):
        if not isinstance(item.get(key), str):
            raise located(path, item.line, f"the entry has no '{key}'")
    # In flow style "offset: 1,5" parses as an offset of 1 and a key 5.
    if any(key.isdigit() and value is None for key, value in item.items()):
        raise located(path, item.line, "a number has a decimal comma; write a point")
    try:
        start = parse_seconds(item["offset"])
        duration = parse_seconds(item["duration"])
    except ValueError as error:
        raise located(path, item.line, str(error)) from None
    speaker = item.get("speaker_id")
    if not isinstance(speaker, str) or speaker == "NA":
        speaker = None
    return YamlSegment(item["wav"], Segment(start, end_time(start, duration), speaker))


def read_entries(path: Path) -> list[YamlSegment]:
    """In file order, since entry i belongs to line i of the texts."""
    items = read_yaml(path, MAX_YAML_BYTES) or []
    if not isinstance(items, list):
        raise located(path, None, "expected a list of entries with wav, offset and duration")
    entries = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, LocatedMapping):
            raise located(path, None, f"entry {number} is not a mapping with wav, offset and duration")
        entries.append(_entry(path, item))
    return entries


def read_mustc_times(path: Path) -> dict[str, list[Segment]]:
    """Each recording's segments in time order, by the stem of its file's name."""
    segments = defaultdict(list)
    for entry in read_entries(path):
        segments[Path(entry.audio).stem].append(entry.segment)
    return in_time_order(segments)
