"""A user can cure these errors. Each message is one line that names the file, key or topic, and the cure."""

import sys
import traceback
import warnings
from pathlib import Path
from typing import Any


class FeedercastError(Exception):
    """The command line prints every error of this class without a traceback."""


class BundleError(FeedercastError):
    """A bundle or an engine state cannot be used."""


class ConfigError(FeedercastError):
    """A config file, a flag or an argument is wrong."""


class DataError(FeedercastError):
    """A load or weather file cannot be read, or holds too little."""


class FeedercastWarning(UserWarning):
    """The work goes on, but a flag would make its result better."""


def print_warnings_plainly() -> None:
    """Make this process print feedercast's warnings on one line, without a source file."""
    show = warnings.showwarning

    def plainly(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, FeedercastWarning):
            print(f"feedercast: warning: {message}", file=sys.stderr)
        else:
            show(message, category, *place, **more)

    warnings.showwarning = plainly


def explained(error: Exception) -> str:
    if isinstance(error, FeedercastError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"unexpected {error!r:.200} at {Path(place.filename).name}:{place.lineno}: please report it"
