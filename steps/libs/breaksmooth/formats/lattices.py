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
from breaksmooth.formats.text import (
    MAX_TEXT_BYTES,
    Row,
    decode,
    parse_number,
    parse_seconds,
    read_bytes,
    split_lines,
    too_large,
)

# Kaldi's epsilon, HTK's null words, the marks of a sentence's ends, silences and noises.
_NOT_A_WORD = re.compile(r"0|!.*|<(s|/s|sil|eps|noise)>|\[.*\]|\+.*\+|sil|sp|\(null\)", re.I)
_GZIP_MARK = b"\x1f\x8b"
# How far into a file to look for the mark of Kaldi's binary form, for pocketsphinx's comment, and for an SLF's name.
_BINARY_MARK_BYTES = 1000
_SPHINX_MARK_CHARACTERS = 200
_SLF_HEADER_CHARACTERS = 10_000

_SLF_FIELD = re.compile(r"""(\w+)=("[^"]*"|\S*)""")
_SLF_UTTERANCE = re.compile(r"""(?<!\S)(?:U|UTTERANCE)=(?:"([^"]*)"|(\S+))""")
# SLF has two names for each field. This gives the one that is used here.
_SLF_NAMES = {
    "time": "t",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
    "language": "l",
    "U": "UTTERANCE",
    "LINKS": "L",
}
# Keeps the logarithm of a link's posterior finite.
_LEAST_POSTERIOR = 1e-30

# A key is alone on its line. A final state may be too, but it is a number and follows no blank line.
_BEFORE_KALDI_KEY = re.compile(r"\n(?=[ \t]*(?!\d+\s)(?!\d+\Z)[^#\s])|\n[ \t]*\n(?=[ \t]*\d+[ \t]*\n)")
_ALIGN_THEM = (
    "write them with lattice-align-words LANG/phones/word_boundary.int final.mdl ark:IN ark,t:OUT, "
    "or with lattice-align-words-lexicon"
)


class Arc(NamedTuple):
    """From one node to another. One that is not a word is a silence, a noise or empty."""

    source: int
    target: int
    cost: float
    is_word: bool


@dataclass(frozen=True)
class Lattice:
    """Costs are negative log scores. An arc comes after every arc into its source.

    ``times`` has each node's time in seconds, ``start`` is the first node, and ``finals`` has each last node's cost.
    """

    arcs: list[Arc]
    times: dict[int, float]
    start: int
    finals: dict[int, float]


def _topologically_sorted(arcs: list[Arc], first_row: Row) -> list[Arc]:
    sorter = TopologicalSorter[int]()
    for arc in arcs:
        sorter.add(arc.target, arc.source)
    try:
        ranks = {node: rank for rank, node in enumerate(sorter.static_order())}
    except CycleError:
        raise first_row.error("this lattice has a cycle") from None
    return sorted(arcs, key=lambda arc: ranks[arc.source])


class _SlfLine(dict[str, str]):
    """The NAME=VALUE pairs of a line. A node's line has I=, a link's has J=, and the others are the header."""

    def __init__(self, row: Row) -> None:
        pairs = _SLF_FIELD.findall(row.text)
        super().__init__((_SLF_NAMES.get(name, name), value.strip('"')) for name, value in pairs)
        self.row = row

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self and default is None:
            raise self.row.error(f"has no {name}=")
        parse = parse_seconds if name == "t" else parse_number
        try:
            return parse(self.get(name, default))
        except ValueError as error:
            raise self.row.error(f"{name}= {error}") from None


def _slf_header(lines: list[_SlfLine]) -> _SlfLine:
    header = _SlfLine(lines[0].row)
    for line in lines:
        if not line:
            raise line.row.error("expected NAME=VALUE fields")
        if "I" not in line and "J" not in line:
            header.update(line)
    return header


def _costs_from_posteriors(links: list[_SlfLine]) -> list[float]:
    """Each link's cost is that of taking it, of all the links that leave its node."""
    posteriors = [max(link.number("p"), _LEAST_POSTERIOR) for link in links]
    node_totals = defaultdict[str | None, float](float)
    for link, posterior in zip(links, posteriors, strict=True):
        node_totals[link.get("S")] += posterior
    return [math.log(node_totals[link.get("S")] / posterior) for link, posterior in zip(links, posteriors, strict=True)]


