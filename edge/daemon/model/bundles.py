"""A site runs on the config's bundle, unless an operator has loaded another or rolled back."""

import math
from datetime import datetime, timedelta

from feedercast.edge.amounts import in_unit
from feedercast.edge.bundle import Bundle, load_bundle, parse_bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.model.bundle_trial import doubt_about
from feedercast.edge.daemon.model.fold import keep_inherited_state
from feedercast.edge.daemon.model.handover import hand_over
from feedercast.edge.errors import BundleError
from feedercast.edge.outputs import check_unit
from feedercast.edge.record.journal import Journal
from feedercast.edge.times import zone_named
from feedercast.edge.units import load_unit


def configured_bundle(site: SiteConfig) -> Bundle:
    return checked(load_bundle(site.bundle), site, str(site.bundle))


def checked(bundle: Bundle, site: SiteConfig, name: str) -> Bundle:
    if bundle.site != site.id:
        raise BundleError(f"{name} is for the site {bundle.site!r}, not {site.id!r}: correct id, or train with --site")
    unit = load_unit(site.unit) if site.unit else None
    if site.unit and bundle.unit not in (site.unit, unit and unit.power):
        raise BundleError(
            f"{name} is in {bundle.unit}, and the site's unit is {site.unit}: correct unit, or train again"
        )
    if site.hours > bundle.horizon_hours:
        raise BundleError(
            f"{name} looks {bundle.horizon_hours - 1} hours ahead, and hours is {site.hours}: "
            f"train with --days-ahead {math.ceil(site.hours / 24)}"
        )
    site.limit_schedule.check_units(bundle.unit)
    check_unit(site.outputs, bundle.unit, name)
    return bundle


def check_slots(journal: Journal, site: SiteConfig, bundle: Bundle, name: str) -> None:
    """Refuse a bundle that does not fit the history in the record."""
    if not (recorded := journal.slots()):
        return
    (unit, step, timezone), closed = recorded, journal.closed_until
    if (unit, step) != (bundle.unit, bundle.step) or (closed and bundle.slot_start(closed) != closed):
        raise BundleError(
            f"{name} has slots of {bundle.step // 60} minutes in {bundle.unit}, which do not match the recorded "
            f"ones of {journal.site} ({step // 60} minutes, {unit}): train it alike, or give the site a new id"
        )
    if bundle.timezone not in (timezone, site.timezone) and _offsets(bundle.timezone) != _offsets(timezone):
        raise BundleError(
            f"{name} was trained in {bundle.timezone}, and {journal.site} runs in {timezone}: train it alike, "
            f'or if that was wrong, give the site timezone = "{bundle.timezone}"'
        )


def _offsets(timezone: str) -> list[timedelta | None]:
    """List the zone's UTC offset in each week of a year, to tell whether two names mean the same clock."""
    return [
        (datetime(2026, 1, 1, tzinfo=zone_named(timezone)) + timedelta(weeks=week)).utcoffset() for week in range(52)
    ]


def register(journal: Journal, config: Config, site: SiteConfig, bundle: Bundle, name: str) -> None:
    """Give the site its row in the record."""
    check_slots(journal, site, bundle, name)
    keep_inherited_state(journal, bundle, config.keep_days)
    journal.register(bundle.unit, bundle.timezone, in_unit(site.limits, bundle.unit), site.bundle.absolute())
    if bundle.history_end is not None:
        journal.close_until(bundle.history_end)


def choose(journal: Journal, configured: Bundle, outgoing: Bundle | None, health: Health) -> Bundle:
    """A change of the config's file counts as loading it. `outgoing` is what ran until now, if that is at hand."""
    last_read, in_use, _ = journal.bundles.digests()
    is_overruled = last_read == configured.digest != in_use
    chosen = (is_overruled and _kept(journal, in_use)) or configured
    journal.bundles.set_configured(configured.digest)
    if chosen.digest != in_use:
        switch(journal, chosen, outgoing or _kept(journal, in_use), health)
    if not journal.store.fault and not journal.bundles.has_copy(chosen.digest):
        journal.bundles.keep_copy(chosen)  # for a rollback, as its file may be overwritten while the daemon is down
    return chosen


def switch(journal: Journal, new: Bundle, old: Bundle | None, health: Health) -> None:
    """Put the new bundle in use. Both are copied into the record, since their files may be overwritten."""
    health.state("bundle", None)
    if old and (doubt := doubt_about(new, old)):
        health.event("bundle", doubt)
    if old_digest := journal.bundles.digests().in_use:
        hand_over(journal, new, old, old_digest)
    journal.bundles.set_in_use(new.digest, old.digest if old else None)
    for each in (new, old) if old else ():
        journal.bundles.keep_copy(each)


def roll_back(journal: Journal, configured: Bundle) -> Bundle:
    """Go back one step only, so that a command that the broker delivers twice does not undo itself."""
    digest = journal.bundles.digests().previous
    previous = configured if digest == configured.digest else _kept(journal, digest)
    if previous is None:
        raise BundleError("there is no earlier bundle to go back to: load one by its file")
    journal.bundles.set_in_use(previous.digest, None)
    return previous


def _kept(journal: Journal, digest: str | None) -> Bundle | None:
    data = journal.bundles.copy_of(digest)
    try:
        return None if data is None else parse_bundle(data, "the record's copy of a bundle")
    except BundleError:
        return None
