"""The commands share these flags, which describe a site, its transformer and a test period."""

import argparse
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from feedercast.edge.amounts import Amount
from feedercast.edge.congestion.transformer import TRANSFORMER_KEYS
from feedercast.tools.evaluation.backtesting import checked_limits
from feedercast.tools.evaluation.heat import HEAT_KEYS
from feedercast.tools.reading.options import ReadOptions, add_reading_arguments
from feedercast.tools.training.methods import METHODS
from feedercast.tools.training.site import History, SiteOptions, history_from, split_options

TEST_KEYS = ("test_start", "test_end", "gate", "delay")


def add_site_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the site", "Only --timezone, below, is needed.")
    group.add_argument("--site", metavar="ID", help="the site's name in topics (default: the file's name)")
    group.add_argument("--country", metavar="CC", help="the country, such as GB, for its public holidays")
    group.add_argument("--subdivision", metavar="CODE", help="the region, such as SCT, for its own holidays")
    group.add_argument("--latitude", type=float, metavar="DEGREES", help="degrees north, for the sun's position")
    group.add_argument("--longitude", type=float, metavar="DEGREES", help="degrees east")
    group.add_argument("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)")
    group.add_argument(
        "--inputs",
        metavar="NAME,...",
        help="the weather to use, such as temperature,wind or none (default: all there is)",
    )
    group.add_argument(
        "--exclude", action="append", metavar="FROM/TO", help="do not learn from this period; may be repeated"
    )
    group.add_argument(
        "--events",
        type=Path,
        metavar="FILE",
        help="unusual periods, such as shutdowns, as a CSV of name,from,to[,change]",
    )
    group.add_argument(
        "--days-ahead",
        type=int,
        metavar="N",
        help="how many days the bundle looks ahead (default: 2, at most 7); a backtest scores the Nth",
    )
    group.add_argument(
        "--like", type=Path, metavar="BUNDLE", help="start from what this neighbour's bundle has learned"
    )
    add_reading_arguments(parser)


def add_limit_arguments(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--import-limit", metavar="LOAD", help=purpose)
    parser.add_argument(
        "--export-limit", metavar="LOAD", help="do the same for a limit on export, given as a positive number"
    )


def add_test_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the test")
    group.add_argument(
        "--test-start", metavar="DATE", help="the first local day to test (default: test the last fifth, up to a year)"
    )
    group.add_argument("--test-end", metavar="DATE", help="the last local day to test (default: the end of the data)")
    group.add_argument(
        "--gate",
        metavar="HH:MM",
        help="forecast from this time on the day before; `none` means from midnight (default: the site's, or none)",
    )
    group.add_argument("--delay", metavar="TIME", help="test with readings that come this late, such as 15min or 1d")


def add_transformer_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the transformer", "Only --rating and --cooling are needed.")
    for key, meaning in TRANSFORMER_KEYS.items():
        group.add_argument(f"--{key.replace('_', '-')}", type=_number_or_text, metavar="VALUE", help=meaning)
    group.add_argument("--volts", type=float, help="the voltage between lines, to convert amps")
    group.add_argument("--phases", type=int, metavar="N", help="the number of phases: 3 (the default) or 1")
    group.add_argument(
        "--power-factor", type=float, metavar="SHARE", help="the power factor, to convert between kVA and kW"
    )
    return group


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def transformer_options(args: argparse.Namespace) -> dict[str, Any]:
    return {key: value for key, value in vars(args).items() if key in HEAT_KEYS and value is not None}


def site_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keyword arguments of `train` and `backtest`."""
    names = {field.name for kind in (SiteOptions, ReadOptions) for field in fields(kind)}
    return {name: value for name, value in vars(args).items() if name in names and value is not None}


def period_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags of the test, as keyword arguments of `backtest`."""
    return {name: getattr(args, name) for name in TEST_KEYS}


def limits_of(args: argparse.Namespace) -> dict[str, Amount]:
    """Return --import-limit and --export-limit, by side."""
    return checked_limits(args.import_limit, args.export_limit)


def read_with_notes(
    paths: Sequence[Path], flags: dict[str, Any], top_oil: str | None = None
) -> tuple[History, SiteOptions]:
    """Read a site's files, and print how they were read."""
    site, reading = split_options(flags)
    history = history_from(paths, reading, site.events)
    for note in history.notes:
        text = f"the top oil is in {top_oil!r}" if note == f"{top_oil!r} is known ahead" else note
        print(f"{Path(history.name).name}: {text}")
    return history, site
