"""The daemon's loop polls these timers and files."""

import time
from pathlib import Path

Stamp = tuple[int, int, int] | None


def stamp_of(file: Path) -> Stamp:
    """Return a value that changes when the file does."""
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns


class FileWatch:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._reported = self._seen = stamp_of(file)

    def has_changed(self) -> bool:
        """Report each change once, when the file has stood still since the last call, since it may be half written."""
        before, self._seen = self._seen, stamp_of(self._file)
        if changed := before == self._seen != self._reported:
            self._reported = self._seen
        return changed


class Timer:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._next = time.monotonic() + seconds

    def has_elapsed(self) -> bool:
        if has_passed := time.monotonic() >= self._next:
            self._next = time.monotonic() + self._seconds
        return has_passed
