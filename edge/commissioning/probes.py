"""A probe shows what the daemon would make of a site's live messages."""

import math
from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.daemon.intake.meter_check import AS_USUAL, UNIT_LEAP
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.payloads import (
    MeterDecoder,
    MeterSpec,
    PayloadError,
    Sample,
    SpanSpec,
    WeatherSpec,
    decode_spans,
    decode_weather,
)
from feedercast.edge.payloads.meter_spec import DEGREES
from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.slots import POWER_KINDS, Floats
from feedercast.edge.spelling.words import is_angle
from feedercast.edge.times import CLOCK_TOLERANCE, iso
from feedercast.kernels.codes import COLDEST_OIL, HOTTEST_OIL, HOUR

Level = Literal["ok", "warn", "FAIL"]
SHOWN_BYTES = 60
NO_READING = "no reading: if it holds one, set preset or value (docs/meters.md)"
WRONG_UNIT_FACTOR = 30  # a known input this many times larger or smaller than in training is suspect


class Finding(NamedTuple):
    level: Level
    subject: str
    text: str


class Probe(ABC):
    """A probe watches one source of one site. It is done once a message has shown what that source sends."""

    def __init__(self, site: SiteConfig, bundle: Bundle, kind: str, topic: str, filters: tuple[str, ...]) -> None:
        self.filters = filters
        self.is_done = False
        self.expects_message = True
        self.subject = f"{site.id} {kind}"
        self.finding = Finding("warn", self.subject, f"{topic}: nothing came: check the topic, or --listen longer")
        self._site, self._bundle = site, bundle

    def receive(self, message: Incoming) -> None:
        try:
            level, text = self._judge(message)
        except PayloadError as error:
            level, text = self._unreadable(), str(error)
        self.is_done = level == "ok" or self.is_done
        self.finding = Finding(level, self.subject, f"{message.topic}: {excerpt(message.payload)} -> {text}")

    @abstractmethod
    def _judge(self, message: Incoming) -> tuple[Level, str]: ...

    def _unreadable(self) -> Level:
        self.is_done = True
        return "FAIL"


class MeterProbe(Probe):
    def __init__(self, site: SiteConfig, bundle: Bundle, spec: MeterSpec) -> None:
        super().__init__(site, bundle, "meter", spec.topic, spec.filters)
        self._decoder = MeterDecoder(spec, bundle.unit)

    def _unreadable(self) -> Level:
        # Sparkplug's data is unreadable until a birth, which a check does not ask for.
        return "warn" if self._decoder.spec.preset == "sparkplug" else super()._unreadable()

    def _judge(self, message: Incoming) -> tuple[Level, str]:
        samples = self._decoder.decode(message.topic, message.payload, message.received)
        if not samples:
            return "warn", NO_READING
        sample = max(samples, key=lambda sample: (not math.isnan(sample.value), sample.time))
        if math.isnan(sample.value):
            return "warn", f"missing: {sample.problem}"
        is_power = self._decoder.spec.kind in POWER_KINDS
        text = f"{sample.value:.6g} {self._bundle.unit}{'' if is_power else 'h'}"
        text += f" at {iso(sample.time)}" if sample.stamped else " on arrival"
        if message.retained and not sample.stamped:
            return "warn", f"{text}, but it is retained and has no time, so the daemon waits for a live one"
        age = message.received - sample.time
        if age < -CLOCK_TOLERANCE:
            self.is_done = True
            return "FAIL", f"{text}, {span(-age)} in the future: check the meter's clock and timezone, and ours"
        if age > max(2 * self._bundle.step, HOUR - CLOCK_TOLERANCE):
            return "warn", f"{text}, {span(age)} old: check the meter, its clock and timezone"
        # A part of a site's load, or an energy, cannot be set against the profile.
        whole_load = is_power and len(self._site.meters) == 1 and not self._bundle.cold
        return self._compare_with_profile(sample, text) if whole_load else ("ok", text)

    def _compare_with_profile(self, sample: Sample, text: str) -> tuple[Level, str]:
        usual, peak = float(self._bundle.profile([sample.time])[0]), self._bundle.profile_peak
        text += f"; usual then: {usual:.4g}"
        self.is_done = True
        loaded = abs(usual) > peak / 4
        if abs(sample.value) > AS_USUAL * peak or (loaded and 0 < abs(sample.value / usual) < 1 / UNIT_LEAP):
            return "warn", f"{text}: check the meter's unit and scale"
        if loaded and sample.value / usual < -0.5:
            return "warn", f"{text}: if the meter's sign is the opposite, set scale = -1"
        return "ok", text


