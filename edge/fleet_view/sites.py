"""Show one site: its state, its figures, and its verdict as far as that still holds."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from feedercast.edge.config import SiteConfig
from feedercast.edge.congestion.listing import Question, state_of, why_not_judged, window_rows
from feedercast.edge.errors import DataError, FeedercastError
from feedercast.edge.forecasting.distribution import WARNING_CHANCE
from feedercast.edge.messages.codec import Json, encoded
from feedercast.edge.messages.recent import MeanErrors, RecentReadings
from feedercast.edge.messages.status import RunningStatus, Status, decode_status
from feedercast.edge.messages.verdict import CLEAR, CONGESTED, NO_LIMIT, NOT_JUDGED, WATCH, Verdict
from feedercast.edge.messages.verdict import STATES as VERDICTS
from feedercast.edge.times import iso

DOWN = ("failed", "offline", "unheard", "stale")  # the states without a current forecast, worst first
STATES = (*DOWN, "degraded", "ok")
READERS: dict[str, Callable[[bytes], Any]] = {
    "status": decode_status,
    "forecast": partial(Verdict.decode, field="verdict"),
    "recent": RecentReadings.decode,
    "tomorrow": partial(Verdict.decode, field="verdict"),
}
LEAVES = tuple(READERS)  # the last levels of a site's topics
COMING = Question(first_day=None)


class ViewContext(NamedTuple):
    """This is what the view knows beyond a site's own messages."""

    now: int
    offline: set[str]  # daemons
    catching_up: set[str]  # daemons that have connected, and not yet judged their sites again
    trouble: str | None  # why the view does not hear the broker
    takes_commands: bool  # then any site may be sent a limit


class SiteMessages:
    """Hold the last message on each of a site's topics. One is parsed only when it is asked for, and only once."""

    def __init__(self) -> None:
        self.payloads: dict[str, bytes] = {}  # by leaf
        self._read: dict[str, tuple[bytes, Any]] = {}

    def get(self, leaf: str, faults: dict[str, str]) -> Any:
        """Return the message, or None if there is none or it cannot be read. `faults` then gains the reason."""
        if (payload := self.payloads.get(leaf)) is None:
            return None
        if (known := self._read.get(leaf)) is None or known[0] is not payload:
            try:
                known = payload, READERS[leaf](payload)
            except DataError as error:
                known = payload, f"its {leaf} message cannot be read: {error}"
            self._read[leaf] = known
        if isinstance(known[1], str):
            faults[f"{leaf} message"] = known[1]
            return None
        return known[1]

    def documents(self) -> Json:
        """Return the messages that are JSON objects, by leaf."""
        found = {}
        for leaf, payload in self.payloads.copy().items():
            try:
                encoded(document := dict(json.loads(payload)))
            except (ValueError, TypeError, RecursionError):
                continue
            found[leaf] = document
        return found


