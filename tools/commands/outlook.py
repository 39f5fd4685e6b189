"""`feedercast outlook FILE` forecasts the annual peak or energy some years ahead."""

import argparse
import json
from pathlib import Path

import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.tools.outlook.intervals import Intervals
from feedercast.tools.outlook.projection import METHODS, Outlook, outlook
from feedercast.tools.outlook.years import Years, read_years
from feedercast.tools.reading.options import add_reading_arguments, options_from
from feedercast.tools.wording.amounts import decimals

MEASURES = {"rmse": "RMSE", "mae": "MAE", "mean_percent": "MAPE %", "worst_percent": "worst %", "theil": "Theil"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", type=Path, help="a table with a row for each year, or a load history")
    parser.add_argument("--of", choices=("peak", "energy"), help="what to take from a history (default: peak)")
    parser.add_argument("--years", type=int, default=5, metavar="N", help="how far to look ahead (default: 5)")
    parser.add_argument("--hold-out", type=int, metavar="N", help="the last years to test on (default: up to 3)")
    parser.add_argument("--start", type=float, metavar="VALUE", help="where the fuzzy method's first interval starts")
    parser.add_argument(
        "--ratio", type=float, help="the ratio by which its intervals grow (default: both are searched for)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if (args.start is None) != (args.ratio is None):
        raise ConfigError("--start and --ratio set the intervals together: give both, or neither to search for them")
    given = None if args.start is None else Intervals(args.start, args.ratio)
    known = read_years(args.data, args.of, options_from(args))
    try:
        result = outlook(known.values, args.years, args.hold_out, given)
    except DataError as error:
        raise DataError("; ".join([f"{args.data[0]}: {error}", *known.notes])) from None
    print(as_json(known, result) if args.json else as_text(known, result))


def as_json(known: Years, result: Outlook) -> str:
    answer = {
        "quantity": known.quantity,
        "known": known.values.to_dict(),
        "ahead": result.ahead.to_dict("index"),
        "held_out": result.held_out.to_dict("index"),
        "errors": {method: result.errors(method)._asdict() for method in METHODS},
        "intervals": {"start": result.intervals.start, "ratio": result.intervals.ratio},
        "notes": known.notes,
    }
    return json.dumps(answer, indent=2)


def as_text(known: Years, result: Outlook) -> str:
    places = decimals(float(known.values.mean()), digits=4)

    def table(rows: pd.DataFrame) -> str:
        return rows.rename_axis(None).to_string(float_format=f"{{:,.{places}f}}".format, col_space=10)

    errors = pd.DataFrame([result.errors(method) for method in METHODS], list(METHODS))
    errors[["mean_percent", "worst_percent"]] = errors[["mean_percent", "worst_percent"]].map("{:.2f}".format)
    errors["theil"] = errors["theil"].map("{:.4f}".format)
    first, last = known.values.index[[0, -1]]
    parts = [
        "\n".join([f"{known.quantity}, {first} to {last}", *(f"  {note}" for note in known.notes)]),
        f"Ahead (the fuzzy method has no trend, so it repeats its first year)\n{table(result.ahead)}",
        f"Held out, each year forecast from those before it\n{table(result.held_out)}",
        table(errors[list(MEASURES)].rename(columns=MEASURES)),
        f"The {errors['rmse'].idxmin()} method did better on the held-out years.",
    ]
    return "\n\n".join(parts)
