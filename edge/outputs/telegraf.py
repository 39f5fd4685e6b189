"""Write a line of InfluxDB's line protocol for each slot. Telegraf reads that with `data_format = "influx"`.

The first line also has the figures of the whole forecast, which therefore form a series by origin.
"""

import re
from datetime import datetime
from typing import Any

MEASUREMENT = "load_forecast"


def lines(forecast: dict[str, Any]) -> str:
    """Write the lines. The issue time is a field, since as a tag it would start a new series with each forecast."""
    series = f"{MEASUREMENT},site={tag(forecast['site'])},unit={tag(forecast['unit'])}"
    columns = {"load": forecast["load"], "mean": forecast["mean"], **forecast["quantiles"]}
    columns |= {f"{side}_chance": risk["per_slot"] for side, risk in forecast["limits"].items()}
    for side, risk in forecast["limits"].items():
        columns[f"{side}_limit"] = risk.get("limit_per_slot") or [risk["limit"]] * len(forecast["load"])
        columns[f"{side}_headroom"] = risk["headroom"]
    if heat := forecast.get("heat"):
        columns |= {f"{name}_{level}": row for name in ("hot_spot", "top_oil") for level, row in heat[name].items()}
        columns["hot_spot_chance"] = heat["chance"]
    start, step = seconds(forecast["times"][0]), 60 * forecast["step_minutes"]
    shared = f'issued={seconds(forecast["issued"])}i,fallback="{forecast["fallback"]}"'
    whole = {
        f"{name}_{level}": value
        for name in ("peak", "energy")
        for level, value in forecast[f"{name}_quantiles"].items()
    }
    whole |= {f"{side}_energy_over": risk["energy_over"] for side, risk in forecast["limits"].items()}
    if heat:
        now = forecast["verdict"]["heat"]
        whole |= {name: now[name] for name in ("hot_spot", "top_oil", "aged_hours")}
    whole["likely_peak_time"] = f"{seconds(forecast['likely_peak_time'])}i"
    rows = [
        ",".join(f"{name}={value}" for name, value in zip(columns, row, strict=True) if value is not None)
        for row in zip(*columns.values(), strict=True)
    ]
    rows[0] += "".join(f",{name}={value}" for name, value in whole.items())
    return "".join(f"{series} {row},{shared} {(start + slot * step) * 10**9}\n" for slot, row in enumerate(rows))


def tag(text: str) -> str:
    """Escape a tag's value. Line breaks and backslashes are replaced, since they have no reliable escape."""
    return re.sub(r"[,= ]", r"\\\g<0>", re.sub(r"[\\\x00-\x1f]", "_", text)) or "_"


def seconds(stamp: str) -> int:
    return int(datetime.fromisoformat(stamp).timestamp())
