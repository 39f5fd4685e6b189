"""`feedercast init BUNDLE...` writes a first config."""

import argparse
import re
import shlex
from pathlib import Path

from feedercast.edge.bundle import load_bundle
from feedercast.edge.commissioning.starter import starter_config, unit_assumption
from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bundles", nargs="+", type=Path, metavar="BUNDLE", help="the site's bundle, or one for each site"
    )
    parser.add_argument(
        "--out", type=Path, default="feedercast.toml", metavar="FILE", help="the config to write (default: %(default)s)"
    )
    parser.add_argument("--host", default="localhost", help="the MQTT broker's host (default: %(default)s)")
    parser.add_argument("--port", type=int, help="the broker's port (default: 1883)")
    parser.add_argument(
        "--meter",
        default="meters/{id}",
        metavar="TOPIC",
        help="the meter's topic, where {id} stands for the site (default: %(default)s)",
    )
    parser.add_argument(
        "--weather", metavar="TOPIC", help="the weather's topic (default: weather/{id}, if a bundle uses weather)"
    )


def run(args: argparse.Namespace) -> None:
    bundles = {file: load_bundle(file) for file in args.bundles}
    if len(bundles) > 1 and "{id}" not in args.meter:
        raise ConfigError("each site needs its own meter: put {id} in --meter, as in meters/{id}")
    if re.fullmatch(r"\w+://.*|[^:]*:\d+", args.host):
        raise ConfigError(
            f"--host {args.host}: the host must be a name or an address alone, and the port goes in --port"
        )
    text = starter_config(
        bundles, args.out.parent, host=args.host, port=args.port, meter=args.meter, weather=args.weather
    )
    try:
        with args.out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise ConfigError(f"{args.out} exists already: remove it, or name another file with --out") from None
    try:
        config = load_config(args.out)
    except ConfigError:
        args.out.unlink()
        raise
    for bundle in filter(unit_assumption, bundles.values()):
        print(f"{bundle.site}: {unit_assumption(bundle)}")
    site = config.sites[0].id if len(bundles) == 1 else "SITE"
    print(f"The forecast will be on {config.topic(site, 'forecast')}.")
    print(f"Wrote {args.out}. Set its broker and topics, then: feedercast check {shlex.quote(str(args.out))}")
