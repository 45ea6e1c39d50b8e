"""Sizes far above real use, past which a file is taken to be damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegstudy.errors import StudyError

MAX_CHANNELS = 10_000
MAX_SAMPLES = 2_000_000_000  # of one channel: 23 days at 1,000 Hz
MAX_TRIALS = 1_000_000
MAX_EVENTS = 1_000_000
MAX_HEADER_BYTES = 64 * 2**20  # of a text or XML header, marker file or position file
SLOWEST, FASTEST = 1e-4, 1e7  # Hz


def counted(number: float, what: str, most: int, least: int = 1) -> int:
    """A count from a header, before anything is sized by it."""
    if not least <= number <= most or number != int(number):
        raise StudyError(
            f"it declares {number:.12g} {what}; {least} to {most:,} can be read. The file is probably damaged."
        )
    return int(number)


def sampling_rate(sfreq: float) -> float:
    if not SLOWEST <= sfreq <= FASTEST:
        raise StudyError(f"it declares a sampling rate of {sfreq:g} Hz. The file is probably damaged.")
    return float(sfreq)


def header_bytes(path: Path) -> bytes:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise StudyError(f"{path.name} is over {MAX_HEADER_BYTES >> 20} MB, too large for what it should be. Check it.")
    return path.read_bytes()


def shortfall(promised: int, held: int, what: str = "samples") -> str:
    return f"its header promises {promised} {what}, but the file holds {held}" if promised > held else ""


@contextmanager
def unreadable() -> Iterator[None]:
    """Libraries fail in every conceivable way on a damaged file; the user gets a message for each."""
    try:
        yield
    except StudyError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise StudyError(
            f"cannot be read ({type(error).__name__}: {cause}). Check that it is whole, or export it again."
        ) from None
