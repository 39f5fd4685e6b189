"""This is the `feedercast` command. It imports only the chosen command's module, so `run` needs no desk library."""

import argparse
import importlib
import signal
import sys
import threading
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from feedercast import __version__
from feedercast.edge.errors import FeedercastError, print_warnings_plainly

COMMANDS = {
    "demo": "train on real load, run the daemon on a local broker, and draw its forecast",
    "sample": "write a sample load file and its site list into this folder, to try the other commands on",
    "inspect": "show how a load file is read, or what a bundle holds",
    "train": "learn from a history of load, and write the result as a bundle",
    "backtest": "forecast past days from what was known before them, and score those forecasts",
    "forecast": "make one forecast from files, without a broker",
    "congestion": "list where and when a limit may be passed, and how much flexibility to buy",
    "report": "write a web page on how good the forecasts were, in a backtest or in service",
    "init": "write a first config for a bundle, with comments",
    "check": "test a config, its bundles and its broker, and show how live messages are read",
    "run": "run the daemon, which reads meters and publishes forecasts",
    "status": "show how every site is doing, worst first, or serve that as a live page",
    "backfill": "give the daemon readings that it has missed, from a file",
    "replay": "publish a history to a test daemon, as the meter and the weather service would",
    "weather": "fetch past weather or weather forecasts from Open-Meteo",
    "export": "write a bundle as C source, or what a daemon has recorded as CSV",
    "energy": "forecast the next days' energy, or that of their peak hours",
    "outlook": "forecast annual peak or energy some years ahead",
}
EDGE_COMMANDS = ("init", "check", "run", "status")  # these are in edge/commands, and the rest in tools/commands


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command; return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] in ([], ["help"]):
        words = [*words[1:2], "--help"]
    try:
        with reliable_interrupts(), warnings.catch_warnings():
            print_warnings_plainly()
            args = parser_for(words[0]).parse_args(words)
            return int(args.run(args) or 0)
    except FeedercastError as error:
        return fail(str(error))
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package == "feedercast":
            raise
        extra = "demo" if words[0] in ("demo", "sample") else "tools"
        return fail(f"this command needs {package}: in feedercast's source folder, run pip install '.[{extra}]'")
    except MemoryError:
        return fail("out of memory: give fewer or shorter files at a time, or use a larger machine")
    except BrokenPipeError:
        return 141
    except OSError as error:
        return fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return 130


class CtrlC(KeyboardInterrupt):
    """This interrupt can be the target of a weak reference, which KeyboardInterrupt itself cannot."""


@contextmanager
def reliable_interrupts() -> Iterator[None]:
    """Raise a Ctrl-C again if a library swallows it, or turns it into another error."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        yield  # a background job is not to be interrupted
        return
    finalisers: list[weakref.finalize[..., CtrlC]] = []
    retries = []

    def tracked_interrupt() -> CtrlC:
        # Wait a moment, since the code that dropped it may be a finaliser, which would drop the next one too.
        retries.append(threading.Timer(0.05, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)))
        finalisers.append(weakref.finalize(error := CtrlC(), retries[-1].start))
        return error

    def interrupt(*_: object) -> None:
        raise tracked_interrupt()

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        for finaliser, timer in zip(finalisers, retries, strict=True):
            finaliser.detach()
            timer.cancel()
        signal.signal(signal.SIGINT, before)
        if finalisers:
            raise KeyboardInterrupt


def parser_for(chosen: str) -> argparse.ArgumentParser:
    """Build a parser that lists every command, and knows the flags of the chosen one."""
    parser = argparse.ArgumentParser(prog="feedercast", description="Electric load forecasts made at the substation.")
    parser.epilog = "Start with docs/tutorial.md in feedercast's source. docs/glossary.md explains the words."
    parser.add_argument("--version", action="version", version=f"feedercast {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Flags cannot be abbreviated, since a later flag could make a script's abbreviation ambiguous.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            package = "edge" if name in EDGE_COMMANDS else "tools"
            module = importlib.import_module(f"feedercast.{package}.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def fail(message: str) -> int:
    print(f"feedercast: {' '.join(message.splitlines())}", file=sys.stderr)
    return 1
