"""Read a site's weather table in the config, and recognise the layouts of known weather services."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any

from feedercast.edge.payloads.document import ABSENT, KeyPath, at, key_path, shown
from feedercast.edge.payloads.limits import PayloadError
from feedercast.edge.payloads.meter_spec import path_of, topic_of, zone_of
from feedercast.edge.payloads.scalars import number_in
from feedercast.edge.tables import Table, suggestion
from feedercast.edge.units import WEATHER_UNITS, weather_unit
from feedercast.kernels.codes import HOUR, WEATHER_NAMES

WEATHER_KEYS = ("topic", "preset", "records", "time", "timezone", "issued", "units", "preceding", *WEATHER_NAMES)
PRECEDING, INSTANT, FOLLOWING = -1, 0, 1
DAY_AHEAD = "_previous_day1"  # ends the names of Open-Meteo's archived forecasts


@dataclass(frozen=True)
class QuantitySpec:
    paths: tuple[KeyPath, ...]  # within a step; the first that is there counts
    unit: str | None = None  # None: the standard one
    unit_paths: tuple[KeyPath, ...] = ()  # where the message itself may name the unit
    side: int = INSTANT  # the side of its stamp on which the averaged period lies
    period: float | None = None  # seconds; None: the series' step
    sums: tuple[Mapping[KeyPath, float], ...] = ()  # in place of `paths`: see `sum_in`


@dataclass(frozen=True)
class Layout:
    records: KeyPath  # to a list of steps, or to an object of lists
    time: KeyPath
    quantities: Mapping[str, QuantitySpec]
    issued: KeyPath | None = None
    utc_offset: KeyPath | None = None
    fills_nulls: bool = True


def quantity(path: str, unit: str | None = None, side: int = INSTANT, period: float = HOUR) -> QuantitySpec:
    return QuantitySpec((key_path(path),), unit, side=side, period=period)


def open_meteo(*variables: str, unit: str | None = None, side: int = INSTANT) -> QuantitySpec:
    variables = (*variables, variables[0] + DAY_AHEAD)
    return QuantitySpec(
        tuple((name,) for name in variables), unit, tuple(("hourly_units", n) for n in variables), side, HOUR
    )


# The second names are those of Open-Meteo's first years, which it still answers to.
OPEN_METEO = {
    "temperature": open_meteo("temperature_2m"),
    "radiation": open_meteo("shortwave_radiation", side=PRECEDING),
    "wind": open_meteo("wind_speed_10m", "windspeed_10m", unit="km/h"),
    "humidity": open_meteo("relative_humidity_2m", "relativehumidity_2m"),
    "rain": open_meteo("precipitation", "rain", side=PRECEDING),
}
MET_NORWAY = {
    "temperature": quantity("data.instant.details.air_temperature"),
    "wind": quantity("data.instant.details.wind_speed"),
    "humidity": quantity("data.instant.details.relative_humidity"),
    "rain": quantity("data.next_1_hours.details.precipitation_amount", side=FOLLOWING),
    "cloud": quantity("data.instant.details.cloud_area_fraction"),
}
BRIGHT_SKY = {
    "temperature": quantity("temperature"),
    "radiation": quantity("solar", "kWh/m2", PRECEDING),
    "wind": quantity("wind_speed", "km/h", PRECEDING),
    "humidity": quantity("relative_humidity"),
    "rain": quantity("precipitation", side=PRECEDING),
    "cloud": quantity("cloud_cover"),
}
BRIGHT_SKY_SI = {"temperature": "K", "radiation": "J/m2", "wind": "m/s"}
# Rain and snow (as water) are left out when none falls. The hourly product has them for 1 hour, the others for 3.
OPENWEATHERMAP_FALLS = tuple({key_path(f"{fall}.3h"): 1.0, key_path(f"{fall}.1h"): 3.0} for fall in ("rain", "snow"))
OPENWEATHERMAP = {
    "temperature": quantity("main.temp", "K"),
    "wind": quantity("wind.speed"),
    "humidity": quantity("main.humidity"),
    "rain": QuantitySpec((), "mm/3h", side=PRECEDING, sums=OPENWEATHERMAP_FALLS),
    "cloud": quantity("clouds.all"),
}
LAYOUTS = {
    "open-meteo": Layout(("hourly",), ("time",), OPEN_METEO, ("issued",), ("utc_offset_seconds",)),
    "met-norway": Layout(("properties", "timeseries"), ("time",), MET_NORWAY, ("properties", "meta", "updated_at")),
    "bright-sky": Layout(("weather",), ("timestamp",), BRIGHT_SKY),
    "openweathermap": Layout(("list",), ("dt",), OPENWEATHERMAP),
}
# feedercast's own: each value stands for the slot that starts at its stamp, and a null stays, as in a history.
PLAIN = Layout(
    (), ("time",), {name: QuantitySpec(((name,),)) for name in WEATHER_NAMES}, ("issued",), fills_nulls=False
)


@dataclass(frozen=True)
class WeatherSpec:
    """docs/weather.md explains the keys of the same names."""

    topic: str
    preset: str | None = None
    records: KeyPath | None = None
    time: KeyPath | None = None
    issued: KeyPath | None = None
    timezone: tzinfo | None = None
    paths: Mapping[str, KeyPath] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    preceding: tuple[str, ...] = ()


def weather_spec(table: Table, timezone: str | None = None) -> WeatherSpec:
    """Read and check a weather table. `timezone` is the site's, for stamps without an offset."""
    table.only(*WEATHER_KEYS)
    units = table.table("units").only(*WEATHER_NAMES)
    for name in units.data:
        if weather_unit(name, units.text(name)) is None:
            raise units.error(f"{name} cannot be in {units.text(name)!r}: use {', '.join(WEATHER_UNITS[name])}")
    for name in table.texts("preceding"):
        if name not in WEATHER_NAMES:
            raise table.error(f"preceding names {name!r}: {suggestion(name, WEATHER_NAMES)}")
    return WeatherSpec(
        topic=topic_of(table),
        preset=table.choice("preset", LAYOUTS, None),
        records=path_of(table, "records"),
        time=path_of(table, "time"),
        issued=path_of(table, "issued"),
        timezone=zone_of(table, timezone),
        paths={name: key_path(table.text(name)) for name in WEATHER_NAMES if name in table},
        units=dict(units.data),
        preceding=table.texts("preceding"),
    )


