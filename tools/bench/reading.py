"""Time the reading of ten years of minutes: `python -m feedercast.tools.bench.reading`.

Each file is read by `feedercast inspect` in a process of its own. Its peak resident memory includes the libraries.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feedercast.tools.bench.baseline import add_baseline_flag, installs

ZONE = "Europe/Berlin"
# Each file's header, and its row from a UTC stamp, a local stamp, the load and a register's reading.
LAYOUTS: dict[str, tuple[str, Callable[[str, str, float, float], str]]] = {
    "UTC": ("time,load\n", lambda utc, _, load, __: f"{utc}Z,{load:.2f}\n"),
    "register": ("time,kWh\n", lambda utc, _, __, register: f"{utc}Z,{register:.2f}\n"),
    "local, German": (
        "Zeit;Leistung (kW)\r\n",
        lambda _, at, load, __: f"{at[8:10]}.{at[5:7]}.{at[:4]} {at[11:16]};{f'{load:.2f}'.replace('.', ',')}\r\n",
    ),
}


class ReadingCost(NamedTuple):
    mib: float
    seconds: float  # processor time
    summary: dict[str, Any]


def write(path: Path, layout: str, years: int) -> None:
    """Write the file with one row in ten thousand lost, as any logger would."""
    header, row = LAYOUTS[layout]
    chance, register = np.random.default_rng(0), np.zeros(1)
    with path.open("w", newline="") as file:
        file.write(header)
        for year in range(2014, 2014 + years):
            times = pd.date_range(f"{year}", f"{year + 1}", freq="1min", tz="UTC", inclusive="left")
            load = 1400 + 600 * np.sin(np.arange(len(times)) / 1440 * 2 * np.pi) + chance.normal(0, 40, len(times))
            register, kept = register[-1] + np.cumsum(load) / 60, chance.random(len(times)) > 1e-4
            stamps = (np.datetime_as_string(times.tz_convert(zone).tz_localize(None), "s") for zone in ("UTC", ZONE))
            file.writelines(map(row, *(column[kept].tolist() for column in (*stamps, load, register))))


def cost_of(python: Path, path: Path) -> ReadingCost:
    command = [str(python), "-P", "-m", "feedercast", "inspect", str(path), "--json", "--timezone", ZONE]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{python} could not read the file")
    mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return ReadingCost(mib, usage.ru_utime + usage.ru_stime, json.loads(printed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_baseline_flag(parser)
    parser.add_argument("--years", type=int, default=10)
    args = parser.parse_args()
    pythons, rows = installs(args.baseline), {}
    # A child's peak starts from its parent's, so another process writes the files.
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as writer:
        for layout in LAYOUTS:
            writer.submit(write, path := Path(folder, "load.csv"), layout, args.years).result()
            rows[layout] = {"file, MiB": path.stat().st_size / 2**20}
            for name, python in pythons.items():
                cost = cost_of(python, path)
                rows[layout] |= {f"{name}, MiB": cost.mib, f"{name}, s": cost.seconds}
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
