"""Read SenML packs in JSON (RFC 8428)."""

import math
from collections.abc import Iterator
from typing import Any

from feedercast.edge.payloads.document import objects, records_at, shown
from feedercast.edge.payloads.limits import PayloadError
from feedercast.edge.payloads.meter_spec import MeterSpec
from feedercast.edge.payloads.metric import Metric
from feedercast.edge.payloads.scalars import number_in
from feedercast.edge.slots import POWER_KINDS

FIRST_ABSOLUTE_TIME = 2**28  # a smaller time counts from now (section 4.5.3)
VALUE_KEYS = {"v", "vs", "vb", "vd"}


def senml_metrics(spec: MeterSpec, pack: Any) -> Iterator[Metric]:
    base: dict[str, Any] = {"bn": "", "bt": 0, "bu": None, "bv": 0, "bs": 0}
    for record in objects(records_at(pack, ())):
        base.update((key, record[key]) for key in tuple(base) if key in record)  # each holds until it is replaced
        if is_named(spec.value or "", base["bn"], record.get("n", "")) and (VALUE_KEYS | {"s"}) & record.keys():
            yield resolved(record, base, wants_energy=spec.kind not in POWER_KINDS)


def is_named(wanted: str, base_name: Any, name: Any) -> bool:
    """Tell whether the two make up the wanted name. Joining them would be slow for a long base and many records."""
    if not isinstance(base_name, str) or not isinstance(name, str):
        raise PayloadError("a SenML name is not text")
    return wanted.startswith(base_name) and wanted[len(base_name) :] == name


def resolved(record: dict[str, Any], base: dict[str, Any], wants_energy: bool) -> Metric:
    time = number_in(base["bt"]) + number_in(record.get("t", 0))
    if math.isnan(time):
        raise PayloadError(f"the SenML time {shown(base['bt'])} + {shown(record.get('t', 0))} is not a number")
    unit = record.get("u", base["bu"])
    if wants_energy and "s" in record and unit == "W":  # a sum is the value's integral over seconds
        value, unit = number_in(base["bs"]) + number_in(record["s"]), "J"
    else:
        value = number_in(base["bv"]) + number_in(record.get("v"))
    fault = "the SenML record holds no number" if math.isnan(value) else None
    if time < FIRST_ABSOLUTE_TIME:
        return Metric(value, None, unit, fault, age=-time)
    return Metric(value, time, unit, fault)
