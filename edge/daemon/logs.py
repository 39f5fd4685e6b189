"""The daemon logs plain lines to standard error, of bounded length and number."""

import logging
import sys
import time

LINES_A_MINUTE = 60
LINE_LENGTH = 500


class RateLimit(logging.Filter):
    """Let LINES_A_MINUTE through, and say with the next one how many were held back."""

    def __init__(self) -> None:
        super().__init__()
        self._since = time.monotonic()
        self._count = 0

    def filter(self, record: logging.LogRecord) -> bool:
        # Part of a message may come from a payload, and must not pass for a line of its own.
        text = "".join(letter if letter.isprintable() else " " for letter in record.getMessage()[:LINE_LENGTH])
        if time.monotonic() - self._since >= 60:
            if self._count > LINES_A_MINUTE:
                text += f" ({self._count - LINES_A_MINUTE} earlier lines were left out)"
            self._since, self._count = time.monotonic(), 0
        self._count += 1
        record.msg, record.args = text, None
        return self._count <= LINES_A_MINUTE


def log_to_stderr() -> None:
    """journald and container runtimes add the time."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("feedercast: %(message)s"))
    handler.addFilter(RateLimit())
    logging.raiseExceptions = False  # the log may be on the disk that is full
    log = logging.getLogger("feedercast")
    log.handlers[:] = [handler]
    log.setLevel(logging.INFO)
