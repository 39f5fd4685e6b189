"""`feedercast replay DATA.csv --config CONFIG.toml` publishes a history to a test daemon."""

import argparse
from datetime import date
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from feedercast.edge.config import load_config
from feedercast.tools.reading.options import add_reading_arguments, options_from
from feedercast.tools.records.replay import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="DATA.csv", help="the load files to publish")
    parser.add_argument(
        "--config",
        type=Path,
        required=True,
        metavar="CONFIG.toml",
        help='the config of the daemon, which must have clock = "readings"',
    )
    parser.add_argument("--site", metavar="ID", help="which site, if the config lists several")
    parser.add_argument("--from", dest="first", type=day, metavar="DATE", help="the first local day")
    parser.add_argument("--to", dest="last", type=day, metavar="DATE", help="the last local day")
    add_reading_arguments(parser)


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no date: write it as 2025-03-01") from None


def run(args: argparse.Namespace) -> None:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("replaying", total=None)
        end = replay(
            args.data,
            load_config(args.config),
            args.site,
            first_day=args.first,
            last_day=args.last,
            options=options_from(args),
            on_progress=lambda progress: bar.update(task, completed=progress.done, total=progress.total),
        )
    print(f"replayed {end.total:,} slots; the daemon's last forecast is from {end.forecast['origin']}")