@dataclass
class SiteView:
    site: str
    messages: SiteMessages
    settings: SiteConfig | None  # None for a site that the list lacks
    context: ViewContext

    def __post_init__(self) -> None:
        self._faults: dict[str, str] = {}
        self._status: Status | None = self.messages.get("status", self._faults)
        self._verdict: Verdict | None = self.messages.get("forecast", self._faults)
        self._replays = self._status is not None and self._status.clock == "readings"
        self._own_time = self._verdict.issued if self._replays and self._verdict else self.context.now
        self._state, self._why_down = self._judge_state()

    def verdict(self, question: Question) -> Verdict | str:
        """Return the verdict on the days that are asked for, or why there is none.

        Today and tomorrow are those of the wall clock, so a replay answers only for its own dates.
        """
        verdict = self.messages.get("tomorrow", self._faults) if question.at_gate else self._verdict
        if not isinstance(verdict, Verdict):
            no_gate = "the broker has no `tomorrow` of it: give it a `gate`, and wait for that"
            return self._faults.get("tomorrow message", no_gate) if question.at_gate else self._why_down or ""
        if self.settings and self.settings.limit_schedule and not verdict.has_limits:
            verdict = replace(verdict, has_limits=True)
        now = self._own_time if question.first_day is None else self.context.now
        try:
            withdrawal = self._outdated(verdict, question) if question.at_gate else self._withdrawal(verdict)
            answer = question.answered_by(verdict, now, self._cure(question, verdict, withdrawal))
        except (FeedercastError, ValueError) as error:
            return f"its verdict cannot be used: {error!s:.200}"
        may_have_limits = answer.has_limits or self.context.takes_commands
        return answer.withdrawn(withdrawal) if withdrawal and may_have_limits else answer

    def row(self) -> Json:
        status, settings, verdict = self._status, self.settings, self.verdict(COMING)
        recent: RecentReadings | None = self.messages.get("recent", self._faults)
        own = {self._state: self._why_down} if self._why_down and self._state != "failed" else {}
        problems = {**own, **(status.problems if status else {}), **self._faults}
        if settings is None and self._state in DOWN:
            problems["list"] = "it is not in the site list: if it is gone for good, clear its retained messages"
        return {
            "site": self.site,
            "state": "degraded" if self._state == "ok" and self._faults else self._state,
            "problems": problems,
            "part": settings.part if settings else None,
            "daemon": status.daemon if status else None,
            "version": status.version if status else None,
            "timezone": self._verdict.timezone if self._verdict else settings.timezone if settings else None,
            "replays": self._replays,
            **self._inputs(),
            "steps": [step.to_json() for step in status.steps] if isinstance(status, RunningStatus) else [],
            **_coming(verdict),
            "error": _errors(recent.error) if recent and recent.error else None,
        }

    def _judge_state(self) -> tuple[str, str | None]:
        """Return the state, and why the site is down if it is."""
        status, verdict = self._status, self._verdict
        if status is None:
            return "unheard", "the broker has no status of it: start its daemon, or see the broker's access list"
        if status.daemon in self.context.offline:
            return "offline", f"its daemon, {status.daemon}, has stopped or lost the broker"
        if status.state == "failed":
            return "failed", "; ".join(status.problems.values()) or "it could not start"
        if verdict is None:
            return "stale", self._faults.get(
                "forecast message", "the broker has no forecast of it: see its daemon's log"
            )
        if staleness := verdict.staleness(self._own_time):
            return "stale", staleness
        return status.state, None

    def _withdrawal(self, verdict: Verdict) -> str | None:
        """Say why the daemon's last verdict may no longer hold, if so."""
        listed = self.settings.limit_schedule if self.settings else None
        if self.context.trouble or self._why_down or self._status is None:
            return self.context.trouble or self._why_down
        if self._status.daemon in self.context.catching_up:
            return f"its daemon, {self._status.daemon}, has just connected, and is reading what it has missed"
        if listed and listed.listed_digest != verdict.listed_limits:
            return "its daemon has other limits than this site list: give both the same list"
        return self._status.problems.get("fault")

    def _cure(self, question: Question, verdict: Verdict, withdrawal: str | None) -> str:
        """Say how to get a verdict that reaches further."""
        if self._replays:
            return f"it is a replay that stands at {iso(verdict.issued)}, so name its day with --day"
        return "wait for its `gate`" if question.at_gate else "see its daemon" if withdrawal else "raise its `hours`"

    def _outdated(self, verdict: Verdict, question: Question) -> str | None:
        """The gate's list stays as it was issued, but calls a day clear only while the current list does."""
        differs = self.settings and self.settings.limit_schedule.listed_digest != verdict.listed_limits
        if differs or (isinstance(self._status, RunningStatus) and self._status.tomorrow_outdated):
            return "a limit has changed since the gate: see the current list, or send `revise_tomorrow`"
        if verdict.state in (CLEAR, NO_LIMIT):
            now = self.verdict(Question(date.fromisoformat(verdict.days[0].day), confidence=question.confidence))
            if (state := state_of(now)) != verdict.state:
                then = "was clear" if verdict.state == CLEAR else "had no limit"
                return f"it {then} at the gate, but is now {state}: see the current list"
        return None

    def _inputs(self) -> Json:
        """Describe the forecast's inputs. A reading's age counts from the end of its slot."""
        status, verdict, now = self._status, self._verdict, self._own_time
        if verdict is None or not isinstance(status, RunningStatus):
            lacking = dict.fromkeys(("issued", "fallback", "reading_age_s", "weather_age_s"))
            return lacking | {"unit": verdict and verdict.unit, "reasons": (), "tomorrow_outdated": False}
        last_reading = status.last_reading and status.last_reading + 60 * verdict.step_minutes
        return {
            "unit": verdict.unit,
            "issued": iso(verdict.issued),
            "fallback": status.fallback,
            "reading_age_s": last_reading and max(0, now - last_reading),
            "weather_age_s": status.last_weather and max(0, now - status.last_weather),
            "reasons": status.reasons,
            "tomorrow_outdated": status.tomorrow_outdated,
        }


def urgency(row: Mapping[str, Any]) -> tuple[Any, ...]:
    """Rank the worst first: sites that are down, then by verdict and state, then by the nearness of a limit."""
    state, peak, error = row["state"], row["peak"] or {}, row["error"] or {}
    return (
        DOWN.index(state) if state in DOWN else len(DOWN),
        VERDICTS.index(row["verdict"]) if row["verdict"] in (CONGESTED, WATCH, NOT_JUDGED) else len(VERDICTS),
        state == "ok",
        *(-(figure or 0) for figure in (peak.get("chance"), peak.get("share"), error.get("share"))),
        row["site"],
    )


def _coming(verdict: Verdict | str) -> Json:
    """Describe the verdict on all the days to come, and their peak that is nearest to its limit."""
    days = () if isinstance(verdict, str) else verdict.days
    state = state_of(verdict)
    peak, chance = (None, None) if isinstance(verdict, str) else (verdict.peak, verdict.chance)
    return {
        "verdict": state,
        "congested": state in (CONGESTED, WATCH),
        "overloaded": any(day.overloaded for day in days),
        "days": {day.day: day.state for day in days},
        "warnings": list(dict.fromkeys(text for day in days for text in day.warnings)),
        "not_judged": why_not_judged(verdict) or None,
        "peak": peak
        and peak.to_json() | {"share": peak.share, "chance": chance, "warning": (chance or 0) >= WARNING_CHANCE},
        "headroom": None if isinstance(verdict, str) else verdict.headroom,
        "heat": None if isinstance(verdict, str) else _heat(verdict),
        "windows": [] if isinstance(verdict, str) else window_rows(verdict),
    }


def _heat(verdict: Verdict) -> Json | None:
    """Describe the transformer as it is now, and on the hottest of the days to come."""
    days = [{"day": day.day, **day.heat.to_json()} for day in verdict.days if day.heat]
    return verdict.heat.to_json() | max(days, key=lambda day: day["q90"]) if verdict.heat and days else None


def _errors(error: MeanErrors) -> Json:
    has_share = error.last_week and abs(error.forecast) < 1e9 * error.last_week
    return error.to_json() | {"share": round(error.forecast / (error.last_week or 1), 4) if has_share else None}
