"""Track which closed slots have no reading, and why. The status lists them, and tells which ones the daemon lost."""

from collections.abc import Callable

from feedercast.edge.record.journal import Journal, Span
from feedercast.edge.record.tables.gaps import Gap
from feedercast.edge.times import FAR, iso
from feedercast.kernels.codes import DAY, HOUR, STALE_HOURS

METER = "meter"  # the cause of a gap in which nothing usable was sent, as far as we know
LOSSES = {
    "start": "the record begins later than the bundle's history ends",
    "absence": "the daemon was not listening",
    "session": "the broker had not kept the daemon's session (see its session expiry)",
    "flood": "messages came faster than the broker's queue or ours could take them",
    "clock": "our clock leapt, or the daemon stood still",
    "damage": "the record was damaged",
    "disk": "the disk failed for longer than memory holds",
    "budget": "the record was over its budget (raise megabytes_per_site)",
}
DROPPED = ("damage", "disk", "budget")  # the causes of gaps whose samples are gone too
LISTED_SECONDS, LOST_SECONDS = 7 * DAY, DAY  # how long the status lists a gap, and names a loss as a problem
MOST_KEPT, MOST_LISTED = 100, 10


class GapWatch:
    """Track a site's gaps. While readings come in turn, this asks nothing of the record."""

    def __init__(self, journal: Journal) -> None:
        self.expected_from: int | None = None  # where the first reading should be, if that is known
        self.gaps = journal.gaps.all()
        self._journal = journal
        last = journal.last_reading()[0]
        ends = [gap.stop for gap in self.gaps] + ([] if last is None else [last + journal.step])
        self.watched_until = max(ends, default=None)  # None before the first reading

    def follow(self, written: list[int], closed: int, now: float, cause_of: Callable[[int, int], str]) -> None:
        """Look for new gaps, after slots have been closed or readings written."""
        step, since = self._journal.step, self.watched_until
        if written and self.gaps and written[0] < self.gaps[-1].stop:
            self.review(written[0], written[-1] + step)
        if since is None and not written:
            return
        # Where we were listening soon after the bundle's history, it was the meter that was silent.
        late = (self.expected_from or FAR) + STALE_HOURS * HOUR
        if since is None and self.expected_from and written[0] > late and cause_of(late, written[0]) != METER:
            self._add([Gap(self.expected_from, written[0], "start", int(now))])
        since = written[0] if since is None else since
        self.watched_until = max(since, closed)
        if since < closed and (closed - since) // step != sum(time >= since for time in written):
            spans = self._journal.unread_spans(since, closed)
            self._add([Gap(*span, cause_of(*span), int(now)) for span in spans])

    def note(self, start: int, stop: int, cause: str, now: float) -> list[Span]:
        """Blame on `cause` whatever that period lacks, and return that."""
        spans = self._journal.unread_spans(start, stop)
        self.gaps = [part for gap in self.gaps for part in _outside(gap, start, stop)]
        self._add([Gap(*span, cause, int(now)) for span in spans])
        self.watched_until = max(stop, self.watched_until or stop)
        return spans

    def review(self, start: int, stop: int) -> None:
        """Narrow the gaps in that period, for which readings may have come."""
        narrowed = [
            gap._replace(start=first, stop=last)
            for gap in self.gaps
            for first, last in (
                self._journal.unread_spans(*gap[:2]) if gap.start < stop > start < gap.stop else [gap[:2]]
            )
        ]
        if narrowed != self.gaps:
            self.gaps = []
            self._add(narrowed)

    def reopen_from(self, time: int) -> None:
        self.watched_until = None if self.watched_until is None else min(time, self.watched_until)
        self._keep([gap._replace(stop=min(gap.stop, time)) for gap in self.gaps if gap.start < time])

    def expire(self, now: float) -> None:
        if len(recent := [gap for gap in self.gaps if abs(now - gap.noticed) < LISTED_SECONDS]) < len(self.gaps):
            self._keep(recent)

    def listing(self) -> tuple[dict[str, str], ...]:
        return tuple(
            {"from": iso(gap.start), "to": iso(gap.stop), "cause": gap.cause} for gap in self.gaps[-MOST_LISTED:]
        )

    def problem(self, now: float) -> str | None:
        lost = [gap for gap in self.gaps if gap.cause in LOSSES and abs(now - gap.noticed) < LOST_SECONDS]
        if not lost:
            return None
        causes = ", and ".join(dict.fromkeys(LOSSES[gap.cause] for gap in lost))
        some = "the readings" if len(lost) == 1 else "some readings"
        return f"`backfill` {some} from {iso(lost[0].start)} to {iso(lost[-1].stop)}: {causes}"

    def _add(self, new: list[Gap]) -> None:
        """A gap that goes on keeps its cause. Where there are too many, the oldest are taken together."""
        joined: list[Gap] = []
        gaps = sorted(self.gaps + new)
        for place, gap in enumerate(gaps):
            goes_on = joined and gap.start <= joined[-1].stop and gap.cause in (METER, joined[-1].cause)
            if goes_on or (joined and place <= len(gaps) - MOST_KEPT):
                blamed = max(joined[-1], gap, key=lambda each: (each.cause != METER, each.noticed))
                joined[-1] = blamed._replace(start=joined[-1].start, stop=max(gap.stop, joined[-1].stop))
            else:
                joined.append(gap)
        self._keep(joined)

    def _keep(self, gaps: list[Gap]) -> None:
        self.gaps = gaps
        self._journal.gaps.replace(gaps)


def _outside(gap: Gap, start: int, stop: int) -> list[Gap]:
    parts = (gap._replace(stop=min(gap.stop, start)), gap._replace(start=max(gap.start, stop)))
    return [part for part in parts if part.start < part.stop]
