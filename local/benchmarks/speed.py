"""Time and memory of whole processes, start-up included, side by side in one run. Linux only."""

from __future__ import annotations

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import breaksmooth
from benchmarks import speed_inputs
from benchmarks.pages import ROOT, Tables
from benchmarks.stopwatch import cost_table, measure
from models.sound_library import corpus_path
from models.whisper_words import model_folder

_BREAKSMOOTH = str(Path(sys.executable).with_name("breaksmooth"))
_TIMED_PEERS = str(Path(__file__).absolute().with_name("timed_peers.py"))
# The time of training is projected to so much speech.
_PROJECTED_HOURS = 70


def _segment_command(*arguments: str) -> list[str]:
    return [_BREAKSMOOTH, "segment", "--quiet", "--out", "out", *arguments]


def _step_command(*arguments: str) -> list[str]:
    return [_BREAKSMOOTH, "step", *arguments, "--quiet"]


def _peer_command(peer: str, audio: str) -> list[str]:
    return [sys.executable, _TIMED_PEERS, peer, audio]


def _prepare_features(hours: int) -> str:
    """Makes the data directory dataN of so many hours, and its features. Returns the folder of the features."""
    data = f"data{hours}"
    features = f"features{hours}"
    subprocess.run(_step_command("corpus", "timed", speed_inputs.folder_of_hours(hours), data), check=True)
    subprocess.run(_step_command("features", data, features), check=True)
    return features


def _one_hour() -> str:
    commands = {}
    for preset in ("sentences", "asr", "paper"):
        commands[f"`{preset}`"] = _segment_command("hour.wav", "--preset", preset)
    for peer in ("Silero", "WebRTC", "auditok", "FFT"):
        commands[peer] = _peer_command(peer.lower(), "hour.wav")
    return cost_table(measure(commands, rounds=11), "Times Silero's speed", against="Silero", speeds=True)


def _ten_hours() -> str:
    speed_inputs.write_ten_hours()
    tables = []
    for preset in ("sentences", "paper"):
        commands = {
            f"`{preset}`, 1 h": _segment_command("hour.wav", "--preset", preset),
            f"`{preset}`, 10 h": _segment_command("ten.wav", "--preset", preset),
        }
        tables.append(cost_table(measure(commands, rounds=3), "Times one hour"))
    Path("ten.wav").unlink()
    return "\n".join(tables)


def _words_speed() -> str:
    """Five minutes of lectures; and the hour, also with its reference words in Whisper's layout."""
    speed_inputs.write_talk()
    os.environ["WHISPER_FOLDER"] = model_folder()
    two_cores = "`lexical`, 5 min, two cores"
    recognising = {
        "Whisper tiny, 5 min": _peer_command("whisper", "talk.wav"),
        "`lexical`, 5 min": _segment_command("talk.wav", "--preset", "lexical"),
        two_cores: _segment_command("talk.wav", "--preset", "lexical"),
    }
    hour_on_two_cores = "`lexical`, 1 h, two cores"
    hour_command = _segment_command("hour.wav", "--preset", "lexical")
    at_length = {"`lexical`, 1 h": hour_command, hour_on_two_cores: hour_command}
    reading = {
        "`sentences`, 1 h": _segment_command("hour.wav"),
        "`--words`, 1 h": _segment_command("hour.wav", "--words", "hour.json"),
    }
    tables = [
        cost_table(measure(recognising, rounds=7, on_two_cores=[two_cores]), "Times Whisper's speed", speeds=True),
        cost_table(measure(at_length, rounds=1, on_two_cores=[hour_on_two_cores]), "Times as long"),
        cost_table(measure(reading, rounds=7), "Times as long"),
    ]
    return "\n".join(tables)


def _shifted_subtitles() -> str:
    speed_inputs.write_ten_hours()
    commands = {
        "shifted subtitles, 1 h": _segment_command("hour.wav", "--words", speed_inputs.late_subtitles(hours=1)),
        "shifted subtitles, 10 h": _segment_command("ten.wav", "--words", speed_inputs.late_subtitles(hours=10)),
    }
    return cost_table(measure(commands, rounds=1), "Times one hour")


