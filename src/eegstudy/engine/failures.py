"""The few lines at the end of a run that say who failed and why."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from eegstudy.errors import listing
from eegstudy.provenance.job import ERROR_MARK

MOST_CAUSES = 12
MOST_LINES = 6


@dataclass(frozen=True)
class Failure:
    subject: str | None
    rule: str
    log: str
    message: str | None  # None if the job did not get to say why


def logged_error(log: str, since: float) -> str | None:
    """The message with which a job of this run ended."""
    try:
        if Path(log).stat().st_mtime < since:
            return None
        text = Path(log).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    _, *messages = re.split(f"^{ERROR_MARK}", text, flags=re.MULTILINE)
    return messages[-1].strip() if messages else None


def summary(failures: list[Failure], not_built: int) -> str:
    """Subjects that failed alike share a line."""
    causes: dict[str, list[Failure]] = defaultdict(list)
    for failure in sorted(failures, key=lambda failure: failure.log):
        message = failure.message or "ended without a message: it was killed, or ran out of memory, time or disk space."
        causes[message.removeprefix(f"{failure.subject}: ")].append(failure)
    lines = ["What failed:"]
    for message, alike in list(causes.items())[:MOST_CAUSES]:
        subjects = dict.fromkeys(failure.subject for failure in alike if failure.subject is not None)
        rules = listing(dict.fromkeys(failure.rule for failure in alike), 4)
        who = f"{listing(subjects)} ({rules})" if subjects else rules
        text = "\n    ".join(message.splitlines()[:MOST_LINES])
        lines.append(f"  {who}: {text} [{alike[0].log}]")
    if rest := [failure for alike in list(causes.values())[MOST_CAUSES:] for failure in alike]:
        lines.append(f"  Also {listing(dict.fromkeys(f.subject or f.rule for f in rest))}: see logs/.")
    if not_built:
        lines.append(f"{not_built} group steps did not run; none is built without a subject that failed.")
    if any(failure.subject is not None for failure in failures):
        lines.append("Correct the cause, or drop the subject in config/decisions.tsv, and run snakemake again.")
    return "\n".join(lines)