def _link_costs(links: list[_SlfLine], header: _SlfLine) -> list[float]:
    # pocketsphinx writes no language scores, but its links' posteriors hold them.
    if all("p" in link for link in links) and not any("l" in link for link in links):
        return _costs_from_posteriors(links)
    acoustic_scale = header.number("acscale", 1)
    language_scale = header.number("lmscale", 1)
    word_penalty = header.number("wdpenalty", 0)
    costs = []
    for link in links:
        penalty = 0.0 if link.get("W") == "!NULL" else word_penalty
        costs.append(-acoustic_scale * link.number("a", 0) - language_scale * link.number("l", 0) - penalty)
    return costs


def _slf_arc(link: _SlfLine, cost: float, nodes: dict[int, _SlfLine], from_sphinx: bool) -> Arc:
    source = int(link.number("S"))
    target = int(link.number("E"))
    if source not in nodes or target not in nodes:
        raise link.row.error("links a node that has no I= line")
    # A word on a node ends there in HTK, but starts there in pocketsphinx.
    word_node = nodes[source if from_sphinx else target]
    word = link.get("W") or word_node.get("W", "!NULL")
    # Only in Kaldi is 0 the empty word.
    is_word = word == "0" or not _NOT_A_WORD.fullmatch(word)
    return Arc(source, target, cost, is_word)


def _parse_slf(rows: list[Row], from_sphinx: bool) -> Lattice:
    lines = [_SlfLine(row) for row in rows]
    nodes = {int(line.number("I")): line for line in lines if "I" in line}
    links = [line for line in lines if "J" in line]
    header = _slf_header(lines)
    if not links or len(links) < header.number("L", 0):
        stated_count = header.get("L", "unstated number of")
        raise rows[-1].error(f"the lattice ends after {len(links)} of its {stated_count} links")

    costs = _link_costs(links, header)
    arcs = [_slf_arc(link, cost, nodes, from_sphinx) for link, cost in zip(links, costs, strict=True)]
    arcs = _topologically_sorted(arcs, rows[0])
    if "end" in header:
        final_nodes = [int(header.number("end"))]
    else:
        sources = {arc.source for arc in arcs}
        final_nodes = [node for node in nodes if node not in sources]
    times = {node: line.number("t") for node, line in nodes.items()}
    start = int(header.number("start", arcs[0].source))
    return Lattice(arcs, times, start, dict.fromkeys(final_nodes, 0.0))


def _kaldi_weight(row: Row, index: int, acoustic_scale: float) -> tuple[float, int]:
    """The cost, and the number of the decoder's frames, from the GRAPH,ACOUSTIC,ALIGNMENT in a field."""
    try:
        graph, acoustic, alignment = (row.rest(index) or "0,0,").split(",")
        cost = math.inf if "inf" in graph.lower() else parse_number(graph) + acoustic_scale * parse_number(acoustic)
    except ValueError:
        raise row.error(f"expected 'FROM TO WORD GRAPH,ACOUSTIC,ALIGNMENT'; {_ALIGN_THEM}") from None
    frame_count = len(alignment.split("_")) if alignment else 0
    return cost, frame_count


def _parse_kaldi(key: Row, rows: list[Row], frame_shift: float, acoustic_scale: float) -> Lattice:
    """A row is an arc, FROM TO WORD [WEIGHT], or a final state, STATE [WEIGHT]."""
    arcs = []
    finals = {}
    frame_counts = {}
    # A decoder puts a word on any arc near its sound. Once aligned, each word has frames and no final state has.
    unaligned_rows = []
    for row in rows:
        state = int(row.value(0, "state"))
        if len(row.fields) > 2:
            target = int(row.value(1, "state"))
            cost, frame_count = _kaldi_weight(row, 3, acoustic_scale)
            is_word = not _NOT_A_WORD.fullmatch(row.fields[2])
            arcs.append(Arc(state, target, cost, is_word))
            frame_counts[state, target] = frame_count
            if is_word and frame_count == 0:
                unaligned_rows.append(row)
        else:
            cost, frame_count = _kaldi_weight(row, 1, acoustic_scale)
            finals[state] = cost
            if frame_count > 0:
                unaligned_rows.append(row)

    if not arcs:
        return Lattice([], {0: 0.0}, 0, finals)
    if not any(frame_counts.values()):
        raise key.error(f"the lattice '{key.text}' has no alignments, and so no times")
    if unaligned_rows:
        raise unaligned_rows[0].error(f"the arcs of '{key.text}' do not start and end with their words; {_ALIGN_THEM}")
    if not finals:
        raise rows[-1].error(f"the lattice '{key.text}' ends without a final state")

    start = arcs[0].source
    arcs = _topologically_sorted(arcs, key)
    times = {start: 0.0}
    for arc in arcs:
        if arc.source in times:
            times[arc.target] = times[arc.source] + frame_shift * frame_counts[arc.source, arc.target]
    return Lattice(arcs, times, start, finals)


