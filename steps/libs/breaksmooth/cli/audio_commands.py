"""Commands that take a user's audio."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from breaksmooth.cli.options import (
    Commands,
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

_FORMATS = "rttm, yaml, json, textgrid, audacity, srt, vtt or wav, with commas between"
_WORDS = "your own transcript (CTM, Whisper's JSON, SRT, WebVTT or plain text), or a folder of them"
_MAX_DURATION = "the longest segment, padding included (default: 30)"
_PRESETS = "sentences (the default), asr (long segments), lexical (with a recogniser's words) or paper"


def _segment(options: Namespace) -> int:
    from breaksmooth.own_audio.segment import segment_inputs

    run = run_of(
        options,
        **{"preset": options.preset, "smoothing.delta": options.max_duration, "speakers.cluster": options.speakers},
        **{"recognition.words": options.words},
    )
    if options.export:
        from breaksmooth.own_audio.export import export, parse_formats

        formats = parse_formats(options.export)
    segment_inputs(run, options.inputs, options.out)
    if options.export:
        export(run, options.out, formats, options.out)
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
    name, config = token(options.name), config_of(options, **{"smoothing.delta": options.max_duration})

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


def register(commands: Commands) -> None:
    example = "breaksmooth segment talks/ --out data/talks"
    parser = add_command(commands, "segment", "cut recordings into a Kaldi data directory", _segment, example)
    add_inputs(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="becomes a Kaldi data directory")
    parser.add_argument("--preset", metavar="NAME", help=_PRESETS)
    parser.add_argument("--words", metavar="PATH", help=_WORDS)
    parser.add_argument("--max-duration", metavar="SECONDS", help=_MAX_DURATION)
    parser.add_argument("--speakers", action="store_true", default=None, help="cluster speakers for utt2spk")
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
    parser.add_argument("--max-duration", metavar="SECONDS", help=_MAX_DURATION)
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
