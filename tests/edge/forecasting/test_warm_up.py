import subprocess
import sys

import pytest

from support.daemon import Bench

WITHOUT_C = """
import gc, sys
sys.modules["feedercast.firmware_bridge._engine"] = None
from numba.core.dispatcher import Dispatcher
from support.daemon import DAY, PLAIN, START, Bench
from feedercast.edge.daemon.loop import Daemon
from feedercast.edge.config import load_config
from pathlib import Path

def compiled():
    return sum(len(each.signatures) for each in gc.get_objects() if isinstance(each, Dispatcher))

Daemon(load_config(Path(sys.argv[1], "site.toml"))).store.close()
before = compiled()
site = Bench(Path(sys.argv[1]), site=PLAIN + "\\nimport_limit = 500")
site.live(START, START + DAY)
assert site.status["engine"] == "numba" and 0 < before == compiled(), (before, compiled())
"""


@pytest.mark.slow
def test_numba_has_compiled_all_that_the_daemon_needs_before_it_says_ready(tmp_path, request):
    Bench(tmp_path).kill()
    subprocess.run([sys.executable, "-c", WITHOUT_C, tmp_path], cwd=request.config.rootpath / "tests", check=True)