def _accurate_speed() -> str:
    speed_inputs.write_talk()
    subprocess.run([_BREAKSMOOTH, "fetch", "--quiet"], check=True)
    two_cores = "`accurate`, 5 min, two cores"
    commands = {
        "`lexical`, 5 min": _segment_command("talk.wav", "--preset", "lexical"),
        "`accurate`, 5 min": _segment_command("talk.wav", "--preset", "accurate"),
        two_cores: _segment_command("talk.wav", "--preset", "accurate"),
        "`sentences`, 5 min": _segment_command("talk.wav"),
    }
    return cost_table(measure(commands, rounds=7, on_two_cores=[two_cores]), "Times `lexical`'s speed", speeds=True)


def _accurate_hours() -> str:
    speed_inputs.write_ten_hours()
    commands = {
        "`accurate`, 1 h, two cores": _segment_command("hour.wav", "--preset", "accurate"),
        "`accurate`, 10 h, two cores": _segment_command("ten.wav", "--preset", "accurate"),
    }
    return cost_table(measure(commands, rounds=1, on_two_cores=list(commands)), "Times one hour")


def _short_files() -> str:
    speed_inputs.write_short_files()
    commands = {"1 file of 5 s": _segment_command("short/0.wav"), "2,000 files of 5 s": _segment_command("short")}
    return cost_table(measure(commands, rounds=3), "Times one file")


def _two_jobs() -> str:
    folder = speed_inputs.folder_of_hours(20)
    commands = {f"20 files of 1 h, --nj {jobs}": _segment_command(folder, "--nj", str(jobs)) for jobs in (1, 2)}
    return cost_table(measure(commands, rounds=3, on_two_cores=list(commands)), "Times one job's speed", speeds=True)


def _sweep() -> str:
    subprocess.run(_step_command("candidates", _prepare_features(hours=1), "candidates"), check=True)
    subprocess.run(_step_command("evidence", "data1", "evidence"), check=True)
    alphas = list(range(10, 210, 10))
    options = [
        f"--set=smoothing.alpha={alphas}",
        "--set=systems={shout: no, simple: no, manual: no, uniform: [], presets: []}",
    ]
    command = _step_command("segments", "candidates", "out", *options)
    commands = {
        "20 alphas of `paper`": command,
        "and 20 of `sentences`": [*command, "--evidence=evidence", "--set=systems.swept=sentences"],
    }
    return cost_table(measure(commands, rounds=5), "Times the first")


def _training() -> str:
    commands = {f"GMM training, {hours} h": _step_command("gmm", _prepare_features(hours), "out") for hours in (1, 10)}
    costs = measure(commands, rounds=1)
    one_hour, ten_hours = costs.values()
    # On the straight line through the two measurements.
    projected_seconds = ten_hours.seconds + (_PROJECTED_HOURS - 10) * (ten_hours.seconds - one_hour.seconds) / (10 - 1)
    table = cost_table(costs, "Times one hour")
    return f"{table}\nProjected for {_PROJECTED_HOURS} h on one core: {projected_seconds / 60:.1f} min\n"


def _start_up() -> str:
    commands = {"`python -c pass`": [sys.executable, "-c", "pass"], "`breaksmooth --help`": [_BREAKSMOOTH, "--help"]}
    return cost_table(measure(commands, rounds=9), "Times bare Python")


def _in_scratch_folder(makers: Mapping[str, Callable[[], str]]) -> Tables:
    """Makes each named table in a folder that holds the hour. It needs 4 GB of TMPDIR."""
    os.environ["BREAKSMOOTH_DATA"] = str(corpus_path("").parent.resolve())
    # As pip does for an ordinary install.
    compileall.compile_dir(Path(breaksmooth.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        try:
            speed_inputs.write_hour()
            for name, make_table in makers.items():
                yield name, make_table()
        finally:
            os.chdir(ROOT)


def against_peers() -> Tables:
    return _in_scratch_folder({"one hour": _one_hour, "ten hours": _ten_hours})


def with_words() -> Tables:
    return _in_scratch_folder({"words speed": _words_speed, "shifted subtitles": _shifted_subtitles})


def with_the_encoder() -> Tables:
    return _in_scratch_folder({"accurate speed": _accurate_speed, "accurate hours": _accurate_hours})


def at_scale() -> Tables:
    makers = {
        "short files": _short_files,
        "two jobs": _two_jobs,
        "sweep": _sweep,
        "training": _training,
        "start up": _start_up,
    }
    return _in_scratch_folder(makers)
