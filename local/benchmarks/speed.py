"""Time and memory of whole processes, start-up included, side by side in one run. Linux only."""

from __future__ import annotations

import compileall
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import breaksmooth
from benchmarks.pages import ROOT, Tables
from breaksmooth.arrays import Array
from breaksmooth.audio.pcm import to_int16, wav_bytes, wav_header
from breaksmooth.config.schema import CorpusSettings
from breaksmooth.corpora import timed
from breaksmooth.formats import exports
from breaksmooth.scoring.tables import aligned
from breaksmooth.timeline import SAMPLE_RATE, Segment
from models.sets import recordings_of, samples_of
from models.sound_library import corpus_path, decoded
from models.whisper_words import model_folder

HOUR = 3600 * SAMPLE_RATE
OURS = [str(Path(sys.executable).with_name("breaksmooth"))]
PEER = [sys.executable, str(Path(__file__).absolute().with_name("timed_peers.py"))]
# Run in a small process of its own, because a child starts with the peak memory of its parent.
MEASURE = """import os, resource, subprocess, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
began = time.perf_counter()
subprocess.run(sys.argv[2:], check=True, stdout=subprocess.DEVNULL)
seconds, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
print(seconds, used.ru_maxrss / 1024, (used.ru_utime + used.ru_stime) / seconds)"""


class Cost(NamedTuple):
    """Medians, and the seconds of the quickest and the slowest run."""

    seconds: float
    megabytes: float
    cores: float
    quickest: float
    slowest: float


def measured(
    commands: Mapping[str, Sequence[str]], rounds: int = 5, cores: Mapping[str, int] | None = None
) -> dict[str, Cost]:
    """The commands take turns, in a new order in each round, each with a fresh 'out' and by default one core."""
    runs: dict[str, list[list[float]]] = {label: [] for label in commands}
    generator = random.Random(0)
    for label in (each for _ in range(rounds) for each in generator.sample(list(commands), len(commands))):
        shutil.rmtree("out", ignore_errors=True)
        count = str((cores or {}).get(label, 1))
        line = [sys.executable, "-c", MEASURE, count, *commands[label]]
        printed = subprocess.check_output(line, env=os.environ | {"OMP_NUM_THREADS": count})
        runs[label].append(list(map(float, printed.split())))
    return {label: Cost._make([*np.median(own, axis=0), min(own)[0], max(own)[0]]) for label, own in runs.items()}


def table(results: Mapping[str, Cost], ratio: str, against: str, faster: bool = False) -> str:
    rows = [
        [
            label,
            f"{cost.seconds:.2f}" + f" ({cost.quickest:.2f}-{cost.slowest:.2f})" * (cost.quickest < cost.slowest),
            f"{(cost.seconds / results[against].seconds) ** (-1 if faster else 1):.2f}",
            f"{cost.megabytes:.0f}",
            f"{cost.cores:.1f}",
        ]
        for label, cost in results.items()
    ]
    return aligned(["Process", "Seconds", ratio, "Peak MB", "Cores busy"], rows)


def segment(*arguments: str) -> list[str]:
    return [*OURS, "segment", "--quiet", "--out", "out", *arguments]


def step(*arguments: str) -> list[str]:
    return [*OURS, "step", *arguments, "--quiet"]


def make_hour() -> None:
    """The train readings end to end, with their sentences and words."""
    corpus, parts, lines = timed.read(corpus_path("readings/train"), CorpusSettings()), list[Array](), []
    words: list[dict[str, object]] = []
    for name, source in corpus.audio.items():
        offset, ends = sum(map(len, parts)) / SAMPLE_RATE, {round(each.end, 2) for each in corpus.segments[name]}
        words += [
            {
                "start": each.start + offset,
                "end": each.end + offset,
                "word": f" {each.text}{'.' * (round(each.end, 2) in ends)}",
            }
            for each in corpus.words[name]
            if each.end + offset < 3600
        ]
        lines += [
            f"hour 1 {name} {each.start + offset:.2f} {each.end + offset:.2f}\n"
            for each in corpus.segments[name]
            if each.end + offset < 3600
        ]
        parts.append(to_int16(decoded(source.location)))
    Path("hour.wav").write_bytes(wav_header(HOUR) + np.concatenate(parts)[:HOUR].tobytes())
    Path("hour.json").write_text(json.dumps({"words": words}))
    Path("hour.stm").write_text("".join(lines))


