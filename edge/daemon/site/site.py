"""One site in the daemon: its parts, and when it has something to publish. Sites share nothing but the store."""

import logging
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal

from feedercast import __version__
from feedercast.edge.bundle import Bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.intake import Blame, Intake
from feedercast.edge.daemon.intake.meter_check import CURES
from feedercast.edge.daemon.model import bundles
from feedercast.edge.daemon.model.events import SiteEvents
from feedercast.edge.daemon.model.fold import Fold
from feedercast.edge.daemon.model.loader import Loader
from feedercast.edge.daemon.publish.issuer import Issuer
from feedercast.edge.daemon.publish.recent import Recent
from feedercast.edge.daemon.site.commands import obey
from feedercast.edge.daemon.traffic import Traffic
from feedercast.edge.messages.codec import encoded
from feedercast.edge.messages.status import RunningStatus, Status
from feedercast.edge.mqtt.inbox import CONNECTED, Incoming
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.payloads import SpanSpec
from feedercast.edge.record import retention
from feedercast.edge.record.database.memory import FAR, MEMORY_DAYS
from feedercast.edge.record.database.store import Rebuild, Store
from feedercast.edge.record.journal import Journal
from feedercast.edge.times import iso
from feedercast.kernels.codes import DAY, HOUR, STALE_HOURS

log = logging.getLogger("feedercast")

GRACE = 3  # seconds for which a slot's forecast waits for the reading that closes the slot before
LEAST_PAUSE = 1  # seconds between a site's forecasts on the wall clock
UNTIMELY_DAYS = 14  # for which a sample at odds with our clock waits for the clock to be set
CONDITIONS = {
    "flat": "the meter has given the same value for hours: not learning from it",
    "outage": "the load has dropped out: not learning from it",
}
# The kinds of problem under which the forecast may lack readings, limits, events or plans, so that no day is clear.
BLINDING = ("meter", "excluded", "config", "start", "events", "known", "dispatch", "broker")
PUBLICATIONS = "publications"  # the source of a problem that takes nothing from the forecast

Handler = Callable[[Incoming], list[Outgoing]]


