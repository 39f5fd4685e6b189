"""`feedercast inspect` shows how a load file is read, or what a bundle holds."""

import argparse
import json
from pathlib import Path
from typing import Any

from feedercast.edge.bundle import load_bundle
from feedercast.edge.bundle.describe import facts_of, lines_of
from feedercast.edge.errors import ConfigError
from feedercast.kernels.codes import BUNDLE_MAGIC
from feedercast.tools.explain.rules import rules_of
from feedercast.tools.reading.options import add_reading_arguments, options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a bundle, or load files")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--rules", action="store_true", help="print a bundle's rules as sentences")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if len(args.files) > 1 and any(map(is_bundle, args.files)):
        raise ConfigError("inspect takes one bundle at a time, or the load files of one site")
    if args.rules:
        print_rules(args.files[0], args.json)
        return
    facts: dict[str, Any]
    if is_bundle(args.files[0]):
        facts = facts_of(load_bundle(args.files[0]))
    else:
        from feedercast.tools.reading.history import read_history  # a bundle can be inspected without pandas

        facts = read_history(args.files, options_from(args)).summary()
    print(json.dumps(facts, indent=2) if args.json else "\n".join(lines_of(facts)))


def print_rules(path: Path, as_json: bool) -> None:
    bundle = load_bundle(path)
    banks = rules_of(bundle)
    if as_json:
        print(json.dumps(banks, indent=2))
        return
    print(f"Loads are in {bundle.unit}. A forecast blends the rules that fit its slot.")
    for name, rules in banks.items():
        print(f"\nbank {name}", *rules, sep="\n  ")


def is_bundle(path: Path) -> bool:
    if path.suffix == ".fcb" or not path.is_file():
        return path.suffix == ".fcb"
    with path.open("rb") as file:
        return file.read(len(BUNDLE_MAGIC)) == BUNDLE_MAGIC
