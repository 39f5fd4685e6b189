"""Measure the engines, and print a table for each measure."""

import argparse
from pathlib import Path

from feedercast.tools.bench import builds, operations, speed
from feedercast.tools.bench.baseline import add_baseline_flag, installs
from feedercast.tools.demo.children import orderly_exit
from feedercast.tools.trials.sites import trial_sites

MOST_DISAGREEMENT = 1e-6
ON_SITES = {
    "parity": builds.parity,
    "compact": builds.compact_error,
    "ram": builds.small_error,
    "cortex-m4": builds.cortex_m4,
    "peers": speed.peers,
    "operations": operations.operations,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="+", choices=["speed", *ON_SITES])
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder with sites.toml")
    add_baseline_flag(parser)
    args = parser.parse_args()
    needs_sites = set(args.measures) & set(ON_SITES)
    if needs_sites and not (args.data / "sites.toml").is_file():
        parser.error(f"{args.data} has no sites.toml: name the development sites' folder with --data")
    sites = trial_sites(args.data) if needs_sites else []
    for name in args.measures:
        with orderly_exit():
            rough = trial_sites(args.data / "edge") if name == "ram" and (args.data / "edge").is_dir() else []
            table = ON_SITES[name](sites + rough) if name in ON_SITES else speed.speed(installs(args.baseline))
        about = ON_SITES.get(name, speed.speed).__doc__
        print(f"{name}: {about}\n{table.to_string(float_format='{:.4g}'.format, na_rep='')}\n", flush=True)
        if name == "parity" and not (table < MOST_DISAGREEMENT).all(axis=None):
            raise SystemExit(f"the engines differ by more than {MOST_DISAGREEMENT:g} of the mean load")


if __name__ == "__main__":
    main()
