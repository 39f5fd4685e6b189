"""The files of `fixtures/`, which released versions wrote."""

import gzip
import json

from feedercast.edge.bundle import parse_bundle
from support.shared import ROOT

FIXTURES = ROOT / "tests/fixtures"
DEVICES = {number: json.loads((FIXTURES / f"format-{number}/devices.json").read_text()) for number in (1, 2)}


def stored_file(name):
    return gzip.decompress((FIXTURES / f"{name}.gz").read_bytes())


def stored_bundle(name):
    return parse_bundle(stored_file(f"{name}.fcb"))


def format_1_bundle(name):
    return stored_bundle(f"format-1/{name}")
