"""A meter's messages become samples in the site's unit. The rarer formats are imported when they are needed."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from feedercast.edge.errors import ConfigError
from feedercast.edge.payloads.document import parse_json, shown, text_of
from feedercast.edge.payloads.limits import MAX_MAGNITUDE, PayloadError, check_size
from feedercast.edge.payloads.meter_spec import MeterSpec
from feedercast.edge.payloads.metric import Metric
from feedercast.edge.payloads.records import record_metrics
from feedercast.edge.payloads.scalars import is_ambiguous, number_in, time_in
from feedercast.edge.slots import POWER_KINDS
from feedercast.edge.units import load_factor, load_unit

GAP = "gap"  # in place of a value: the sender has none for that time, and that is no fault


class Sample(NamedTuple):
    time: float  # Unix seconds; NaN for an entry of a list that could not be read, and so has no place
    value: float  # in the site's unit, times hours for energy and counters; NaN if missing, never infinite
    stamped: bool  # False: `time` rests on when the message arrived, so a retained one has an unknown age
    problem: str | None = None  # why it is missing


class MeterDecoder:
    """Decode one meter's messages for a site whose load is in `unit`. Units that do not convert raise ConfigError."""

    def __init__(self, spec: MeterSpec, unit: str = "kW") -> None:
        self.spec = spec
        self._unit = unit
        self.sparkplug = None
        if spec.preset == "sparkplug":
            from feedercast.edge.payloads.sparkplug import SparkplugSession

            self.sparkplug = SparkplugSession(spec)
        try:
            self._factor = spec.scale * self._factor_from(spec.unit or unit)
        except ConfigError as error:
            raise ConfigError(f"{spec.origin}: {error}") from None

    def decode(self, topic: str, payload: bytes, received: float) -> list[Sample]:
        """Return the samples in a message, or none if it is about something else."""
        check_size(payload)
        samples, errors = [], []
        for metric in self._metrics(topic, payload, received):
            try:
                samples.append(self._sample(metric, received))
            except PayloadError as error:  # a bad time or unit must not cost the rest of a backlog
                errors.append(str(error))
        if errors and not samples:
            raise PayloadError(errors[0])
        return samples + [Sample(math.nan, math.nan, False, error) for error in errors]

    def take_request(self) -> tuple[str, bytes] | None:
        """Return a topic and payload that the meter needs before it can be read. Publish it at QoS 0, unretained."""
        if self.sparkplug is None:
            return None
        request, self.sparkplug.request = self.sparkplug.request, None
        return request

    def _metrics(self, topic: str, payload: bytes, received: float) -> Iterable[Metric]:
        if self.sparkplug:
            return self.sparkplug.metrics(topic, payload, received)
        text = text_of(payload)
        if not text:
            return [Metric(None, fault="the payload is empty")]
        if self.spec.preset == "senml":
            from feedercast.edge.payloads.senml import senml_metrics

            return senml_metrics(self.spec, parse_json(text))
        if self.spec.preset == "opcua":
            from feedercast.edge.payloads.opcua import opcua_metrics

            return opcua_metrics(self.spec, parse_json(text))
        return record_metrics(self.spec, text)

    def _sample(self, metric: Metric, received: float) -> Sample:
        stamped = metric.stamp is not None
        time = time_in(metric.stamp, self.spec.timezone, received) if stamped else received - (metric.age or 0)
        if metric.fault:
            return Sample(time, math.nan, stamped, metric.fault)
        if metric.value == GAP:
            return Sample(time, math.nan, stamped)
        value = number_in(metric.value, self.spec.decimal_comma) * self._factor_for(metric.unit)
        if abs(value) <= MAX_MAGNITUDE:
            return Sample(time, value, stamped)
        if is_ambiguous(metric.value):
            return Sample(time, math.nan, stamped, f'{shown(metric.value)} is ambiguous: set decimal = "comma" if so')
        return Sample(time, math.nan, stamped, f"{shown(metric.value)} is not a reading")

    def _factor_for(self, sent_unit: Any) -> float:
        """The config's unit overrules the message's, which is often a label that nobody checked."""
        if self.spec.unit or sent_unit in (None, ""):
            return self._factor
        unit = load_unit(sent_unit) if isinstance(sent_unit, str) and len(sent_unit) < 20 else None
        if unit is None or unit.is_energy == (self.spec.kind in POWER_KINDS):
            raise PayloadError(f"the unit {shown(sent_unit)} does not fit kind {self.spec.kind!r}: set unit or kind")
        try:
            return self.spec.scale * self._factor_from(unit.name)
        except ConfigError as error:
            raise PayloadError(str(error)) from None

    def _factor_from(self, unit: str) -> float:
        formula, known = self.spec.formula, load_unit(unit)
        if formula and formula.function == "apparent" and known and known.base != "A":  # kW and kvar make kVA
            return known.size * load_factor("VA", self._unit, **self.spec.circuit._asdict())
        return load_factor(unit, self._unit, **self.spec.circuit._asdict())
