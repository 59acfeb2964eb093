"""Segments in other tools' formats."""

from __future__ import annotations

import csv
import html
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from breaksmooth.formats.atomic import join_lines
from breaksmooth.formats.writing import join_words
from breaksmooth.timeline import Segment, TimedWord

Tiers = Mapping[str, Sequence[Segment]]


def _label(number: int, segment: Segment) -> str:
    return join_words([segment.text or ""]) or str(number)


def _clock(seconds: float, separator: str) -> str:
    whole, milliseconds = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}{separator}{milliseconds:03d}"


class Cue(NamedTuple):
    start: float
    end: float
    lines: list[str]
    words: tuple[TimedWord, ...] = ()


def _with_word_times(text: str, cue: Cue) -> str:
    """Escaped, with WebVTT's time in front of each word. A time must lie inside the cue, and after the one before."""
    parts = []
    position = 0
    reached = cue.start
    for word in cue.words:
        first = text.find(word.text, position)
        if first > 0 and reached < word.start < cue.end:
            parts += [html.escape(text[position:first], quote=False), f"<{_clock(word.start, '.')}>"]
            position = first
            reached = word.start
        if first >= 0:
            parts.append(html.escape(text[position : first + len(word.text)], quote=False))
            position = first + len(word.text)
    return "".join([*parts, html.escape(text[position:], quote=False)])


def subtitles(kind: str, cues: Sequence[Cue]) -> str:
    """``kind`` is one of SUBTITLES."""
    blocks = [] if kind == "srt" else ["WEBVTT\n\n"]
    separator = "," if kind == "srt" else "."
    for number, cue in enumerate(cues, 1):
        text = "\n".join(cue.lines)
        if kind == "srt":
            # SRT has no escapes; this arrow is the one thing that would be read as structure.
            text = text.replace("-->", "→")
        else:
            text = _with_word_times(text, cue) if kind == "word-vtt" else html.escape(text, quote=False)
        blocks.append(f"{number}\n{_clock(cue.start, separator)} --> {_clock(cue.end, separator)}\n{text}\n\n")
    return "".join(blocks)


def _a_cue_each(segments: Sequence[Segment]) -> list[Cue]:
    return [Cue(each.start, each.end, [_label(number, each)]) for number, each in enumerate(segments, 1)]


def srt(segments: Sequence[Segment], _: float) -> str:
    return subtitles("srt", _a_cue_each(segments))


def vtt(segments: Sequence[Segment], _: float) -> str:
    return subtitles("vtt", _a_cue_each(segments))


def audacity(segments: Sequence[Segment], _: float) -> str:
    return join_lines(
        f"{each.start:.6f}\t{each.end:.6f}\t{_label(number, each)}" for number, each in enumerate(segments, 1)
    )


def _tiled(segments: Sequence[Segment], duration: float) -> list[list[tuple[float, float, str]]]:
    """A Praat tier has neither gaps nor overlaps, so gaps are filled and overlapping segments get another tier."""
    layers: list[list[tuple[float, float, str]]] = [[]]

    def reached(layer: list[tuple[float, float, str]]) -> float:
        return layer[-1][1] if layer else 0.0

    for number, each in enumerate(segments, 1):
        if all(reached(layer) > each.start for layer in layers):
            layers.append([])
        layer = next(layer for layer in layers if reached(layer) <= each.start)
        layer += [(reached(layer), each.start, ""), (each.start, each.end, _label(number, each))]
    return [[piece for piece in [*layer, (reached(layer), duration, "")] if piece[1] > piece[0]] for layer in layers]


def _textgrid_lines(tiers: Tiers, duration: float) -> Iterator[str]:
    def quoted(text: str) -> str:
        return '"' + text.replace('"', '""') + '"'

    layers = [(name, layer) for name, segments in tiers.items() for layer in _tiled(segments, duration)]
    yield from ('File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {duration}")
    yield from ("tiers? <exists>", f"size = {len(layers)}", "item []:")
    for number, (name, layer) in enumerate(layers, 1):
        yield f"    item [{number}]:"
        heading = ('class = "IntervalTier"', f"name = {quoted(name)}", "xmin = 0", f"xmax = {duration}")
        yield from (f"        {line}" for line in (*heading, f"intervals: size = {len(layer)}"))
        for index, (start, end, text) in enumerate(layer, 1):
            yield f"        intervals [{index}]:"
            yield from (
                f"            {line}" for line in (f"xmin = {start}", f"xmax = {end}", f"text = {quoted(text)}")
            )


def textgrid(segments: Sequence[Segment], duration: float, tier: str = "segments") -> str:
    tiers = {tier: segments}
    if words := [Segment(word.start, word.end, text=word.text) for each in segments for word in each.words]:
        tiers["words"] = words
    return join_lines(_textgrid_lines(tiers, max([duration, *(each.end for each in segments)])))


def mustc_yaml(segments: Tiers, audio_names: Mapping[str, str]) -> str:
    import yaml

    entries = [
        {
            "duration": round(each.duration, 3),
            "offset": each.start,
            "speaker_id": each.speaker,
            "wav": audio_names[name],
        }
        for name in segments
        for each in segments[name]
    ]
    return str(yaml.safe_dump(entries, default_flow_style=None, allow_unicode=True, width=1 << 20))


def as_json(entries: Sequence[Mapping[str, Any]]) -> str:
    return (
        json.dumps({"format": "breaksmooth-export", "version": 1, "segments": entries}, indent=1, ensure_ascii=False)
        + "\n"
    )


def _csv_cell(value: Any) -> Any:
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return round(value, 4) if isinstance(value, float) else value


def csv_text(fields: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [fields, *([_csv_cell(row.get(name)) for name in fields] for row in rows)]
    )
    return text.getvalue()


def json_lines(entries: Iterable[Mapping[str, Any]]) -> str:
    return join_lines(json.dumps(entry) for entry in entries)


# The formats that have a file for each recording: its extension, and how to write it.
PER_RECORDING: dict[str, tuple[str, Callable[[Sequence[Segment], float], str]]] = {
    "textgrid": ("TextGrid", textgrid),
    "audacity": ("labels.txt", audacity),
    "srt": ("srt", srt),
    "vtt": ("vtt", vtt),
    "word-vtt": ("words.vtt", vtt),
}
SUBTITLES = ("srt", "vtt", "word-vtt")
CLIPS = ("wav", "flac", "source-wav", "source-flac")
FORMATS = ("rttm", "yaml", "json", "csv", "ctm", *PER_RECORDING, "html", *CLIPS, "lhotse", "nemo", "audiofolder")
