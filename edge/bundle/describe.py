"""Describe what a bundle holds, for people and for scripts. This needs none of the desk's libraries."""

from typing import Any

from feedercast.edge.bundle.bundle import ABOUT_TEXTS, Bundle
from feedercast.edge.events import Event
from feedercast.edge.times import iso


def headline(bundle: Bundle) -> str:
    history = (
        "cold" if bundle.history_end is None else f"{bundle.about['readings']:,} readings to {iso(bundle.history_end)}"
    )
    weather = ", ".join((*(bundle.weather or ["no weather"]), *bundle.known))
    size = f"{len(bundle.data) / 1000:,.0f} kB"
    return f"site {bundle.site}, {bundle.method}, {bundle.step // 60} min, {bundle.unit}; {history}; {weather}; {size}"


def facts_of(bundle: Bundle) -> dict[str, Any]:
    model = bundle.model
    banks = zip(bundle.bank_names, model.banks, model.places, strict=True)
    return {
        **{key: bundle.about[key] for key in ABOUT_TEXTS},
        **{key: bundle.about.get(key) for key in ("country", "subdivision")},
        "latitude": bundle.latitude,
        "longitude": bundle.longitude,
        "step_minutes": bundle.step // 60,
        "weather": list(bundle.weather),
        "known": list(bundle.known),
        "horizon_hours": bundle.horizon_hours - 1,  # the last is for a day of 25 hours
        "events": list(map(event_facts, bundle.events)),
        "history_start": bundle.about.get("history_start"),
        "history_end": None if bundle.history_end is None else iso(bundle.history_end),
        **{key: bundle.about.get(key) for key in ("readings", "excluded", "software")},
        "format_version": bundle.format_version,
        "digest": bundle.digest,
        "bytes": len(bundle.data),
        "banks": [
            {"name": name, "rules": int(bank["rules"]), "inputs": int(place["width"])} for name, bank, place in banks
        ],
    }


def event_facts(event: Event) -> dict[str, Any]:
    stated = {"add": event.add, "share": event.share}
    span = {"name": event.name, "from": iso(event.start), "to": iso(event.end)}
    return span | {key: change for key, change in stated.items() if change}


def lines_of(facts: dict[str, Any]) -> list[str]:
    """Lay the facts out as aligned text, without those that are empty."""
    lines = []
    for key, value in facts.items():
        items = value if isinstance(value, list) else [value]
        for index, item in enumerate(item for item in items if item is not None):
            text = ", ".join(f"{k} {v}" for k, v in item.items()) if isinstance(item, dict) else plain(item)
            lines.append(f"{'' if index else key.replace('_', ' '):<16}{text}")
    return lines


def plain(value: object) -> str:
    return str(float(f"{value:.7g}") if isinstance(value, float) else value)
