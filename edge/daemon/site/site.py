"""A site holds its parts together, and knows when it has something to publish.

Sites share nothing but the store, and for a planned transfer the giver's forecast.
"""

import logging
import math
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from feedercast import __version__
from feedercast.edge.bundle import Bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.daemon.clock import GRACE, Clock
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.intake import GapCause, Intake
from feedercast.edge.daemon.intake.live import LiveIntake
from feedercast.edge.daemon.intake.replay import ReplayIntake
from feedercast.edge.daemon.model import bundles
from feedercast.edge.daemon.model.events import SiteEvents, TakenLoads
from feedercast.edge.daemon.model.fold import Fold
from feedercast.edge.daemon.model.loader import Loader
from feedercast.edge.daemon.publish.issuer import Issuer
from feedercast.edge.daemon.publish.recent import Recent
from feedercast.edge.daemon.site import problems
from feedercast.edge.daemon.site.commands import run_command
from feedercast.edge.daemon.traffic import Traffic
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.forecasting.transfers import Giver
from feedercast.edge.messages.codec import encoded
from feedercast.edge.messages.status import RunningStatus, Status
from feedercast.edge.mqtt.inbox import CONNECTED, Incoming
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.payloads import SpanSpec
from feedercast.edge.record import retention
from feedercast.edge.record.database.memory import MEMORY_DAYS
from feedercast.edge.record.database.store import Rebuild, Store
from feedercast.edge.record.journal import Journal
from feedercast.kernels.codes import DAY, HOUR

log = logging.getLogger("feedercast")

INTAKES: dict[str, type[Intake]] = {"wall": LiveIntake, "readings": ReplayIntake}

Handler = Callable[[Incoming], list[Outgoing]]


class Pipeline(NamedTuple):
    """This is all that depends on the bundle, from the messages in to those out. A new bundle replaces it whole."""

    bundle: Bundle
    intake: Intake
    fold: Fold
    issuer: Issuer
    recent: Recent


class Neighbours(Protocol):
    """A site asks this of the other sites, and `daemon/transfers.py` answers."""

    is_stale: bool

    def refusal(self, giver: "Site", taker: str, *, in_file: bool) -> str | None: ...
    def is_served(self, site: str) -> bool: ...
    def takers_of(self, giver: "Site") -> list["Site"]: ...
    def giver(self, name: str, taker: "Site", start: int, end: int) -> Giver: ...


