"""Write the sites' statuses, and the figures of the fleet view, in Prometheus's text format."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from feedercast import __version__
from feedercast.edge.messages.status import Status

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
STATES = ("ok", "degraded", "failed")
TIMES = {"origin": "The slot that the last forecast was made from.", "last_reading": "The last slot with a reading."}
COUNTERS = {
    "samples": "New meter samples.",
    "repeated": "Samples that were known already.",
    "missing": "Samples that held no number.",
    "undated": "Samples of unknown age.",
    "refused": "Messages and stamps that were refused.",
    "weather": "Weather messages.",
    "forecasts": "Forecasts made.",
    "faults": "Faults in the software.",
}

# Each figure has its meaning, and its path in a site's row of the fleet view.
FIGURES = {
    "reading_age_seconds": ("Since the end of the last slot with a reading.", "reading_age_s"),
    "weather_age_seconds": ("Since the last weather was issued.", "weather_age_s"),
    "congested": ("1 while the site is congested or to watch. 0 does not mean clear: see site_verdict.", "congested"),
    "peak": ("The coming peak, in the site's unit, on the side that is nearest to its limit.", "peak.load"),
    "peak_limit": ("The limit at that peak.", "peak.limit"),
    "peak_limit_ratio": ("That peak over its limit.", "peak.share"),
    "limit_chance": ("The chance of passing the limit on that side.", "peak.chance"),
    "error": ("The mean absolute error of the past week's forecasts, in the site's unit.", "error.forecast"),
    "baseline_error": ("That of the load at the same time a week before.", "error.last_week"),
    "error_ratio": ("The error over the baseline's.", "error.share"),
    "hot_spot_celsius": ("The transformer's hot spot now.", "heat.hot_spot"),
    "top_oil_celsius": ("Its top oil now.", "heat.top_oil"),
    "hot_spot_limit_celsius": ("The limit of its hot spot.", "heat.hot_spot_limit"),
    "hot_spot_peak_celsius": ("The median of its highest hot spot on the hottest coming day.", "heat.q50"),
    "hot_spot_chance": ("The chance that its hot spot passes the limit on that day.", "heat.chance"),
    "aged_hours": ("The life that its insulation has used, in hours at the rated temperature.", "heat.aged_hours"),
}

Sample = tuple[dict[str, str], float]  # labels and value


def metrics(statuses: list[Status], connected: bool, durable: bool, rows: Sequence[dict[str, Any]] = ()) -> str:
    """Return a daemon's own metrics."""
    return "".join([*_families([status.to_json() for status in statuses], connected, durable), *_figures(rows)])


def fleet_metrics(view: dict[str, Any]) -> str:
    """Return the metrics of `status --serve`, which also knows the sites and daemons that are gone."""
    rows, connected = view["sites"], view["broker"]["trouble"] is None
    states = (({"site": row["site"], "state": row["state"]}, 1) for row in rows)
    daemons = (({"daemon": daemon["name"]}, daemon["online"]) for daemon in view["daemons"])
    families = (
        _family("broker_connected", "1 while the broker is connected.", [({}, connected)]),
        _family("daemon_online", "0 for a daemon that has stopped or lost the broker.", daemons),
        _family("site_state", "1 for the site's state.", states),
        _problems(rows),
    )
    return "".join([*families, *_figures(rows)])


def _figures(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    verdicts = (({"site": row["site"], "verdict": row["verdict"]}, 1) for row in rows)
    yield _family("site_verdict", "1 for the verdict on the site's worst coming day.", verdicts)
    headrooms = (
        ({"site": row["site"], "side": side}, load) for row in rows for side, load in (row["headroom"] or {}).items()
    )
    yield _family("site_headroom", "The further load that the site can take in this slot, in its unit.", headrooms)
    for name, (meaning, path) in FIGURES.items():
        part, _, key = path.rpartition(".")
        samples = []
        for row in rows:
            if (figures := row[part] if part else row) and figures[key] is not None:
                side = {"side": figures["side"]} if "side" in figures else {}
                samples.append(({"site": row["site"], **side}, figures[key]))
        yield _family(f"site_{name}", meaning, samples)


def _problems(sites: list[dict[str, Any]]) -> str:
    kinds = (({"site": site["site"], "kind": kind}, 1) for site in sites for kind in site["problems"])
    return _family("site_problem", "1 for each kind of problem in the site's status.", kinds)


def _families(statuses: list[dict[str, Any]], connected: bool, durable: bool) -> Iterator[str]:
    sites = [({"site": status["site"]}, status) for status in statuses]
    states = Counter(status["state"] for status in statuses)
    yield _family("build_info", "The software's version.", [({"version": __version__}, 1)])
    yield _family("broker_connected", "1 while the broker is connected.", [({}, connected)])
    yield _family("record_durable", "0 while the record is in memory only.", [({}, durable)])
    yield _family("sites", "Sites by state.", [({"state": state}, states[state]) for state in STATES])
    yield _problems(statuses)
    yield _family(
        "site_fallback",
        "1 for the step that the last forecast stands on.",
        (({**site, "step": status["fallback"]}, 1) for site, status in sites if status.get("fallback")),
    )
    for key, meaning in TIMES.items():
        times = ((site, datetime.fromisoformat(status[key]).timestamp()) for site, status in sites if status.get(key))
        yield _family(f"site_{key}_timestamp_seconds", meaning, times)
    for key, meaning in COUNTERS.items():
        counts = ((site, status["counts"][key]) for site, status in sites if "counts" in status)
        yield _family(f"site_{key}_total", meaning, counts, "counter")


def _family(name: str, meaning: str, samples: Iterable[Sample], kind: str = "gauge") -> str:
    name = f"feedercast_{name}"
    lines = (f"{name}{_labels(labels)} {value:.15g}\n" for labels, value in samples)
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{''.join(lines)}"


def _labels(labels: dict[str, str]) -> str:
    pairs = ",".join(f'{name}="{value.translate(ESCAPES)}"' for name, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""
