"""SubStation Alpha, ASS and SSA. pysubs2 reads each event, so that a bad one costs only itself."""

from __future__ import annotations

import re
import warnings

import pysubs2

from breaksmooth.formats.text import MAX_SECONDS, split_lines
from breaksmooth.transcripts.stated import EDITED, Entry, Reading, Transcript, Voice

# The order that pysubs2 takes the fields to be in, whatever the file's Format line says.
_FIELDS = ("layer", "start", "end", "style", "name", "marginl", "marginr", "marginv", "effect", "text")
# Styles that typesetters give to what is shown but not said.
_NOT_SAID = re.compile(r"(?i)(^|[\W_])(signs?|titles?|notes?|credits?|typeset\w*|on.?screen)($|[\W_\d])")


def _event(fields: dict[str, str]) -> pysubs2.SSAEvent:
    values = [fields.get(name, "") if name in ("start", "end", "style", "name", "text") else "0" for name in _FIELDS]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return pysubs2.SSAFile.from_string(f"[Events]\nDialogue: {','.join(values)}", "ass")[0]


def read(reading: Reading) -> Transcript:
    names = list(_FIELDS)
    entries = []
    for number, line in enumerate(split_lines(reading.text), 1):
        kind, _, rest = line.strip().partition(":")
        if kind.lower() == "format" and "text" in rest.lower():
            names = [name.strip().lower().replace("actor", "name") for name in rest.split(",")]
        if kind.lower() != "dialogue":
            continue
        try:
            event = _event(dict(zip(names, rest.strip().split(",", len(names) - 1), strict=True)))
            if max(event.start, event.end) > 1000 * MAX_SECONDS:
                raise ValueError
        except (ValueError, IndexError, Warning):
            reading.skip(number, f"expected 'Dialogue: {', '.join(names)}', with times such as 0:01:02.50")
            continue
        if not (event.is_drawing or _NOT_SAID.search(event.style)):
            voices = (Voice(0, event.name.strip()),) if event.name.strip() else ()
            start, end = (max(0, time) / 1000 for time in (event.start, event.end))
            entries.append(Entry(event.plaintext, start, end, number, voices=voices))
    if not (entries or reading.warnings or re.search(r"(?im)^\s*\[Events\]", reading.text)):
        raise reading.error(None, "has no [Events], so it is not ASS or SSA")
    # The order of events is that of their layers and styles, and means nothing.
    return Transcript(sorted(entries, key=lambda entry: entry.start or 0), EDITED)
