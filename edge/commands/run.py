"""`feedercast run CONFIG.toml` runs the daemon."""

import argparse
import signal
from pathlib import Path

from feedercast.edge.config import load_config
from feedercast.edge.daemon.logs import log_to_stderr
from feedercast.edge.daemon.loop import Daemon


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="the daemon's config, with its site list")
    parser.add_argument("--part", metavar="NAME", help="serve the sites whose `part` is NAME")
    parser.add_argument(
        "--monitor-port",
        type=int,
        metavar="PORT",
        help="serve the metrics and the health check on this port, in place of the config's",
    )


def run(args: argparse.Namespace) -> None:
    log_to_stderr()
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # a fleet takes a while to open
    daemon = Daemon(load_config(args.config), args.part)
    signal.signal(signal.SIGHUP, lambda *_: daemon.reload())
    for ending in (signal.SIGTERM, signal.SIGINT):
        signal.signal(ending, lambda *_: daemon.stop())
    if port := args.monitor_port or daemon.config.monitor_port:
        from feedercast.edge.fleet_view.monitor import Monitor

        with Monitor(daemon, daemon.config.monitor_host, port):
            daemon.run()
    else:
        daemon.run()
