"""Take in a site's spans: the dispatch, and the inputs that are known ahead.

The record keeps the spans as their senders last gave them. A known input is then filed with the weather, slot by slot,
as far ahead as the engine looks. So a plan for next month waits until it comes within reach.
"""

from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.dispatch import keep_dispatch
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.payloads import PayloadError, SpanSpec, decode_spans
from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.retention import RAW_DAYS
from feedercast.edge.record.tables.heard import Refusal
from feedercast.edge.record.tables.spans import FILE, KeptSpans
from feedercast.edge.record.tables.weather import furthest_ahead
from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.slots import Spans
from feedercast.edge.spans import NO_END, clipped, flattened, held_in_slots, joined
from feedercast.edge.spelling.words import is_angle
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Integers


class SpanIntake:
    def __init__(self, site: SiteConfig, journal: Journal, bundle: Bundle, health: Health) -> None:
        self._journal = journal
        self._bundle = bundle
        self._health = health
        self._known = {spec.name: KeptSpans(journal.store, site.id, spec.name) for spec in site.known}
        self._dispatch = site.dispatch
        self._heard_from: set[str] = set()  # sources of dispatch
        self._refused: dict[str, Incoming | None] = {}  # by topic; None if it came before the daemon's start
        for refusal in journal.heard.refusals():
            self._keep_refusal(refusal if site.takes_spans_on(refusal.topic) else refusal._replace(text=None))
        self._filed_until = journal.closed_until if self._known else None

    def decoded(self, spec: SpanSpec, message: Incoming) -> Spans | str:
        """Return the message's spans, or what is wrong with it."""
        bundle = self._bundle
        site = (bundle.unit, max(bundle.peak, self._journal.peak())) if spec.name == DISPATCH else ()
        return _decoded(spec, message.payload, message.received, bundle.step, *site)

    def note_outcome(self, spec: SpanSpec, message: Incoming, problem: str | None) -> None:
        """A refused message may have been of any day, so the problem lasts until the next is read.

        Several sources may read one message, and it is refused if any of them cannot.
        """
        topic = message.topic
        if problem or self._refused.get(topic, message) is not message:
            self._health.counts["refused"] += bool(problem)
            kind = "dispatch" if spec.name == DISPATCH else "known"
            self._keep_refusal(Refusal(kind, topic, problem and f"{topic}: {problem}"), message)

    def take_dispatch(self, spec: SpanSpec, spans: Spans, message: Incoming) -> Integers:
        """Store a dispatch, and return the slots that it changed. Each topic is one source, and the sources add up."""
        if (source := spec.source(message.topic)) not in self._heard_from:
            self._follow_renaming(source)
            self._heard_from.add(source)
        return keep_dispatch(self._journal, self._bundle, spans, source, yields=message.retained)

    def take_known(self, spec: SpanSpec, spans: Spans, now: float, closed: int) -> bool:
        """Store a known input's spans, and return whether they brought news."""
        self.keep_ahead(now, closed)
        if spec.otherwise is not None:  # the message is the whole plan, from this slot on
            rest = np.array([[self._bundle.slot_start(now)], [NO_END], [spec.otherwise]])
            spans = flattened(joined([(rest[0], rest[1], rest[2]), spans]))
        earliest = max(closed - RAW_DAYS * DAY, self._bundle.history_end or 0)
        starts, stops, _ = self._known[spec.name].write(clipped(spans, earliest, NO_END))
        if len(starts):
            self._file(spec.name, int(starts[0]), min(int(stops[-1]), self._horizon(now, closed)), closed)
        return bool(len(starts))

    def keep_ahead(self, now: float, closed: int) -> None:
        """About once a day, file what has come within reach."""
        if self._known and (self._filed_until or 0) < (stop := self._horizon(now, closed)) - DAY:
            for name, spans in self._known.items():
                self._file(name, min(self._filed_until or closed, closed), stop, closed)
                spans.drop_before(closed - RAW_DAYS * DAY)
            self._filed_until = stop

    def _keep_refusal(self, refusal: Refusal, message: Incoming | None = None) -> None:
        self._journal.heard.keep_refusal(refusal)
        for kind in ("dispatch", "known"):
            self._health.state(kind, refusal.text if kind == refusal.kind else None, refusal.topic)
        self._refused[refusal.topic] = message
        if not refusal.text:
            del self._refused[refusal.topic]

    def _follow_renaming(self, new: str) -> None:
        """A new source takes over the spans of one that the config no longer has, so that they do not count twice."""
        kept = self._journal.dispatch
        former = [
            each for each in kept.sources() if each != FILE and not any(spec.has(each) for spec in self._dispatch)
        ]
        if not former or len(kept.of_source(new)[0]):
            return
        for old in sorted(former, key=lambda each: (-SequenceMatcher(None, each, new).ratio(), each)):
            if len((spans := kept.of_source(old))[0]):
                kept.write((*spans[:2], np.zeros(len(spans[2]))), old)
                kept.write(spans, new)
                return

    def _horizon(self, now: float, closed: int) -> int:
        return min(self._bundle.slot_start(now) + furthest_ahead(self._bundle.reach), closed + self._bundle.reach)

    def _file(self, name: str, start: int, stop: int, closed: int) -> None:
        """A value for a closed slot counts as if it had come just in time, and the engine learns again from there."""
        journal, step = self._journal, self._journal.step
        if not len(times := np.arange(self._bundle.slot_start(start), stop, step)):
            return
        spans = self._known[name].between(int(times[0]), int(times[-1]) + step)
        values = held_in_slots(spans, times.astype(float), step, as_angle=is_angle(name))
        filed = journal.weather.latest(name, times, self._bundle.reach)
        run = WeatherRun(int(times[0]), step, {name: np.where(values == filed, np.nan, values)})
        if late := run.between(run.start, closed).trimmed():
            journal.weather.correct(late, late.start)
            journal.rewind(late.start)
        if ahead := run.between(closed, run.stop).trimmed():
            journal.weather.correct(ahead, closed)


@lru_cache(maxsize=4)
def _decoded(
    spec: SpanSpec, payload: bytes, received: float, step: int, unit: str = "", peak: float = 0
) -> Spans | str:
    """Return the spans, or what is wrong with the message. This is cached, since a tariff may serve many sites."""
    try:
        return decode_spans(spec, payload, received, step, unit, peak)
    except PayloadError as error:
        return str(error)
