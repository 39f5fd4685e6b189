"""Read a meter's table in the config: its topic, and where in its messages the reading stands."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

from feedercast.edge.payloads.document import KeyPath, key_path
from feedercast.edge.slots import KINDS, POWER_KINDS
from feedercast.edge.spans import FORMULAS
from feedercast.edge.tables import Table
from feedercast.edge.units import Circuit, circuit_in, load_unit
from feedercast.kernels.codes import DAY, HOUR

Conditions = tuple[tuple[KeyPath, tuple[Any, ...]], ...]  # each path, with the values that it may hold

METER_KEYS = (
    *("topic", "preset", "records", "where", "value", "plus", "minus", "time", "timezone", "quality", "decimal"),
    *("unit", "scale", "kind", "hold", "volts", "phases", "power_factor", "rebirth"),
)
# OPC UA, SenML and Sparkplug list named metrics, each with its own time and quality: `value` is a name, not a path.
PATH_KEYS = ("records", "plus", "minus", "time", "quality")
UNUSED_KEYS: dict[str | None, tuple[str, ...]] = {
    "opcua": PATH_KEYS,
    "senml": (*PATH_KEYS, "where"),
    "sparkplug": (*PATH_KEYS, "where"),
    "line-protocol": ("records",),
}
IEC104_FLAGS = ("iv", "nt", "bl", "ov", "sb")  # invalid, not topical, blocked, overflowed, substituted
MOST_PHASES = 12
DEGREES = "°C"  # the unit of a sensor of the top oil
ON_CHANGE = 6 * HOUR  # a value holds this long if its sender tells only of changes, and not of its own death

# A preset is defaults for the other keys. Its `minus` and `unit` go with its own `value`, its `hold` with power.
PRESETS: dict[str, dict[str, Any]] = {
    "dsmr-reader": {
        "value": "electricity_currently_delivered",
        "minus": "electricity_currently_returned",
        "time": "timestamp",
        "unit": "kW",
    },
    "home-assistant": {"value": "", "hold": ON_CHANGE},
    "iec104": {
        "records": "data_object",
        "value": "do_value",
        "time": "do_ts",
        "quality": {"do_test": 0, **{f"do_quality_{flag}": 0 for flag in IEC104_FLAGS}},
    },
    "line-protocol": {"time": "timestamp"},
    "opcua": {},
    "senml": {},
    "shelly": {"value": "total_act_power", "unit": "W"},
    "shelly-events": {"records": "params", "value": "em:0.total_act_power", "time": "ts", "unit": "W"},
    "sparkplug": {"hold": DAY},
    "tasmota": {"value": "ENERGY.Power", "time": "Time", "unit": "W"},
    "telegraf": {"time": "timestamp"},
    "thingsboard": {"time": "ts"},
    "victron": {"value": "value", "unit": "W", "hold": ON_CHANGE},
    "zigbee2mqtt": {"value": "power", "time": "last_seen", "unit": "W"},
}
NEED_A_VALUE = ("line-protocol", "opcua", "senml", "sparkplug", "telegraf", "thingsboard")


class MeterFormula(NamedTuple):
    """A formula makes one load of several meters."""

    function: str  # a key of FORMULAS
    sign: float  # -1 if that load is subtracted
    origin: str  # where in the config, which tells it from another


@dataclass(frozen=True)
class MeterSpec:
    """docs/meters.md explains the keys of the same names."""

    origin: str  # where in the config, for messages
    topic: str
    preset: str | None
    records: KeyPath | None
    where: Conditions
    value: str | None
    plus: tuple[KeyPath, ...]
    minus: tuple[KeyPath, ...]
    time: KeyPath | None
    timezone: tzinfo | None
    quality: Conditions
    decimal_comma: bool
    unit: str | None
    scale: float
    kind: str  # for slot_means
    hold: float | None  # for slot_means; seconds
    circuit: Circuit
    rebirth: bool
    formula: MeterFormula | None = None  # of which it is an argument

    @property
    def filters(self) -> tuple[str, ...]:
        """Return the topic filters. A Sparkplug node numbers all its messages in one series, so we take them all."""
        if self.preset != "sparkplug":
            return (self.topic,)
        namespace, group, _, node, *_ = self.topic.split("/")
        senders = (("N", node), ("D", f"{node}/+"))
        kinds = ("BIRTH", "DEATH", "DATA")
        return tuple(f"{namespace}/{group}/{letter}{kind}/{sender}" for letter, sender in senders for kind in kinds)


def meter_specs(table: Table, timezone: str | None = None) -> list[MeterSpec]:
    """Return one meter, or one for each argument of a formula. An argument inherits the keys that it lacks."""
    table.only(*METER_KEYS, *FORMULAS)
    if written := re.fullmatch(rf"\s*({'|'.join(FORMULAS)})\s*\((.*)\)\s*", table.text("value", "")):
        table = table.without("value").over({written[1]: [{"value": path.strip()} for path in written[2].split(",")]})
    if not (functions := [name for name in FORMULAS if name in table]):
        return [meter_spec(table, timezone)]
    function, shared = functions[0], table.without(*FORMULAS)
    if clashing := [key for key in (*functions[1:], "plus", "minus") if key in table]:
        raise table.error(f"{clashing[0]} does not go beside {function}: put it into the table of one argument")
    items = table.data[function]
    if not isinstance(items, list) or not 2 <= len(items) <= (2 if function == "apparent" else MOST_PHASES):
        raise table.error(f"{function} takes a list of {'P and Q' if function == 'apparent' else 'the phases'}")
    key, scale = "value" if "topic" in table else "topic", table.number("scale", 1.0)
    arguments = Table({function: [{key: item} if isinstance(item, str) else item for item in items]}, table.where)
    formula = MeterFormula(function, math.copysign(1, scale), table.where)
    specs = (
        meter_spec(each.over({**shared.data, "scale": abs(scale)}), timezone) for each in arguments.tables(function)
    )
    return [replace(spec, formula=formula) for spec in specs]


def meter_spec(table: Table, timezone: str | None = None) -> MeterSpec:
    """Read and check a meter's table. `timezone` is the site's, for stamps without an offset."""
    preset = table.only(*METER_KEYS).choice("preset", PRESETS, None)
    defaults = Table(PRESETS[preset] if preset else {})
    if table.text("value", None) not in (None, defaults.text("value", None)):
        if "unit" in defaults and "unit" not in table:
            raise table.error(f"the preset {preset} knows only the unit of {defaults.text('value')}: set unit")
        defaults = defaults.without("minus")
    if table.text("kind", "power") != "power":
        defaults = defaults.without("hold")
    table = table.over(defaults.data)
    check_fit(table, preset)
    return MeterSpec(
        origin=table.where,
        topic=topic_of(table),
        preset=preset,
        records=path_of(table, "records"),
        where=conditions(table.table("where")),
        value=table.text("value") if preset in NEED_A_VALUE else table.text("value", None),
        plus=tuple(map(key_path, table.texts("plus"))),
        minus=tuple(map(key_path, table.texts("minus"))),
        time=path_of(table, "time"),
        timezone=zone_of(table, timezone),
        quality=conditions(table.table("quality")),
        decimal_comma=table.choice("decimal", ("point", "comma"), None) == "comma",
        unit=table.text("unit", None),
        scale=table.number("scale", 1.0, low=-1e12, high=1e12),
        kind=kind_of(table),
        hold=table.number("hold", None, low=1, high=7 * DAY),
        circuit=circuit_in(table),
        rebirth=table.flag("rebirth"),
    )


def check_fit(table: Table, preset: str | None) -> None:
    """Refuse keys that would be ignored, and values that could only be slips."""
    for key in UNUSED_KEYS.get(preset, ()):
        if key in table:
            raise table.error(f"{key} does not go with the preset {preset}: remove it")
    if "rebirth" in table and preset != "sparkplug":
        raise table.error('rebirth goes only with preset = "sparkplug": remove it')
    if table.number("scale", 1.0) == 0:
        raise table.error("scale is 0: use 1 to leave readings as they are, or -1 to subtract this meter")
    if preset == "sparkplug":
        levels = table.text("topic").split("/")
        if levels[0] != "spBv1.0" or len(levels) not in (4, 5) or {"+", "#"} & {levels[1], *levels[3:]}:
            raise table.error("topic must be spBv1.0/GROUP/DDATA/NODE/DEVICE or spBv1.0/GROUP/NDATA/NODE")


def topic_of(table: Table) -> str:
    topic = table.text("topic")
    levels = topic.split("/")
    misplaced = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels) or "#" in levels[:-1]
    if not topic or misplaced or not topic.isprintable() or len(topic.encode()) > 65535:
        raise table.error(f"topic {topic!r:.80} is no MQTT topic: + and # stand for whole levels, and # comes last")
    return topic


def path_of(table: Table, key: str) -> KeyPath | None:
    text = table.text(key, None)
    return None if text is None else key_path(text)


def zone_of(table: Table, default: str | None) -> tzinfo | None:
    """Read an IANA zone, or a fixed offset such as +01:00."""
    name = table.text("timezone", default)
    if name is None or name == "UTC":
        return UTC if name else None
    from datetime import datetime
    from zoneinfo import ZoneInfo

    try:
        return datetime.strptime(name, "%z").tzinfo if name.startswith(("+", "-")) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise table.error(f"unknown time zone {name!r}: use a name such as Europe/London or UTC, or +01:00") from None


def kind_of(table: Table) -> str:
    text = table.text("unit", None)
    unit = load_unit(text) if text else None
    if unit and unit.is_energy and "kind" not in table:
        raise table.error(f'{text} is energy: set kind = "counter" for a register, or "energy" for each interval\'s')
    kind = table.choice("kind", KINDS, "power")
    if unit and unit.is_energy == (kind in POWER_KINDS):
        raise table.error(f"a reading of kind {kind!r} cannot be in {text}: correct unit or kind")
    return "net-counter" if kind == "counter" and table.texts("minus") else kind


def conditions(table: Table, above: KeyPath = ()) -> Conditions:
    """Read `{ "tags.name" = "tx1" }`, which TOML nests if the quotes are left out. A list allows any of its values."""
    found: Conditions = ()
    for key, wanted in table.data.items():
        if isinstance(wanted, Mapping):
            found += conditions(table.table(key), above + key_path(key))
            continue
        values = tuple(wanted) if isinstance(wanted, list) else (wanted,)
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise table.error(f"{key} must be text, a number, true or false, or a list of such")
        found += ((above + key_path(key), values),)
    return found