class Site:
    """Its methods run within a transaction, and return the messages to publish once that is committed."""

    def __init__(
        self,
        config: Config,
        settings: SiteConfig,
        bundle: Bundle,
        store: Store,
        traffic: Traffic,
        outgoing: "Site | None",
    ) -> None:
        """`bundle` is the config's, and `outgoing` is this site as it ran until now."""
        self.settings = settings
        self.configured = bundle
        self.health: Health = outgoing.health if outgoing else Health(settings.id)
        self.status: RunningStatus | None = None  # as last published, but its counts are live
        self.untidy = False
        self.journal = Journal(store, settings.id, bundle.step)
        self.events = SiteEvents(settings, self.journal, self.health)
        self._config = config
        self._traffic = traffic
        self._blame: Blame = outgoing._blame if outgoing else Blame()
        self._issued = -math.inf
        self._tidied = -math.inf
        self._engine: str | None = None
        self._condition: str | None = None
        self._judged_under: tuple[str, ...] = ()  # the faults that the last verdict knew of
        self.reopen(outgoing.bundle if outgoing else None)
        self.republish()

    def reopen(self, outgoing: Bundle | None = None) -> None:
        """Forget all but what the store holds."""
        self.journal.look_again()
        bundles.register(self.journal, self._config, self.settings, self.configured, str(self.settings.bundle))
        self._run_on(bundles.choose(self.journal, self.configured, outgoing, self.health))
        self._loader = Loader(self.settings, self.journal, self._fold_of, self._adopt)
        self._replies: list[Outgoing] = []
        self._introduced = False

    @property
    def has_chores(self) -> bool:
        return self.untidy or self._recent.owed is not None or self._loader.is_busy

    def republish(self) -> None:
        """The broker may have lost what we sent."""
        self._introduced = False
        self.due = 0.0

    def routes(self) -> Iterator[tuple[str, Handler]]:
        for place, meter in enumerate(self.settings.meters):
            for topic in meter.filters:
                yield topic, partial(self._take_meter, place)
        for place, source in enumerate(self.settings.weather):
            yield source.topic, partial(self._take_weather, place)
        for spec in self.settings.spans:
            yield spec.topic, partial(self._take_spans, spec)
        if self._config.commands:
            yield self._config.topic(self.settings.id, "command"), self._take_command
        yield CONNECTED, lambda message: self.intake.take_connection(message)

    def settle(self, now: float) -> None:
        """After messages: close the slots that they complete."""
        if self.intake.close_slots(now):
            self._forecast_soon()

    def follow_leap(self, leap: float, now: float) -> None:
        self.intake.follow_leap(leap, now)
        self._forecast_soon()

    def notice_backfill(self) -> None:
        self.journal.look_again()
        if self.journal.earliest_change() is not None:
            self.intake.gaps.review(-FAR, FAR)
            self._forecast_soon()

    def notice_rebuild(self, rebuild: Rebuild, now: float) -> None:
        """Name the readings that a damaged record has lost, and keep what the engine had learned from them."""
        self.health.event("storage", rebuild.story)
        if rebuild.lost_readings:
            journal, bundle = self.journal, self.bundle
            stop = bundle.slot_start(now) if self._config.clock == "wall" else journal.closed_until or 0
            start = journal.states.base_time(bundle.digest) or bundle.history_end or journal.first_reading() or 0
            start = min(stop, max(start, stop - self._config.keep_days * DAY))
            if lost := self.intake.gaps.note(start, stop, "damage", now):
                journal.states.outlast(lost[0][0], lost[-1][1])
            self.intake.blame("damage", stop)

    def is_due(self, now: float) -> bool:
        return now >= self.due or now < self._issued  # the clock may have been set back

    def issue(self, now: float) -> list[Outgoing]:
        """The forecast, its verdict and the status."""
        wall, journal = self._config.clock == "wall", self.journal
        self._issued = now
        self.due = self.bundle.slot_start(int(now)) + self.bundle.step + GRACE if wall else math.inf
        if wall:
            self.intake.close_slots(now)
        closed = self.intake.follow_clock(now) if wall else journal.closed_until
        messages = [] if self._introduced else self._issuer.introduction()
        if not self._introduced:
            self._recent.republish()
        self._introduced = True
        if closed is not None:
            issued = int(now) if wall else closed
            self.intake.spans.keep_ahead(issued, closed)
            self.intake.spans.show_refusals()
            forecaster = self.fold.current()
            self._engine, self._condition = forecaster.engine, forecaster.condition
            self._look_at_readings()
            self._judged_under = self._faults()
            messages += self._issuer.issue(forecaster, issued, self._judged_under)
            messages += self._recent.messages(closed, issued, in_a_hurry=wall and self._traffic.is_rush(now))
            self.health.counts["forecasts"] += 1
            self.untidy = abs(closed - self._tidied) >= DAY
        return messages + self.report(now)

    def report(self, now: float) -> list[Outgoing]:
        self.health.changed = False  # first too, so that a fault here is not tried again without end
        fault, latest, last_reading = self.journal.store.fault, self._issuer.latest, self.journal.last_reading()[0]
        self.health.state("inputs", self._input_problem())
        self.health.state("limits", self._issuer.limit_problem)
        self.health.state("lost", self.intake.gaps.problem(now))
        self.health.state("silence", self._silence())
        self.health.changed = False
        if latest and self._faults() != self._judged_under:
            self._forecast_soon()
        problems = self.health.problems() | ({"storage": f"not durable: {fault}"} if fault else {})
        if silence := problems.pop("silence", None):
            problems["meter"] = silence
        self.status = RunningStatus(
            **vars(status_of(self._config, self.settings.id, "degraded" if problems else "ok", problems)),
            durable=fault is None,
            engine=self._engine,
            bundle=self.bundle.digest,
            method=self.bundle.method,
            outputs=self.settings.outputs,
            origin=latest.origin if latest else None,
            fallback=latest.fallback if latest else None,
            reasons=latest.reasons if latest else (),
            missing_inputs=latest.missing_inputs if latest else (),
            tomorrow_outdated=self._issuer.tomorrow_outdated,
            last_reading=last_reading,
            last_weather=self.journal.weather.last_issued(),
            meter=self._condition,
            gaps=self.intake.gaps.listing(),
            counts=self.health.counts,
        )
        return [Outgoing(self._config.topic(self.settings.id, "status"), self.status.encode())]

    def tidy(self, now: float) -> None:
        """Once a day: a checkpoint, and what retention asks."""
        self.untidy, journal = False, self.journal
        self._tidied = closed = journal.closed_until or 0
        oldest_checkpoint = self.fold.checkpoint() or closed
        journal.weather.settle(min(oldest_checkpoint, closed - retention.RAW_DAYS * DAY))
        journal.samples.expire_untimely(now - UNTIMELY_DAYS * DAY)
        journal.heard.forget_the_oldest()
        self.intake.gaps.expire(now)
        if (newest := journal.last_reading()[0]) is not None:
            in_doubt = min(newest, *(meter.in_doubt_since() for meter in self.intake.meters.each))
            retention.drop_used_samples(journal, self.bundle.slot_start(in_doubt) - retention.RAW_DAYS * DAY)
            retention.drop_waiting_samples(journal, newest - retention.WAITING_DAYS * DAY, self.intake.meters.keys)
        if horizon := journal.start_of_last_days(MEMORY_DAYS if journal.store.fault else self._config.keep_days):
            self.drop_history(horizon, now)

    def drop_history(self, horizon: int, now: float) -> None:
        journal = self.journal
        self.fold.move_base_to(horizon)
        retention.drop_waiting_samples(journal, horizon, self.intake.meters.keys)
        journal.drop_history(horizon)
        unsaved = journal.store.stand_in.unsaved[self.settings.id] if journal.store.stand_in else None
        if unsaved and unsaved.first_reading < horizon:
            self.intake.gaps.note(unsaved.first_reading, horizon, "disk", now)
            unsaved.first_reading, unsaved.overflowed, self.health.changed = horizon, True, True

    def do_chore(self, now: float) -> list[Outgoing]:
        """One piece of what can wait for the forecasts."""
        if self._recent.owed:
            return self._recent.messages(*self._recent.owed)
        if self._loader.is_busy:
            return self._go_on_loading()
        self.tidy(now)
        return []

    def load_bundle(self, command_id: str | None, file: str, only_if_better: bool) -> None:
        self._finish_loading()
        self._loader.begin(command_id, file, only_if_better)

    def roll_back(self) -> None:
        self._finish_loading()
        self._run_on(bundles.roll_back(self.journal))
        self.health.state("bundle", None)

    def read_events(self) -> None:
        """The file has changed."""
        self.events.read(self.bundle)
        self.follow_events()

    def follow_events(self) -> None:
        self.fold.set_events(self.events.to_come(self.bundle))
        self._forecast_soon()

    def read_limits(self) -> None:
        self._issuer.read_limits()

    def revise_tomorrow(self, now: float) -> int:
        wall = self._config.clock == "wall"
        closed = self.intake.follow_clock(now) if wall else self.journal.closed_until or 0
        revision = self._issuer.revise_tomorrow(self.fold.current(), int(now) if wall else closed, self._faults())
        self.republish()
        return revision

    def _finish_loading(self) -> None:
        """Commands that change the bundle take effect in their order."""
        while self._loader.is_busy:
            self._replies += self._go_on_loading()

    def _go_on_loading(self) -> list[Outgoing]:
        return self._answer(self._loader.go_on(self.bundle))

    def _adopt(self, bundle: Bundle, file: Path) -> None:
        bundles.register(self.journal, self._config, self.settings, bundle, str(file))
        if file == self.settings.bundle:
            self.configured = self.journal.store.shelf.take(bundle)
            self.journal.bundles.set_configured(bundle.digest)
        if bundle.digest != self.bundle.digest:
            bundles.switch(self.journal, bundle, self.bundle, self.health)
            self._run_on(bundle)

    def _fold_of(self, bundle: Bundle, recent: Recent | None = None) -> Fold:
        return Fold(self.journal, bundle, self._config.engine, self.health, self.events.to_come(bundle), recent)

    def _run_on(self, bundle: Bundle) -> None:
        self.bundle = bundle if bundle is self.configured else self.journal.store.shelf.take(bundle)
        self.events.read(bundle)
        self._recent = Recent(self._config.topic(self.settings.id, "recent"), self.journal, bundle)
        self.fold = self._fold_of(bundle, self._recent)
        self.intake = Intake(self._config, self.settings, self.journal, bundle, self.health, self._traffic, self._blame)
        self._issuer = Issuer(self._config, self.settings, self.journal, bundle)
        self._tidied = -math.inf

    def _look_at_readings(self) -> None:
        """Name what keeps the latest readings from the engine, if anything does."""
        journal, problem, exclusion = self.journal, CONDITIONS.get(self._condition or ""), None
        suspect = journal.lasting_suspicion()
        last_reading = (journal.last_reading()[0] or 0) if suspect or self._condition == "missing" else 0
        if suspect:
            trusted = journal.last_trusted_reading(last_reading)
            since = journal.first_reading() if trusted is None else trusted + self.bundle.step
            self._condition, problem = suspect, f"{CURES[suspect]}, then `backfill` from {iso(since or last_reading)}"
        elif self.intake.looks_reversed():
            problem = "its last readings mirror the trained history: if the meter was turned round, set scale = -1"
        elif self._condition == "missing" and last_reading >= (journal.closed_until or 0) - STALE_HOURS * HOUR:
            for start, stop in journal.exclusions():
                if start - self.bundle.step < last_reading < stop:
                    exclusion = f"it does not learn until {iso(stop)}, as `exclude` asked: `include` ends that"
        self.health.state("meter", problem)
        self.health.state("excluded", exclusion)

    def _silence(self) -> str | None:
        """The forecast lacks recent readings, and nothing else explains that."""
        latest, explained = self._issuer.latest, self.health.problems().keys() & {"meter", "excluded"}
        if latest and latest.fallback in ("no-readings", "profile") and not explained:
            return f"{latest.reasons[0]}: `feedercast check` shows what the meter sends"
        return None

    def _faults(self) -> tuple[str, ...]:
        return tuple(text for kind, text in self.health.problems(but=PUBLICATIONS).items() if kind in BLINDING)

    def _input_problem(self) -> str | None:
        """Tomorrow's prices are lacking each morning, so only the present slot counts."""
        if not (names := self._issuer.latest and self._issuer.latest.missing_now):
            return None
        has_topics = set(names) <= {spec.name for spec in self.settings.known}
        cure = "`feedercast check` shows what its topic brings" if has_topics else "give it a topic under `known`"
        return f"no value of {', '.join(names)} is known for this slot: {cure}"

    def _forecast_soon(self) -> None:
        self.due = min(self.due, self._issued + LEAST_PAUSE if self._config.clock == "wall" else 0.0)

    def _take_meter(self, place: int, message: Incoming) -> list[Outgoing]:
        return self.intake.take_meter(place, message)

    def _take_weather(self, place: int, message: Incoming) -> list[Outgoing]:
        self.settle(message.received)  # so that it is filed behind the readings that came before it
        if self.intake.take_weather(place, message):
            self._forecast_soon()
        return []

    def _take_spans(self, spec: SpanSpec, message: Incoming) -> list[Outgoing]:
        self.settle(message.received)
        if self.intake.take_spans(spec, message):
            self._forecast_soon()
        return []

    def _take_command(self, message: Incoming) -> list[Outgoing]:
        if message.retained or not message.payload:
            return []  # a retained one would be obeyed again at each connection
        self.settle(message.received)
        reply = self._answer(obey(self, message.payload, message.received))
        earlier, self._replies = self._replies, []
        return earlier + reply

    def _answer(self, reply: dict[str, Any] | None) -> list[Outgoing]:
        if reply is None:
            return []
        log.info("%s: command: %s", self.settings.id, reply["message"])
        if reply["ok"]:
            self.due = 0.0  # at once, so that whoever has the reply finds its verdict too
        return [Outgoing(self._config.topic(self.settings.id, "reply"), encoded(reply), retain=False)]


def status_of(
    config: Config, site: str, state: Literal["ok", "degraded", "failed"], problems: dict[str, str]
) -> Status:
    return Status(site, state, problems, config.name, __version__, "wall" if config.clock == "wall" else "readings")
