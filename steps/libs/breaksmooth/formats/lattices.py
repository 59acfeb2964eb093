"""Word lattices as HTK's SLF and as Kaldi's text."""

from __future__ import annotations

import gzip
import io
import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from breaksmooth.errors import located
from breaksmooth.formats.text import MAX_TEXT_BYTES, Row, decode, parse_number, parse_seconds, read_bytes, split_lines

_NOT_A_WORD = re.compile(r"0|!.*|<(s|/s|sil|eps|noise)>|\[.*\]|\+.*\+|sil|sp|\(null\)", re.I)
_FIELD = re.compile(r"""(\w+)=("[^"]*"|\S*)""")
# A key is alone on its line. A final state may be too, but it is a number and follows no blank line.
_BEFORE_KEY = re.compile(r"\n(?=[ \t]*(?!\d+\s)(?!\d+\Z)[^#\s])|\n[ \t]*\n(?=[ \t]*\d+[ \t]*\n)")
_ALIGN_THEM = (
    "write them with lattice-align-words LANG/phones/word_boundary.int final.mdl ark:IN ark,t:OUT, "
    "or with lattice-align-words-lexicon"
)
_SHORT_NAMES = {
    "time": "t",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
    "language": "l",
    "U": "UTTERANCE",
    "LINKS": "L",
}


class Arc(NamedTuple):
    source: int
    target: int
    cost: float
    is_word: bool


@dataclass(frozen=True)
class Lattice:
    """Costs are negative log scores, and times are seconds. An arc comes after every arc into its source."""

    arcs: list[Arc]
    times: dict[int, float]
    start: int
    finals: dict[int, float]


def _in_order(arcs: list[Arc], first: Row) -> list[Arc]:
    sorter = TopologicalSorter[int]()
    for arc in arcs:
        sorter.add(arc.target, arc.source)
    try:
        places = {node: place for place, node in enumerate(sorter.static_order())}
    except CycleError:
        raise first.error("this lattice has a cycle") from None
    return sorted(arcs, key=lambda arc: places[arc.source])


class _Fields(dict[str, str]):
    """The NAME=VALUE pairs of an SLF line."""

    def __init__(self, row: Row) -> None:
        super().__init__((_SHORT_NAMES.get(name, name), value.strip('"')) for name, value in _FIELD.findall(row.text))
        self.row = row

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self and default is None:
            raise self.row.error(f"has no {name}=")
        try:
            return (parse_seconds if name == "t" else parse_number)(self.get(name, default))
        except ValueError as error:
            raise self.row.error(f"{name}= {error}") from None


def _link_costs(links: list[_Fields], header: _Fields) -> list[float]:
    if all("p" in link for link in links) and not any("l" in link for link in links):
        # pocketsphinx writes no language scores, but its links' posteriors hold them.
        chances, totals = [max(link.number("p"), 1e-30) for link in links], defaultdict[str | None, float](float)
        for link, chance in zip(links, chances, strict=True):
            totals[link.get("S")] += chance
        return [math.log(totals[link.get("S")] / chance) for link, chance in zip(links, chances, strict=True)]
    acoustic, language, penalty = (header.number(*each) for each in (("acscale", 1), ("lmscale", 1), ("wdpenalty", 0)))
    return [
        -acoustic * link.number("a", 0) - language * link.number("l", 0) - penalty * (link.get("W") != "!NULL")
        for link in links
    ]


def _slf(rows: list[Row], from_sphinx: bool) -> Lattice:
    lines, header = [_Fields(row) for row in rows], _Fields(rows[0])
    nodes = {int(line.number("I")): line for line in lines if "I" in line}
    links = [line for line in lines if "J" in line]
    for line in (line for line in lines if "I" not in line and "J" not in line):
        if not line:
            raise line.row.error("expected NAME=VALUE fields")
        header.update(line)
    if not links or len(links) < header.number("L", 0):
        raise rows[-1].error(
            f"the lattice ends after {len(links)} of its {header.get('L', 'unstated number of')} links"
        )
    arcs = []
    for link, cost in zip(links, _link_costs(links, header), strict=True):
        source, target = int(link.number("S")), int(link.number("E"))
        if source not in nodes or target not in nodes:
            raise link.row.error("links a node that has no I= line")
        # A word on a node ends there in HTK, but starts there in pocketsphinx.
        word = link.get("W") or nodes[source if from_sphinx else target].get("W", "!NULL")
        arcs.append(Arc(source, target, cost, not _NOT_A_WORD.fullmatch(word) or word == "0"))
    arcs, sources = _in_order(arcs, rows[0]), {arc.source for arc in arcs}
    ends = [int(header.number("end"))] if "end" in header else [node for node in nodes if node not in sources]
    times = {node: line.number("t") for node, line in nodes.items()}
    return Lattice(arcs, times, int(header.number("start", arcs[0].source)), dict.fromkeys(ends, 0.0))


