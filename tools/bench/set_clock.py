"""Run the command line on a wall clock that another process sets, so that a benchmark need not wait for each slot.

Run it as `python -m feedercast.tools.bench.set_clock FILE run CONFIG.toml`. FILE holds the seconds to add as a float64.
"""

import mmap
import sys
import time
from pathlib import Path

from feedercast.cli import main

if __name__ == "__main__":
    with Path(sys.argv[1]).open("r+b") as file:
        offset, true_time = memoryview(mmap.mmap(file.fileno(), 0)).cast("d"), time.time
    time.time = lambda: true_time() + offset[0]
    sys.exit(main(sys.argv[2:]))
