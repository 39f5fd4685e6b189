"""`feedercast status CONFIG.toml` shows the fleet as a table, as JSON or as a live page."""

import argparse
import json
import logging
import signal
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from feedercast.edge.config import load_config
from feedercast.edge.daemon.logs import log_to_stderr
from feedercast.edge.daemon.watch import FileWatch, Timer
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.server import FleetServer
from feedercast.edge.fleet_view.sites import DOWN
from feedercast.edge.fleet_view.subscriber import Subscriber
from feedercast.edge.fleet_view.table import table_of
from feedercast.edge.messages.codec import Json

log = logging.getLogger("feedercast")

OK, WARNING, CRITICAL, UNKNOWN = range(4)  # the exit statuses of a Nagios plugin
HOST, PORT = "127.0.0.1", 8470
RETRY_SECONDS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="the daemon's config, with its site list")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON in place of the table")
    form.add_argument("--serve", action="store_true", help="serve a live page, and the JSON, until stopped")
    parser.add_argument("--host", help=f"the address on which --serve listens, without a password (default: {HOST})")
    parser.add_argument("--port", type=int, help=f"the port on which it listens, or 0 for a free one (default: {PORT})")
    parser.epilog = (
        "Exit status: 0 if all is well, 1 if a site is degraded or not clear, 2 if one has no current forecast, "
        "and 3 if the config or the broker cannot be read."
    )


def run(args: argparse.Namespace) -> int:
    try:
        if not args.serve and (args.host is not None or args.port is not None):
            raise ConfigError("--host and --port are the page's: add --serve, or name the broker in [broker]")
        board = Board(load_config(args.config))
        if args.serve:
            serve(board, args.host or HOST, PORT if args.port is None else args.port)
        Subscriber(board, ("status", "forecast", "recent")).close()
    except FeedercastError as error:
        print(f"feedercast: {error}", file=sys.stderr)
        return UNKNOWN
    view = board.view(time.time())
    text = json.dumps(view, indent=1) if args.json else "\n".join(table_of(view))
    print(text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))
    return exit_status(view)


def exit_status(view: Json) -> int:
    counts = view["counts"]
    if not view["sites"] or any(counts[state] for state in DOWN):
        return CRITICAL
    return WARNING if counts["degraded"] or counts["congested"] or counts["not_judged"] else OK


def serve(board: Board, host: str, port: int) -> None:
    """Serve the page until a signal ends the process. Wait for a broker that is away, and follow the site list."""
    log_to_stderr()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(OK))
    site_list, upkeep, last_error = FileWatch(board.config.path), Timer(1), None
    board.set_trouble("connecting to the broker", time.time())
    with FleetServer(board, host, port) as server:
        print(f"The fleet is at {server.url}", flush=True)
        while True:
            try:
                with closing(Subscriber(board)) as subscriber:
                    board.rows(time.time())  # reads every message now, which spares the first visitor the wait
                    log.info("connected to the broker at %s", board.config.broker)
                    last_error = None
                    while True:
                        subscriber.follow()
                        if upkeep.has_elapsed() and site_list.has_changed():
                            read_site_list(board)
            except ConfigError:  # a password or a certificate, which waiting will not bring
                raise
            except FeedercastError as error:
                board.set_trouble(str(error), time.time())
                if last_error != (last_error := str(error)):
                    log.warning("waiting for the broker at %s", error)
                time.sleep(RETRY_SECONDS)


def read_site_list(board: Board) -> None:
    try:
        board.follow(replace(load_config(board.config.path), broker=board.config.broker, prefix=board.config.prefix))
    except FeedercastError as error:
        log.error("going on as before, since %s", error)
