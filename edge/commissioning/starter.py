"""Write a commented config for some bundles. Each line that is commented out works once its # is removed."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from feedercast.edge.bundle import Bundle
from feedercast.edge.config.sites import topic_level
from feedercast.edge.errors import ConfigError
from feedercast.edge.tables import Table

HEAD = """\
## `feedercast check` tests this file, and `feedercast run` serves it. Paths are relative to its folder.
## docs/daemon.md has every key.

## The folder of the record: readings, weather and forecasts.
# state = "/var/lib/feedercast"

[broker]
host = {host}
{port}
# username = "feedercast"
# password_file = "mqtt-password"
## TLS, checked against this authority.
# ca_file = "ca.pem"

[monitor]
## Prometheus metrics at /metrics and a health check at /health, on 127.0.0.1.
# port = 9464

## For every site, unless it says otherwise. {{id}} stands for the site's id.
[defaults]
## The meter's topic: a bare number in the site's unit, or {{"time": ..., "value": ...}}.
## For other payloads write a table, such as {{ topic = "tele/{{id}}/SENSOR", preset = "tasmota" }}: see docs/meters.md.
meter = {meter}
## The weather forecast's topic. `feedercast weather` can fill it from Open-Meteo.
{weather}
## Publish the whole of tomorrow at this local time.
# gate = "10:00"
## Further layouts of each forecast: "home-assistant", "emhass" or "telegraf".
# outputs = ["home-assistant"]
"""
KNOWN = '## The topic of each input that is known ahead: a list of {"start": ..., "end": ..., "value": ...}.'
SITE = """
[[site]]
{keys}{known}
## Warn when the load may pass a limit, in {unit}.{assumed}
# import_limit = {limit}
# export_limit = {limit}
## The transformer, whose temperature is then a limit too. The rating is in {unit}: see docs/transformers.md.
# transformer = {{ rating = {limit}, cooling = "distribution" }}
## The topic that tells by how much you have lowered the reading, as by curtailment.
# dispatch = "dispatch/{{id}}"
## To train again from this file: the history, the unit in it, and the weather to use.
# data = {data}
# unit = {quoted_unit}
# inputs = {inputs}
"""


def starter_config(
    bundles: Mapping[Path, Bundle], folder: Path, *, host: str, port: int | None, meter: str, weather: str | None
) -> str:
    """Return the text of a config that will be saved in `folder`."""
    files: dict[str, Path] = {}
    for file, bundle in bundles.items():
        topic_level(Table({}, str(file)), "its site", bundle.site)
        if files.setdefault(bundle.site, file) != file:
            raise ConfigError(f"{files[bundle.site]} and {file} are both for the site {bundle.site!r}: leave one out")
    wants_weather = weather or any(bundle.weather for bundle in bundles.values())
    head = HEAD.format(
        host=toml(host),
        port="# port = 1883" if port is None else f"port = {port}",
        meter=toml(meter),
        weather=f"{'' if wants_weather else '# '}weather = {toml(weather or 'weather/{id}')}",
    )
    return head + "".join(site_table(bundle, os.path.relpath(file, folder)) for file, bundle in bundles.items())


def site_table(bundle: Bundle, path: str) -> str:
    facts = {
        "id": bundle.site,
        "bundle": path,
        "timezone": bundle.timezone,
        **{key: bundle.about.get(key) for key in ("country", "subdivision")},
        "latitude": bundle.latitude,
        "longitude": bundle.longitude,
        "method": None if bundle.method == "auto" else bundle.method,
        "exclude": bundle.about.get("excluded") or None,
        "days_ahead": bundle.horizon_hours // 24 if bundle.horizon_hours > 49 else None,
    }
    topics = (f"known.{toml(name)} = {toml(known_topic(name))}" for name in bundle.known)
    return SITE.format(
        keys="\n".join(f"{key} = {toml(value)}" for key, value in facts.items() if value is not None),
        known="\n".join(["", KNOWN, *topics]) if bundle.known else "",
        unit=toml(bundle.unit)[1:-1],
        assumed=f"\n## {assumption}" if (assumption := unit_assumption(bundle)) else "",
        quoted_unit=toml(bundle.unit),
        limit=f"{float(f'{1.5 * abs(bundle.model.profile).max() or 100:.2g}'):g}",  # only an example of the right size
        data=toml(f"{bundle.site}.csv"),
        inputs=toml(bundle.weather or "none"),
    )


def unit_assumption(bundle: Bundle) -> str | None:
    assumed = f"Its history named no unit, so {bundle.unit} was assumed. If that is wrong, train again with --unit."
    return assumed if bundle.about.get("unit_assumed") else None


def known_topic(name: str) -> str:
    return "known/{id}/" + re.sub(r"[^\w-]+", "_", name)


def toml(value: object) -> str:
    """Write a string, number or list as TOML, which spells them as JSON does."""
    return json.dumps(value, ensure_ascii=False)
