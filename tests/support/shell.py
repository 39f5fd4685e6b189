"""Type commands into a shell, in a clone of the checkout if they would change it."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from support.shared import ROOT

TIMEOUT = 1200  # seconds; only a failing test waits this long
# The make and the pytest that run the tests must not pass their settings on.
INHERITED = ("MAKE", "MFLAGS", "FLAGS", "DATA", "VENV", "LONG", "SOAK", "PYTEST_")


def environment(python=sys.prefix, **settings):
    """The programs of that Python's folder come first, and those of the tests' own Python are otherwise hidden."""
    others = [folder for folder in os.get_exec_path() if Path(folder) != Path(sys.prefix, "bin")]
    kept = {name: value for name, value in os.environ.items() if not name.startswith(INHERITED)}
    # pip takes half the time if it does not compile each library's modules.
    return kept | {"PATH": os.pathsep.join([f"{python}/bin", *others]), "PIP_COMPILE": "false"} | settings


@contextmanager
def started(script, folder, **settings):
    """Yield the shell and the file of what it prints. All that it has started ends with the block."""
    with NamedTemporaryFile() as log:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "start_new_session": True}
        command = ["bash", "-o", "pipefail", "-ec", script]
        with subprocess.Popen(command, cwd=folder, env=environment(**settings), **pipes) as shell:
            try:
                yield shell, Path(log.name)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGKILL)


def run(script, folder, statuses=(0,), **settings):
    """Return what the script prints, once it has ended with one of those statuses."""
    with started(script, folder, **settings) as (shell, log):
        assert shell.wait(TIMEOUT) in statuses, f"{script}\n{log.read_text()}"
        return log.read_text()


def clone(folder):
    """Copy the checkout as it stands, without what git ignores."""
    ignored = [line.strip("/") for line in (ROOT / ".gitignore").read_text().split()]
    return shutil.copytree(ROOT, folder / "clone", ignore=shutil.ignore_patterns(".git", *ignored))
