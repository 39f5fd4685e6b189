"""A benchmark can run another install of feedercast beside this one, and give the ratios."""

import argparse
import sys
from pathlib import Path


def add_baseline_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--baseline", type=Path, metavar="PYTHON", help="the Python of an install to compare with")


def installs(baseline: Path | None) -> dict[str, Path]:
    """Return the Python of each install to measure, by its column's name. Run each with -P."""
    if baseline and not baseline.is_file():
        raise SystemExit(f"--baseline: there is no {baseline}: name the bin/python of a virtual environment")
    return {"now": Path(sys.executable), **({"baseline": baseline.absolute()} if baseline else {})}