def hours(count: int) -> str:
    """A folder of so many recordings of the hour."""
    if not (folder := Path(f"hours{count}")).exists():
        folder.mkdir()
        for name in (f"h{number}{extension}" for number in range(count) for extension in (".wav", ".stm")):
            (folder / name).symlink_to(f"../hour{Path(name).suffix}")
    return str(folder)


def features(count: int) -> str:
    subprocess.run(step("corpus", "timed", hours(count), f"data{count}"), check=True)
    subprocess.run(step("features", f"data{count}", f"features{count}"), check=True)
    return f"features{count}"


def one_hour() -> Iterator[str]:
    commands = {f"`{preset}`": segment("hour.wav", "--preset", preset) for preset in ("sentences", "asr", "paper")}
    commands |= {label: [*PEER, label.lower(), "hour.wav"] for label in ("Silero", "WebRTC", "auditok", "FFT")}
    yield table(measured(commands, 11), "Times Silero's speed", "Silero", faster=True)


def make_ten_hours() -> None:
    with open("ten.wav", "wb") as stream:
        stream.writelines([wav_header(10 * HOUR), *[Path("hour.wav").read_bytes()[44:]] * 10])


def make_talk() -> None:
    """Five minutes of lectures."""
    talk = np.concatenate([samples_of(*each) for each in recordings_of("lectures/test")[:6]])[: 300 * SAMPLE_RATE]
    Path("talk.wav").write_bytes(wav_bytes(talk))


def ten_hours() -> Iterator[str]:
    make_ten_hours()
    for preset in ("sentences", "paper"):
        commands = {
            f"`{preset}`, {label}": segment(name, "--preset", preset)
            for label, name in (("1 h", "hour.wav"), ("10 h", "ten.wav"))
        }
        yield table(measured(commands, 3), "Times one hour", next(iter(commands)))
    Path("ten.wav").unlink()


def words_speed() -> Iterator[str]:
    """Five minutes of lectures; and the hour, with its reference words in Whisper's layout."""
    make_talk()
    os.environ["WHISPER_FOLDER"] = model_folder()
    two_cores = "`lexical`, 5 min, two cores"
    commands = {
        "Whisper tiny, 5 min": [*PEER, "whisper", "talk.wav"],
        "`lexical`, 5 min": segment("talk.wav", "--preset", "lexical"),
        two_cores: segment("talk.wav", "--preset", "lexical"),
    }
    yield table(measured(commands, 3, {two_cores: 2}), "Times Whisper's speed", next(iter(commands)), faster=True)
    commands = {"`sentences`, 1 h": segment("hour.wav"), "`--words`, 1 h": segment("hour.wav", "--words", "hour.json")}
    yield table(measured(commands, 3), "Times as long", next(iter(commands)))


def shifted_subtitles() -> Iterator[str]:
    """The hour's words in cues of up to ten, stated 12 s late."""
    make_ten_hours()
    cues: list[Segment] = []
    for word in json.loads(Path("hour.json").read_text())["words"]:
        text = cues[-1].text or "" if cues else "."
        if text.endswith(".") or len(text.split()) == 10:
            cues.append(Segment(word["start"], word["end"], text=word["word"]))
        else:
            cues[-1] = Segment(cues[-1].start, word["end"], text=text + word["word"])
    commands = {}
    for count, audio in ((1, "hour.wav"), (10, "ten.wav")):
        offsets = (3600 * hour + 12 for hour in range(count))
        late = [replace(cue, start=cue.start + offset, end=cue.end + offset) for offset in offsets for cue in cues]
        Path(f"{count}.srt").write_text(exports.srt(late, 0))
        commands[f"shifted subtitles, {count} h"] = segment(audio, "--words", f"{count}.srt")
    yield table(measured(commands, 1), "Times one hour", next(iter(commands)))


