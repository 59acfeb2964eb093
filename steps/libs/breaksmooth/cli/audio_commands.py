"""Commands that take a user's audio."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from breaksmooth.cli.options import (
    Commands,
    Parser,
    add_command,
    add_inputs,
    add_jobs,
    add_settings,
    config_of,
    exit_status,
    positive,
    run_of,
)
from breaksmooth.errors import BreaksmoothError
from breaksmooth.own_audio.exporters import FORMATS, SINGLE_FILE_ENDINGS, format_of, parse_formats
from breaksmooth.progress import log
from breaksmooth.transcripts.readers import FORMAT_NAMES

if TYPE_CHECKING:
    from breaksmooth.workflow.step import Run


def _alternatives(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}"


_FORMATS = f"{_alternatives(FORMATS)}, with commas between"
_WORDS = f"your own transcript ({', '.join(FORMAT_NAMES)}), or a folder of them"
_LANGUAGE = "the speech's, such as de, or auto (default: English, or whatever the --model detects)"
_MODEL = (
    "the Whisper that recognises: a name such as openai/whisper-small, or a folder (default: Moonshine for English)"
)
_OUTPUT = f"write just this {_alternatives(SINGLE_FILE_ENDINGS)}"
_PRESETS = (
    "sentences (the default), accurate (better and slower; downloads Whisper's encoder), asr (long segments), "
    "lexical (with a recogniser's words) or paper"
)


def _has_exports(directory: Path) -> bool:
    """Whether an earlier run exported into it, either files or folders of clips."""
    from breaksmooth.audio.inputs import WORK_FOLDER
    from breaksmooth.workflow.user_directory import groups_in

    has_files = any(group != "data" for group in groups_in(directory))
    return has_files or any(directory.glob(f"*/{WORK_FOLDER}"))


def _segment_into_directory(run: Run, options: Namespace, files: list[Path], error_if_several: str) -> None:
    from breaksmooth.own_audio.segment import segment_inputs
    from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
    from breaksmooth.own_audio.single_files import write_files

    out = options.out
    if format_of(out):
        log.warning("--out makes a directory called %s; -o %s would write just that file", out, out)
    requested = list(options.export or ())
    if options.report:
        requested.append("html")
    formats = parse_formats(requested)
    needs_export = bool(formats) or _has_exports(out)

    segment_inputs(run, options.inputs, out, error_if_several=error_if_several)
    if needs_export:
        # Late, since most runs have no exports.
        from breaksmooth.own_audio.export import export

        export(run, out, formats, out, refresh=True)
    if files:
        write_files(SegmentedDirectory(out, run.config), files)


def _segment_without_directory(run: Run, options: Namespace, files: list[Path], error_if_several: str) -> None:
    from breaksmooth.own_audio.segment import segment_inputs
    from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
    from breaksmooth.own_audio.single_files import print_segments, scratch_directory, write_files

    with scratch_directory(run) as directory:
        segment_inputs(run, options.inputs, directory, is_scratch=True, error_if_several=error_if_several)
        data = SegmentedDirectory(directory, run.config)
        write_files(data, files)
        if not options.output:
            print_segments(data)


def _report_file(options: Namespace) -> Path:
    """Where --report goes without --out: beside the first file of -o, or else here, named for the first input."""
    if options.output:
        return options.output[0].with_suffix(".html")
    stem = options.inputs[0].absolute().stem.lstrip("-") or "stdin"
    return Path(f"{stem}.report.html")


def _segment(options: Namespace) -> int:
    from breaksmooth.own_audio.single_files import check_outputs, several_recordings_error

    run = run_of(options)
    if options.export and not options.out:
        raise BreaksmoothError("--export writes into the directory of --out; for a single file, use -o FILE")
    if options.model and run.config.preset != "lexical" and not run.config.recognition.words:
        log.warning("--model names a recogniser, which --preset %s does not run; lexical does", run.config.preset)

    files = list(options.output)
    if options.report and not options.out:
        files.append(_report_file(options))
    transcript = Path(run.config.recognition.words or "")
    check_outputs(files, [*options.inputs, transcript])

    if options.out:
        _segment_into_directory(run, options, files, several_recordings_error(files))
    else:
        _segment_without_directory(run, options, files, several_recordings_error(files))
    return exit_status(run)


def _export(options: Namespace) -> int:
    from breaksmooth.own_audio.export import export

    run = run_of(options)
    export(run, options.data, parse_formats(options.format), options.out or options.data, options.text)
    return exit_status(run)


def _stream(options: Namespace) -> None:
    from dataclasses import asdict

    from breaksmooth.audio.pcm_stream import SAMPLE_TYPES, PcmLayout, open_pcm
    from breaksmooth.formats.kaldi_ids import as_kaldi_id
    from breaksmooth.segmenters.streaming import StreamingSegmenter
    from breaksmooth.timeline import Segment, to_frames

    if sys.stdin.isatty():
        raise BreaksmoothError("stream reads audio from standard input; pipe some in, or use 'breaksmooth segment'")
    recording = as_kaldi_id(options.name)
    config = config_of(options)

    def show(segments: list[Segment]) -> None:
        for segment in segments:
            utterance = f"{recording}-{to_frames(segment.start):07d}-{to_frames(segment.end):07d}"
            print(f"{utterance} {recording} {segment.start:.2f} {segment.end:.2f}", flush=True)

    with open(sys.stdin.fileno(), "rb", closefd=False) as stream:
        raw_layout = PcmLayout(options.rate, options.channels, SAMPLE_TYPES[options.format])
        rate, blocks = open_pcm(stream, raw_layout)
        segmenter = StreamingSegmenter(rate, delay=options.delay, settings=asdict(config))
        try:
            for block in blocks:
                show(segmenter.push(block))
        except KeyboardInterrupt:
            # Ctrl-C is how a live recording ends.
            pass
        show(segmenter.finish())


def _fetch(options: Namespace) -> None:
    from breaksmooth.experiment.fetching import fetch_models

    for name in fetch_models(config_of(options)):
        log.info("%s is ready, and needs no network from now on", name)


def _add_limits(parser: Parser) -> None:
    parser.add_argument("--alpha", metavar="NUMBER", help="larger gives longer segments (default: 30; 80 for paper)")
    parser.add_argument("--max-duration", metavar="SECONDS", help="the longest segment, padding included (default: 30)")
    parser.add_argument(
        "--min-duration", metavar="SECONDS", help="the least speech in a segment, where there is a choice"
    )
    parser.add_argument("--padding", metavar="SECONDS", help="kept on each side of the speech (default: the preset's)")


def _register_segment(commands: Commands) -> None:
    example = "breaksmooth segment talk.mp4 --preset lexical -o talk.srt"
    parser = add_command(commands, "segment", "cut recordings, and print the segments or write them", _segment, example)
    add_inputs(parser, "; - is standard input")
    parser.add_argument("--out", type=Path, metavar="DIR", help="becomes a Kaldi data directory")
    parser.add_argument("-o", "--output", action="append", default=[], type=Path, metavar="FILE", help=_OUTPUT)
    parser.add_argument("--report", action="store_true", help="also write a playable timeline, as one HTML file")
    parser.add_argument("--preset", metavar="NAME", help=_PRESETS)
    parser.add_argument("--words", metavar="PATH", help=_WORDS)
    parser.add_argument("--language", metavar="CODE", help=_LANGUAGE)
    parser.add_argument("--model", metavar="NAME", help=_MODEL)
    parser.add_argument(
        "--punctuate", action="store_true", default=None, help="give words without marks those that a recogniser hears"
    )
    _add_limits(parser)
    parser.add_argument(
        "--speakers", action="store_true", default=None, help="cut where the speaker changes, and fill utt2spk"
    )
    parser.add_argument("--models", type=Path, metavar="DIR", help="use the models trained in DIR, such as exp/NAME")
    parser.add_argument("--export", action="append", metavar="FORMATS", help=f"also write these into DIR: {_FORMATS}")
    add_settings(parser)
    add_jobs(parser)


def _register_stream(commands: Commands) -> None:
    example = "arecord -q -f S16_LE -r 16000 | breaksmooth stream --delay 2"
    parser = add_command(
        commands, "stream", "cut standard input as it arrives, printing 'segments' lines", _stream, example
    )
    parser.add_argument(
        "--delay", type=float, default=5.0, metavar="SECONDS", help="the most that a segment is late (default: 5)"
    )
    _add_limits(parser)
    parser.add_argument("--name", default="stream", metavar="ID", help="the recording's id (default: stream)")
    parser.add_argument("--rate", type=positive, default=16000, metavar="HZ", help="of raw samples (default: 16000)")
    parser.add_argument("--channels", type=positive, default=1, metavar="N", help="of raw samples (default: 1)")
    parser.add_argument(
        "--format", choices=("s16le", "s32le", "f32le"), default="s16le", help="of raw samples; WAV states its own"
    )
    add_settings(parser)


def _register_export(commands: Commands) -> None:
    example = "breaksmooth export data/talks --format srt,textgrid --out subtitles"
    parser = add_command(commands, "export", "write a data directory's segments in other formats", _export, example)
    parser.add_argument("data", type=Path, metavar="DATA_DIR")
    parser.add_argument("--format", action="append", required=True, metavar="FORMATS", help=_FORMATS)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: DATA_DIR")
    parser.add_argument("--text", type=Path, metavar="FILE", help="take the words from this Kaldi text file")
    parser.set_defaults(nj=1, cmd=None)
    add_settings(parser)


def _register_fetch(commands: Commands) -> None:
    example = "breaksmooth fetch --config conf/lectures.yaml"
    parser = add_command(commands, "fetch", "download pretrained models, for machines with no network", _fetch, example)
    parser.add_argument("--preset", metavar="NAME", help="with no preset and no settings, it fetches for accurate")
    parser.add_argument("--language", metavar="CODE", help="as for segment")
    parser.add_argument("--model", metavar="NAME", help="as for segment")
    add_settings(parser)


def register(commands: Commands) -> None:
    _register_segment(commands)
    _register_stream(commands)
    _register_export(commands)
    _register_fetch(commands)
