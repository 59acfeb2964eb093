"""From what a user names (files, folders, a wav.scp, a data directory) to recordings with ids."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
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
CLIP_FOLDERS = ("clips", "source-clips", "audiofolder")
LHOTSE_FOLDER = "lhotse-audio"


def _is_exported_clips(parent: str, name: str) -> bool:
    return name in (*CLIP_FOLDERS, LHOTSE_FOLDER) and os.path.isdir(os.path.join(parent, name, WORK_FOLDER))


def files_under(folder: Path, extensions: frozenset[str]) -> list[Path]:
    """In a fixed order. Hidden files are left out: macOS puts a '._talk.wav' beside each talk.

    So are clips that an earlier run exported, which would otherwise be cut again.
    """

    def refuse(error: OSError) -> None:
        raise located(error.filename, None, str(error.strerror))

    found, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        visited.add(os.path.realpath(parent))
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".")
            and os.path.realpath(os.path.join(parent, name)) not in visited
            and not _is_exported_clips(parent, name)
        )
        found += [
            Path(parent, name)
            for name in sorted(names)
            if not name.startswith(".") and os.path.splitext(name)[1].lower() in extensions
        ]
    return found


def _channels_in_segments(directory: Path) -> dict[str, int]:
    """The channel of each recording whose segments all name the same one."""
    named = defaultdict(set)
    if (directory / "segments").is_file():
        for utterance in read_segments_file(directory / "segments"):
            named[utterance.recording].add(utterance.channel)
    return {
        name: only for name, channels in named.items() if len(channels) == 1 and (only := channels.pop()) is not None
    }


def chosen(source: Source, settings: AudioSettings, channel: int | None = None) -> Source:
    default = settings.channel if isinstance(settings.channel, int) else None
    return source.with_choices(
        default if channel is None else channel, settings.track, settings.rate, settings.convert_all
    )


def channel_name(channel: int) -> str:
    return ascii_uppercase[channel] if channel < len(ascii_uppercase) else str(channel + 1)


def _each_channel(recording: str, source: Source) -> dict[str, Source]:
    """As Kaldi names the sides of a call. Audio that cannot be read is left to fail with the rest of its work."""
    try:
        count = FileAudio(source).channel_count() if source.channel is None else 1
    except RecordingError:
        count = 1
    sides = {f"{recording}-{channel_name(at)}": replace(source, channel=at, apart=True) for at in range(count)}
    return sides if count > 1 else {recording: source}


def read_wav_scp(path: Path, settings: AudioSettings) -> dict[str, Source]:
    """From a wav.scp, or from a data directory."""
    channels = _channels_in_segments(path) if path.is_dir() else {}
    scp = path / "wav.scp" if path.is_dir() else path
    sources = {}
    for recording, row in sorted(read_table(scp).items()):
        row.expect(2, None, "RECORDING PATH' or 'RECORDING COMMAND |")
        source = from_scp(row.rest(1), scp.parent)
        if source.is_pipe and not settings.allow_pipes:
            raise row.error("this line is a command, and pipes are forbidden (--no-pipes, audio.allow_pipes)")
        sources[recording] = chosen(source, settings, channels.get(recording))
    return sources


def find_recordings(inputs: Sequence[Path], settings: AudioSettings) -> dict[str, Source]:
    listed: dict[str, Source] = {}
    files: dict[str, Path] = {}
    for path in inputs:
        if not path.exists():
            raise located(path, None, "no such file or folder")
        if (path / "wav.scp").is_file() or (path.suffix.lower() == ".scp" and not path.is_dir()):
            for recording, source in read_wav_scp(path, settings).items():
                if listed.setdefault(recording, source) != source:
                    raise located(path, None, f"recording '{recording}' is also in an earlier input")
            continue
        found = files_under(path, AUDIO_EXTENSIONS) if path.is_dir() else [path]
        if not found:
            raise located(path, None, "holds no audio or video files")
        files.update({os.path.abspath(file): file for file in found})
    locations = sorted(files)
    ids = made_unique([*listed, *recording_ids([Path(location) for location in locations])])[len(listed) :]
    listed.update({name: chosen(Source(at), settings) for name, at in zip(ids, locations, strict=True)})
    if not listed:
        raise BreaksmoothError(f"{', '.join(map(str, inputs))}: lists no recordings")
    if settings.channel == EACH:
        sides = [side for recording in listed for side in _each_channel(recording, listed[recording]).items()]
        listed = dict(zip(made_unique([name for name, _ in sides]), (source for _, source in sides), strict=True))
    return dict(sorted(listed.items()))
