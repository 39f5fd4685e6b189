"""Read a listed site's files with all else in force: commands to its daemon, and transfers from its neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from feedercast.edge.bundle import load_bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.transfers import unread_transfers
from feedercast.edge.daemon.intake.meter_check import GROWTH_DAYS, REVERSED, latest_suspicion, meter_doubt
from feedercast.edge.daemon.site.problems import resend_problem
from feedercast.edge.errors import ConfigError, DataError, FeedercastError
from feedercast.edge.events import Event, checked_events, taken_by
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.transfers import Giver, with_transfers
from feedercast.edge.record.reader import Record, is_state_directory
from feedercast.edge.spans import amounts_in_slots
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.fleet.recorded import completed_by_record
from feedercast.tools.fleet.site_files import SiteFiles, events_in_files, listed_options, read_listed
from feedercast.tools.reading.options import ReadOptions

OLDEST_FILES = DAY  # a daily export is current, but one that has stopped is not
REVERSED_IN_FILES = (
    "its last readings mirror the trained history: if the meter was turned round, change the sign of the readings "
    "since then in its `data`, and for a daemon set the meter's scale = -1"
)


@dataclass(frozen=True)
class ListReader:
    flags: ReadOptions
    state: Path | None = None  # the list's state directory, if its records are to count
    origin: str | None = None  # a local time, after which the records' weather and readings are not known yet
    takes_commands: bool = False

    def record_of(self, site: SiteConfig) -> Path | None:
        """Return the state directory in which a daemon has served the site, if that is at hand."""
        if self.state and is_state_directory(folder := self.state / (site.part or "")):
            with Record(folder) as record:
                return folder if record.has_site(site.id) else None
        return None

    def loss(self, site: SiteConfig, record: Record) -> str | None:
        """Say what damage to the record may have cost the site."""
        return resend_problem(record.lost(site.id), site, self.takes_commands)

    def files(self, site: SiteConfig) -> SiteFiles:
        files, faults = read_listed(site, self.flags), list(filter(None, [site.transfer_fault]))
        if folder := self.record_of(site):
            known_by = files.origin(self.origin) if self.origin else FAR
            with Record(folder) as record:
                files = completed_by_record(files, record, site, known_by, keeps_weather=bool(self.flags.weather))
                if loss := self.loss(site, record):
                    files, faults = replace(files, may_lack_limits=True), [*faults, loss]
        givers = {giver.id for giver in site.givers}
        events = [event for event in self._commanded(site, files.events) if event.taken_from not in givers]
        for giver in site.givers:
            try:
                bundle = load_bundle(giver.bundle)
                listed = events_in_files(bundle, giver.events, listed_options(giver, self.flags))
                events += taken_by(site.id, giver.id, self._commanded(giver, listed))
            except FeedercastError as error:
                faults.append(unread_transfers(giver.id, error))
        return replace(files, events=checked_events(events), faults=(*faults, *files.faults))

    def forecast(self, site: SiteConfig, files: SiteFiles, origin: int, hours: float, now: float) -> Forecast:
        """Forecast the site with the load that it takes. The givers' files must be current at `now`."""
        forecast, givers = files.forecast(origin, hours), {giver.id: giver for giver in site.givers}

        def giver_named(name: str) -> Giver:
            if name not in givers:
                raise ConfigError(f"{name} is not in the site list, or its record is not here: use --from-broker")
            try:
                return self._giver(givers[name], origin, forecast.end, now)
            except FeedercastError as error:
                raise DataError(f"{name} has no forecast: {error}") from None

        return with_transfers(forecast, files.bundle, files.events, site.circuit, giver_named)

    def _giver(self, site: SiteConfig, start: int, end: int, now: float) -> Giver:
        """Forecast a giver from `start`, or from its last reading if that is earlier."""
        files = self.files(site)
        bundle = files.bundle
        origin = max(min(files.origin(), bundle.slot_start(start)), bundle.history_end or 0)
        hours = min(max(end - origin, bundle.step) / HOUR, bundle.horizon_hours)
        forecast = files.known_at(now, origin).forecast(origin, hours)
        source = f"its readings, which end at {bundle.local_text(origin)}"
        return Giver(bundle, files.events, forecast, site.circuit, faults_of(site, files, origin, now, source))

    def _commanded(self, site: SiteConfig, listed: tuple[Event, ...]) -> list[Event]:
        """Apply the commands to the listed events. What a site was to take when it was trained is left out."""
        own = [event for event in listed if not event.taken_from]
        if folder := self.record_of(site):
            with Record(folder) as record:
                return record.events(site.id, listed=own, of_bundle=not site.events)
        return own


def faults_of(site: SiteConfig, files: SiteFiles, origin: int, now: float, source: str) -> tuple[str, ...]:
    """List what keeps a forecast from those files from being judged. `source` says where its origin comes from."""
    faults = list(files.faults)
    if now - origin > OLDEST_FILES:
        faults.append(f"it stands on {source}: give newer `data`, or use --from-broker")
    return (*faults, *_meter_faults(files, origin)) if site.check_meter else tuple(faults)


def _meter_faults(files: SiteFiles, origin: int) -> Iterator[str]:
    """Check the last readings as the daemon would."""
    day, week = files.measured.between(origin - DAY, origin), files.series.between(origin - GROWTH_DAYS * DAY, origin)
    read, known = np.isfinite(day.load), np.isfinite(week.load)
    dispatch = amounts_in_slots(files.dispatch, day.times[read], day.step)
    if doubt := meter_doubt(day.times[read], day.load[read], dispatch, files.bundle):
        yield REVERSED_IN_FILES if doubt == REVERSED else doubt
    if suspicion := latest_suspicion(week.times[known], week.load[known], files.bundle):
        yield f"the {suspicion} of its last readings is not that of the trained history: check its `data`"
