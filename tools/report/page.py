"""Render the report as one HTML page that holds its own style, script and data."""

import base64
import hashlib
from importlib.resources import files

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from feedercast import __version__
from feedercast.edge.congestion.listing import window_rows
from feedercast.edge.messages.verdict import Verdict
from feedercast.tools.report import breakdown, charts
from feedercast.tools.report.congestion import congestion_review
from feedercast.tools.report.days import day_errors
from feedercast.tools.report.evidence import Evidence
from feedercast.tools.report.summary import FleetSummary, Summary
from feedercast.tools.wording import amounts

WORST_DAYS = 6
FALLBACKS = {
    "no-weather": "lacked weather",
    "no-readings": "lacked recent readings",
    "profile": "fell back to the weekly profile",
}
TEMPLATES = files("feedercast.tools.report")


def render(fleet: FleetSummary) -> str:
    """Render one site's page, or for several a ranking that leads to their pages."""
    scripts = [get_plotlyjs(), read("page.js")]
    template = environment().get_template("page.html")
    return template.render(
        size=len(fleet),
        ranking=fleet.ranking,
        failures=fleet.failures,
        pages=[site_page(summary, site) for summary, site in fleet.detailed],
        style=read("page.css"),
        scripts=scripts,
        script_hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
        version=__version__,
    )


def site_page(summary: Summary, site: Evidence) -> dict[str, object]:
    """Gather what site.html shows. A part that the evidence cannot fill is None."""
    fallbacks = site.table.drop_duplicates("origin").get("fallback", pd.Series()).value_counts()
    has_history = bool(site.load.count() or len(site.table))
    return {
        "site": site,
        "summary": summary,
        "latest": latest_part(site) if len(site.table) else None,
        "history": charts.history_chart(site) if has_history else None,
        "history_start": amounts.local(charts.history_start(site), site.timezone) if len(site.history) else None,
        "congestion": congestion_review(site),
        "verdict": verdict_part(site, site.verdict) if site.verdict and site.verdict.has_limits else None,
        "unscored": unscored(site),
        "accuracy": accuracy_part(site) if summary.scores else None,
        "weights": charts.weights_chart(site) if site.weights is not None and site.weights.shape[1] > 1 else None,
        "fallbacks": {text: int(fallbacks[name]) for name, text in FALLBACKS.items() if name in fallbacks},
    }


def verdict_part(site: Evidence, verdict: Verdict) -> dict[str, object]:
    def local(seconds: int) -> pd.Timestamp:
        return amounts.local(pd.Timestamp(seconds, unit="s", tz="UTC"), site.timezone)

    rows = iter(window_rows(verdict))
    days = [
        (pd.Timestamp(day.day), day, [(local(each.start), local(each.end), next(rows)) for each in day.windows])
        for day in verdict.days
    ]
    return {"issued": local(verdict.issued), "days": days}


def latest_part(site: Evidence) -> dict[str, object]:
    last = site.latest_days[-1]
    fallback = FALLBACKS.get(last["fallback"].iloc[0]) if "fallback" in last else None
    return {"fallback": fallback, "chart": charts.latest_chart(site)}


def unscored(site: Evidence) -> dict[str, int]:
    """Count the forecast slots that are left out of the scores, by the reason."""
    slots = site.table.drop_duplicates("time")
    measured = slots.dropna(subset="actual")
    to_come = int((~site.is_over(slots["time"])).sum())
    counts = {
        "still to come": to_come,
        "without a reading": len(slots) - len(measured) - to_come,
        "without a baseline": int(measured["naive"].isna().sum()),
        "with a spike in the load or the baseline": measured["naive"].count() - site.scored["time"].nunique(),
    }
    return {why: count for why, count in counts.items() if count}


def accuracy_part(site: Evidence) -> dict[str, object]:
    rows = site.scored
    months = breakdown.by_month(rows)
    worst = breakdown.worst_days(rows, WORST_DAYS)
    return {
        "scores": breakdown.scores_by_kind(rows),
        "days": day_errors(site),
        "by_lead": charts.error_chart(breakdown.by_lead(rows), {"ticksuffix": " h", "dtick": 6}),
        "by_hour": charts.error_chart(breakdown.by_hour(rows), {"tickformat": "02d", "ticksuffix": ":00", "dtick": 6}),
        "by_month": charts.error_chart(months, charts.month_axis(pd.DatetimeIndex(months.index)), "bar"),
        "coverage": breakdown.coverage(rows).mean().to_dict(),
        "promised": breakdown.PROMISED,
        "coverage_chart": charts.coverage_chart(rows),
        "worst_days": [(day, worst.loc[day], charts.day_chart(site, day)) for day in worst.index],
    }


def environment() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(read),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {write.__name__: write for write in amounts.FILTERS}
    return templates


def read(name: str) -> str:
    return (TEMPLATES / name).read_text(encoding="utf-8")