class OilProbe(Probe):
    def __init__(self, site: SiteConfig, bundle: Bundle, spec: MeterSpec) -> None:
        super().__init__(site, bundle, "top oil", spec.topic, spec.filters)
        self._decoder = MeterDecoder(spec, DEGREES)

    def _judge(self, message: Incoming) -> tuple[Level, str]:
        samples = self._decoder.decode(message.topic, message.payload, message.received)
        if not (known := [sample.value for sample in samples if not math.isnan(sample.value)]):
            return "warn", NO_READING
        if COLDEST_OIL < known[-1] < HOTTEST_OIL:
            return "ok", f"{known[-1]:.4g} {DEGREES}"
        return "warn", f"{known[-1]:.4g} {DEGREES}, which no oil has: check the sensor, and its scale"


class WeatherProbe(Probe):
    def __init__(self, site: SiteConfig, bundle: Bundle, spec: WeatherSpec) -> None:
        super().__init__(site, bundle, "weather", spec.topic, (spec.topic,))
        self.names: set[str] | None = None  # what it gives for the hours ahead, once that is known
        self._spec = spec

    def _judge(self, message: Incoming) -> tuple[Level, str]:
        series = decode_weather(self._spec, message.payload, message.received)
        if "temperature" not in self._spec.units and (refusal := series.refusal_in(self._bundle.climate)):
            raise PayloadError(refusal)
        step, now = self._bundle.step, self._bundle.slot_start(message.received)
        slots, columns = series.on_grid(step, now)
        ahead = slots >= now
        if not ahead.any():
            return "warn", f"it ends at {iso(series.times[-1])}, so it is of no use now: check its sender"
        self.is_done = True
        self.names = {name for name, column in columns.items() if np.isfinite(column[ahead]).any()}
        reach = slots[-1] + step - now
        doubts = [*series.notes, *([f"short of {self._site.hours} hours"] if reach < self._site.hours * HOUR else [])]
        return "warn" if doubts else "ok", "; ".join([f"{', '.join(sorted(self.names))} for {span(reach)}", *doubts])


class SpanProbe(Probe):
    def __init__(self, site: SiteConfig, bundle: Bundle, spec: SpanSpec) -> None:
        super().__init__(site, bundle, spec.name or "dispatch", spec.topic, (spec.topic,))
        self._spec = spec
        if spec.name == DISPATCH:
            self.expects_message = False
            self.finding = Finding("ok", self.subject, f"{spec.topic}: nothing came, as is usual between dispatches")

    def _judge(self, message: Incoming) -> tuple[Level, str]:
        starts, stops, values = decode_spans(
            self._spec, message.payload, message.received, self._bundle.step, self._bundle.unit, self._bundle.peak
        )
        may_be_empty = self._spec.name == DISPATCH or self._spec.otherwise is not None
        if not len(values):
            return "ok" if may_be_empty else "warn", "no values"
        text = f"{values.min():.6g} to {values.max():.6g}, from {iso(starts[0])} to {iso(stops[-1])}"
        if stops[-1] <= message.received and not may_be_empty:
            return "warn", f"{text}, so it is of no use now: check its sender"
        self.is_done = True
        return ("warn", f"{text}; {doubt}") if (doubt := self._unit_warning(values)) else ("ok", text)

    def _unit_warning(self, values: Floats) -> str | None:
        """Warn of another unit: a price in pence at a site trained on pounds would pass for the highest ever."""
        bundle, name = self._bundle, self._spec.name
        if name not in bundle.known or bundle.cold or is_angle(name):
            return None
        trained = bundle.model.inputs[bundle.model.input_count - len(bundle.known) + bundle.known.index(name)]
        usual, size = abs(float(trained["centre"])) + float(trained["scale"]), float(np.abs(values).max())
        if size and not usual / WRONG_UNIT_FACTOR < size < usual * WRONG_UNIT_FACTOR:
            return f"it was about {usual:.3g} in the training: if the unit is another, set scale"
        return None


def excerpt(payload: bytes) -> str:
    text = " ".join(payload[:SHOWN_BYTES].decode(errors="replace").split())
    return f"{text}{'...' if len(payload) > SHOWN_BYTES else ''}" or "(empty)"


def span(seconds: float) -> str:
    if seconds < 2 * HOUR:
        return f"{seconds / 60:.0f} minutes"
    return f"{seconds / HOUR:.0f} hours" if seconds < 100 * HOUR else f"{seconds / HOUR / 24:.0f} days"
