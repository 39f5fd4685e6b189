"""Read the config's list of sites, and its [defaults]."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from paho.mqtt.client import topic_matches_sub

from feedercast.edge.amounts import Amount
from feedercast.edge.bundle import load_bundle
from feedercast.edge.config.limits import limit_in, limit_rule
from feedercast.edge.congestion.limits import NO_LIMIT, SIDES, LimitRule, LimitSchedule
from feedercast.edge.congestion.transformer import TransformerSpec, transformer_spec
from feedercast.edge.congestion.windows import CONFIDENCE, HIGHEST_CONFIDENCE, LOWEST_CONFIDENCE
from feedercast.edge.errors import BundleError
from feedercast.edge.outputs import LAYOUTS
from feedercast.edge.payloads import MeterSpec, SpanSpec, WeatherSpec, meter_spec, meter_specs, span_spec, weather_spec
from feedercast.edge.payloads.meter_spec import DEGREES
from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.tables import Table
from feedercast.edge.times import time_of_day
from feedercast.edge.units import Circuit, circuit_in
from feedercast.kernels.codes import WEATHER_NAMES

SITE_KEYS = (
    *("id", "bundle", "meter", "weather", "hours", "gate", "import_limit", "export_limit", "check_meter", "part"),
    *("outputs", "limits", "dispatch", "known", "events", "quantiles", "explain", "confidence"),
    *("transformer", *Circuit._fields),
    *("data", "read", "timezone", "country", "subdivision", "latitude", "longitude", "unit"),
    *("method", "inputs", "exclude", "days_ahead", "like"),
)
MAX_KNOWN, MAX_QUANTILES, MOST_DAYS_AHEAD = 8, 20, 7


@dataclass(frozen=True)
class SiteConfig:
    """docs/daemon.md explains the keys of the same names."""

    id: str
    bundle: Path
    meters: tuple[MeterSpec, ...] = ()
    weather: tuple[WeatherSpec, ...] = ()
    hours: int = 24
    gate: int | None = None  # seconds after local midnight
    limits: Mapping[str, Amount] = field(default_factory=dict)  # `import_limit` and `export_limit`, by side
    check_meter: bool = True
    part: str | None = None
    outputs: tuple[str, ...] = ()
    limit_rules: tuple[LimitRule, ...] = ()  # the key `limits`
    dispatch: tuple[SpanSpec, ...] = ()
    known: tuple[SpanSpec, ...] = ()  # the topics of `known_names`
    known_names: tuple[str, ...] = ()
    events: Path | None = None
    quantiles: tuple[float, ...] = ()
    explain: bool = False
    confidence: float = CONFIDENCE
    circuit: Circuit = field(default_factory=Circuit)  # `volts`, `phases` and `power_factor`
    transformer: TransformerSpec | None = None
    top_oil: tuple[MeterSpec, ...] = ()  # the transformer's sensor, if it has one
    id_is_assumed: bool = field(default=False, compare=False)  # the config gives none, and the bundle is unreadable
    # Only the desk reads the rest.
    data: tuple[Path, ...] = ()
    read: Mapping[str, Any] = field(default_factory=dict)  # fields of tools.reading.ReadOptions, unchecked
    timezone: str | None = None
    country: str | None = None
    subdivision: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    unit: str | None = None
    method: str | None = None
    inputs: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    days_ahead: int | None = None
    givers: tuple["SiteConfig", ...] = ()  # the sites that may transfer load to it; see tools/fleet/transfers.py
    transfer_fault: str | None = None  # why a transfer of its own cannot work
    like: str | None = None  # another site's id, or a bundle's file

    @property
    def spans(self) -> tuple[SpanSpec, ...]:
        return self.known + self.dispatch

    def takes_spans_on(self, topic: str) -> bool:
        return any(topic_matches_sub(spec.topic, topic) for spec in self.spans)

    @property
    def filters(self) -> tuple[str, ...]:
        """Return the topic filters for the site's meters, top oil, weather and spans."""
        others = (*(each.topic for each in self.weather), *(each.topic for each in self.spans))
        return (*(topic for meter in self.meters + self.top_oil for topic in meter.filters), *others)

    @cached_property
    def limit_schedule(self) -> LimitSchedule:
        return LimitSchedule(self.limits, self.limit_rules, transformer=self.transformer)