class Site:
    """Its methods run within a transaction, and return the messages to publish once that is committed."""

    def __init__(
        self,
        config: Config,
        settings: SiteConfig,
        bundle: Bundle,
        store: Store,
        clock: Clock,
        traffic: Traffic,
        neighbours: Neighbours,
        outgoing: "Site | None",
    ) -> None:
        """`bundle` is the config's, and `outgoing` is this site as it ran until now."""
        self.settings = settings
        self.configured = bundle
        self.health: Health = outgoing.health if outgoing else Health(settings.id)
        self.status: RunningStatus | None = None  # as last published, but its counts are live
        self.journal = Journal(store, settings.id, bundle.step)
        self.events = SiteEvents(settings, self.journal, self.health)
        self._config = config
        self._store = store
        self._clock = clock
        self._traffic = traffic
        self._neighbours = neighbours
        self._gap_cause: GapCause = outgoing._gap_cause if outgoing else GapCause()
        self._issued = -math.inf
        self._tidied = -math.inf
        self._needs_tidying = False
        self._engine: str | None = None
        self._condition: str | None = None
        self._judged_under: dict[str, str] = {}  # the faults that the last verdict knew of
        self.reopen(outgoing.bundle if outgoing else None)
        self.republish()

    def reopen(self, outgoing: Bundle | None = None) -> None:
        """Forget all but what the store holds."""
        self.journal.forget_cached()
        bundles.register(self.journal, self._config, self.settings, self.configured, str(self.settings.bundle))
        self._run_on(bundles.choose(self.journal, self.configured, outgoing, self.health))
        self._loader = Loader(self.settings, self.journal, self._fold_of, self._conclude_loading)
        self._replies: list[Outgoing] = []
        self._introduced = False

    @property
    def bundle(self) -> Bundle:
        return self._pipeline.bundle

    @property
    def has_chores(self) -> bool:
        return self._needs_tidying or self._pipeline.recent.owed is not None or self._loader.is_busy

    @property
    def useful_messages(self) -> int:
        return self._pipeline.intake.useful_messages

    @property
    def meter_keys(self) -> list[str]:
        return self._pipeline.intake.meter_keys

    def republish(self) -> None:
        """Send everything again, since the broker may have lost it."""
        self._introduced = False
        self.due = 0.0

    def routes(self) -> Iterator[tuple[str, Handler]]:
        for place, meter in enumerate(self.settings.meters):
            for topic in meter.filters:
                yield topic, partial(self._take_meter, place)
        for topic in (topic for sensor in self.settings.top_oil for topic in sensor.filters):
            yield topic, self._take_top_oil
        for place, source in enumerate(self.settings.weather):
            yield source.topic, partial(self._take_weather, place)
        for spec in self.settings.spans:
            yield spec.topic, partial(self._take_spans, spec)
        if self._config.commands:
            yield self._config.topic(self.settings.id, "command"), self._take_command
        yield CONNECTED, self.take_connection

    def take_connection(self, message: Incoming) -> list[Outgoing]:
        return self._pipeline.intake.take_connection(message)

    def miss_messages(self, cause: str, now: float) -> None:
        self._pipeline.intake.miss_messages(cause, now)

    def note_loss(self, start: int, stop: int, cause: str, now: float) -> None:
        """Name in the status the readings that this period lacks."""
        self._pipeline.intake.note_loss(start, stop, cause, now)
        self.health.changed = True

    def settle(self, now: float) -> None:
        """After messages, close the slots that they complete."""
        if self._pipeline.intake.close_slots(now):
            self._forecast_soon()

    def follow_leap(self, leap: float, now: float) -> None:
        self._pipeline.intake.follow_leap(leap, now)
        self._forecast_soon()

    def notice_backfill(self) -> None:
        self.journal.forget_cached()
        if self.journal.earliest_change() is not None:
            self._pipeline.intake.review_gaps()
            self._forecast_soon()

    def notice_rebuild(self, rebuild: Rebuild, now: float) -> None:
        """Name what a damaged record has lost, and keep what the engine had learned from its readings."""
        self.health.event("storage", rebuild.story)
        if "readings" in rebuild.broken:
            journal, (bundle, intake, *_) = self.journal, self._pipeline
            stop = bundle.slot_start(self._clock.site_time(now, journal.closed_until))
            start = journal.states.base_time(bundle.digest) or bundle.history_end or journal.first_reading() or 0
            start = min(stop, max(start, stop - self._config.keep_days * DAY))
            if lost := intake.note_loss(start, stop, "damage", now):
                journal.states.promote_checkpoint_to_base(lost[0][0], lost[-1][1])
            intake.blame("damage", stop)

    def is_due(self, now: float) -> bool:
        return now >= self.due or now < self._issued  # the clock may have been set back

    def issue(self, now: float) -> list[Outgoing]:
        """Make the forecast, its verdict and the status."""
        bundle, intake, _, issuer, recent = self._pipeline
        self._issued, self.due = now, self._clock.next_forecast(now, bundle)
        closed, messages = intake.close_for_forecast(now), []
        if not self._introduced:
            messages = issuer.introduction()
            recent.republish()
            self._introduced = True
        if closed is not None:
            issued = self._clock.site_time(now, closed)
            forecaster = self._engine_at(issued, closed)
            self._judged_under = self._faults()
            messages += issuer.issue(forecaster, issued, self._judged_under)
            messages += recent.messages(closed, issued, in_a_hurry=intake.is_in_a_rush(now))
            self.health.counts["forecasts"] += 1
            self._needs_tidying = abs(closed - self._tidied) >= DAY
        return messages + self.report(now)

    def as_giver(self, start: int, end: int) -> Giver:
        """Forecast as much of that span as the site can reach, for a site that takes some of its load."""
        bundle, now = self.bundle, self._clock.now()
        closed = self._pipeline.intake.close_for_forecast(now) or bundle.history_end or start
        forecaster = self._engine_at(self._clock.site_time(now, closed), closed)
        origin = max(bundle.slot_start(start), forecaster.next_time or 0)
        forecast = forecaster.forecast(origin, min(max(end - origin, bundle.step) / HOUR, bundle.horizon_hours))
        return Giver(bundle, forecaster.events, forecast, self.settings.circuit, tuple(self._faults().values()))

    def report(self, now: float) -> list[Outgoing]:
        """Make the status."""
        health, (bundle, intake, _, issuer, _) = self.health, self._pipeline
        health.changed = False  # first too, so that a fault here is not tried again without end
        fault, latest = self._store.fault, issuer.latest
        is_explained = health.problems().keys() & {"meter", "excluded"}
        health.state("inputs", problems.input_problem(latest, self.settings))
        health.state("limits", issuer.limit_problem)
        health.state("lost", intake.loss_problem(now))
        health.state("silence", None if is_explained else problems.silence_problem(latest))
        health.changed = False
        if self._faults() != self._judged_under and latest:
            self._forecast_soon()
        named = health.problems() | ({"storage": f"not durable: {fault}"} if fault else {})
        if silence := named.pop("silence", None):
            named["meter"] = silence
        self.status = RunningStatus(
            **vars(status_of(self._config, self._clock, self.settings.id, "degraded" if named else "ok", named)),
            durable=fault is None,
            engine=self._engine,
            bundle=bundle.digest,
            method=bundle.method,
            outputs=self.settings.outputs,
            origin=latest.origin if latest else None,
            fallback=latest.fallback if latest else None,
            reasons=latest.reasons if latest else (),
            missing_inputs=latest.missing_inputs if latest else (),
            tomorrow_outdated=issuer.tomorrow_outdated,
            last_reading=self.journal.last_reading()[0],
            last_weather=self.journal.weather.last_issued(),
            meter=self._condition,
            gaps=intake.listed_gaps(),
            counts=health.counts,
            steps=latest.steps if latest else (),
            events=latest.events if latest else (),
        )
        return [Outgoing(self._config.topic(self.settings.id, "status"), self.status.encode())]

    def drop_history(self, horizon: int, now: float) -> None:
        self._pipeline.fold.move_base_to(horizon)
        retention.drop_waiting_samples(self.journal, horizon, self.meter_keys)
        self.journal.drop_history(horizon)
        if (first := self._store.drop_unsaved(self.settings.id, horizon)) is not None:
            self.note_loss(first, horizon, "disk", now)

    def do_chore(self, now: float) -> list[Outgoing]:
        """Do one piece of the work that can wait for the forecasts."""
        if owed := (recent := self._pipeline.recent).owed:
            return recent.messages(*owed)
        if self._loader.is_busy:
            return self._go_on_loading()
        self._tidy(now)
        return []

    def load_bundle(self, command_id: str | None, file: str, only_if_better: bool) -> None:
        self._finish_loading()
        self._loader.begin(command_id, file, only_if_better)

    def roll_back(self) -> None:
        self._finish_loading()
        self._run_on(bundles.roll_back(self.journal, self.configured))
        self.health.state("bundle", None)

    def read_event_file(self) -> None:
        self.events.read(self.bundle)
        self.follow_events()

    def follow_events(self) -> None:
        self._hand_on_events()
        self._neighbours.is_stale = True
        self._forecast_soon()

    def take_transfers(self, taken: TakenLoads, served: Collection[str], problem: str | None, until: int) -> None:
        """`served` are the sites that run beside it. A problem with a transfer holds until that time."""
        if self.events.take(taken, served):
            self._hand_on_events()
        lasts = until - self._clock.site_time(self._clock.now(), self.journal.closed_until)
        self.health.state("transfer", problem if lasts > 0 else None, seconds=lasts)
        self.due = 0.0

    def transfer_refusal(self, taker: str) -> str | None:
        return self._neighbours.refusal(self, taker, in_file=False)

    def is_served_here(self, site: str) -> bool:
        return self._neighbours.is_served(site)

    def read_limits(self) -> None:
        self._pipeline.issuer.read_limits()

    def revise_tomorrow(self, now: float) -> int:
        _, intake, fold, issuer, _ = self._pipeline
        issued = self._clock.site_time(now, intake.close_for_forecast(now))
        revision = issuer.revise_tomorrow(fold.current(), issued, self._faults())
        self.republish()
        return revision

    def _tidy(self, now: float) -> None:
        """Once a day, save a checkpoint, and drop what the record no longer needs."""
        self._needs_tidying, journal = False, self.journal
        self._tidied = closed = journal.closed_until or 0
        oldest_checkpoint = self._pipeline.fold.checkpoint() or closed
        journal.weather.settle(min(oldest_checkpoint, closed - retention.RAW_DAYS * DAY))
        self._pipeline.intake.tidy(now)
        if horizon := journal.start_of_last_days(MEMORY_DAYS if self._store.fault else self._config.keep_days):
            self.drop_history(horizon, now)

    def _finish_loading(self) -> None:
        """Commands that change the bundle take effect in their order."""
        while self._loader.is_busy:
            self._replies += self._go_on_loading()

    def _go_on_loading(self) -> list[Outgoing]:
        return self._answer(self._loader.go_on(self.bundle))

    def _conclude_loading(self, bundle: Bundle, file: Path, loads: bool) -> None:
        if file == self.settings.bundle:  # even if it is refused, a restart must not take that file for news
            self.configured = self._store.shelf.take(bundle)
            self.journal.bundles.set_configured(bundle.digest)
        if not loads:
            self.journal.bundles.keep_copy(self.bundle)
        elif bundle.digest != self.bundle.digest:
            bundles.register(self.journal, self._config, self.settings, bundle, str(file))
            bundles.switch(self.journal, bundle, self.bundle, self.health)
            self._run_on(bundle)

    def _fold_of(self, bundle: Bundle, recent: Recent | None = None) -> Fold:
        return Fold(self.journal, bundle, self._config.engine, self.health, self.events.to_come(bundle), recent)

    def _run_on(self, bundle: Bundle) -> None:
        config, settings, journal = self._config, self.settings, self.journal
        bundle = bundle if bundle is self.configured else self._store.shelf.take(bundle)
        self.events.read(bundle)
        self.events.review_transfers(bundle)
        self._neighbours.is_stale = True
        recent = Recent(config.topic(settings.id, "recent"), journal, bundle)
        intake = INTAKES[self._clock.name](
            settings, config.keep_days, journal, bundle, self.health, self._traffic, self._gap_cause
        )
        issuer = Issuer(config, settings, journal, bundle, self._giver, intake.least_loads)
        self._pipeline = Pipeline(bundle, intake, self._fold_of(bundle, recent), issuer, recent)
        self._tidied = -math.inf

    def _hand_on_events(self) -> None:
        self.events.review_transfers(self.bundle)
        self._pipeline.fold.set_events(self.events.to_come(self.bundle))

    def _giver(self, start: int, end: int, name: str) -> Giver:
        return self._neighbours.giver(name, self, start, end)

    def _engine_at(self, now: int, closed: int) -> Forecaster:
        self._pipeline.intake.look_ahead(now, closed)
        forecaster = self._pipeline.fold.current()
        self._engine, self._condition = forecaster.engine, forecaster.condition
        self._look_at_readings()
        return forecaster

    def _look_at_readings(self) -> None:
        """Name what keeps the latest readings from the engine, if anything does."""
        problem, exclusion = problems.CONDITIONS.get(self._condition or ""), None
        if suspicion := self.journal.lasting_suspicion():
            self._condition, problem = suspicion, problems.suspicion_problem(self.journal, suspicion)
        elif doubt := self._pipeline.intake.meter_doubt():
            problem = doubt
        elif self._condition == "missing":
            exclusion = problems.exclusion_problem(self.journal)
        self.health.state("meter", problem)
        self.health.state("excluded", exclusion)

    def _faults(self) -> dict[str, str]:
        """Take note of what the record has lost, and return the problems that keep a day from being clear."""
        self.health.state("resend", problems.resend_problem(self._store.lost, self.settings, self._config.commands))
        named = self.health.problems(but=problems.PUBLICATIONS)
        return {kind: text for kind, text in named.items() if kind in problems.PREVENT_CLEAR}

    def _forecast_soon(self) -> None:
        self.due = min(self.due, self._clock.soonest_forecast(self._issued))
        if self.events.given:
            for taker in self._takers():
                if taker.due > self._clock.now() + GRACE:  # or else it waits for its own reading
                    taker.due = min(taker.due, self._clock.soonest_forecast(taker._issued))

    def _takers(self) -> list["Site"]:
        """List the sites whose last forecast used this one's."""
        takers = self._neighbours.takers_of(self)
        return [taker for taker in takers if (latest := taker._pipeline.issuer.latest) and latest.takes_load]

    def _take_meter(self, place: int, message: Incoming) -> list[Outgoing]:
        return self._pipeline.intake.take_meter(place, message)

    def _take_top_oil(self, message: Incoming) -> list[Outgoing]:
        return self._pipeline.intake.take_top_oil(message)

    def _take_weather(self, place: int, message: Incoming) -> list[Outgoing]:
        self.settle(message.received)  # so that it is filed behind the readings that came before it
        if self._pipeline.intake.take_weather(place, message):
            self._forecast_soon()
        return []

    def _take_spans(self, spec: SpanSpec, message: Incoming) -> list[Outgoing]:
        self.settle(message.received)
        if self._pipeline.intake.take_spans(spec, message):
            self._forecast_soon()
        return []

    def _take_command(self, message: Incoming) -> list[Outgoing]:
        if message.retained or not message.payload:
            return []  # a retained one would be obeyed again at each connection
        self.settle(message.received)
        reply = self._answer(run_command(self, message.payload, message.received))
        earlier, self._replies = self._replies, []
        return earlier + reply

    def _answer(self, reply: dict[str, Any] | None) -> list[Outgoing]:
        if reply is None:
            return []
        log.info("%s: command: %s", self.settings.id, reply["message"])
        if reply["ok"]:
            for site in (self, *self._takers()):
                site.due = 0.0  # at once, so that whoever has the reply finds its verdict too
        return [Outgoing(self._config.topic(self.settings.id, "reply"), encoded(reply), retain=False)]


def status_of(
    config: Config, clock: Clock, site: str, state: Literal["ok", "degraded", "failed"], problems: dict[str, str]
) -> Status:
    return Status(site, state, problems, config.name, __version__, clock.name)
