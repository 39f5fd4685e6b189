"""Show a site as a Home Assistant device, with MQTT discovery of its sensors and the state that they read."""

import json
import math
import re
import zlib
from typing import Any

import numpy as np

from feedercast import __version__

# The recorder drops attributes over 16,384 bytes in all, and Home Assistant adds a few of its own.
MOST_BYTES = 15_500
DIGITS = 5  # significant digits of the largest value
SLOTS_TO_EXPIRE = 3
ROW_KEYS = ("start", "load", "q10", "q90", "mean")
# Each unit has a class for load and one for energy. Home Assistant refuses a unit that the class lacks, such as kA.
DEVICE_CLASSES = {**dict.fromkeys(("W", "kW", "MW", "GW"), ("power", "energy")), "A": ("current", None)}


def state(forecast: dict[str, Any]) -> str:
    """Write the sensors' state. If it would be too long, leave out `mean`, or average several slots in each row."""
    table = np.array([forecast["load"], forecast["quantiles"]["q10"], forecast["quantiles"]["q90"], forecast["mean"]])
    decimals = DIGITS - 1 - math.floor(math.log10(max(float(np.abs(table).max()), 1e-9)))
    summary = {
        **{key: forecast[key] for key in ("issued", "valid_until", "fallback", "peak_time", "likely_peak_time")},
        **{key: round(forecast[key], decimals) for key in ("peak", "energy")},
        **{key: round(forecast[key][0], decimals) for key in ("load", "mean")},
        **{
            key: {level: round(value, decimals) for level, value in forecast[key].items()}
            for key in ("peak_quantiles", "energy_quantiles")
        },
        "energy_over": {side: round(risk["energy_over"], decimals) for side, risk in forecast["limits"].items()},
    }
    width = 1
    while True:
        firsts = np.arange(0, table.shape[1], width)
        means = np.add.reduceat(table, firsts, axis=1) / np.diff(firsts, append=table.shape[1])
        cells = list(zip(forecast["times"][::width], *means.round(decimals).tolist(), strict=True))
        for keys in (ROW_KEYS, ROW_KEYS[:-1]):
            rows = [dict(zip(keys, row, strict=False)) for row in cells]
            document = {**summary, "step_minutes": width * forecast["step_minutes"], "forecast": rows}
            if len(text := json.dumps(document, separators=(",", ":"))) <= MOST_BYTES:
                return text
        width += 1


def discovery_topics(site: str, state_topic: str) -> list[str]:
    return list(discovery(site, "", 0, state_topic, ""))


def discovery(site: str, unit: str, step: int, state_topic: str, availability_topic: str) -> dict[str, str]:
    """Return the payloads by topic. No sensor has a `state_class`, which would put forecasts in the statistics."""
    # An id has few letters to choose from; the checksum keeps apart sites that differ only in the others.
    node = f"feedercast_{re.sub(r'[^A-Za-z0-9-]', '_', site)}_{zlib.crc32(state_topic.encode()):08x}"
    of_load, of_energy = DEVICE_CLASSES.get(unit, (None, None))
    sensors = {
        "load": ("Load forecast", of_load, unit),
        "peak": ("Forecast peak", of_load, unit),
        "peak_time": ("Forecast peak time", "timestamp", None),
        "energy": ("Forecast energy", of_energy, f"{unit}h"),
        "likely_peak": ("Likely peak", of_load, unit),
        "likely_peak_time": ("Likely peak time", "timestamp", None),
        "likely_energy": ("Likely energy", of_energy, f"{unit}h"),
    }
    fields = {"likely_peak": "peak_quantiles.q50", "likely_energy": "energy_quantiles.q50"}
    messages = {}
    for key, (name, device_class, its_unit) in sensors.items():
        sensor = {
            "name": name,
            "unique_id": f"{node}_{key}",
            "state_topic": state_topic,
            "value_template": f"{{{{ value_json.{fields.get(key, key)} }}}}",
            "json_attributes_topic": state_topic if key == "load" else None,
            "device_class": device_class,
            "unit_of_measurement": its_unit,
            "expire_after": SLOTS_TO_EXPIRE * step,
            "availability_topic": availability_topic,
            "device": {"identifiers": [node], "name": site, "model": "feedercast", "sw_version": __version__},
            "origin": {"name": "feedercast", "sw_version": __version__},
        }
        messages[f"homeassistant/sensor/{node}/{key}/config"] = json.dumps({k: v for k, v in sensor.items() if v})
    return messages
