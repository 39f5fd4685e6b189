"""`feedercast weather` publishes Open-Meteo's forecasts for a config's sites, or saves past weather for training."""

import argparse
import csv
import math
import os
import sys
import time
from datetime import UTC, date, datetime
from pathlib import Path

from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.times import iso
from feedercast.tools.commands.output_files import protect_inputs
from feedercast.tools.fleet.site_list import chosen_sites
from feedercast.tools.reading.options import STEP_MINUTES, flag
from feedercast.tools.weather.feed import by_place, days_ahead, feed, topics_of
from feedercast.tools.weather.open_meteo import KEY_VARIABLE, ONE_DAY, OpenMeteo, PastWeather, Place, RefusedError

CREDIT = "weather data by Open-Meteo.com, CC BY 4.0"
HISTORY_FLAGS = ("to", "out", "step", "days_ahead", "latitude", "longitude")
LEAST_MINUTES = 5  # between rounds; no model runs more often than hourly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Open-Meteo is free for non-commercial use. With a subscription, put its key in {KEY_VARIABLE}."
    parser.add_argument(
        "config", nargs="?", type=Path, metavar="CONFIG", help="the config with the sites and the broker"
    )
    parser.add_argument("--site", metavar="ID", help="only this site")
    parser.add_argument("--url", help="an Open-Meteo server of your own")
    live = parser.add_argument_group("forecasts", "These are published on each site's weather topic.")
    live.add_argument("--every", type=float, metavar="MINUTES", help="keep running, and fetch this often")
    past = parser.add_argument_group("history", "This is saved as CSV, for train --weather.")
    past.add_argument("--from", dest="first", metavar="DATE", help="the first day, as 2024-01-31")
    past.add_argument("--to", metavar="DATE", help="the last day (default: yesterday)")
    past.add_argument("--out", metavar="FILE", help="the file to write, where {id} stands for each site's id")
    past.add_argument("--step", type=int, choices=STEP_MINUTES, metavar="MINUTES", help="the load's step (default: 15)")
    past.add_argument(
        "--days-ahead",
        type=int,
        choices=range(1, 8),
        metavar="N",
        help="how many days the site looks ahead (default: the site list's, or 2)",
    )
    past.add_argument("--latitude", type=float, metavar="DEGREES", help="degrees north, in place of a config")
    past.add_argument("--longitude", type=float, metavar="DEGREES", help="degrees east, in place of a config")


def run(args: argparse.Namespace) -> int:
    service = OpenMeteo(args.url, os.environ.get(KEY_VARIABLE, "").strip() or None)
    return save_histories(service, args) if args.first else publish_forecasts(service, args)


def publish_forecasts(service: OpenMeteo, args: argparse.Namespace) -> int:
    if stray := [name for name in HISTORY_FLAGS if getattr(args, name) is not None]:
        raise ConfigError(f"{flag(stray[0])} is for history: add --from DATE")
    if args.config is None:
        raise ConfigError("name a config to publish forecasts, or give --from DATE to fetch history")
    if args.every is not None and not LEAST_MINUTES <= args.every <= 24 * 60:
        raise ConfigError(f"--every must be from {LEAST_MINUTES} to 1440 minutes")
    config = load_config(args.config)
    topics = topics_of(chosen_sites(config, args.site))
    while True:
        due = time.monotonic() + 60 * (args.every or 0)
        published, complaints = feed(service, topics, config.broker, days_ahead(chosen_sites(config, args.site)))
        for complaint in complaints:
            complain(complaint)
        print(f"published on {published} of {len(topics)} topics ({CREDIT})", flush=True)
        if args.every is None:
            return 1 if complaints else 0
        time.sleep(max(0, due - time.monotonic()))
        try:  # new sites need no restart
            changed = load_config(args.config)
            config, topics = changed, topics_of(chosen_sites(changed, args.site))
        except FeedercastError as error:
            complain(f"{error}; the config stays as it was")


def save_histories(service: OpenMeteo, args: argparse.Namespace) -> int:
    if args.every is not None or args.out is None:
        raise ConfigError("--from fetches history once: give --out FILE, and no --every")
    yesterday = datetime.now(UTC).date() - ONE_DAY
    first, last = day_in("--from", args.first), day_in("--to", args.to) if args.to else yesterday
    if not date(1940, 1, 1) <= first <= last <= yesterday + ONE_DAY:
        raise ConfigError(f"there is no history from {first} to {last}: give days from 1940 to today, in order")
    files, complaints = files_by_place(args)
    for place, targets in files.items():
        paths, days = [path for path, _ in targets], args.days_ahead or max(days for _, days in targets)
        try:
            # A day more at each end, since the load's days are local.
            history = service.history(place, first - ONE_DAY, last + ONE_DAY, 60 * (args.step or 15), max(days, 2))
        except RefusedError as error:
            complaints.append(f"{paths[0]}: {error}")
            continue
        shares = {**history.shares, "missing": 1 - sum(history.shares.values())}
        sources = ", ".join(f"{share:.0%} {label}" for label, share in shares.items() if share >= 0.005)
        for path in paths:
            write_history(history, path)
            print(f"{path}: {first} to {last}, {sources} ({CREDIT})", flush=True)
    for complaint in complaints:
        complain(complaint)
    return 1 if complaints else 0


def files_by_place(args: argparse.Namespace) -> tuple[dict[Place, list[tuple[Path, int]]], list[str]]:
    """Give each file with the days that its site looks ahead, and a complaint for each site without a place."""
    given = (args.latitude, args.longitude)
    if args.config is None and None not in given and args.site is None:
        if not (abs(args.latitude) <= 90 and abs(args.longitude) <= 180):
            raise ConfigError("--latitude must be from -90 to 90, and --longitude from -180 to 180")
        return {Place.near(*given): [(Path(args.out), 2)]}, []
    if args.config is None or given != (None, None):
        raise ConfigError("say where: either a config, or both --latitude and --longitude")
    sites = chosen_sites(load_config(args.config), args.site)
    if len(sites) > 1 and "{id}" not in args.out:
        raise ConfigError(f"{args.config} lists {len(sites)} sites: put {{id}} in --out, or choose one with --site")
    targets = [(site, Path(args.out.replace("{id}", site.id))) for site in sites]
    for site, path in targets:
        protect_inputs([path], site.data)
    return by_place((site, (path, days_ahead([site]))) for site, path in targets)


def day_in(option: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ConfigError(f"{option} is {text!r}: write a day as 2024-01-31") from None


def write_history(history: PastWeather, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["issued", "time", *history.by_lead[0]])
        for issued, moment, row in history.rows():
            values = ("" if math.isnan(value) else f"{value:.2f}" for value in row)
            writer.writerow([issued and iso(issued), iso(moment), *values])


def complain(message: str) -> None:
    print(f"feedercast: {message}", file=sys.stderr, flush=True)
