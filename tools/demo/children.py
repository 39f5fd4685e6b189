"""Run programs beside the demo, so that they end with it however it ends."""

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Self

from feedercast.edge.errors import FeedercastError

START_SECONDS = 120
STOP_SECONDS = 10
PR_SET_PDEATHSIG = 1


class Child:
    """A child process logs to NAME.log in `folder`. It has its own session, so that on Ctrl-C we stop it in turn."""

    def __init__(self, name: str, command: list[str], folder: Path) -> None:
        self._name = name
        self._log = folder / f"{name}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=_die_with_parent(),
            )

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    def wait_until(self, ready: Callable[[], bool], seconds: float = START_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            if self.process.poll() is not None or time.monotonic() > deadline:
                how = "is not ready in time" if self.process.returncode is None else "has ended"
                last_line = self.log.strip().rpartition("\n")[2].removeprefix("feedercast: ")
                raise FeedercastError(f"the {self._name} {how}: {last_line or 'it gave no reason'}")
            time.sleep(0.02)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()


def start_command(name: str, folder: Path, *words: str) -> Child:
    """Start one of feedercast's own commands."""
    return Child(name, [sys.executable, "-P", "-m", "feedercast", *words], folder)


def start_daemon(config: Path) -> Child:
    return start_command("daemon", config.parent, "run", str(config))


@contextmanager
def orderly_exit() -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and a closed terminal into SystemExit, so that every clean-up runs."""
    received: list[int] = []

    def end(number: int, _: object) -> None:
        received.append(number)
        sys.exit(128 + number)

    endings = [signal.SIGTERM, signal.SIGHUP]
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is for a background job
        endings.append(signal.SIGINT)
    before = {ending: signal.signal(ending, end) for ending in endings}
    try:
        yield
        if received:  # a library can swallow what a signal handler raises
            sys.exit(128 + received[0])
    finally:
        for ending, handler in before.items():
            signal.signal(ending, handler)


def _die_with_parent() -> Callable[[], object] | None:
    """On Linux the kernel ends the child even if we are killed outright."""
    return partial(ctypes.CDLL(None).prctl, PR_SET_PDEATHSIG, int(signal.SIGKILL)) if sys.platform == "linux" else None
