"""`feedercast train` writes a bundle from a load history, or one for each site of a list."""

import argparse
from pathlib import Path

from feedercast.edge.bundle.describe import headline
from feedercast.edge.errors import ConfigError
from feedercast.tools.commands.output_files import protect_inputs
from feedercast.tools.commands.site_flags import add_site_arguments, read_with_notes, site_options
from feedercast.tools.fleet.site_list import chosen_sites, site_list_in
from feedercast.tools.fleet.training import train_sites
from feedercast.tools.fleet.transfers import with_givers
from feedercast.tools.training.train import train, train_on


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="*", type=Path, metavar="DATA", help="load files, or a site list (.toml)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the bundle to write (default: SITE.fcb)")
    parser.add_argument("--until", metavar="DATE", help="train on what lies before this local date or time")
    parser.add_argument(
        "--cold", action="store_true", help="use no history, so that the site learns everything in service"
    )
    add_site_arguments(parser)


def run(args: argparse.Namespace) -> int:
    flags = {**site_options(args), "until": args.until}
    if config := site_list_in(args.data):
        if args.out:
            raise ConfigError("a site list names each site's bundle: leave --out out")
        sites = with_givers(config, chosen_sites(config, args.site), args.events, is_trained=False)
        lines = train_sites(config, sites, flags, args.cold)
        print(*lines, f"Trained {len(lines)} of {len(sites)} sites.", sep="\n")
        return int(len(lines) < len(sites))

    if args.cold if args.data else not (args.cold or args.like):
        raise ConfigError("give a load file, or --cold for a bundle without history, but not both")
    protect_inputs([args.out], [*args.data, args.weather, args.events, args.dispatch])
    bundle = train_on(*read_with_notes(args.data, site_options(args)), args.until) if args.data else train(**flags)
    out = args.out or Path(f"{bundle.site}.fcb")
    protect_inputs([out], [args.like])
    bundle.save(out)
    print(f"{out}: {headline(bundle)}")
    return 0