def site_list(top: Table, folder: Path, known_ids: Mapping[Path, str]) -> tuple[SiteConfig, ...]:
    defaults = top.table("defaults").only(*SITE_KEYS[1:])
    sites: dict[str, SiteConfig] = {}
    tables = [table.only(*SITE_KEYS).over(defaults.data) for table in top.tables("site")]
    ids = [site_id(table, folder) for table in tables]
    for table, sure_id in zip(tables, ids, strict=True):
        name = assumed_id(folder / table.text("bundle"), known_ids, {*ids, *sites}) if sure_id is None else sure_id
        site = site_config(table, topic_level(table, "id", name), top.where, folder)
        site = replace(site, id_is_assumed=True) if sure_id is None else site
        if sites.setdefault(site.id, site) is not site:
            raise table.error(f"the id {site.id!r} is taken by an earlier site: give each its own")
    if not sites:
        raise top.error("there is no site: add a [[site]] table with its bundle and meter")
    return tuple(sites.values())


def site_config(table: Table, site: str, file_name: str, folder: Path) -> SiteConfig:
    table = Table(with_id(table.data, site), f"{file_name}: site {site}")
    timezone = table.text("timezone", None)
    read = dict(table.table("read").data)
    for key in read.keys() & {"weather", "dispatch"}:
        read[key] = folder / table.table("read").text(key)
    part, hours = table.text("part", None), table.integer("hours", 24, low=1, high=24 * MOST_DAYS_AHEAD)
    known = known_sources(table, timezone)
    circuit, transformer = circuit_in(table), table.table("transformer")
    of_circuit = {key: table.data[key] for key in Circuit._fields if key in table}  # a meter may have its own
    standing = {side: limit_in(table, f"{side}_limit", circuit) for side in SIDES if f"{side}_limit" in table}
    days = math.ceil(hours / 24) if hours > 48 else None
    return SiteConfig(
        id=site,
        bundle=folder / table.text("bundle", f"{site}.fcb"),
        meters=tuple(spec for each in sources(table, "meter") for spec in meter_specs(each.over(of_circuit), timezone)),
        weather=tuple(weather_spec(source, timezone) for source in sources(table, "weather")),
        hours=hours,
        gate=gate_seconds(table),
        limits={side: limit for side, limit in standing.items() if limit != NO_LIMIT},
        check_meter=table.flag("check_meter", True),
        part=None if part is None else topic_level(table, "part", part),
        outputs=output_names(table),
        limit_rules=tuple(limit_rule(rule, circuit) for rule in table.tables("limits")),
        dispatch=span_sources(DISPATCH, table, "dispatch", timezone),
        known=tuple(spec for specs in known.values() for spec in specs),
        known_names=tuple(known),
        events=folder / table.text("events") if "events" in table else None,
        quantiles=quantile_levels(table),
        explain=table.flag("explain"),
        confidence=table.number("confidence", CONFIDENCE, low=LOWEST_CONFIDENCE, high=HIGHEST_CONFIDENCE),
        circuit=circuit,
        transformer=transformer_spec(transformer.without("top_oil"), circuit) if transformer.data else None,
        top_oil=oil_sensor(transformer, timezone),
        data=tuple(folder / name for name in table.texts("data")),
        read=read,
        timezone=timezone,
        country=table.text("country", None),
        subdivision=table.text("subdivision", None),
        latitude=table.number("latitude", None, low=-90, high=90),
        longitude=table.number("longitude", None, low=-180, high=180),
        unit=table.text("unit", None),
        method=table.text("method", None),
        inputs=table.texts("inputs") if "inputs" in table else None,
        exclude=table.texts("exclude"),
        days_ahead=table.integer("days_ahead", days, low=days or 1, high=MOST_DAYS_AHEAD),
        like=table.text("like", None),
    )


def site_id(table: Table, folder: Path) -> str | None:
    """Return the site's id, or else its bundle's. An unreadable bundle gives None, so that only this site fails."""
    if "id" in table or "bundle" not in table:
        return table.text("id")
    try:
        return load_bundle(folder / table.text("bundle")).site
    except BundleError:
        return None


