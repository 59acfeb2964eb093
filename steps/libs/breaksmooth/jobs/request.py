"""Kaldi's launcher convention: [options] [JOB=1:N] LOG command..., and the script that one job runs."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.errors import BreaksmoothError

USAGE = "usage: [--max-jobs-run N] [--mem SIZE] [--num-threads N] [--config FILE] [JOB=1:N] LOG COMMAND..."
# Introduces the scheduler's own words in an error. The runner looks for it in what a launcher prints.
SCHEDULER_SAID = "the scheduler said: "
# Recipes also pass Grid Engine's own spellings, as Kaldi's launchers allow.
_GRID_ENGINE_SPELLINGS = {"pe": "num_threads", "tc": "max_jobs_run", "q": "queue"}
_JOB_RANGE = re.compile(r"(?P<variable>[A-Za-z_]\w*)=(?P<first>\d+)(?::(?P<last>\d+))?")
# The last line of a finished job's log, and how much of the log's end is searched for it.
_ENDED = re.compile(r"^# Ended \(code (?P<code>\d+)\) at .*\n?\Z", re.M)
_LOG_TAIL_BYTES = 500


def _take_option(words: list[str], options: dict[str, str]) -> None:
    """Moves the option at the start of ``words`` into ``options``. Grid Engine's -V and -sync are dropped."""
    spelling, equals, value = words.pop(0).lstrip("-").partition("=")
    if spelling == "V":
        return
    # -pe takes two words: the environment's name, and the threads.
    if spelling == "pe" and len(words) > 1:
        words.pop(0)
    if not equals:
        value = words.pop(0)
    if spelling == "sync":
        return
    name = _GRID_ENGINE_SPELLINGS.get(spelling, spelling.replace("-", "_"))
    # Of two limits, the stricter holds.
    if name == "max_jobs_run" and value.isdecimal() and options.get(name, "").isdecimal():
        value = min(value, options[name], key=int)
    options[name] = value


def _job_numbers(job_range: re.Match[str]) -> range:
    first = int(job_range["first"])
    last = int(job_range["last"] or first)
    if not 1 <= first <= last:
        raise BreaksmoothError(f"{job_range.string}: jobs count upwards from 1")
    return range(first, last + 1)


def _quoted(word: str) -> str:
    """As Kaldi's launchers do it: a word such as | reaches bash, and $VAR is expanded unless the word holds a quote."""
    if re.fullmatch(r"\S+", word):
        return word
    if '"' in word:
        return shlex.quote(word)
    return f'"{word}"'


@dataclass(frozen=True)
class Request:
    """What a launcher is asked to do."""

    # By name, such as max_jobs_run.
    options: dict[str, str]
    # The JOB of JOB=1:N. Each job's number replaces it in ``log`` and ``command``.
    variable: str | None
    jobs: range
    log: str
    # A line for bash.
    command: str

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> Request:
        """From a launcher's command line. Options may stand before or after the range of jobs."""
        words = list(arguments)
        options: dict[str, str] = {}
        variable = None
        jobs = range(1, 2)
        while len(words) > 1:
            if words[0].startswith("-"):
                _take_option(words, options)
            elif variable is None and (job_range := _JOB_RANGE.fullmatch(words[0])):
                variable = job_range["variable"]
                jobs = _job_numbers(job_range)
                words.pop(0)
            else:
                break
        if len(words) < 2:
            raise BreaksmoothError(USAGE)
        log, *command_words = words
        if len(jobs) > 1 and str(variable) not in log:
            raise BreaksmoothError(f"the log name {log} must hold {variable}, or the jobs would share one file")
        command = " ".join(_quoted(word) for word in command_words)
        return cls(options, variable, jobs, log, command)

    def count_option(self, name: str, default: int) -> int:
        """An option that takes a whole number. 0 also gives the default."""
        value = self.options.get(name, str(default))
        if not value.isdecimal():
            raise BreaksmoothError(f"--{name.replace('_', '-')} takes a whole number, not '{value}'")
        return int(value) or default

    def _numbered(self, template: str, job: int) -> str:
        return template.replace(self.variable, str(job)) if self.variable else template

    def log_of(self, job: int) -> Path:
        return Path(self._numbered(self.log, job))

    def command_of(self, job: int) -> str:
        return self._numbered(self.command, job)

    def script(self) -> str:
        """Bash that runs the job whose number is $1, and writes its log."""
        numbering = ""
        if self.variable:
            numbering = f"log=${{log//{self.variable}/$1}}; command=${{command//{self.variable}/$1}}"
        return f"""log={shlex.quote(self.log)}; command={shlex.quote(self.command)}
{numbering}
exec >"$log" 2>&1 </dev/null
printf '# %s\\n# Started at %s on %s\\n#\\n' "$command" "$(date)" "$HOSTNAME"
SECONDS=0
bash -c "$command"
code=$?
printf '# Accounting: time=%d threads=1\\n# Ended (code %d) at %s\\n' "$SECONDS" "$code" "$(date)"
exit "$code"
"""

    def prepare_logs(self) -> None:
        """An old log could pass for the log of a job that never started."""
        for job in self.jobs:
            self.log_of(job).parent.mkdir(parents=True, exist_ok=True)
            self.log_of(job).unlink(missing_ok=True)

    def exit_code(self, job: int) -> int | None:
        """From the job's log; None if it has not ended."""
        try:
            with open(self.log_of(job), "rb") as stream:
                size = stream.seek(0, os.SEEK_END)
                stream.seek(max(0, size - _LOG_TAIL_BYTES))
                tail = stream.read().decode("utf-8", "replace")
        except OSError:
            return None
        ended = _ENDED.search(tail)
        return int(ended["code"]) if ended else None

    def raise_if_failed(self, failed: Sequence[int], scheduler_said: str = "") -> None:
        """``failed`` has the numbers of the jobs that did."""
        if failed:
            cause = f" ({SCHEDULER_SAID}{scheduler_said})" if scheduler_said else ""
            raise BreaksmoothError(f"{len(failed)} / {len(self.jobs)} jobs failed{cause}; see {self.log_of(failed[0])}")
