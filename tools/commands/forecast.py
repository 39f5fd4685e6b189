"""`feedercast forecast` makes one forecast from files, for a bundle or for each site of a list."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd

from feedercast.edge.config import SiteConfig, load_config
from feedercast.edge.errors import ConfigError
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.tables import as_text
from feedercast.kernels.codes import HOUR
from feedercast.tools.commands.output_files import listed_inputs, protect_inputs
from feedercast.tools.evaluation.forecast_table import forecast_table, write_forecasts
from feedercast.tools.explain.forecast import explain
from feedercast.tools.fleet.in_force import ListReader
from feedercast.tools.fleet.site_files import SiteFiles, read_files, time_of_asking
from feedercast.tools.fleet.site_list import for_each_site, listed_sites
from feedercast.tools.reading.options import add_reading_arguments, options_from

HOURS = 24
SITE_COLUMNS = ("site", "unit")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", type=Path, metavar="BUNDLE", help="a bundle, or a site list (.toml)")
    parser.add_argument(
        "data", nargs="*", type=Path, metavar="DATA", help="load files with the readings since the bundle's history"
    )
    parser.add_argument("--site", metavar="ID", help="only this site of a list")
    parser.add_argument(
        "--origin", metavar="TIME", help="forecast from this local time (default: the slot after the last reading)"
    )
    parser.add_argument(
        "--hours",
        type=float,
        help=f"how many hours to forecast, as far as the bundle looks (default: the site list's, or {HOURS})",
    )
    parser.add_argument(
        "--events", type=Path, metavar="FILE", help="a CSV of name,from,to[,change], in place of the bundle's events"
    )
    parser.add_argument("--explain", action="store_true", help="add columns that split the forecast by cause")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the CSV to write (default: print it); for a list, also a folder"
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if (sites := listed_sites([args.bundle], args.site, args.events, is_trained=True)) is not None:
        return run_listed(sites, args)
    if args.site:
        raise ConfigError("--site chooses from a site list: leave it out, as a bundle has one site")
    protect_inputs([args.out], [args.bundle, *args.data, args.weather, args.events, args.dispatch])
    files = read_files(SiteConfig("", args.bundle, data=tuple(args.data), events=args.events), options_from(args))
    origin, now = origin_and_now(files, args.origin, hours := HOURS if args.hours is None else args.hours)
    forecast = files.known_at(now, origin).forecast(origin, hours)
    table, reasons = tabulated(files, forecast, args.explain)
    write_forecasts(table, args.out or sys.stdout)
    for reason in reasons:
        print(f"feedercast: note: {reason}", file=sys.stderr)
    return 0


def run_listed(sites: tuple[SiteConfig, ...], args: argparse.Namespace) -> int:
    """Write one CSV with each row's site and unit or, unless --out ends in .csv, a file for each site."""
    if args.data:
        raise ConfigError("a site list names each site's files as its `data`: give no others")
    folder = args.out if args.out and args.out.suffix.lower() != ".csv" else None
    targets = [folder / f"{site.id}.csv" for site in sites] if folder else [args.out]
    protect_inputs(targets, [args.bundle, *listed_inputs(sites, args)])
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    reader = ListReader(options_from(args), load_config(args.bundle).state, args.origin)
    done, tables = for_each_site(sites, partial(forecast_listed, reader, args)), []
    for site, (unit, table, reasons) in done.items():
        if folder:
            write_forecasts(table, folder / f"{site}.csv")
        else:
            tables.append(table.assign(site=as_text(site), unit=as_text(unit))[[*SITE_COLUMNS, *table]])
        for reason in reasons:
            print(f"feedercast: site {site}: note: {reason}", file=sys.stderr)
    if tables:
        write_forecasts(pd.concat(tables), args.out or sys.stdout)
    print(f"Forecast {len(done)} of {len(sites)} sites.", file=sys.stdout if args.out else sys.stderr)
    return int(len(done) < len(sites))


def forecast_listed(
    reader: ListReader, args: argparse.Namespace, site: SiteConfig
) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
    files, hours = reader.files(site), site.hours if args.hours is None else args.hours
    origin, now = origin_and_now(files, args.origin, hours)
    forecast = reader.forecast(site, files.known_at(now, origin), origin, hours, now)
    return files.bundle.unit, *tabulated(files, forecast, args.explain)


def origin_and_now(files: SiteFiles, wanted: str | None, hours: float) -> tuple[int, float]:
    """Return the forecast's origin, and the time at which it counts as made."""
    origin = files.origin(wanted)
    return origin, origin if wanted else time_of_asking(origin, origin + hours * HOUR, time.time())


def tabulated(files: SiteFiles, forecast: Forecast, explains: bool) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the forecast's table, and notes on what it lacks and on the steps that the load has made."""
    table = forecast_table({forecast.origin: forecast})
    if explains:
        table = table.join(explain(forecast, files.bundle, [*SITE_COLUMNS, *table]))
    return table, (*forecast.reasons, *files.faults, *(step.in_words(files.bundle) for step in forecast.steps))
