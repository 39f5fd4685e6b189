"""Issue each slot's forecast and verdict, and tomorrow's at the gate, and keep them in the record."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from feedercast import __version__
from feedercast.edge.bundle import Bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.config.limits import limit_rule
from feedercast.edge.congestion.heat import HeatForecast
from feedercast.edge.congestion.judge import LOOK_BACK, Grounds, Terms, judge
from feedercast.edge.congestion.limits import SIDES
from feedercast.edge.congestion.room import rooms
from feedercast.edge.daemon.publish.temperatures import heat_from_record
from feedercast.edge.errors import FeedercastError
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.forecasting.steps import Step
from feedercast.edge.forecasting.transfers import Giver, awaited_transfers, with_transfers
from feedercast.edge.messages.forecast import Dispatched, ForecastMessage
from feedercast.edge.messages.status import NamedStep
from feedercast.edge.messages.verdict import Verdict
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.outputs import LAYOUTS, emhass, home_assistant
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.forecasts import KeptForecast
from feedercast.edge.tables import Table
from feedercast.edge.times import date_text
from feedercast.kernels.codes import DAY, HOUR

MAX_REVISIONS = 99  # of one day
MOST_NAMED = 100  # events in a status
SET_LIMIT = "set_limit"  # with a transformer, the record also keeps the limits apart from its heat
HIDE_LIMITS = {"config", "start", "broker", "resend"}  # these problems may have kept a limit from the site
PARTLY_READ = "its load is high, but a part of its meter is silent: `feedercast check` shows what comes"


class ForecastSummary(NamedTuple):
    """This is what the status tells of the last forecast. The whole forecast would cost each site 30 kB."""

    origin: int
    fallback: str
    reasons: tuple[str, ...]
    missing_inputs: tuple[str, ...]
    missing_now: tuple[str, ...]  # in its first slot
    steps: tuple[NamedStep, ...]
    events: tuple[dict[str, str], ...]  # that touch the last day or the forecast
    takes_load: bool  # from another site


class Judged(NamedTuple):
    forecast: Forecast  # at least through tomorrow
    heat: HeatForecast | None
    verdict: Verdict


class Issuer:
    def __init__(
        self,
        config: Config,
        site: SiteConfig,
        journal: Journal,
        bundle: Bundle,
        giver: Callable[[int, int, str], Giver],
        least_loads: Callable[[int], list[tuple[int, float]]],
    ) -> None:
        """`giver` forecasts a span for the site of that name. `least_loads` are those of the slots read in part."""
        self.latest: ForecastSummary | None = None
        self._config = config
        self._site = site
        self._journal = journal
        self._bundle = bundle
        self._giver = giver
        self._least_loads = least_loads
        self.read_limits()

    def read_limits(self) -> None:
        commanded = tuple(limit_rule(Table(rule)) for rule in self._journal.limits.all())
        self._limits = replace(self._site.limit_schedule, commanded=commanded)
        most_import, most_export = (self._limits.lowest(side, self._bundle.unit) for side in SIDES)
        self._inside_all_limits = -most_export, most_import
        self._check_limits()
        kept = None if self._site.gate is None else self._journal.forecasts.last_of_tomorrow(self._bundle.step)
        self.tomorrow_outdated = kept is not None and self._had_other_limits(kept)

    def introduction(self) -> list[Outgoing]:
        """Return the messages that go out again on each connection, since the broker may have lost them."""
        config, site, bundle = self._config, self._site, self._bundle
        messages = [Outgoing(*row) for row in self._journal.forecasts.gate_messages()]
        if site.gate is None:  # it may have had one
            messages = [message._replace(payload=b"") for message in messages]
        if "home-assistant" in site.outputs:
            topics = config.topic(site.id, "home-assistant"), config.availability_topic
            discovery = home_assistant.discovery(site.id, bundle.unit, bundle.step, *topics)
            messages += [Outgoing(*message) for message in discovery.items()]
        return messages

    def issue(self, forecaster: Forecaster, now: int, faults: dict[str, str]) -> list[Outgoing]:
        """`faults` are the problems that keep a day from being clear, by their kind."""
        site, bundle, origin = self._site, self._bundle, self._origin(forecaster, now)
        today = bundle.local_day(origin)
        next_midnight, opens_the_day = bundle.day_start(today + 1), origin - bundle.step < bundle.day_start(today)
        whole_day = math.ceil((next_midnight - origin) / HOUR) if opens_the_day else 0
        for_emhass = math.ceil(emhass.FEWEST_SLOTS * bundle.step / HOUR) if "emhass" in site.outputs else 0
        end = origin + HOUR * max(site.hours, whole_day, for_emhass)
        if self.limit_problem or (opens_the_day and bundle.cold):
            self._check_limits()
        judged, ahead = self._judged(forecaster, now, end, faults)

        message = self._message(judged, ahead)
        bodies = {"forecast": message.encode()}
        document = message.to_json() | {"has_exported": bundle.load_range[0] < 0} if site.outputs else {}
        bodies |= {name: LAYOUTS[name](document).encode() for name in site.outputs}
        messages = [Outgoing(self._config.topic(site.id, leaf), body) for leaf, body in bodies.items()]
        self._journal.forecasts.keep_verdict(judged.verdict.payload)
        self.latest = _summary_of(ahead, forecaster.events, judged.forecast)
        if opens_the_day:
            self._keep("midnight", self._message_of_day(judged, today))
        past_the_gate = site.gate is not None and origin >= bundle.day_start(today, site.gate)
        if past_the_gate and not self._issues_of_day(today + 1):  # at the gate, or as soon as we can
            messages += self._issue_tomorrow(judged, revision=0)
        return messages

    def revise_tomorrow(self, forecaster: Forecaster, now: int, faults: dict[str, str]) -> int:
        """Revise tomorrow, and return the revision's number. It goes out with the next `introduction`."""
        if self._site.gate is None:
            raise FeedercastError('the site issues no `tomorrow`: give it a gate, such as gate = "10:00"')
        revision = self._issues_of_day(self._bundle.local_day(self._origin(forecaster, now)) + 1)
        if not revision:
            raise FeedercastError("tomorrow has not been issued yet, so there is nothing to revise: wait for the gate")
        if revision > MAX_REVISIONS:
            raise FeedercastError(f"tomorrow has {MAX_REVISIONS} revisions already: follow the `forecast` topic")
        self._issue_tomorrow(self._judged(forecaster, now, now + DAY, faults)[0], revision)
        return revision

    def _check_limits(self) -> None:
        """A site that started cold, or has grown, knows its size only from the record. That is slow to search."""
        needs_record = self._limits and (self._bundle.cold or self._limits.doubt(self._bundle))
        self._peak = self._journal.peak() if needs_record else 0.0
        self.limit_problem = self._limits.doubt(self._bundle, self._peak)

    def _is_heavy(self, load: float) -> bool:
        """Tell whether a load is beyond some limit, or would overheat the transformer if it lasted."""
        (low, high), transformer = self._inside_all_limits, self._site.transformer
        rating = transformer.rating.in_unit(self._bundle.unit) if transformer else math.inf
        return not max(low, -rating) <= load <= min(high, rating)

    def _origin(self, forecaster: Forecaster, now: int) -> int:
        return max(self._bundle.slot_start(now), forecaster.next_time or 0)

    def _judged(self, forecaster: Forecaster, now: int, end: int, faults: dict[str, str]) -> tuple[Judged, Forecast]:
        """Return a forecast with its verdict, and its part up to `end`."""
        bundle, journal, origin = self._bundle, self._journal, self._origin(forecaster, now)
        # The verdict of a day's last slot is still current just after midnight, when tomorrow is a day later.
        reach = max(end, bundle.day_start(bundle.local_day(origin + bundle.step) + 2))
        forecast = forecaster.forecast(origin, min((reach - origin) / HOUR, bundle.horizon_hours))
        if forecast.transfer_doubts:
            giver_named = partial(self._giver, origin, forecast.end)
            forecast = with_transfers(forecast, bundle, forecaster.events, self._site.circuit, giver_named)
        partly_read = self._least_loads(now)
        beyond = sorted(journal.readings_outside(origin - LOOK_BACK, *self._inside_all_limits) + partly_read)
        last = journal.last_reading()[0] if beyond else None
        is_blind = any(time > (last or 0) and self._is_heavy(load) for time, load in partly_read)
        texts = (*faults.values(), *[PARTLY_READ] * is_blind)
        grounds = Grounds(beyond, last, texts, self._peak, may_lack_limits=not HIDE_LIMITS.isdisjoint(faults))
        dispatch = journal.dispatched(forecast.times) if origin < journal.dispatch.until() else None
        heat = heat_from_record(self._site, journal, bundle, forecast, dispatch) if self._site.transformer else None
        ahead, terms = forecast.between(origin, end), Terms(self._limits, self._site.confidence, dispatch, heat)
        return Judged(forecast, heat, judge(bundle, forecast, terms, grounds, now, ahead)), ahead

    def _message(self, judged: Judged, forecast: Forecast) -> ForecastMessage:
        """`forecast` is a part of the one that was judged."""
        verdict, end = judged.verdict, forecast.end
        heat = judged.heat and judged.heat.between(forecast.origin, end)
        limits = self._limits.by_slot(self._bundle, forecast.times)
        dispatch = self._dispatched(forecast, verdict.origin)
        sides = rooms(forecast.distribution, limits, dispatch.ahead if dispatch else None, verdict.confidence, heat)
        for number, day in enumerate(verdict.days, self._bundle.local_day(forecast.origin)):
            for room in sides.values() if day.not_judged else ():  # From such a day on, no headroom is offered.
                in_doubt = (forecast.times >= self._bundle.day_start(number)) & np.isfinite(room.headroom)
                room.headroom[in_doubt] = room.headroom[in_doubt].clip(max=0)
        return ForecastMessage(
            forecast=forecast,
            verdict=verdict,
            bundle=self._bundle.digest,
            last_weather=self._journal.weather.last_issued(),
            limits=sides,
            dispatch=dispatch,
            further_levels=self._site.quantiles,
            explain=self._site.explain,
            heat=heat.curves() if heat else None,
        )

    def _message_of_day(self, judged: Judged, day: int) -> ForecastMessage:
        part = judged.forecast.between(self._bundle.day_start(day), self._bundle.day_start(day + 1))
        of_day = judged.verdict.of_days([date_text(day)], "its bundle does not look so far")
        return self._message(judged._replace(verdict=replace(of_day, peak=None, headroom=None)), part)

    def _dispatched(self, forecast: Forecast, origin: int) -> Dispatched | None:
        journal = self._journal
        if journal.dispatch.until() <= origin - DAY:
            return None
        times, measured = journal.readings(origin - DAY, origin, suspects=False)
        changed = (amounts := journal.dispatched(times)) != 0
        need = (measured + amounts)[changed]
        return Dispatched(journal.dispatched(forecast.times), times[changed], measured[changed], need)

    def _issues_of_day(self, day: int) -> int:
        return self._journal.forecasts.issues_of_day(self._bundle.day_start(day), self._bundle.day_start(day + 1))

    def _issue_tomorrow(self, judged: Judged, revision: int) -> list[Outgoing]:
        message = self._message_of_day(judged, self._bundle.local_day(judged.verdict.origin) + 1)
        self._keep(f"revision-{revision}" if revision else "gate", message)
        outgoing = Outgoing(self._config.topic(self._site.id, "tomorrow"), replace(message, revision=revision).encode())
        self._journal.forecasts.keep_gate_messages([outgoing[:2]])
        self.tomorrow_outdated = False
        return [outgoing]

    def _had_other_limits(self, kept: KeptForecast) -> bool:
        if self._site.transformer and (not kept.verdict or kept.verdict.listed_limits != self._limits.listed_digest):
            return True
        limits, name = self._limits.by_slot(self._bundle, kept.times), SET_LIMIT if self._site.transformer else "limit"
        return not all(np.array_equal(limits.get(side, []), kept.columns.get(f"{side}_{name}", [])) for side in SIDES)

    def _keep(self, kind: str, message: ForecastMessage) -> None:
        """Of several forecasts from one midnight, the last that went out stays."""
        forecast = message.forecast
        limits = {f"{side}_limit": room.limits for side, room in message.limits.items()}
        if message.heat:
            without_heat = self._limits.by_slot(self._bundle, forecast.times)
            limits |= {f"{side}_{SET_LIMIT}": each for side, each in without_heat.items()}
        kept = KeptForecast(
            kind=kind,
            origin=message.verdict.origin,
            issued=message.verdict.issued,
            times=forecast.times,
            load=forecast.load,
            quantiles=forecast.quantiles,
            bundle=message.bundle,
            version=__version__,
            fallback=forecast.fallback,
            reasons=forecast.reasons,
            weights=forecast.weights,
            columns={"mean": forecast.mean, **limits},
            verdict=message.verdict,
        )
        self._journal.forecasts.keep(kept)


def _summary_of(forecast: Forecast, events: tuple[Event, ...], whole: Forecast) -> ForecastSummary:
    """`forecast` is the part of the `whole` one that goes out."""
    missing = {name: slots[0] for name, slots in forecast.unknown_inputs.items() if slots.any()}
    now = tuple(name for name, first in missing.items() if first)
    steps = tuple(map(_named_step, forecast.steps))
    near = _events_near(whole, events) if events else ()
    takes_load = bool(awaited_transfers(events, whole.origin, whole.end))
    about = forecast.origin, forecast.fallback, forecast.reasons
    return ForecastSummary(*about, tuple(missing), now, steps, near, takes_load)


def _named_step(step: Step) -> NamedStep:
    return NamedStep(step.time, float(f"{step.change:.4g}"), step.until)


def _events_near(forecast: Forecast, events: tuple[Event, ...]) -> tuple[dict[str, str], ...]:
    near = [event for event in events if event.start < forecast.end and event.end > forecast.origin - DAY]
    return tuple(event.to_json() for event in near[:MOST_NAMED])
