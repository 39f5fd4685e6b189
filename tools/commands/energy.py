"""`feedercast energy FILE` forecasts the next days' energy, or that of their peak hours."""

import argparse
import json
from pathlib import Path

import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.tools.energy.days import Days, read_days
from feedercast.tools.energy.projection import MOST_DAYS_AHEAD, Projection, project
from feedercast.tools.reading.options import add_reading_arguments, options_from
from feedercast.tools.wording.amounts import decimals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", type=Path, help="a table with a row for each day, or a load history")
    parser.add_argument(
        "--peak-hours", metavar="FROM-TO,...", help="only these local hours of a history, such as 17-20"
    )
    parser.add_argument(
        "--days",
        type=int,
        default=1,
        metavar="N",
        help=f"how many days to forecast, up to {MOST_DAYS_AHEAD} (default: 1)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    known = read_days(args.data, args.peak_hours, options_from(args))
    try:
        result = project(known.energy, known.temperature, args.days)
    except DataError as error:
        raise DataError(f"{args.data[0]}: {error}") from None
    notes = list(known.notes)
    if result.without_temperature:
        notes.append("the last days' temperature stands in for that of the days ahead: give it with --weather")
    print(as_json(known, result, notes) if args.json else as_text(known, result, notes))


def by_date(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.DatetimeIndex(table.index).strftime("%Y-%m-%d").rename(None))


def as_json(known: Days, result: Projection, notes: list[str]) -> str:
    answer = {
        "quantity": known.quantity,
        "ahead": by_date(result.ahead.to_frame("forecast"))["forecast"].to_dict(),
        "inputs": result.rules.inputs,
        "rules": len(result.rules.labels),
        "held_out": by_date(result.held_out).to_dict("index"),
        "mae": {column: result.mae(column) for column in ("forecast", "last_week")},
        "notes": notes,
    }
    return json.dumps(answer, indent=2)


def as_text(known: Days, result: Projection, notes: list[str]) -> str:
    figure = f"{{:,.{decimals(float(known.energy.abs().mean()), digits=4)}f}}".format
    lines = [
        known.quantity,
        *(f"  {note}" for note in notes),
        "",
        by_date(result.ahead.to_frame("forecast")).to_string(float_format=figure),
        "",
        f"Inputs: {', '.join(result.rules.inputs)}. Rules: {len(result.rules.labels)}.",
        f"The last {len(result.held_out)} days, held out, were off by {figure(result.mae('forecast'))} on average, "
        f"against {figure(result.mae('last_week'))} for the same day last week.",
    ]
    return "\n".join(lines)
