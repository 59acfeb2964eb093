"""Commands that take a user's audio."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import nullcontext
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
from breaksmooth.progress import log

if TYPE_CHECKING:
    from breaksmooth.workflow.step import Run

_FORMATS = (
    "rttm, yaml, json, csv, textgrid, audacity, srt, vtt, word-vtt, ctm, html, wav, flac, source-wav, "
    "source-flac, lhotse, nemo or audiofolder, with commas between"
)
_WORDS = "your own transcript (subtitles, a recogniser's JSON, TSV or CTM, or a text), or a folder of them"
_LANGUAGE = "the speech's, such as de, or auto (default: English, or whatever the --model detects)"
_MODEL = (
    "the Whisper that recognises: a name such as openai/whisper-small, or a folder (default: Moonshine for English)"
)
_OUTPUT = "write just this .srt, .vtt, .words.vtt, .ctm, .csv, .json, .rttm, .TextGrid, .yaml or .html"
_PRESETS = (
    "sentences (the default), accurate (better and slower; downloads Whisper's encoder), asr (long segments), "
    "lexical (with a recogniser's words) or paper"
)


def _into_directory(run: Run, options: Namespace, only_one: str) -> None:
    from breaksmooth.own_audio.segment import segment_inputs
    from breaksmooth.own_audio.single_files import names_a_format
    from breaksmooth.workflow.user_directory import groups_in

    out, formats = options.out, [*(options.export or ()), *["html"] * options.report]
    if names_a_format(out):
        log.warning("--out makes a directory called %s; -o %s would write just that file", out, out)
    # The exports are slow to load, and most runs have none.
    if exports := bool(formats or set(groups_in(out)) - {"data"} or any(out.glob("*/.breaksmooth"))):
        from breaksmooth.own_audio.export import export, parse_formats

        formats = parse_formats(formats)
    segment_inputs(run, options.inputs, out, only_one=only_one)
    if exports:
        export(run, out, formats, out, refresh=True)


def _segment(options: Namespace) -> int:
    from breaksmooth.own_audio.segment import segment_inputs
    from breaksmooth.own_audio.segmented_directory import SegmentedDirectory
    from breaksmooth.own_audio.single_files import check_outputs, print_segments, scratch_directory, write_files

    run, files = run_of(options), list(options.output)
    if options.export and not options.out:
        raise BreaksmoothError("--export writes into the directory of --out; for a single file, use -o FILE")
    if options.model and run.config.preset != "lexical" and not run.config.recognition.words:
        log.warning("--model names a recogniser, which --preset %s does not run; lexical does", run.config.preset)
    if options.report and not options.out:
        files.append(
            files[0].with_suffix(".html")
            if files
            else Path(f"{options.inputs[0].absolute().stem.lstrip('-') or 'stdin'}.report.html")
        )
    only_one = check_outputs(files, [*options.inputs, Path(run.config.recognition.words or "")])
    with nullcontext(options.out) if options.out else scratch_directory(run) as directory:
        if options.out:
            _into_directory(run, options, only_one)
        else:
            segment_inputs(run, options.inputs, directory, kept=False, only_one=only_one)
        if files or not options.out:
            write_files(contents := SegmentedDirectory(directory, run.config), files)
            if not (options.output or options.out):
                print_segments(contents)
    return exit_status(run)


def _export(options: Namespace) -> int:
    from breaksmooth.own_audio.export import export, parse_formats

    run = run_of(options)
    export(run, options.data, parse_formats(options.format), options.out or options.data, options.text)
    return exit_status(run)


def _stream(options: Namespace) -> None:
    from dataclasses import asdict

    from breaksmooth.audio.pcm_stream import SAMPLE_TYPES, PcmLayout, open_pcm
    from breaksmooth.formats.kaldi_ids import token
    from breaksmooth.segmenters.streaming import StreamingSegmenter
    from breaksmooth.timeline import Segment, to_frames

    if sys.stdin.isatty():
        raise BreaksmoothError("stream reads audio from standard input; pipe some in, or use 'breaksmooth segment'")
    name, config = token(options.name), config_of(options)

    def show(segments: list[Segment]) -> None:
        for each in segments:
            key = f"{name}-{to_frames(each.start):07d}-{to_frames(each.end):07d}"
            print(f"{key} {name} {each.start:.2f} {each.end:.2f}", flush=True)

    with open(sys.stdin.fileno(), "rb", closefd=False) as stream:
        rate, blocks = open_pcm(stream, PcmLayout(options.rate, options.channels, SAMPLE_TYPES[options.format]))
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


def register(commands: Commands) -> None:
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

    example = "breaksmooth export data/talks --format srt,textgrid --out subtitles"
    parser = add_command(commands, "export", "write a data directory's segments in other formats", _export, example)
    parser.add_argument("data", type=Path, metavar="DATA_DIR")
    parser.add_argument("--format", action="append", required=True, metavar="FORMATS", help=_FORMATS)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: DATA_DIR")
    parser.add_argument("--text", type=Path, metavar="FILE", help="take the words from this Kaldi text file")
    parser.set_defaults(nj=1, cmd=None)
    add_settings(parser)

    example = "breaksmooth fetch --config conf/lectures.yaml"
    parser = add_command(commands, "fetch", "download pretrained models, for machines with no network", _fetch, example)
    parser.add_argument("--preset", metavar="NAME", help="with no preset and no settings, it fetches for accurate")
    parser.add_argument("--language", metavar="CODE", help="as for segment")
    parser.add_argument("--model", metavar="NAME", help="as for segment")
    add_settings(parser)
