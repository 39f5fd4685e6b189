"""`feedercast export` writes a bundle as C source, or a daemon's record as CSV files."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from feedercast.edge.bundle import Bundle, load_bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.congestion.limits import LimitSchedule
from feedercast.edge.congestion.transformer import transformer_in
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from feedercast.tools.commands.site_flags import add_transformer_arguments, transformer_options
from feedercast.tools.firmware.compact import MOST_RAM, compact, kib_needed
from feedercast.tools.firmware.cost import CutCost, cost_on, cost_on_own_history
from feedercast.tools.firmware.device_state import with_device_state
from feedercast.tools.firmware.export import export_c
from feedercast.tools.firmware.image import Image, image_of
from feedercast.tools.fleet.site_files import read_files
from feedercast.tools.reading.options import add_reading_arguments, options_from
from feedercast.tools.records.export import export_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help="a bundle for --c, or a daemon's state directory for --csv")
    form = parser.add_mutually_exclusive_group(required=True)
    form.add_argument("--c", type=Path, metavar="DIR", help="write the bundle and the engine there, as C source")
    form.add_argument("--csv", type=Path, metavar="DIR", help="write the readings, weather and forecasts there")
    parser.add_argument("--state", type=Path, metavar="FILE", help="with --c: start from a device's saved state")
    parser.add_argument(
        "--compact",
        action="store_true",
        help="with --c: use float32, and cut the model to 180 kB, for a device with 192 kB of RAM",
    )
    parser.add_argument(
        "--ram", type=int, metavar="KIB", help="with --compact: fit this many KiB instead, including the stack"
    )
    parser.add_argument(
        "--data",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="with --compact: later load, on which to measure what the cuts cost",
    )
    parser.add_argument("--site", metavar="ID", help="with --csv: export this site only")
    add_transformer_arguments(parser)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if (args.csv and args.compact) or (args.c and args.site):
        raise ConfigError("--compact goes with --c, and --site with --csv")
    if args.csv and (args.state or transformer_options(args)):
        raise ConfigError("--state goes with --c, as do the flags of a transformer")
    if not args.compact and (args.ram is not None or args.data):
        raise ConfigError("--ram and --data go with --compact")
    if args.c:
        export_bundle(args)
    else:
        export_record(args.source, args.csv, args.site)


def export_bundle(args: argparse.Namespace) -> None:
    trained = load_bundle(args.source)
    bundle = with_device_state(trained, args.state) if args.state else trained
    image = compact(bundle, args.ram, trained) if args.compact else image_of(bundle, trained=trained)
    if described := transformer_options(args):
        image = replace(image, transformer=(spec := transformer_in(described)))
        if doubt := LimitSchedule(transformer=spec).doubt(bundle):
            raise ConfigError(f"{args.source}: {doubt}")
    cost = cost_in_words(bundle, image, args) if args.data or args.ram or image.cuts else None
    export_c(image, args.c)
    print(f"{args.c}: {image.real.name}; the bundle takes {len(image.data):,} bytes of flash, {image.ram:,} of RAM")
    if image.transformer:
        print(f"SITE_TRANSFORMER is {image.transformer.in_words(bundle.unit)}.")
    if args.state and bundle.history_end:
        print(f"It goes on from {args.state}, at {iso(bundle.history_end)}.")
    if bundle.tables != trained.tables:
        print("What the device's export had cut stays cut.")
    if args.ram:
        print(f"With the stack it fits {kib_needed(image)} KiB.")
    elif args.compact and image.ram > MOST_RAM:
        print("This is as small as it gets. To fit 192 kB of RAM, train with --step 15 or longer.")
    if image.cuts:
        print("To fit:", *image.cuts, sep="\n- ")
    if cost:
        print(cost)


def cost_in_words(bundle: Bundle, image: Image, args: argparse.Namespace) -> str:
    if args.data:
        series = read_files(SiteConfig("", args.source, data=tuple(args.data)), options_from(args)).series
        if cost := cost_on(bundle, image.bundle, series):
            return f"On {cost.days} days after its training, {errors_in_words(cost, bundle.unit)}"
        raise DataError(f"{args.data[0]}: less than a day of load after the bundle's history: train with --until")
    if not image.cuts:
        return "Nothing had to be cut, so it costs no accuracy."
    if cost := cost_on_own_history(bundle, image.bundle):
        return (
            f"On the bundle's own last {cost.days} days, without weather, {errors_in_words(cost, bundle.unit)}\n"
            "That leaves out what slower learning costs over months: to measure it, give later load with --data."
        )
    return "The bundle holds too few readings to measure what that costs: give later load with --data."


def errors_in_words(cost: CutCost, unit: str) -> str:
    change = f" ({cost.cut / cost.whole - 1:+.1%})" if cost.whole else ""
    cut, whole = (np.format_float_positional(error, 4, fractional=False, trim="-") for error in (cost.cut, cost.whole))
    return f"the MAE of 24-hour forecasts is {cut} {unit}, against the full model's {whole}{change}."


def export_record(state: Path, directory: Path, only: str | None) -> None:
    with Record(state) as record:
        sites = record.sites() if only is None else [record.site(only)]
        if not sites:
            raise DataError(f"{state} holds no site yet: let the daemon run first")
        for site in sites:
            print(*export_site(record, site.id, directory), sep="\n")
