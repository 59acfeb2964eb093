"""The AMI meeting corpus, from its NXT annotations, zipped or not.

Some words have no times, some audio files are missing or stereo, and annotations may run past the audio.
"""

from __future__ import annotations

import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.config.load import resolve_path
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora.corpus import Corpus, audio_files, source_of
from breaksmooth.errors import BreaksmoothError, located, suggestion
from breaksmooth.formats.nist import in_time_order
from breaksmooth.formats.text import parse_seconds, read_bytes
from breaksmooth.formats.xml_file import MAX_XML_BYTES, Element, parse_xml
from breaksmooth.timeline import Segment, Word

SPLITS = ("train", "dev", "test", "scenario", "all")
_SCENARIO = re.compile(r"ES20(0[2-9]|1[0-6])|IS100\d|TS30(0[3-9]|1[0-2])")
_HELD_OUT = {
    "dev": ("ES2003", "ES2011", "IS1008", "TS3004", "TS3006"),
    "test": ("ES2004", "ES2014", "IS1009", "TS3003", "TS3007"),
}


def in_split(meeting: str, split: str) -> bool:
    if split in _HELD_OUT:
        return meeting.startswith(_HELD_OUT[split])
    held_out = split == "train" and any(map(meeting.startswith, _HELD_OUT.values()))
    return split == "all" or (bool(_SCENARIO.match(meeting)) and not held_out)


@dataclass(frozen=True)
class Participant:
    meeting: str
    agent: str
    name: str
    channel: str


class Annotations:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            if path.is_dir():
                names = [str(file.relative_to(path)) for file in path.rglob("*.xml")]
            else:
                # Kept open, since reading its index again for each of thousands of members is slow.
                self._archive = zipfile.ZipFile(path)
                names = self._archive.namelist()
        except zipfile.BadZipFile:
            raise located(path, None, "not a complete zip file") from None
        self._members = {Path(name).name: name for name in names if not Path(name).name.startswith(".")}
        if not any(name.endswith(".segments.xml") for name in self._members):
            raise located(path, None, "holds no segments/*.segments.xml; expected AMI's manual annotations")

    def _document(self, name: str) -> Element:
        if name not in self._members:
            return Element("", {}, 0)
        where = self._path / self._members[name]
        if self._path.is_dir():
            return parse_xml(read_bytes(where, MAX_XML_BYTES), where)
        try:
            if self._archive.getinfo(self._members[name]).file_size > MAX_XML_BYTES:
                raise located(where, None, f"larger than the limit of {MAX_XML_BYTES >> 20} MB")
            return parse_xml(self._archive.read(self._members[name]), where)
        except (zipfile.BadZipFile, zlib.error):
            raise located(where, None, "damaged in the zip file") from None

    def _times(self, element: Element, name: str, keys: tuple[str, str]) -> tuple[float, float] | None:
        if not all(element.attributes.get(key) for key in keys):
            return None
        try:
            start, end = (parse_seconds(element.attributes[key]) for key in keys)
        except ValueError as error:
            raise located(self._path / self._members[name], element.line, str(error)) from None
        return (start, end) if end > start else None

    def participants(self, split: str) -> Iterator[Participant]:
        known = {
            (meeting.attributes.get("observation"), speaker.attributes.get("nxt_agent")): speaker.attributes
            for meeting in self._document("meetings.xml").find_all("meeting")
            for speaker in meeting.find_all("speaker")
        }
        for name in sorted(self._members):
            if (match := re.fullmatch(r"(\w+)\.([A-Z])\.segments\.xml", name)) and in_split(match[1], split):
                meeting, agent = match.groups()
                facts = known.get((meeting, agent), {})
                channel = facts.get("channel", str(ord(agent) - ord("A")))
                yield Participant(meeting, agent, facts.get("global_name", f"{meeting}_{agent}"), channel)

    def speech(self, who: Participant) -> tuple[list[Segment], list[Word]]:
        words_file, segments_file = (f"{who.meeting}.{who.agent}.{kind}.xml" for kind in ("words", "segments"))
        roots = [part for part in self._document(words_file).content if isinstance(part, Element)]
        tokens = [part for root in roots for part in root.content if isinstance(part, Element)]
        position = {each.attributes.get("nite:id"): index for index, each in enumerate(tokens)}
        spoken = {id(each) for each in tokens if each.tag == "w" and not each.attributes.get("punc")}
        words = [
            Word(*times, "_".join(each.text.split()))
            for each in tokens
            if id(each) in spoken
            and each.text.strip()
            and (times := self._times(each, words_file, ("starttime", "endtime")))
        ]
        segments = []
        for element in self._document(segments_file).find_all("segment"):
            links = " ".join(child.attributes.get("href", "") for child in element.find_all("nite:child"))
            ends = [position[name] for name in re.findall(r"id\(([^()]*)\)", links) if name in position]
            covered = tokens[min(ends) : max(ends) + 1] if ends else []
            text = " ".join(each.text for each in covered if id(each) in spoken) if tokens else None
            if times := self._times(element, segments_file, ("transcriber_start", "transcriber_end")):
                segments.append(Segment(*times, who.name, text))
        return segments, words


def find_annotations(root: Path) -> Path:
    if root.is_file() or (root / "segments").is_dir():
        return root
    for folder in (root, root.absolute().parent):
        for pattern in ("annotations", "ami_public_manual*"):
            for path in sorted(folder.glob(pattern)):
                return path
    raise located(root, None, "no ami_public_manual*.zip here or beside it; name it with 'annotations'")


def read(root: Path, settings: CorpusSettings) -> Corpus:
    split = settings.split or "train"
    if split not in SPLITS:
        raise BreaksmoothError(f"AMI has no split '{split}'; {suggestion(split, SPLITS)}")
    annotations = Annotations(resolve_path(settings.annotations) if settings.annotations else find_annotations(root))
    files = {file.stem: file for file in audio_files(root)}
    segments, words = defaultdict[str, list[Segment]](list), defaultdict[str, list[Word]](list)
    for who in annotations.participants(split):
        # "Headset" alone means each participant's own microphone, with only their speech.
        microphone = f"Headset-{who.channel}" if settings.microphone == "Headset" else settings.microphone
        if microphone.startswith("Headset-") and microphone != f"Headset-{who.channel}":
            continue
        recording = f"{who.meeting}.{microphone}"
        own_segments, own_words = annotations.speech(who) if recording in files else ([], [])
        segments[recording] += own_segments
        words[recording] += own_words
    audio = {recording: source_of(files[recording]) for recording in segments if recording in files}
    return Corpus(audio, in_time_order(segments), in_time_order(words))
