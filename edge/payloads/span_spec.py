"""Read the config's table for a source of spans, which is a known input or the dispatch."""

from dataclasses import dataclass
from datetime import tzinfo

from paho.mqtt.client import topic_matches_sub

from feedercast.edge.payloads.document import KeyPath, key_path
from feedercast.edge.payloads.meter_spec import Conditions, conditions, path_of, topic_of, zone_of
from feedercast.edge.tables import Table
from feedercast.kernels.codes import DAY

SPAN_KEYS = ("topic", "records", "start", "end", "value", "where", "timezone", "scale", "hold")
DISPATCH = ""  # in place of a known input's name


@dataclass(frozen=True)
class SpanSpec:
    """docs/plans.md explains the keys of the same names."""

    name: str  # the known input's name, or DISPATCH
    topic: str
    records: tuple[KeyPath, ...] = ()
    start: KeyPath | None = None
    end: KeyPath | None = None
    value: KeyPath | None = None
    where: Conditions = ()
    timezone: tzinfo | None = None
    scale: float = 1.0
    hold: float | None = None  # seconds
    otherwise: float | None = None

    def source(self, topic: str) -> str:
        """Return the name under which the record keeps the spans of one of this source's topics."""
        paths = [".".join(path) for path in (*self.records, self.value) if path]
        return " ".join([topic, *paths, *(f"{'.'.join(path)}={list(values)}" for path, values in self.where)])

    def has(self, source: str) -> bool:
        paths = self.source("")
        return source.endswith(paths) and topic_matches_sub(self.topic, source.removesuffix(paths))


def span_spec(name: str, table: Table, timezone: str | None = None) -> SpanSpec:
    """`timezone` is the site's, for stamps without an offset."""
    table.only(*SPAN_KEYS, *(() if name == DISPATCH else ("otherwise",)))
    return SpanSpec(
        name=name,
        topic=topic_of(table),
        records=tuple(map(key_path, table.texts("records"))),
        start=path_of(table, "start"),
        end=path_of(table, "end"),
        value=path_of(table, "value"),
        where=conditions(table.table("where")),
        timezone=zone_of(table, timezone),
        scale=table.number("scale", 1.0, low=-1e9, high=1e9),
        hold=table.number("hold", None, low=60, high=366 * DAY),
        otherwise=table.number("otherwise", None),
    )
