"""Kaldi's launcher convention: [options] [JOB=1:N] LOG command..., and the script that one job runs."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from breaksmooth.errors import BreaksmoothError

USAGE = "usage: [--max-jobs-run N] [--mem SIZE] [--num-threads N] [--config FILE] [JOB=1:N] LOG COMMAND..."
SCHEDULER_SAID = "the scheduler said: "
_OTHER_SPELLINGS = {"pe": "num_threads", "tc": "max_jobs_run", "q": "queue"}
_RANGE = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_ENDED = re.compile(r"^# Ended \(code (\d+)\) at .*\n?\Z", re.M)


def _take_option(words: list[str], options: dict[str, str]) -> None:
    """Recipes also pass Grid Engine's own spellings, as Kaldi's launchers allow."""
    name, equals, value = words.pop(0).lstrip("-").partition("=")
    if name == "V":
        return
    # -pe takes two words: the environment's name, and the threads.
    del words[: name == "pe" and len(words) > 1]
    name, value = _OTHER_SPELLINGS.get(name, name.replace("-", "_")), value if equals else words.pop(0)
    if name == "max_jobs_run" and value.isdecimal() and options.get(name, "").isdecimal():
        value = min(value, options[name], key=int)
    if name != "sync":
        options[name] = value


def _quoted(word: str) -> str:
    """As Kaldi's launchers do it: a word such as | reaches bash, and $VAR is expanded unless the word holds a quote."""
    return word if re.fullmatch(r"\S+", word) else shlex.quote(word) if '"' in word else f'"{word}"'


@dataclass(frozen=True)
class Request:
    options: dict[str, str]
    variable: str | None
    jobs: range
    log: str
    command: str

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> Request:
        rest, options = list(arguments), dict[str, str]()
        variable, jobs = None, range(1, 2)
        while len(rest) > 1:
            if rest[0].startswith("-"):
                _take_option(rest, options)
            elif variable is None and (match := _RANGE.fullmatch(rest[0])):
                variable, jobs = match[1], range(int(match[2]), int(match[3] or match[2]) + 1)
                if not jobs or jobs.start < 1:
                    raise BreaksmoothError(f"{rest[0]}: jobs count upwards from 1")
                rest.pop(0)
            else:
                break
        if len(rest) < 2:
            raise BreaksmoothError(USAGE)
        if len(jobs) > 1 and str(variable) not in rest[0]:
            raise BreaksmoothError(f"the log name {rest[0]} must hold {variable}, or the jobs would share one file")
        return cls(options, variable, jobs, rest[0], " ".join(map(_quoted, rest[1:])))

    def count_option(self, name: str, default: int) -> int:
        value = self.options.get(name, str(default))
        if not value.isdecimal():
            raise BreaksmoothError(f"--{name.replace('_', '-')} takes a whole number, not '{value}'")
        return int(value) or default

    def log_of(self, job: int | str) -> Path:
        return Path(self.log.replace(self.variable, str(job)) if self.variable else self.log)

    def command_of(self, job: int) -> str:
        return self.command.replace(self.variable, str(job)) if self.variable else self.command

    def script(self) -> str:
        """Bash that runs the job whose number is $1, and writes its log."""
        numbered = (
            f"log=${{log//{self.variable}/$1}}; command=${{command//{self.variable}/$1}}" if self.variable else ""
        )
        return f"""log={shlex.quote(self.log)}; command={shlex.quote(self.command)}
{numbered}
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
                stream.seek(max(0, stream.seek(0, 2) - 500))
                ended = _ENDED.search(stream.read().decode("utf-8", "replace"))
        except OSError:
            return None
        return int(ended[1]) if ended else None

    def report(self, failed: Sequence[int], scheduler_said: str = "") -> None:
        if failed:
            cause = f" ({SCHEDULER_SAID}{scheduler_said})" if scheduler_said else ""
            raise BreaksmoothError(f"{len(failed)} / {len(self.jobs)} jobs failed{cause}; see {self.log_of(failed[0])}")
