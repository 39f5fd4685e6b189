"""Judge the sites from their bundles and files, without a daemon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.config.limits import limit_rule
from feedercast.edge.config.sites import MOST_DAYS_AHEAD
from feedercast.edge.congestion.judge import LOOK_BACK, Grounds, Terms, judge
from feedercast.edge.congestion.limits import LimitSchedule
from feedercast.edge.congestion.listing import WITHOUT_A_LIMIT, Question, Verdicts
from feedercast.edge.messages.verdict import Verdict
from feedercast.edge.record.reader import Record
from feedercast.edge.spans import amounts_in_slots
from feedercast.edge.tables import Table
from feedercast.edge.times import EPOCH
from feedercast.kernels.codes import HOUR
from feedercast.tools.evaluation.heat import heat_from_series
from feedercast.tools.fleet.in_force import ListReader, faults_of
from feedercast.tools.fleet.jobs import Failure, Job, results
from feedercast.tools.fleet.site_files import SiteFiles, time_of_asking
from feedercast.tools.fleet.transfers import with_givers
from feedercast.tools.reading.options import ReadOptions

TOP_OIL = "measured top oil"
NOT_KNOWN_HERE = "any limits, events and dispatch that its daemon was sent are not known here: use --from-broker"


@dataclass(frozen=True)
class FileRequest:
    question: Question
    now: float
    origin: str | None  # a local time, which then stands for the present
    flags: ReadOptions
    events: Path | None


def congestion_from_files(config: Config, sites: Sequence[SiteConfig], request: FileRequest) -> Verdicts:
    reader = ListReader(request.flags, config.state, request.origin, config.commands)
    sites = with_givers(config, sites, request.events, is_trained=True)
    jobs = [Job(site.id, partial(site_verdict, site, reader, request)) for site in sites]
    outcomes = zip(sites, results(jobs, quietly=True), strict=True)
    return {site.id: outcome.reason if isinstance(outcome, Failure) else outcome for site, outcome in outcomes}


def site_verdict(site: SiteConfig, reader: ListReader, request: FileRequest) -> Verdict | str:
    """Where the daemon's record is at hand, what it was told by command, dispatch and sensor counts too."""
    if state := reader.record_of(site):
        with Record(state) as record:
            commanded = tuple(limit_rule(Table(rule)) for rule in record.commanded_limits(site.id))
            if not (limits := replace(site.limit_schedule, commanded=commanded)):
                return site.transfer_fault or reader.loss(site, record) or WITHOUT_A_LIMIT
            files = reader.files(site)
            if site.top_oil:
                oil = files.measured.known | {TOP_OIL: record.top_oil(site.id, files.measured.times)}
                files = replace(files, measured=replace(files.measured, known=oil))
            return _judged(site, reader, files, limits, request)
    if not site.limit_schedule:
        return site.transfer_fault or WITHOUT_A_LIMIT
    verdict = _judged(site, reader, reader.files(site), site.limit_schedule, request)
    doubts = (NOT_KNOWN_HERE,) if reader.takes_commands or site.dispatch else ()
    return replace(verdict, days=tuple(replace(day, doubts=day.doubts + doubts) for day in verdict.days))


def _judged(
    site: SiteConfig, reader: ListReader, files: SiteFiles, limits: LimitSchedule, request: FileRequest
) -> Verdict:
    """Judge a forecast from the last reading. Days that the readings have passed are forecast from their midnight."""
    bundle, question, origin = files.bundle, request.question, files.origin(request.origin)
    now = origin if request.origin else request.now
    dates = question.dates(bundle.timezone, now)
    start, end = (
        bundle.slot_from(bundle.day_start((day - EPOCH).days + n)) for day, n in ((dates[0], 0), (dates[-1], 1))
    )
    origin = start if origin >= end else origin
    end = max(end, origin + site.hours * HOUR) if question.first_day is None else end
    asked_at = time_of_asking(origin, end, now)
    files = files.known_at(asked_at, origin)
    forecast = reader.forecast(site, files, origin, min((end - origin) / HOUR, bundle.horizon_hours), asked_at)

    source = (
        f"--origin, {bundle.local_text(origin)}"
        if request.origin
        else f"its readings, which end at {bundle.local_text(origin)}"
    )
    last_day = files.measured.between(origin - LOOK_BACK, origin)
    readings = [
        each for each in zip(last_day.times.tolist(), last_day.load.tolist(), strict=True) if np.isfinite(each[1])
    ]
    peak = float(np.nanmax(np.abs(files.measured.between(0, origin).load), initial=0))
    faults = faults_of(site, files, origin, asked_at, source)
    grounds = Grounds(readings, readings[-1][0] if readings else None, faults, peak, files.may_lack_limits)
    booked = amounts_in_slots(files.dispatch, forecast.times, bundle.step)
    terms = Terms(limits, question.confidence or site.confidence, booked)
    if spec := limits.transformer:
        given = terms.confidence, terms.dispatch, TOP_OIL if site.top_oil else None
        terms = terms._replace(heat=heat_from_series(spec, bundle, files.measured, forecast, *given))
    verdict = judge(bundle, forecast, terms, grounds, origin)

    further = "train with more `days_ahead`, " * (bundle.horizon_hours < 24 * MOST_DAYS_AHEAD)
    cure = f"give newer `data`, {further}choose another --day, or use --from-broker"
    return question.answered_by(verdict, now, f"its bundle looks {bundle.horizon_hours} hours past {source}: {cure}")
