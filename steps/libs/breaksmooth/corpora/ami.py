"""The AMI meeting corpus, from its NXT annotations, zipped or not.

Some words have no times, some audio files are missing or stereo, and annotations may run past the audio.
"""

from __future__ import annotations

import re
import zipfile
import zlib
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
# The meetings in which the participants play a design team. Every split but "all" is drawn from these.
_SCENARIO = re.compile(r"ES20(0[2-9]|1[0-6])|IS100\d|TS30(0[3-9]|1[0-2])")
_HELD_OUT_PREFIXES = {
    "dev": ("ES2003", "ES2011", "IS1008", "TS3004", "TS3006"),
    "test": ("ES2004", "ES2014", "IS1009", "TS3003", "TS3007"),
}
_SEGMENTS_FILE = re.compile(r"(?P<meeting>\w+)\.(?P<agent>[A-Z])\.segments\.xml")
# A segment links to its first and last token, as in ES2002a.A.words.xml#id(FIRST)..id(LAST).
_LINKED_ID = re.compile(r"id\(([^()]*)\)")


def in_split(meeting: str, split: str) -> bool:
    """Whether a meeting, such as ES2003a, belongs to one of ``SPLITS``."""
    if split == "all":
        return True
    if split in _HELD_OUT_PREFIXES:
        return meeting.startswith(_HELD_OUT_PREFIXES[split])
    if split == "train" and any(meeting.startswith(prefixes) for prefixes in _HELD_OUT_PREFIXES.values()):
        return False
    return bool(_SCENARIO.match(meeting))


@dataclass(frozen=True)
class Participant:
    """One person in one meeting. ``agent`` is their letter in its file names, and ``channel`` numbers their headset."""

    meeting: str
    agent: str
    name: str
    channel: str


def _children(element: Element) -> list[Element]:
    return [part for part in element.content if isinstance(part, Element)]


def _is_spoken(token: Element) -> bool:
    """The other tokens are punctuation, laughter, gaps and the like."""
    return token.tag == "w" and not token.attributes.get("punc")


def _text_of(segment: Element, tokens: list[Element], index_of_id: dict[str | None, int]) -> str:
    links = " ".join(child.attributes.get("href", "") for child in segment.find_all("nite:child"))
    indices = [index_of_id[token_id] for token_id in _LINKED_ID.findall(links) if token_id in index_of_id]
    if not indices:
        return ""
    covered = tokens[min(indices) : max(indices) + 1]
    return " ".join(token.text for token in covered if _is_spoken(token))