def accurate_speed() -> Iterator[str]:
    make_talk()
    subprocess.run([*OURS, "fetch", "--quiet"], check=True)
    two_cores = "`accurate`, 5 min, two cores"
    commands = {f"`{preset}`, 5 min": segment("talk.wav", "--preset", preset) for preset in ("lexical", "accurate")}
    commands[two_cores] = commands["`accurate`, 5 min"]
    commands["`sentences`, 5 min"] = segment("talk.wav")
    yield table(measured(commands, 3, {two_cores: 2}), "Times `lexical`'s speed", next(iter(commands)), faster=True)


def accurate_hours() -> Iterator[str]:
    make_ten_hours()
    files = {"1 h": "hour.wav", "10 h": "ten.wav"}
    commands = {
        f"`accurate`, {label}, two cores": segment(file, "--preset", "accurate") for label, file in files.items()
    }
    yield table(measured(commands, 1, dict.fromkeys(commands, 2)), "Times one hour", next(iter(commands)))


def short_files() -> Iterator[str]:
    data, size = Path("hour.wav").read_bytes()[44:], 5 * SAMPLE_RATE
    Path("short").mkdir()
    for number in range(2000):
        Path(f"short/{number}.wav").write_bytes(wav_header(size) + data[number * SAMPLE_RATE * 2 :][: 2 * size])
    commands = {"1 file of 5 s": segment("short/0.wav"), "2,000 files of 5 s": segment("short")}
    yield table(measured(commands, 3), "Times one file", "1 file of 5 s")


def two_jobs() -> Iterator[str]:
    commands = {f"20 files of 1 h, --nj {jobs}": segment(hours(20), "--nj", str(jobs)) for jobs in (1, 2)}
    yield table(
        measured(commands, 3, dict.fromkeys(commands, 2)), "Times one job's speed", next(iter(commands)), faster=True
    )


def sweep() -> Iterator[str]:
    subprocess.run(step("candidates", features(1), "candidates"), check=True)
    subprocess.run(step("evidence", "data1", "evidence"), check=True)
    settings = [
        f"smoothing.alpha={list(range(10, 210, 10))}",
        "systems={shout: no, simple: no, manual: no, uniform: [], presets: []}",
    ]
    command = step("segments", "candidates", "out", *(f"--set={each}" for each in settings))
    commands = {
        "20 alphas of `paper`": command,
        "and 20 of `sentences`": [*command, "--evidence=evidence", "--set=systems.swept=sentences"],
    }
    yield table(measured(commands), "Times the first", next(iter(commands)))


def training() -> Iterator[str]:
    results = measured({f"GMM training, {count} h": step("gmm", features(count), "out") for count in (1, 10)}, 1)
    yield table(results, "Times one hour", next(iter(results)))
    one, ten = (cost.seconds for cost in results.values())
    yield f"Projected for 70 h on one core: {(ten + 60 * (ten - one) / 9) / 60:.1f} min\n"


def start_up() -> Iterator[str]:
    commands = {"`python -c pass`": [sys.executable, "-c", "pass"], "`breaksmooth --help`": [*OURS, "--help"]}
    yield table(measured(commands, 9), "Times bare Python", next(iter(commands)))


def _in_scratch_folder(*parts: Callable[[], Iterator[str]]) -> Tables:
    """It needs 4 GB of TMPDIR."""
    os.environ["BREAKSMOOTH_DATA"] = str(corpus_path("").parent.resolve())
    # As pip does for an ordinary install.
    compileall.compile_dir(Path(breaksmooth.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        try:
            make_hour()
            for part in parts:
                yield part.__name__.replace("_", " "), "\n".join(part())
        finally:
            os.chdir(ROOT)


def against_peers() -> Tables:
    return _in_scratch_folder(one_hour, ten_hours)


def with_words() -> Tables:
    return _in_scratch_folder(words_speed, shifted_subtitles)


def with_the_encoder() -> Tables:
    return _in_scratch_folder(accurate_speed, accurate_hours)


def at_scale() -> Tables:
    return _in_scratch_folder(short_files, two_jobs, sweep, training, start_up)
