"""From what a user names (files, folders, a wav.scp, a data directory) to recordings with ids."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from string import ascii_uppercase

from breaksmooth.audio.reader import FileAudio
from breaksmooth.audio.source import Source, from_scp
from breaksmooth.config.schema import EACH, AudioSettings
from breaksmooth.errors import BreaksmoothError, RecordingError, located
from breaksmooth.formats.kaldi_dir import read_segments_file, read_table
from breaksmooth.formats.kaldi_ids import made_unique, recording_ids

AUDIO_EXTENSIONS = frozenset(
    ".wav .wave .bwf .rf64 .w64 .flac .sph .nist .aif .aiff .aifc .au .snd .caf .mp3 .mp2 .mpga .m4a .m4b .aac .ac3 "
    ".ogg .oga .opus .spx .wma .amr .ape .wv .shn .mka .weba .mp4 .m4v .mov .mkv .webm .avi .wmv .asf .flv .mpg .mpeg "
    ".ts .mts .m2ts .ogv .3gp .mxf".split()
)
# Marks a directory of our results, and holds what a rerun needs.
WORK_FOLDER = ".breaksmooth"
# Where exports keep their audio.
CLIP_FOLDERS = ("clips", "source-clips", "audiofolder")
LHOTSE_FOLDER = "lhotse-audio"


def _is_exported_clips(parent: str, name: str) -> bool:
    return name in (*CLIP_FOLDERS, LHOTSE_FOLDER) and os.path.isdir(os.path.join(parent, name, WORK_FOLDER))


def files_under(folder: Path, extensions: frozenset[str]) -> list[Path]:
    """The files with one of these lower-case extensions, at any depth and in a fixed order.

    Hidden files are left out: macOS puts a '._talk.wav' beside each talk.
    So are clips that an earlier run exported, which would otherwise be cut again.
    """

    def refuse(error: OSError) -> None:
        raise located(error.filename, None, str(error.strerror))

    files = []
    visited: set[str] = set()

    def is_searched(parent: str, name: str) -> bool:
        # A link may lead back to a folder that has been searched.
        if name.startswith(".") or os.path.realpath(os.path.join(parent, name)) in visited:
            return False
        return not _is_exported_clips(parent, name)

    for parent, folder_names, file_names in os.walk(folder, onerror=refuse, followlinks=True):
        visited.add(os.path.realpath(parent))
        # os.walk goes on into those that stay in this list.
        folder_names[:] = sorted(name for name in folder_names if is_searched(parent, name))
        for name in sorted(file_names):
            _, extension = os.path.splitext(name)
            if not name.startswith(".") and extension.lower() in extensions:
                files.append(Path(parent, name))
    return files


def _channels_in_segments(directory: Path) -> dict[str, int | None]:
    """The channel of each recording whose segments all name the same one, or None if they name none."""
    if not (directory / "segments").is_file():
        return {}
    channels_named = defaultdict(set)
    for utterance in read_segments_file(directory / "segments"):
        channels_named[utterance.recording].add(utterance.channel)
    return {recording: channels.pop() for recording, channels in channels_named.items() if len(channels) == 1}


def with_audio_settings(source: Source, settings: AudioSettings, channel: int | None = None) -> Source:
    """The source with the settings' channel, track and rate. A ``channel`` given here overrules the settings'."""
    if channel is None and isinstance(settings.channel, int):
        channel = settings.channel
    return source.with_choices(channel, settings.track, settings.rate, settings.convert_all)


def channel_name(channel: int) -> str:
    """A for channel 0, B for 1, and so on, as Kaldi names the sides of a call. After Z comes 27."""
    if channel < len(ascii_uppercase):
        return ascii_uppercase[channel]
    return str(channel + 1)


def _channels_to_split(source: Source) -> int:
    if source.channel is not None:
        return 1
    try:
        return FileAudio(source).channel_count()
    except RecordingError:
        # Audio that cannot be read is left to fail with the rest of its work.
        return 1


def _split_into_channels(recordings: Mapping[str, Source]) -> dict[str, Source]:
    """Each channel becomes a recording of its own."""
    names = []
    sources = []
    for recording, source in recordings.items():
        channel_count = _channels_to_split(source)
        if channel_count > 1:
            for channel in range(channel_count):
                names.append(f"{recording}-{channel_name(channel)}")
                sources.append(replace(source, channel=channel, apart=True))
        else:
            names.append(recording)
            sources.append(source)
    return dict(zip(made_unique(names), sources, strict=True))


def read_wav_scp(path: Path, settings: AudioSettings) -> dict[str, Source]:
    """Each recording's source, in order of id. ``path`` is a wav.scp, or a data directory."""
    channels = _channels_in_segments(path) if path.is_dir() else {}
    scp = path / "wav.scp" if path.is_dir() else path
    sources = {}
    for recording, row in sorted(read_table(scp).items()):
        row.expect(2, None, "RECORDING PATH' or 'RECORDING COMMAND |")
        source = from_scp(row.rest(1), scp.parent)
        if source.is_pipe and not settings.allow_pipes:
            raise row.error("this line is a command, and pipes are forbidden (--no-pipes, audio.allow_pipes)")
        sources[recording] = with_audio_settings(source, settings, channels.get(recording))
    return sources


def _lists_recordings(path: Path) -> bool:
    """Whether it is a data directory or a wav.scp."""
    if path.is_dir():
        return (path / "wav.scp").is_file()
    return path.suffix.lower() == ".scp"


def _audio_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = files_under(path, AUDIO_EXTENSIONS)
    if not files:
        raise located(path, None, "holds no audio or video files")
    return files


def _name_files(locations: Sequence[str], taken_ids: Sequence[str]) -> dict[str, str]:
    """The files by recording id. No id is one that is taken."""
    wanted_ids = recording_ids([Path(location) for location in locations])
    all_ids = made_unique([*taken_ids, *wanted_ids])
    return dict(zip(all_ids[len(taken_ids) :], locations, strict=True))


def find_recordings(inputs: Sequence[Path], settings: AudioSettings) -> dict[str, Source]:
    """Each recording's source, in order of id. A wav.scp states its ids, and files get theirs from their paths."""
    recordings: dict[str, Source] = {}
    locations: set[str] = set()
    for path in inputs:
        if not path.exists():
            raise located(path, None, "no such file or folder")
        if _lists_recordings(path):
            for recording, source in read_wav_scp(path, settings).items():
                if recording in recordings and recordings[recording] != source:
                    raise located(path, None, f"recording '{recording}' is also in an earlier input")
                recordings[recording] = source
        else:
            locations.update(os.path.abspath(file) for file in _audio_files(path))

    for recording, location in _name_files(sorted(locations), list(recordings)).items():
        recordings[recording] = with_audio_settings(Source(location), settings)
    if not recordings:
        raise BreaksmoothError(f"{', '.join(map(str, inputs))}: lists no recordings")
    if settings.channel == EACH:
        recordings = _split_into_channels(recordings)
    return dict(sorted(recordings.items()))
