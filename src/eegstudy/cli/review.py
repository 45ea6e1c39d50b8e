"""Look through the data in a browser, and drop or keep trials, channels, spans and components."""

import argparse
import contextlib
import os
import sys
import webbrowser
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, help="the study; default: the current folder")
    parser.add_argument("--directory", type=Path, default=Path(), metavar="FOLDER", help="the same")
    parser.add_argument("--port", type=int, default=0, help="default: any free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")


def run(arguments: argparse.Namespace) -> None:
    from eegstudy.review.server import ReviewServer

    with contextlib.chdir(arguments.folder or arguments.directory), ReviewServer(arguments.port) as server:
        port = server.server_port
        print(f"Review the study at {server.link}", flush=True)
        print(f"From another computer, first run there: ssh -L {port}:localhost:{port} THIS_SERVER", flush=True)
        print(
            f"Clicks are saved in {server.session.study.decisions_file}. Stop with Ctrl+C, then run snakemake.",
            flush=True,
        )
        # Without a screen, webbrowser would start a text browser in this terminal.
        has_screen = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if has_screen and not arguments.no_browser:
            webbrowser.open(server.link)
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