def _kaldi_weight(row: Row, index: int, acoustic_scale: float) -> tuple[float, int]:
    """The cost, and the number of frames."""
    try:
        graph, acoustic, alignment = (row.rest(index) or "0,0,").split(",")
        cost = math.inf if "inf" in graph.lower() else parse_number(graph) + acoustic_scale * parse_number(acoustic)
    except ValueError:
        raise row.error(f"expected 'FROM TO WORD GRAPH,ACOUSTIC,ALIGNMENT'; {_ALIGN_THEM}") from None
    return cost, len(alignment.split("_")) if alignment else 0


def _kaldi(key: Row, rows: list[Row], frame_shift: float, acoustic_scale: float) -> Lattice:
    arcs, finals, lengths = [], {}, {}
    # A decoder puts a word on any arc near its sound. Once aligned, each word has frames and no final state has.
    unaligned: list[Row] = []
    for row in rows:
        is_arc = len(row.fields) > 2
        states = [int(row.value(index, "state")) for index in range(1 + is_arc)]
        cost, frames = _kaldi_weight(row, 3 if is_arc else 1, acoustic_scale)
        if is_arc:
            arcs.append(Arc(states[0], states[1], cost, not _NOT_A_WORD.fullmatch(row.fields[2])))
            lengths[states[0], states[1]] = frames
        else:
            finals[states[0]] = cost
        is_misplaced = arcs[-1].is_word and not frames if is_arc else frames > 0
        if is_misplaced:
            unaligned.append(row)
    if arcs and not any(lengths.values()):
        raise key.error(f"the lattice '{key.text}' has no alignments, and so no times")
    if arcs and unaligned:
        raise unaligned[0].error(f"the arcs of '{key.text}' do not start and end with their words; {_ALIGN_THEM}")
    if arcs and not finals:
        raise rows[-1].error(f"the lattice '{key.text}' ends without a final state")
    start = arcs[0].source if arcs else 0
    arcs, times = _in_order(arcs, key), {start: 0.0}
    for arc in (arc for arc in arcs if arc.source in times):
        times[arc.target] = times[arc.source] + frame_shift * lengths[arc.source, arc.target]
    return Lattice(arcs, times, start, finals)


def _text_of(path: Path) -> str:
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise located(path, None, "a damaged or unfinished gzip file") from None
    if len(data) > MAX_TEXT_BYTES:
        raise located(path, None, f"larger than the limit of {MAX_TEXT_BYTES >> 20} MB")
    if b"compactlattice" in data[:1000]:
        raise located(path, None, f"holds binary lattices; {_ALIGN_THEM}")
    return decode(data, path)


class LatticeText(NamedTuple):
    """One lattice as it is written, with the names that it may go by and where it stands."""

    names: list[str]
    path: str
    first_line: int
    text: str
    from_kaldi: bool

    def parsed(self, frame_shift: float, acoustic_scale: float) -> Lattice:
        lines = ((number, line.strip()) for number, line in enumerate(split_lines(self.text), self.first_line))
        rows = [Row(Path(self.path), number, line, line.split()) for number, line in lines if line and line[0] != "#"]
        return (
            _kaldi(rows[0], rows[1:], frame_shift, acoustic_scale)
            if self.from_kaldi
            else _slf(rows, "PocketSphinx" in self.text[:200])
        )


def lattice_texts(path: Path) -> Iterator[LatticeText]:
    """Much quicker than parsing them."""
    text = _text_of(path)
    if not (first := re.search(r"^[ \t]*[^#\s]", text, re.M)):
        raise located(path, None, "holds no lattice")
    if _FIELD.match(text, first.end() - 1):
        named = re.findall(r"""(?<!\S)(?:U|UTTERANCE)=(?:"([^"]*)"|(\S+))""", text[:10_000])[:1]
        yield LatticeText([Path(path.name.removesuffix(".gz")).stem, *map("".join, named)], str(path), 1, text, False)
        return
    starts, line = (
        sorted({first.start(), *(key.end() for key in _BEFORE_KEY.finditer(text))}),
        text.count("\n", 0, first.start()) + 1,
    )
    for start, end in pairwise([*(start for start in starts if start >= first.start()), len(text)]):
        yield LatticeText([text[start:end].partition("\n")[0].strip()], str(path), line, text[start:end], True)
        line += text.count("\n", start, end)


def read_lattices(
    path: Path, frame_shift: float = 0.01, acoustic_scale: float = 0.1
) -> Iterator[tuple[list[str], Lattice]]:
    return ((each.names, each.parsed(frame_shift, acoustic_scale)) for each in lattice_texts(path))
