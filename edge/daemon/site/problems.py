"""A site's status names what is wrong with its readings and inputs in these words."""

from feedercast.edge.config import SiteConfig
from feedercast.edge.daemon.intake.meter_check import CURES
from feedercast.edge.daemon.publish.issuer import ForecastSummary
from feedercast.edge.forecasting.forecast import READS_NOTHING
from feedercast.edge.record.database import losses
from feedercast.edge.record.journal import Journal
from feedercast.edge.times import iso
from feedercast.kernels.codes import HOUR, STALE_HOURS

# Under these kinds of problem the forecast may lack readings, limits, events or plans, so no day is clear.
PREVENT_CLEAR = ("meter", "excluded", "config", "start", "events", "transfer", "known", "dispatch", "broker", "resend")
PUBLICATIONS = "publications"  # the source of a problem that takes nothing from the forecast
CONDITIONS = {
    "flat": "the meter has given the same value for hours: not learning from it",
    "outage": READS_NOTHING,
}


def suspicion_problem(journal: Journal, suspicion: str) -> str:
    last_reading = journal.last_reading()[0] or 0
    trusted = journal.last_trusted_reading(last_reading)
    since = journal.first_reading() if trusted is None else trusted + journal.step
    return f"{CURES[suspicion]}, then `backfill` from {iso(since or last_reading)}"


def exclusion_problem(journal: Journal) -> str | None:
    """Readings come, but an `exclude` keeps them from the engine."""
    last_reading = journal.last_reading()[0] or 0
    if last_reading < (journal.closed_until or 0) - STALE_HOURS * HOUR:
        return None
    ends = [stop for start, stop in journal.exclusions() if start - journal.step < last_reading < stop]
    return f"it does not learn until {iso(ends[-1])}, as `exclude` asked: `include` ends that" if ends else None


def resend_problem(broken: set[str], settings: SiteConfig, takes_commands: bool) -> str | None:
    """Name those of the `broken` tables that the site can have been sent something for."""
    used = {"limits": takes_commands, "events": takes_commands, "spans": settings.spans}
    if not (lost := " or ".join(words for table, words in losses.SENT.items() if table in broken and used[table])):
        return None
    cure = f"send again any that hold, then delete the file `{losses.FILE_NAME}` in the state directory"
    return f"the damaged record may have lost {lost}: {cure}"


def silence_problem(latest: ForecastSummary | None) -> str | None:
    if latest and latest.fallback in ("no-readings", "profile"):
        return f"{latest.reasons[0]}: `feedercast check` shows what the meter sends"
    return None


def input_problem(latest: ForecastSummary | None, settings: SiteConfig) -> str | None:
    """Tomorrow's prices are lacking each morning, so only the present slot counts."""
    if not (names := latest and latest.missing_now):
        return None
    has_topics = set(names) <= {spec.name for spec in settings.known}
    cure = "`feedercast check` shows what its topic brings" if has_topics else "give it a topic under `known`"
    return f"no value of {', '.join(names)} is known for this slot: {cure}"
