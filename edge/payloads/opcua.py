"""Read OPC UA PubSub in JSON (OPC 10000-14), with or without its network and data set headers."""

from collections.abc import Iterator
from typing import Any

from feedercast.edge.payloads.document import ABSENT, at, objects, records_at, shown
from feedercast.edge.payloads.meter_spec import MeterSpec
from feedercast.edge.payloads.metric import Metric
from feedercast.edge.payloads.records import holds

BAD_OR_UNCERTAIN = 0xC000_0000  # the severity bits of a status code


def opcua_metrics(spec: MeterSpec, document: Any) -> Iterator[Metric]:
    for envelope in objects(records_at(document, ())):
        publisher = {"PublisherId": envelope.get("PublisherId")}
        for message in objects(records_at(envelope, ("Messages",)) if "Messages" in envelope else [envelope]):
            field = at(message.get("Payload", message), (spec.value or "",))
            if field is not ABSENT and holds(publisher | message, spec.where):
                yield metric_of(field if is_data_value(field) else {"Value": field}, message)


def is_data_value(field: Any) -> bool:
    return isinstance(field, dict) and "Body" not in field


def metric_of(field: dict[str, Any], message: dict[str, Any]) -> Metric:
    value = field.get("Value")
    if isinstance(value, dict):  # the reversible encoding wraps a value with its type
        value = value.get("Body")
    stamp = field.get("SourceTimestamp") or field.get("ServerTimestamp") or message.get("Timestamp")
    fault = fault_in(field.get("Status", field.get("StatusCode"))) or fault_in(message.get("Status"))
    return Metric(value, stamp, fault=fault)


def fault_in(status: Any) -> str | None:
    """A status is a number, a name, or an object of both; a good one is usually left out."""
    code = status.get("Code", status.get("Symbol")) if isinstance(status, dict) else status
    if isinstance(code, int):
        return f"the status is 0x{code & 0xFFFF_FFFF:08X}" if code & BAD_OR_UNCERTAIN else None
    return (
        None if code is None or (isinstance(code, str) and code.startswith("Good")) else f"the status is {shown(code)}"
    )
