"""The `eegstudy` command. Each public module here is a subcommand, with `add_arguments` and `run`."""

import argparse
import importlib
import io
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence

from eegstudy import __version__
from eegstudy.errors import INTERRUPTED, NOT_ON_WINDOWS, USE_WSL, StudyError


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(prog="eegstudy", description="From EEG recordings to group statistics.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    for name in argv[:1] if argv and argv[0] in names else names:  # a command imports only what it uses
        module = importlib.import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console need not be able to show every name
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        return int(arguments.run(arguments) or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except ImportError as error:
        if error.name not in NOT_ON_WINDOWS:
            raise
        print(f"eegstudy: {USE_WSL}", file=sys.stderr)
        return 1
    except (StudyError, OSError) as error:
        print(f"eegstudy: {error}", file=sys.stderr)
        return 1
