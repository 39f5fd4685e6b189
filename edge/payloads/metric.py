"""Every format of meter message is read into Metrics."""

from typing import Any, NamedTuple


class Metric(NamedTuple):
    """A metric is one reading as it was sent, before its number, time and unit are understood."""

    value: Any
    stamp: Any = None  # None: the message has no time for it
    unit: Any = None  # None: the message does not say
    fault: str | None = None  # why the sender itself distrusts the value
    age: float | None = None  # in place of a stamp: seconds before the message arrived
