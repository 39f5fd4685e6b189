"""`feedercast demo [DATA.csv]` trains a site, replays it through a local broker, and draws its forecast."""

import argparse
import io
import math
import os
import select
import shlex
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from feedercast.edge.errors import ConfigError
from feedercast.tools.commands.site_flags import add_site_arguments, site_options
from feedercast.tools.demo import victoria
from feedercast.tools.demo.broker import HOST, KINDS
from feedercast.tools.demo.children import orderly_exit
from feedercast.tools.demo.fleet import live_page
from feedercast.tools.demo.picture import draw, draw_heat
from feedercast.tools.demo.tour import tour

PROMPT_SECONDS = 30  # a script may have a terminal too, and must not wait for ever


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="*", type=Path, metavar="DATA", help="your own load (default: Victoria's)")
    parser.add_argument("--broker", choices=KINDS, help="the broker to start (default: Mosquitto if it is installed)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the bundle, config and record in this new folder")
    parser.add_argument(
        "--serve",
        action=argparse.BooleanOptionalAction,
        help="then serve the live page of a small fleet, until Ctrl-C (default: ask, at a terminal)",
    )
    parser.add_argument("--port", type=int, metavar="N", help="serve that page on this port (default: a free one)")
    add_site_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal's encoding has the chart's marks
    console, options = Console(highlight=False, markup=False), site_options(args)
    if args.port is not None:
        check_port(args.port)
        args.serve = args.serve is not False
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
        if any(args.out.iterdir()):
            raise ConfigError(f"--out {args.out} is not empty: name a new folder")
    with orderly_exit(), nullcontext(args.out) if args.out else TemporaryDirectory(prefix="feedercast-") as name:
        folder = Path(name)
        if args.data and "timezone" not in options:
            console.print("Taking the site's clock for UTC. If it is not, give --timezone.", style="yellow")
        defaults = {"timezone": "UTC", "site": "demo"} if args.data else victoria.SITE
        files = args.data or [victoria.write_victoria(folder)]
        bundle, series, table, last = tour(console, files, defaults | options, folder, args.broker)
        draw(console, table, bundle.unit, bundle.timezone)
        draw_heat(console, last)
        console.print("\n".join(remarks(args)), style="dim", soft_wrap=True)
        if args.serve or (args.serve is None and user_wants_page(console)):
            with live_page(console, bundle, series, folder / "fleet", args.broker, args.port or 0) as (address, server):
                console.print(f"\nOpen {address} in a browser. Ctrl-C ends the demo.", style="bold")
                server.wait_until(lambda: False, math.inf)


def check_port(port: int) -> None:
    """Refuse a port that is taken now, and not after the whole tour."""
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError):
        raise ConfigError(f"--port {port}: cannot listen on it: choose a free port from 1024 to 65535") from None


def remarks(args: argparse.Namespace) -> Iterator[str]:
    program = "feedercast" if shutil.which("feedercast") else shlex.quote(sys.argv[0])  # make leaves it off the PATH
    yield ""
    if not args.data:
        yield from (victoria.CREDIT, "The measured temperature stood in for its forecast.")
        yield f"Try your own load: {program} demo my.csv --timezone Europe/Berlin"
    if args.out:
        yield f"See every forecast: {program} report {shlex.quote(str(args.out / 'demo-state'))}"
    if not args.serve:
        yield f"See a fleet's live page: {program} demo --serve [--port N]"


def user_wants_page(console: Console) -> bool:
    try:
        if not sys.stdout.isatty() or os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp():
            return False
    except OSError:  # the input is not our terminal
        return False
    console.print(f"\nServe that page now? [Y/n] (no, after {PROMPT_SECONDS} seconds) ", style="bold", end="")
    if not select.select([sys.stdin], [], [], PROMPT_SECONDS)[0]:
        console.print()
        return False
    return sys.stdin.readline().lower()[:1] in ("y", "\n")