class LatticeText(NamedTuple):
    """One lattice as it is written, with the names that it may go by and where it stands."""

    names: list[str]
    path: str
    first_line: int
    text: str
    from_kaldi: bool

    def parsed(self, frame_shift: float, acoustic_scale: float) -> Lattice:
        """The arguments matter only for Kaldi's lattices. ``frame_shift`` is the decoder's, in seconds."""
        path = Path(self.path)
        rows = []
        for number, line in enumerate(split_lines(self.text), self.first_line):
            text = line.strip()
            if text and not text.startswith("#"):
                rows.append(Row(path, number, text, text.split()))
        if self.from_kaldi:
            return _parse_kaldi(rows[0], rows[1:], frame_shift, acoustic_scale)
        return _parse_slf(rows, from_sphinx="PocketSphinx" in self.text[:_SPHINX_MARK_CHARACTERS])


def _text_of(path: Path) -> str:
    data = read_bytes(path)
    if data.startswith(_GZIP_MARK):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise located(path, None, "a damaged or unfinished gzip file") from None
    if len(data) > MAX_TEXT_BYTES:
        raise too_large(path, MAX_TEXT_BYTES)
    if b"compactlattice" in data[:_BINARY_MARK_BYTES]:
        raise located(path, None, f"holds binary lattices; {_ALIGN_THEM}")
    return decode(data, path)


def _slf_text(path: Path, text: str) -> LatticeText:
    """An SLF file is one lattice. It goes by the file's stem, and by any name in its header."""
    names = [Path(path.name.removesuffix(".gz")).stem]
    stated = _SLF_UTTERANCE.search(text[:_SLF_HEADER_CHARACTERS])
    if stated:
        quoted_name, bare_name = stated.groups("")
        names.append(quoted_name or bare_name)
    return LatticeText(names, str(path), 1, text, from_kaldi=False)


def _kaldi_texts(path: Path, text: str, first_offset: int) -> Iterator[LatticeText]:
    """A Kaldi archive has many lattices, each under its key. The first key is at ``first_offset`` in the text."""
    key_offsets = (match.end() for match in _BEFORE_KALDI_KEY.finditer(text))
    later_offsets = [offset for offset in key_offsets if offset > first_offset]
    line = text.count("\n", 0, first_offset) + 1
    for start, end in pairwise([first_offset, *later_offsets, len(text)]):
        lattice = text[start:end]
        key = lattice.partition("\n")[0].strip()
        yield LatticeText([key], str(path), line, lattice, from_kaldi=True)
        line += lattice.count("\n")


def lattice_texts(path: Path) -> Iterator[LatticeText]:
    """The lattices in a file of either form, which may be gzipped. This is much quicker than parsing them."""
    text = _text_of(path)
    # Up to the first character of the first line that is not a comment.
    opening = re.search(r"^[ \t]*[^#\s]", text, re.M)
    if not opening:
        raise located(path, None, "holds no lattice")
    if _SLF_FIELD.match(text, opening.end() - 1):
        yield _slf_text(path, text)
    else:
        yield from _kaldi_texts(path, text, opening.start())


def read_lattices(
    path: Path, frame_shift: float = 0.01, acoustic_scale: float = 0.1
) -> Iterator[tuple[list[str], Lattice]]:
    """Each lattice in a file, after the names that it may go by. The arguments are as for LatticeText.parsed."""
    return ((lattice.names, lattice.parsed(frame_shift, acoustic_scale)) for lattice in lattice_texts(path))
