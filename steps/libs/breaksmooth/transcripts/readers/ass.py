"""SubStation Alpha, ASS and SSA. pysubs2 reads each event, so that a bad one costs only itself."""

from __future__ import annotations

import re
import warnings

import pysubs2

from breaksmooth.formats.text import MAX_SECONDS, split_lines
from breaksmooth.transcripts.stated import EDITED, Entry, Reading, Transcript, Voice

# The order that pysubs2 takes the fields to be in, whatever the file's Format line says.
_FIELDS = ("layer", "start", "end", "style", "name", "marginl", "marginr", "marginv", "effect", "text")
# The others are given as 0, so that a fault in them does no harm.
_USED_FIELDS = ("start", "end", "style", "name", "text")
# Styles that typesetters give to what is shown but not said.
_NOT_SAID = re.compile(r"(?i)(^|[\W_])(signs?|titles?|notes?|credits?|typeset\w*|on.?screen)($|[\W_\d])")


def _event(field_names: list[str], written: str) -> pysubs2.SSAEvent:
    """``written`` is what follows "Dialogue:". Its last field may hold commas."""
    fields = dict(zip(field_names, written.strip().split(",", len(field_names) - 1), strict=True))
    values = [fields.get(name, "") if name in _USED_FIELDS else "0" for name in _FIELDS]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        event = pysubs2.SSAFile.from_string(f"[Events]\nDialogue: {','.join(values)}", "ass")[0]
    if max(event.start, event.end) > 1000 * MAX_SECONDS:
        raise ValueError("not within 100 hours")
    return event


def _entry(event: pysubs2.SSAEvent, line_number: int) -> Entry:
    """An event's times are in milliseconds."""
    speaker = event.name.strip()
    return Entry(
        event.plaintext,
        start=max(0, event.start) / 1000,
        end=max(0, event.end) / 1000,
        line=line_number,
        voices=(Voice(0, speaker),) if speaker else (),
    )


def read(reading: Reading) -> Transcript:
    field_names = list(_FIELDS)
    entries = []
    for number, line in enumerate(split_lines(reading.text), 1):
        kind, _, rest = line.strip().partition(":")
        if kind.lower() == "format" and "text" in rest.lower():
            field_names = [name.strip().lower().replace("actor", "name") for name in rest.split(",")]
        if kind.lower() != "dialogue":
            continue
        try:
            event = _event(field_names, rest)
        except (ValueError, IndexError, Warning):
            reading.skip(number, f"expected 'Dialogue: {', '.join(field_names)}', with times such as 0:01:02.50")
            continue
        if not (event.is_drawing or _NOT_SAID.search(event.style)):
            entries.append(_entry(event, number))
    if not (entries or reading.warnings or re.search(r"(?im)^\s*\[Events\]", reading.text)):
        raise reading.error(None, "has no [Events], so it is not ASS or SSA")
    # The order of events is that of their layers and styles, and means nothing.
    entries.sort(key=lambda entry: entry.start or 0)
    return Transcript(entries, EDITED)
