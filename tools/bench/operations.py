"""Count the floating-point operations of a forecast, and set their rate beside the processor's peak.

Valgrind counts how often each instruction of the C engine runs, and objdump says what each does. This needs an x86-64.
"""

import re
import shutil
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.tools.bench.builds import series_after
from feedercast.tools.bench.calls import seconds_for
from feedercast.tools.training.material.series import feed
from feedercast.tools.trials.sites import TrialSite

ARITHMETIC = re.compile(r"^ *([0-9a-f]+):\tv?(?:add|sub|mul|div|sqrt|min|max)(sd|pd) +(.*)$", re.MULTILINE)
ONE_FORECAST = """import sys, feedercast
feedercast.Forecaster(feedercast.load_bundle(sys.argv[1]), "c", open(sys.argv[2], "rb").read()).forecast()"""
PEAK = """import time, numpy
matrix, times = numpy.ones((1500, 1500)), []
for _ in range(5):
    began = time.process_time(); matrix @ matrix; times.append(time.process_time() - began)
print(2 * 1500**3 / min(times))"""
CALLS = 1000
STEP = 900


def operations_by_address(listing: str) -> dict[int, int]:
    """Count each instruction's operations. A packed one does an operation for each number in its register."""
    return {
        int(address, 16): 1 if form == "sd" else 4 if "%ymm" in operands else 2
        for address, form, operands in ARITHMETIC.findall(listing)
    }


def runs_by_address(profile: str, library: str) -> Counter[int]:
    """Count each instruction's runs in callgrind's output. The line after a call is the callee's cost, so skip it."""
    runs: Counter[int] = Counter()
    inside, previous = False, ""
    for line in profile.splitlines():
        if line.startswith("ob="):
            inside = line.endswith(library)
        elif inside and line.startswith("0x") and not previous.startswith("calls="):
            runs[int(line.split()[0], 16)] += int(line.split()[-1])
        previous = line
    return runs


def count_forecast(forecaster: Forecaster) -> dict[str, float]:
    """Count one forecast under callgrind. That includes opening the site, a few thousand instructions."""
    library = Path(import_module("feedercast.firmware_bridge._engine").__file__ or "")
    with TemporaryDirectory() as folder:
        bundle, state, profile = (Path(folder, name) for name in ("site.fcb", "state", "profile"))
        forecaster.bundle.save(bundle)
        state.write_bytes(forecaster.state())
        flags = ["--dump-instr=yes", "--compress-pos=no", "--compress-strings=no"]
        callgrind = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={profile}", *flags]
        subprocess.run([*callgrind, sys.executable, "-c", ONE_FORECAST, bundle, state], check=True)
        runs = runs_by_address(profile.read_text(), library.name)
    sizes = operations_by_address(subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", library], text=True))
    return {"instructions": runs.total(), "operations": sum(runs[address] * size for address, size in sizes.items())}


def operations(sites: list[TrialSite]) -> pd.DataFrame:
    """of a 24-hour forecast at the quarter-hour site with most weather; the peak is a matrix product's, on one core"""
    if not (shutil.which("valgrind") and shutil.which("objdump")):
        raise SystemExit("counting operations needs valgrind and objdump: install them")
    site = max(sites, key=lambda site: (site.step == STEP, site.table.shape[1]))
    forecaster = Forecaster(bundle := site.plain.bundle, "c")
    feed(forecaster, series_after(bundle, site.table), int(site.day(1).timestamp()))
    figures = count_forecast(forecaster)
    seconds = seconds_for(lambda: sum(forecaster.forecast().step for _ in range(CALLS))) / CALLS
    peak = float(subprocess.check_output([sys.executable, "-c", PEAK], env={"OPENBLAS_NUM_THREADS": "1"}))
    rate = figures["operations"] / seconds
    rates = {"µs from Python": 1e6 * seconds, "GFLOP/s": rate / 1e9, "peak GFLOP/s": peak / 1e9, "share": rate / peak}
    return pd.DataFrame({site.name: figures | rates})
