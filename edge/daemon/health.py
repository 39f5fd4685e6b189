"""Keep a site's problems and counters, for the status and the metrics."""

import logging
import math
import time

log = logging.getLogger("feedercast")

COUNTERS = ("samples", "repeated", "missing", "undated", "refused", "weather", "forecasts", "faults")
EVENT_SECONDS = 3600  # a passing event stays in the status this long


class Health:
    """A problem is logged when it begins, and not again while it lasts."""

    def __init__(self, site: str) -> None:
        self.counts = dict.fromkeys(COUNTERS, 0)
        self.changed = False  # a problem has begun or ended since the last status
        self._site = site
        self._problems: dict[tuple[str, str], tuple[str, float]] = {}  # by kind and source: the text, and its end

    def event(self, kind: str, text: str, counter: str | None = None) -> None:
        """Report something that happened once."""
        if counter:
            self.counts[counter] += 1
        self.state(kind, text, seconds=EVENT_SECONDS)

    def state(self, kind: str, text: str | None, source: str = "", seconds: float = math.inf) -> None:
        """Report a problem that holds until it is set to None for the same source, or for at most `seconds`."""
        if text is None:
            self.changed |= self._problems.pop((kind, source), None) is not None
            return
        if (kind, source) not in self._problems:
            self.changed = True
            log.warning("%s: %.300s", self._site, text)
        self._problems[kind, source] = (text[:300], time.monotonic() + seconds)

    def problems(self, but: str | None = None) -> dict[str, str]:
        """Return the last problem of each kind, leaving out those of the source `but`."""
        now = time.monotonic()
        self._problems = {key: entry for key, entry in self._problems.items() if entry[1] > now}
        return {kind: text for (kind, source), (text, _) in self._problems.items() if source != but}
