"""The congestion list has the verdicts of many sites on the same days, with their windows ranked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from feedercast.edge.congestion.windows import at_confidence, unlisted_risks
from feedercast.edge.errors import ConfigError
from feedercast.edge.messages.codec import Json
from feedercast.edge.messages.verdict import CLEAR, NO_LIMIT, NOT_JUDGED, Verdict
from feedercast.edge.times import iso, zone_named
from feedercast.edge.units import load_unit
from feedercast.kernels.codes import DAY, HOUR

WITHOUT_A_LIMIT = "it has no limit on those days"
REPLACED_AT_GATE = "has given way to the next gate's list: see the current list, or the `report` of the record"

Verdicts = Mapping[str, Verdict | str]  # by site: its verdict, or why it has none


@dataclass(frozen=True)
class Question:
    """A question says which list is wanted. The days are each site's own."""

    first_day: date | int | None = 1  # a date, or so many days from today; None for all that is still to come
    days: int = 1
    confidence: float | None = None  # None for each site's own
    at_gate: bool = False  # the list that was issued at the gate, in place of the current one

    def dates(self, timezone: str, now: float) -> list[date]:
        first = self.first_day
        if not isinstance(first, date):
            first = datetime.fromtimestamp(now, zone_named(timezone)).date() + timedelta(first or 0)
        return [first + timedelta(day) for day in range(2 if self.first_day is None else self.days)]

    def answered_by(self, verdict: Verdict, now: float, cure: str) -> Verdict:
        """Return the part of a verdict that was asked for. `cure` says how to get one that reaches further."""
        dates = {each.isoformat() for each in self.dates(verdict.timezone, now)}
        if self.first_day is None:
            dates |= {day.day for day in verdict.days if day.day > min(dates)}
        # Days that are over are left out, unless no other was asked for.
        dates = {each for each in dates if verdict.days and each >= verdict.days[0].day} or dates
        days, past = [], REPLACED_AT_GATE if self.at_gate else "is over"
        for day in verdict.of_days(sorted(dates), cure, past).days:
            if self.confidence and self.confidence != verdict.confidence:
                warnings = dict.fromkeys(day.warnings + unlisted_risks(day.risks, day.windows, self.confidence))
                windows = tuple(at_confidence(each, self.confidence) for each in day.windows)
                day = replace(day, windows=windows, warnings=tuple(warnings))
            to_come = tuple(each for each in day.windows if self.first_day is not None or each.end > now)
            days.append(replace(day, windows=to_come))
        peak = verdict.peak if verdict.peak and now < verdict.peak.time + DAY else None
        return replace(verdict, days=tuple(days), peak=peak, confidence=self.confidence or verdict.confidence)


def first_day_named(text: str, flag: str) -> date | int | None:
    """Parse the `first_day` of a question, as a user writes it."""
    named = {"today": 0, "tomorrow": 1, "all": None}
    try:
        day = named[text] if text in named else date.fromisoformat(text)
    except ValueError:
        raise ConfigError(f"{flag} {text:.40}: write a date as 2024-03-01, or today, tomorrow or all") from None
    if isinstance(day, date) and not 1970 < day.year < 9999:
        raise ConfigError(f"{flag} {text}: check the year")
    return day


def congestion_list(verdicts: Verdicts, *, at_gate: bool = False) -> Json:
    """Each site is in `windows`, `watch`, `not_judged` or `clear`. One that is not judged may be in another too."""
    ordered = dict(sorted(verdicts.items()))
    known = {site: each for site, each in ordered.items() if isinstance(each, Verdict)}
    dates = [day.day for each in known.values() for day in each.days]
    warnings = {site: text for site, each in known.items() if (text := _joined(day.warnings for day in each.days))}
    return {
        "list": "gate" if at_gate else "current",
        "from": min(dates, default=None),
        "to": max(dates, default=None),
        "verdicts": {site: state_of(each) for site, each in ordered.items()},
        "windows": sorted((row for each in known.values() for row in window_rows(each)), key=severity),
        "warnings": warnings,
        "watch": {
            site: known[site].chance or 0.0 for site in warnings if not any(day.windows for day in known[site].days)
        },
        "not_judged": {site: text for site, each in ordered.items() if (text := why_not_judged(each))},
        "doubts": {site: text for site, each in known.items() if (text := _joined(day.doubts for day in each.days))},
        "clear": [site for site, each in known.items() if each.state == CLEAR],
    }


def state_of(verdict: Verdict | str) -> str:
    if isinstance(verdict, str):
        return NO_LIMIT if verdict == WITHOUT_A_LIMIT else NOT_JUDGED
    return verdict.state


def why_not_judged(verdict: Verdict | str) -> str:
    """Say why a site was not judged. The text is empty if all of its days were."""
    if isinstance(verdict, str):
        return verdict
    return WITHOUT_A_LIMIT if verdict.state == NO_LIMIT else _joined(day.not_judged for day in verdict.days)


def window_rows(verdict: Verdict) -> list[Json]:
    """Return a row for each window, with all that a reader needs to buy by it."""
    about = {name: getattr(verdict, name) for name in ("site", "unit", "timezone", "step_minutes")}
    rows, hours = [], 60 * verdict.step_minutes / HOUR
    for window in (window for day in verdict.days for window in day.windows):
        row = {name: value for name, value in window.to_json().items() if name != "excess"}
        energies = {f"{name}_energy": float(f"{sum(row[name]) * hours:.7g}") for name in ("need", "booked", "buy")}
        rows.append(about | row | energies | {"buy_peak": max(window.buy, default=0), "origin": iso(verdict.origin)})
    return rows


def severity(window: Json) -> tuple[float, float, str, str]:
    """Rank the most expected energy beyond the limit first, whether it is in kWh or MWh."""
    unit = load_unit(window["unit"])
    return -window["energy_over"] * (unit.size if unit else 1.0), -window["chance"], window["start"], window["site"]


def _joined(by_day: Iterable[tuple[str, ...]]) -> str:
    return "; ".join(dict.fromkeys(text for texts in by_day for text in texts))
