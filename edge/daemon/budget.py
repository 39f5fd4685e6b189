"""Keep the record within its budget. Raw samples and messages go first: no history is dropped for their sake."""

import logging
from collections.abc import Mapping

from feedercast.edge.config import Config
from feedercast.edge.daemon.model.fold import FEWEST_DAYS
from feedercast.edge.daemon.site.site import Site
from feedercast.edge.record import retention
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.spool import Spool
from feedercast.edge.times import FAR, iso
from feedercast.kernels.codes import DAY

log = logging.getLogger("feedercast")

RAW_SHARE = 0.1  # while raw data takes more than this share of the budget, it is dropped first
SLACK = 2  # rows may take this many times their size, as pages are at least half full
OVER = "the record is over its budget"
CURE = "raise megabytes_per_site"


def keep_within(store: Store, sites: Mapping[str, Site], config: Config, now: float) -> bool:
    """If the record is over its budget, take one step towards it; return whether to come again.

    A site that has left the list keeps its share of the budget, and is the first to give way.
    """
    steps, listed = store.steps(), {site.id for site in config.sites}
    budget = config.megabytes_per_site * 1e6 * len(listed | steps.keys() | Spool(store).owners()[0])
    if (used := store.used_bytes()) <= budget:
        return False
    journals = {site: Journal(store, site, step) for site, step in steps.items()}
    unlisted = [journal for site, journal in journals.items() if site not in listed]
    if sum(_drop_samples(journal, None, now) or _drop_a_week(journal, None, now) for journal in unlisted):
        return True
    sampled, spooled = {site: journal.samples.size() for site, journal in journals.items()}, Spool(store).sizes()
    raw = sum(sampled.values()) + sum(spooled.values())
    if raw > RAW_SHARE * budget:
        if sum(spooled.values()) > raw / 2:
            Spool(store).drop_older_half(site := max(spooled, key=spooled.__getitem__))
            log.warning("%s: dropped the older half of the messages that wait for %s", OVER, site)
            return Spool(store).sizes() != spooled
        for site in sorted(sampled, key=sampled.__getitem__, reverse=True):
            if sampled[site] >= raw / (2 * len(sampled)) and _drop_samples(journals[site], sites.get(site), now):
                return True
    history_is_the_cause = used - SLACK * raw > (1 - SLACK * RAW_SHARE) * budget
    if history_is_the_cause and sum(_drop_a_week(journal, sites.get(site), now) for site, journal in journals.items()):
        return True
    log.warning("%s of %d MB, and holds only what the daemon needs: %s", OVER, budget / 1e6, CURE)
    return False


def _drop_samples(journal: Journal, site: Site | None, now: float) -> bool:
    """Drop the samples that have become readings, then those that were refused, then those that still wait."""
    size, step, newest = journal.samples.size(), journal.step, journal.last_reading()[0]

    def has_helped(what: str) -> bool:
        left = journal.samples.size()
        if site and left < size:
            site.health.event("budget", f"{OVER}: dropped {what}: {CURE}, or send fewer samples")
        return left < 0.9 * size

    if newest is not None:
        retention.drop_used_samples(journal, newest + step)
        if has_helped(f"the samples before {iso(newest)}, whose readings stay"):
            return True
    if journal.samples.expire_untimely(FAR) and has_helped("the samples whose stamps were refused"):
        return True
    closed, meters = journal.closed_until or 0, site.meter_keys if site else []
    horizon = closed + int((journal.samples.median_time() or closed) - closed) // step * step - step
    if (waited := retention.drop_waiting_samples(journal, horizon, meters)) and site:
        site.note_loss(*waited, "budget", now)
    return has_helped(f"the samples before {iso(horizon)}")


def _drop_a_week(journal: Journal, site: Site | None, now: float) -> bool:
    oldest, first_reading = journal.oldest_row(), journal.first_reading()
    closed = journal.closed_until or 0
    limit = journal.start_of_last_days(FEWEST_DAYS) if first_reading else closed - FEWEST_DAYS * DAY
    if oldest is None or limit is None or oldest >= limit:
        return False
    horizon = min(limit, limit + (oldest + 7 * DAY - limit) // journal.step * journal.step)
    log.warning("%s: dropped the history of %s before %s: %s", OVER, journal.site, iso(horizon), CURE)
    if site is None:
        journal.states.promote_checkpoint_to_base(-FAR, horizon)
        journal.drop_history(horizon)
        return True
    site.drop_history(horizon, now)
    if first_reading is not None and first_reading < horizon:
        site.note_loss(first_reading, horizon, "budget", now)
    return True
