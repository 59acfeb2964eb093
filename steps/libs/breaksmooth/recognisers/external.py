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


def _looks_like_ctm(path: Path) -> bool:
    rows = list(read_rows(path, ";;"))
    try:
        return bool(rows) and all(
            parse_number(row.fields[2]) + parse_number(row.fields[3]) >= 0 and row.fields[4] for row in rows
        )
    except (ValueError, IndexError):
        return False


def _from_ctm(path: Path, utterances: Sequence[Utterance]) -> dict[str, str]:
    """Its first column may name utterances or recordings."""
    texts, by_recording = defaultdict(list), defaultdict(list)
    for utterance in utterances:
        by_recording[utterance.recording].append(utterance)
    for name, words in read_ctm(path).items():
        own = by_recording.get(name, [])
        owners = (
            [own[at].id for at in nearest_segments(words, [each.segment for each in own])]
            if own
            else [name] * len(words)
        )
        for owner, word in zip(owners, words, strict=True):
            texts[owner].append(word.text)
    return {name: " ".join(words) for name, words in texts.items()}


def recognise_directory(words: Sequence[str], data: Path, out: Path, utterances: Sequence[Utterance]) -> dict[str, str]:
    """Each utterance's text. The command writes OUT/text or OUT/ctm, or prints either."""
    places = list(words) if any("{data}" in word for word in words) else [*words, "{data}", "{out}"]
    out.mkdir(parents=True)
    printed = run_command([word.replace("{data}", str(data)).replace("{out}", str(out)) for word in places])
    (out / "stdout").write_bytes(printed)
    result = next(path for path in (out / "text", out / "ctm", out / "stdout") if path.is_file())
    if result.name == "stdout" and not printed.strip():
        raise BreaksmoothError(f"recognition.command wrote neither {out}/text nor {out}/ctm, and printed nothing")
    if result.name == "ctm" or _looks_like_ctm(result):
        texts = _from_ctm(result, utterances)
    else:
        texts = {name: row.rest(1) for name, row in read_table(result).items()}
        if unanswered := sum(each.id not in texts for each in utterances):
            log.warning(
                "%s: has no line for %d of %d utterances, which count as empty", result, unanswered, len(utterances)
            )
    if strangers := texts.keys() - {each.id for each in utterances}:
        raise located(result, None, f"'{min(strangers)}' is not in {data}/segments")
    return {each.id: " ".join(texts.get(each.id, "").split()) for each in utterances}
