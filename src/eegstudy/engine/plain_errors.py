"""A user's mistake, a failed job and Ctrl-C end a run without a traceback."""

import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from snakemake.exceptions import WorkflowError

from eegstudy.errors import INTERRUPTED, StudyError


class JobFailed(WorkflowError):
    """Has no frames, as Snakemake would print them."""

    __traceback__ = property(lambda self: None, lambda self, frames: None)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Also in the processes that start meanwhile. A job takes Ctrl-C once it can end quietly."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def without_traceback(run: Callable[..., None]) -> Callable[..., None]:
    """A script that fails has said why. Snakemake would add the command line and its own stack."""

    def quiet_run(*args: object, **kwargs: object) -> None:
        try:
            with interrupts_held():
                return run(*args, **kwargs)
        except subprocess.CalledProcessError as error:
            code = error.returncode
        raise JobFailed("See its message above." if code == 1 else f"It was killed (exit code {code}).")

    return quiet_run


def with_plain_errors(call: Callable[..., object], **arguments: object) -> object:
    """Snakemake wraps a user's mistake that a rule's function finds in an error of its own, with a traceback."""
    try:
        return call(**arguments)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, StudyError):
            cause = cause.__cause__ or cause.__context__
        if cause:
            sys.exit(f"The study cannot run:\n{cause}")
        raise
