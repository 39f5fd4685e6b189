"""The sites' verdicts from their bundles and files, without a daemon."""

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
from feedercast.edge.daemon.intake.meter_check import GROWTH_DAYS, latest_suspicion
from feedercast.edge.messages.verdict import Verdict
from feedercast.edge.record.reader import Record, is_state_directory
from feedercast.edge.slots import Spans
from feedercast.edge.spans import NO_SPANS, amounts_in_slots
from feedercast.edge.tables import Table
from feedercast.edge.times import EPOCH, FAR
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.evaluation.heat import heat_from_series
from feedercast.tools.fleet.jobs import Failure, Job, results
from feedercast.tools.fleet.site_files import SiteFiles, read_listed
from feedercast.tools.reading.options import ReadOptions

OLDEST_FILES = DAY  # a daily export is current, but one that has stopped is not
TOP_OIL = "measured top oil"
COMMANDS_UNKNOWN = "any limits and events that were set by command are not known here: use --from-broker"


@dataclass(frozen=True)
class FileRequest:
    question: Question
    now: float
    origin: str | None  # a local time, which then stands for the present
    flags: ReadOptions
    events: Path | None


def congestion_from_files(config: Config, sites: Sequence[SiteConfig], request: FileRequest) -> Verdicts:
    states = {site.id: config.state / (site.part or "") for site in sites}
    jobs = [Job(site.id, partial(site_verdict, site, states[site.id], config.commands, request)) for site in sites]
    outcomes = zip(sites, results(jobs, quietly=True), strict=True)
    return {site.id: outcome.reason if isinstance(outcome, Failure) else outcome for site, outcome in outcomes}


def site_verdict(site: SiteConfig, state: Path, takes_commands: bool, request: FileRequest) -> Verdict | str:
    """Where the daemon's record is at hand, what it was told by command, dispatch and sensor counts too."""
    if is_state_directory(state):
        with Record(state) as record:
            if record.has_site(site.id):
                commanded = tuple(limit_rule(Table(rule)) for rule in record.commanded_limits(site.id))
                if not (limits := replace(site.limit_schedule, commanded=commanded)):
                    return WITHOUT_A_LIMIT
                files = read_listed(site, request.flags, request.events).without(record.exclusions(site.id))
                files = replace(files, events=tuple(record.events(site.id, listed=files.events)))
                if site.top_oil:
                    oil = {TOP_OIL: record.top_oil(site.id, files.measured.times)}
                    files = replace(files, measured=replace(files.measured, known=oil))
                return _judged(site, files, limits, files.dispatch or record.dispatch(site.id, 0, FAR), request)
    if not site.limit_schedule:
        return WITHOUT_A_LIMIT
    files = read_listed(site, request.flags, request.events)
    verdict = _judged(site, files, site.limit_schedule, files.dispatch or NO_SPANS, request)
    doubts = (COMMANDS_UNKNOWN,) if takes_commands else ()
    return replace(verdict, days=tuple(replace(day, doubts=day.doubts + doubts) for day in verdict.days))


def _judged(site: SiteConfig, files: SiteFiles, limits: LimitSchedule, booked: Spans, request: FileRequest) -> Verdict:
    """From the last reading. Days that the readings have passed are forecast from their first midnight."""
    bundle, question, origin = files.bundle, request.question, files.origin(request.origin)
    now = origin if request.origin else request.now
    dates = question.dates(bundle.timezone, now)
    start, end = (
        bundle.slot_from(bundle.day_start((day - EPOCH).days + n)) for day, n in ((dates[0], 0), (dates[-1], 1))
    )
    origin = start if origin >= end else origin
    end = max(end, origin + site.hours * HOUR) if question.first_day is None else end
    forecast = files.forecast(origin, min((end - origin) / HOUR, bundle.horizon_hours))

    source = (
        f"--origin, {bundle.local_text(origin)}"
        if request.origin
        else f"its readings, which end at {bundle.local_text(origin)}"
    )
    faults = []
    if now < end and now - origin > OLDEST_FILES:
        faults.append(f"it stands on {source}: give newer `data`, or use --from-broker")
    past = files.series.between(origin - GROWTH_DAYS * DAY, origin)
    known = np.isfinite(past.load)
    if site.check_meter and (suspicion := latest_suspicion(past.times[known], past.load[known], bundle)):
        faults.append(f"the {suspicion} of its last readings is not that of the trained history: check its `data`")
    last_day = files.measured.between(origin - LOOK_BACK, origin)
    readings = [
        each for each in zip(last_day.times.tolist(), last_day.load.tolist(), strict=True) if np.isfinite(each[1])
    ]
    grounds = Grounds(readings, readings[-1][0] if readings else None, tuple(faults))
    terms = Terms(limits, question.confidence or site.confidence, amounts_in_slots(booked, forecast.times, bundle.step))
    if spec := limits.transformer:
        given = terms.confidence, terms.dispatch, TOP_OIL if site.top_oil else None
        terms = terms._replace(heat=heat_from_series(spec, bundle, files.measured, forecast, *given))
    verdict = judge(bundle, forecast, terms, grounds, origin)

    further = "train with more `days_ahead`, " * (bundle.horizon_hours < 24 * MOST_DAYS_AHEAD)
    cure = f"give newer `data`, {further}choose another --day, or use --from-broker"
    return question.answered_by(verdict, now, f"its bundle looks {bundle.horizon_hours} hours past {source}: {cure}")
