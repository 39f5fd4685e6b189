"""`feedercast congestion SITES.toml` lists where and when a limit may be passed, from files or from the broker."""

import argparse
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

from feedercast.edge.config import Config, load_config
from feedercast.edge.config.sites import MOST_DAYS_AHEAD
from feedercast.edge.congestion.listing import WITHOUT_A_LIMIT, Question, Verdicts, congestion_list, first_day_named
from feedercast.edge.congestion.windows import HIGHEST_CONFIDENCE, LOWEST_CONFIDENCE
from feedercast.edge.errors import ConfigError
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.congestion_text import list_as_csv, list_as_table, purchases_as_csv
from feedercast.edge.fleet_view.subscriber import Subscriber
from feedercast.edge.messages.codec import Json
from feedercast.tools.commands.output_files import listed_inputs, protect_outputs
from feedercast.tools.reading.options import ReadOptions, add_reading_arguments, options_from

FORMATS: dict[str, Callable[[Json], str]] = {
    "table": lambda listing: "\n".join(list_as_table(listing)) + "\n",
    "csv": list_as_csv,
    "json": lambda listing: json.dumps(listing, indent=1) + "\n",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if a site that has a limit could not be judged."
    parser.add_argument("config", type=Path, metavar="SITES.toml", help="the site list")
    parser.add_argument(
        "--from-broker", action="store_true", help="show what the daemons have published, and read no load files"
    )
    parser.add_argument(
        "--at-gate", action="store_true", help="with --from-broker: show the list as it was issued at the site's `gate`"
    )
    parser.add_argument(
        "--day", metavar="DATE", help="the day to list: a local date, today, tomorrow (the default), or all"
    )
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--days", type=int, default=1, metavar="N", help="list N days, from that one on")
    length.add_argument("--week", action="store_true", help="list seven days, from today unless --day is given")
    parser.add_argument(
        "--confidence",
        type=float,
        metavar="P",
        help="the chance with which a purchase should be enough (default: the site's, or 0.9)",
    )
    parser.add_argument("--site", metavar="ID", help="list only the site with this id")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the list as CSV; as JSON if it ends in .json")
    parser.add_argument(
        "--slots-out", type=Path, metavar="FILE", help="write a CSV of what to buy, with a row for each slot"
    )
    form = parser.add_mutually_exclusive_group()
    for name in ("csv", "json"):
        text = f"print {name.upper()} in place of the table"
        form.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=text)
    parser.add_argument("--origin", metavar="TIME", help="forecast from this local time (default: the last reading)")
    parser.add_argument(
        "--events", type=Path, metavar="FILE", help="a CSV of name,from,to[,change], in place of the site list's events"
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    question, config = question_in(args), load_config(args.config)
    inputs = [args.config, *listed_inputs(config.sites, args)]
    protect_outputs({"--out": args.out, "--slots-out": args.slots_out}, inputs)
    listing = congestion_list(
        (from_broker if args.from_broker else from_files)(config, question, args), at_gate=args.at_gate
    )
    if args.out:
        form = args.format or ("json" if args.out.suffix.lower() == ".json" else "csv")
        args.out.write_text(FORMATS[form](listing), "utf-8", "replace")
    if args.slots_out:
        args.slots_out.write_text(purchases_as_csv(listing), "utf-8", "replace")
    text = FORMATS["table" if args.out else args.format or "table"](listing)
    print(text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding), end="")
    return int(any(reason != WITHOUT_A_LIMIT for reason in listing["not_judged"].values()))


def question_in(args: argparse.Namespace) -> Question:
    day = args.day or ("today" if args.week else "tomorrow")  # a bundle looks at most a week past the last reading
    first_day = first_day_named(day, "--day")
    if args.at_gate and not args.from_broker:
        raise ConfigError(
            "--at-gate gives what the daemons issued: add --from-broker, or name the gate's time in --origin"
        )
    if not 1 <= args.days <= MOST_DAYS_AHEAD:
        raise ConfigError(f"--days {args.days}: give a whole number from 1 to {MOST_DAYS_AHEAD}")
    if args.confidence is not None and not LOWEST_CONFIDENCE <= args.confidence <= HIGHEST_CONFIDENCE:
        cure = f"give a share from {LOWEST_CONFIDENCE} to {HIGHEST_CONFIDENCE}, such as 0.9"
        raise ConfigError(f"--confidence {args.confidence:g}: {cure}")
    return Question(first_day, MOST_DAYS_AHEAD if args.week else args.days, args.confidence, args.at_gate)


def from_broker(config: Config, question: Question, args: argparse.Namespace) -> Verdicts:
    if args.origin or args.events or options_from(args) != ReadOptions():
        raise ConfigError("--from-broker reads no files: leave out --origin, --events and the flags for reading")
    Subscriber(board := Board(config), ("status", "forecast", *["tomorrow"] * question.at_gate)).close()
    verdicts = board.verdicts(question, time.time())
    if args.site is not None and args.site not in verdicts:
        config.site(args.site)  # which names the nearest id
    return {site: verdict for site, verdict in verdicts.items() if args.site in (None, site)}


def from_files(config: Config, question: Question, args: argparse.Namespace) -> Verdicts:
    try:
        from feedercast.tools.fleet.congestion import (  # --from-broker needs no pandas
            FileRequest,
            congestion_from_files,
        )
    except ModuleNotFoundError as error:
        cure = "add --from-broker, or in feedercast's source folder run pip install '.[tools]'"
        raise ConfigError(f"reading the list's files needs {error.name}: {cure}") from None

    sites = config.sites if args.site is None else (config.site(args.site),)
    return congestion_from_files(
        config, sites, FileRequest(question, time.time(), args.origin, options_from(args), args.events)
    )
