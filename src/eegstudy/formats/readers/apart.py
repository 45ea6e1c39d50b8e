"""Libraries written in C end the process on a damaged file, so another process tries the file first."""

import subprocess
import sys
from pathlib import Path

from eegstudy.errors import StudyError


def try_apart(path: Path, library: str, program: str) -> None:
    """`program` finds the file in `path`, and must make every call that will be made on it here."""
    seconds = 120 + sum(file.stat().st_size for file in [path, *path.rglob("*")]) / 1e5
    command = [sys.executable, "-P", "-c", f"import sys; path = sys.argv[1]\n{program}", str(path.resolve())]
    try:
        done = subprocess.run(command, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise StudyError(f"the {library} library never finishes reading it, so it is damaged. Copy it again.") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it crashed"
        raise StudyError(f"the {library} library cannot read it ({cause}). Copy the file again.")
