"""Any command that takes a Kaldi data directory and returns text or CTM."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from breaksmooth.errors import BreaksmoothError, located
from breaksmooth.formats.kaldi_dir import Utterance, read_table
from breaksmooth.formats.nist import read_ctm
from breaksmooth.formats.text import parse_number, read_rows
from breaksmooth.jobs.commands import run_command
from breaksmooth.progress import log
from breaksmooth.scoring.segmentation import nearest_segments


def _is_ctm_row(fields: Sequence[str]) -> bool:
    try:
        _name, _channel, start, duration, word, *_ = fields
        return parse_number(start) + parse_number(duration) >= 0 and bool(word)
    except ValueError:
        return False


def _looks_like_ctm(path: Path) -> bool:
    rows = list(read_rows(path, ";;"))
    return bool(rows) and all(_is_ctm_row(row.fields) for row in rows)


def _from_ctm(path: Path, utterances: Sequence[Utterance]) -> dict[str, str]:
    """Its first column may name utterances or recordings. A recording's words go to the nearest utterances."""
    by_recording = defaultdict(list)
    for utterance in utterances:
        by_recording[utterance.recording].append(utterance)
    words_by_utterance = defaultdict(list)
    for name, words in read_ctm(path).items():
        if name in by_recording:
            segments = [utterance.segment for utterance in by_recording[name]]
            utterance_ids = [by_recording[name][index].id for index in nearest_segments(words, segments)]
        else:
            utterance_ids = [name] * len(words)
        for utterance_id, word in zip(utterance_ids, words, strict=True):
            words_by_utterance[utterance_id].append(word.text)
    return {utterance_id: " ".join(words) for utterance_id, words in words_by_utterance.items()}


def _from_text(path: Path, utterances: Sequence[Utterance]) -> dict[str, str]:
    texts = {utterance_id: row.rest(1) for utterance_id, row in read_table(path).items()}
    missing_count = sum(utterance.id not in texts for utterance in utterances)
    if missing_count:
        log.warning(
            "%s: has no line for %d of %d utterances, which count as empty", path, missing_count, len(utterances)
        )
    return texts


def _run(command: Sequence[str], data: Path, out: Path) -> Path:
    """Returns the file that holds the command's result. Without a {data}, it gets both folders as last arguments."""
    if not any("{data}" in word for word in command):
        command = [*command, "{data}", "{out}"]
    out.mkdir(parents=True)
    printed = run_command([word.replace("{data}", str(data)).replace("{out}", str(out)) for word in command])
    (out / "stdout").write_bytes(printed)
    for path in (out / "text", out / "ctm"):
        if path.is_file():
            return path
    if not printed.strip():
        raise BreaksmoothError(f"recognition.command wrote neither {out}/text nor {out}/ctm, and printed nothing")
    return out / "stdout"


def recognise_directory(
    command: Sequence[str], data: Path, out: Path, utterances: Sequence[Utterance]
) -> dict[str, str]:
    """Each utterance's text, by its id. The command writes OUT/text or OUT/ctm, or prints either."""
    result = _run(command, data, out)
    is_ctm = result.name == "ctm" or _looks_like_ctm(result)
    texts = _from_ctm(result, utterances) if is_ctm else _from_text(result, utterances)
    unknown_ids = texts.keys() - {utterance.id for utterance in utterances}
    if unknown_ids:
        raise located(result, None, f"'{min(unknown_ids)}' is not in {data}/segments")
    return {utterance.id: " ".join(texts.get(utterance.id, "").split()) for utterance in utterances}
