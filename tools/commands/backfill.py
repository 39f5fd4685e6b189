"""`feedercast backfill` adds a file's readings to a daemon's record, for one site or for a site list."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from feedercast.edge.config import Config, SiteConfig, load_config
from feedercast.edge.config.sites import with_id
from feedercast.edge.errors import ConfigError
from feedercast.tools.fleet.site_list import data_of, for_each_site
from feedercast.tools.reading.options import ReadOptions, add_reading_arguments, options_from
from feedercast.tools.records.backfill import Backfilled, NothingNewError, backfill


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "{id} in a file's name stands for each site's id. With --dispatch and no load, only that is added."
    parser.add_argument("data", type=Path, nargs="*", metavar="DATA", help="load files, or a site list (.toml)")
    parser.add_argument(
        "--config", type=Path, metavar="CONFIG.toml", help="the daemon's config, if DATA are load files"
    )
    parser.add_argument("--site", metavar="ID", help="which site, if the config lists several")
    parser.add_argument(
        "--replace", action="store_true", help="let the file overrule readings that the daemon already has"
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    files, options = args.data, options_from(args)
    if args.config is None and [file.suffix.lower() for file in files] != [".toml"]:
        raise ConfigError("give the daemon's config with --config, or a site list in place of the load files")
    config, files = (load_config(args.config), files) if args.config else (load_config(files[0]), [])
    named = [str(file) for file in files or filter(None, [args.dispatch])]
    if named and not all("{id}" in name for name in named):
        result = backfill_site(files, config, options, args.replace, config.site(args.site))
        print(*result.notes, summary(result), sep="\n")
        return 0
    sites = (config.site(args.site),) if args.site else config.sites
    done = for_each_site(sites, partial(backfill_listed, files, replace(config, sites=()), options, args.replace))
    for site, line in done.items():
        print(f"{site}: {line}")
    print(f"Backfilled {len(done)} of {len(sites)} sites.")
    return int(len(done) < len(sites))


def backfill_listed(files: list[Path], config: Config, options: ReadOptions, overrule: bool, site: SiteConfig) -> str:
    try:
        files = files if files or options.dispatch else list(data_of(site))
        return summary(backfill_site(files, config, options, overrule, site))
    except NothingNewError as error:
        return str(error)


def backfill_site(
    files: list[Path], config: Config, options: ReadOptions, overrule: bool, site: SiteConfig
) -> Backfilled:
    own = replace(options, weather=with_id(options.weather, site.id), dispatch=with_id(options.dispatch, site.id))
    data = [Path(with_id(str(file), site.id)) for file in files]
    return backfill(data or None, replace(config, sites=(site,)), site.id, own, overrule)


def summary(result: Backfilled) -> str:
    readings = f"added {result.added:,} readings; the record had {result.known:,} of the file's already"
    changes = [f"{name} changed in {count:,} slots" for name, count in result.changed.items()]
    if result.trained:
        changes.append(f"{result.trained:,} lie before the end of the bundle's history: train again to learn them")
    return "; ".join([readings, *changes] if result.added or result.known else changes)