def layout_for(spec: WeatherSpec, document: Any) -> Layout:
    """Return the preset's layout, or the one that the message shows, with the config's keys laid over it."""
    if at(document, ("error",)) is True or at(document, ("cod",)) not in (ABSENT, 200, "200"):
        reason = document.get("reason", document.get("message"))
        raise PayloadError(f"the message is the weather service's error: {shown(reason)}")
    preset = spec.preset or (recognised(document) if spec.records is None else None)
    layout = LAYOUTS[preset] if preset else PLAIN
    quantities = {**layout.quantities, **{name: QuantitySpec((path,)) for name, path in spec.paths.items()}}
    # Bright Sky does not say that it was asked for SI units, but no air is 170 °C.
    in_si = preset == "bright-sky" and number_in(at(document, ("weather", "0", "temperature"))) > 170
    for name, unit in {**(BRIGHT_SKY_SI if in_si else {}), **spec.units}.items():
        if name in quantities:
            quantities[name] = replace(quantities[name], unit=unit, unit_paths=())
    for name in set(spec.preceding) & set(quantities):
        quantities[name] = replace(quantities[name], side=PRECEDING)
    return replace(
        layout,
        records=layout.records if spec.records is None else spec.records,
        time=spec.time or layout.time,
        issued=spec.issued or layout.issued,
        quantities=quantities,
    )


def recognised(document: Any) -> str | None:
    for name, layout in LAYOUTS.items():
        steps = at(document, layout.records)
        if at(steps, layout.time) is not ABSENT or at(steps, ("0", *layout.time)) is not ABSENT:
            return name
    return None
