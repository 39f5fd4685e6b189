"""`feedercast check CONFIG.toml` tests a config, its bundles and its broker."""

import argparse
from collections import Counter
from pathlib import Path

from feedercast.edge.commissioning.checkup import checkup
from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError

SITES_IN_FULL = 10  # for more sites than this, only what is wrong is shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="the daemon's config, with its site list")
    parser.add_argument("--site", metavar="ID", help="only this site")
    parser.add_argument("--part", metavar="NAME", help="only the sites whose `part` is NAME")
    parser.add_argument(
        "--listen",
        type=float,
        default=10,
        metavar="SECONDS",
        help="how long to wait for each topic's first message (default: 10)",
    )


def run(args: argparse.Namespace) -> int:
    if not args.listen >= 0:
        raise ConfigError(f"--listen is {args.listen:g}: give 0 or more seconds")
    config = load_config(args.config)
    part = config.part(args.part) if args.part else config
    sites = (part.site(args.site),) if args.site else part.sites
    levels: Counter[str] = Counter()
    for level, subject, text in checkup(config, sites, args.listen):
        levels[level] += 1
        if level != "ok" or len(sites) <= SITES_IN_FULL:
            # Part of the text comes from payloads, which may hold a terminal's control codes.
            print("".join(c if c.isprintable() else "?" for c in f"{level:<5} {subject}: {text}"), flush=True)
    print(f"Sites: {len(sites)}. Failures: {levels['FAIL']}. Warnings: {levels['warn']}.")
    return int(levels["FAIL"] > 0)