class Annotations:
    """AMI's manual annotations, in a folder or a zip file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            if path.is_dir():
                members = [str(file.relative_to(path)) for file in path.rglob("*.xml")]
            else:
                # Kept open, since reading its index again for each of thousands of members is slow.
                self._archive = zipfile.ZipFile(path)
                members = self._archive.namelist()
        except zipfile.BadZipFile:
            raise located(path, None, "not a complete zip file") from None
        # From a file's bare name to its path in the folder or the archive.
        self._members = {Path(member).name: member for member in members if not Path(member).name.startswith(".")}
        if not any(name.endswith(".segments.xml") for name in self._members):
            raise located(path, None, "holds no segments/*.segments.xml; expected AMI's manual annotations")

    def _document(self, file_name: str) -> Element:
        """A missing file reads as an empty one."""
        if file_name not in self._members:
            return Element("", {}, 0)
        member = self._members[file_name]
        path = self._path / member
        if self._path.is_dir():
            return parse_xml(read_bytes(path, MAX_XML_BYTES), path)
        try:
            if self._archive.getinfo(member).file_size > MAX_XML_BYTES:
                raise located(path, None, f"larger than the limit of {MAX_XML_BYTES >> 20} MB")
            return parse_xml(self._archive.read(member), path)
        except (zipfile.BadZipFile, zlib.error):
            raise located(path, None, "damaged in the zip file") from None

    def _times(self, element: Element, file_name: str, start_key: str, end_key: str) -> tuple[float, float] | None:
        """An element's start and end in seconds, if it has both and lasts any time."""
        if not element.attributes.get(start_key) or not element.attributes.get(end_key):
            return None
        try:
            start = parse_seconds(element.attributes[start_key])
            end = parse_seconds(element.attributes[end_key])
        except ValueError as error:
            raise located(self._path / self._members[file_name], element.line, str(error)) from None
        return (start, end) if end > start else None

    def participants(self, split: str) -> Iterator[Participant]:
        """Everyone who has a file of segments, in the meetings of a split."""
        speaker_attributes = {
            (meeting.attributes.get("observation"), speaker.attributes.get("nxt_agent")): speaker.attributes
            for meeting in self._document("meetings.xml").find_all("meeting")
            for speaker in meeting.find_all("speaker")
        }
        for file_name in sorted(self._members):
            match = _SEGMENTS_FILE.fullmatch(file_name)
            if not match or not in_split(match["meeting"], split):
                continue
            meeting, agent = match.groups()
            attributes = speaker_attributes.get((meeting, agent), {})
            name = attributes.get("global_name", f"{meeting}_{agent}")
            channel = attributes.get("channel", str(ord(agent) - ord("A")))
            yield Participant(meeting, agent, name, channel)

    def _timed_words(self, tokens: list[Element], file_name: str) -> list[Word]:
        words = []
        for token in tokens:
            if not _is_spoken(token) or not token.text.strip():
                continue
            times = self._times(token, file_name, "starttime", "endtime")
            if times:
                words.append(Word(*times, "_".join(token.text.split())))
        return words

    def speech(self, participant: Participant) -> tuple[list[Segment], list[Word]]:
        """A participant's segments and timed words. Without a file of words, the segments have no text."""
        words_file = f"{participant.meeting}.{participant.agent}.words.xml"
        segments_file = f"{participant.meeting}.{participant.agent}.segments.xml"
        tokens = [token for root in _children(self._document(words_file)) for token in _children(root)]
        words = self._timed_words(tokens, words_file)
        index_of_id = {token.attributes.get("nite:id"): index for index, token in enumerate(tokens)}
        segments = []
        for element in self._document(segments_file).find_all("segment"):
            times = self._times(element, segments_file, "transcriber_start", "transcriber_end")
            if times:
                text = _text_of(element, tokens, index_of_id) if tokens else None
                segments.append(Segment(*times, participant.name, text))
        return segments, words


def _find_annotations(root: Path) -> Path:
    if root.is_file() or (root / "segments").is_dir():
        return root
    for folder in (root, root.absolute().parent):
        for pattern in ("annotations", "ami_public_manual*"):
            matches = sorted(folder.glob(pattern))
            if matches:
                return matches[0]
    raise located(root, None, "no ami_public_manual*.zip here or beside it; name it with 'annotations'")


def _recording_of(participant: Participant, microphone: str) -> str | None:
    """The recording that has a participant's speech. None, if the microphone is someone else's headset."""
    headset = f"Headset-{participant.channel}"
    # "Headset" alone means each participant's own microphone, with only their speech.
    if microphone in ("Headset", headset):
        return f"{participant.meeting}.{headset}"
    if microphone.startswith("Headset-"):
        return None
    return f"{participant.meeting}.{microphone}"


def read(root: Path, settings: CorpusSettings) -> Corpus:
    """One split, through one kind of microphone. A recording whose audio is missing is listed, but with no speech."""
    split = settings.split or "train"
    if split not in SPLITS:
        raise BreaksmoothError(f"AMI has no split '{split}'; {suggestion(split, SPLITS)}")
    annotations = Annotations(resolve_path(settings.annotations) if settings.annotations else _find_annotations(root))
    files = {file.stem: file for file in audio_files(root)}
    segments: dict[str, list[Segment]] = {}
    words: dict[str, list[Word]] = {}
    for participant in annotations.participants(split):
        recording = _recording_of(participant, settings.microphone)
        if recording is None:
            continue
        segments.setdefault(recording, [])
        words.setdefault(recording, [])
        if recording in files:
            their_segments, their_words = annotations.speech(participant)
            segments[recording] += their_segments
            words[recording] += their_words
    audio = {recording: source_of(files[recording]) for recording in segments if recording in files}
    return Corpus(audio, in_time_order(segments), in_time_order(words))