def assumed_id(bundle: Path, known_ids: Mapping[Path, str], taken: set[str | None]) -> str:
    """Return the id that the bundle had when it could last be read, or else its file's name."""
    name = known_ids.get(bundle.absolute()) or re.sub(r"[^\w-]", "_", bundle.stem)[:90] or "site"
    while name in taken:
        name += "_"
    return name


def with_id(value: Any, site: str) -> Any:
    """`{id}` in any text stands for the site's id, so that [defaults] can name every site's topics and files."""
    if isinstance(value, dict):
        return {key: with_id(item, site) for key, item in value.items()}
    if isinstance(value, list):
        return [with_id(item, site) for item in value]
    return value.replace("{id}", site) if isinstance(value, str) else value


def sources(table: Table, key: str) -> list[Table]:
    """Return the tables under that key. A bare topic is short for a table that holds only a topic."""
    found = table.data.get(key, [])
    items = found if isinstance(found, list) else [found]
    spelt_out = [{"topic": item} if isinstance(item, str) else item for item in items]
    return Table({key: spelt_out}, table.where).tables(key)


def oil_sensor(transformer: Table, timezone: str | None) -> tuple[MeterSpec, ...]:
    """Read the sensor of the top oil, which is configured as a meter is, but in °C."""
    found = sources(transformer, "top_oil")
    if len(found) > 1 or any(key in source for source in found for key in ("unit", "kind")):
        raise transformer.error("top_oil is one topic that sends °C: give no second one, and no unit or kind")
    return tuple(meter_spec(source.over({"unit": DEGREES}), timezone) for source in found)


def span_sources(name: str, table: Table, key: str, timezone: str | None) -> tuple[SpanSpec, ...]:
    specs = tuple(span_spec(name, source, timezone) for source in sources(table, key))
    for spec in specs:
        if spec.topic.lower().endswith((".csv", ".xlsx", ".parquet")):
            cure = f'read = {{ {"dispatch" if name == DISPATCH else "weather"} = "{spec.topic}" }}'
            raise table.error(f"{key} names a topic, and not a file: for a file, write {cure}")
    return specs


def known_sources(table: Table, timezone: str | None) -> dict[str, tuple[SpanSpec, ...]]:
    """Return each known input's sources by its name. For the desk alone, a list of names is enough."""
    if isinstance(table.data.get("known"), dict):
        inputs = table.table("known")
        known = {name: span_sources(name, inputs, name, timezone) for name in inputs.data}
    else:
        names = (name.strip() for text in table.texts("known") for name in re.split(r",(?![^(\[]*[)\]])", text))
        known = dict.fromkeys(filter(None, names), ())
    if len(known) > MAX_KNOWN:
        raise table.error(f"known names {len(known)} inputs: keep the {MAX_KNOWN} that matter most")
    for name in known:
        if name in ("topic", "time", "load", *WEATHER_NAMES) or not name.strip() or not name.isprintable():
            raise table.error(f'no known input can be named {name!r:.60}: write known = {{ price = "its/topic" }}')
    return known


def quantile_levels(table: Table) -> tuple[float, ...]:
    levels = table.data.get("quantiles", [])
    levels = levels if isinstance(levels, list) else [levels]
    if len(levels) > MAX_QUANTILES or not all(isinstance(level, float) and 0 < level < 1 for level in levels):
        raise table.error(f"quantiles must be up to {MAX_QUANTILES} levels between 0 and 1, such as [0.01, 0.99]")
    return tuple(levels)


def output_names(table: Table) -> tuple[str, ...]:
    return tuple(Table({"outputs": name}, table.where).choice("outputs", LAYOUTS) for name in table.texts("outputs"))


def gate_seconds(table: Table) -> int | None:
    if "gate" not in table:
        return None
    gate = time_of_day(str(table.data["gate"]))
    if gate is None:
        raise table.error(f'gate is {table.data["gate"]!r:.60}: it must be a local time such as "10:00"')
    return gate


def topic_level(table: Table, key: str, text: str) -> str:
    """Check that the text is safe as one level of a topic and as the name of a file."""
    if not re.fullmatch(r"[^/\\+#$.][^/\\+#]{0,99}", text) or not text.isprintable():
        raise table.error(f"{key} is {text!r:.60}: use 1 to 100 characters without / \\ + #, and no . or $ in front")
    return text
