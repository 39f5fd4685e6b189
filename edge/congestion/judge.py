"""The judge makes every verdict: the daemon's, the desk's and a backtest's.

A day is clear only if the forecast covers all of it, stands on recent readings that were believed, and keeps inside the
limits in force. Otherwise the day has its windows, is to watch, or is not judged. A doubt never hides a window.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.congestion.heat import HeatForecast
from feedercast.edge.congestion.limits import SIDES, LimitSchedule
from feedercast.edge.congestion.peak import peak_of
from feedercast.edge.congestion.room import headroom, risk_with, with_heat
from feedercast.edge.congestion.what_if import WhatIf, what_ifs
from feedercast.edge.congestion.windows import SLOT_CHANCE, unlisted_risks, windows_of
from feedercast.edge.forecasting.distribution import SIGNS, WARNING_CHANCE, Distribution, is_level
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.messages.verdict import DayRisk, DayVerdict, Side, Verdict, Window
from feedercast.edge.times import date_text
from feedercast.edge.wording import amount_text
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Reals

LOOK_BACK = DAY  # a measured overload counts for this long

Alternative = tuple[WhatIf, HeatForecast | None]


class Terms(NamedTuple):
    """These are the limits, the confidence and the dispatch that the operator has in force."""

    limits: LimitSchedule
    confidence: float
    dispatch: Reals | None  # what is booked for each slot of the forecast
    heat: HeatForecast | None = None  # the limits' transformer, over the same forecast and under the same terms


class Grounds(NamedTuple):
    """These are the readings and faults behind a forecast, which it does not carry itself."""

    readings: Sequence[tuple[int, float]]  # within LOOK_BACK, believed or not; those inside every limit may be left out
    last_reading: int | None
    faults: tuple[str, ...] = ()  # these keep readings, limits, events or plans from the forecast
    peak: float = 0.0  # the largest reading, where the site may have outgrown its bundle's
    may_lack_limits: bool = False  # through those faults, which then count also for a day that seems to have none


class Overload(NamedTuple):
    """This sums up the readings of one side that were beyond their limit."""

    side: Side
    highest: float
    last_time: int
    lasts: bool  # no later reading shows that the load has come back
    is_lone: bool  # it was one reading, and the load has come back
    text: str


def judge(
    bundle: Bundle, forecast: Forecast, terms: Terms, grounds: Grounds, issued: int, ahead: Forecast | None = None
) -> Verdict:
    """Judge each local day of a forecast. A last day that it covers in part counts only if that is at risk.

    `ahead` is the start of the forecast, whose peak is told if no day has the chance of a warning.
    """
    step, origin, slots, schedule = bundle.step, forecast.origin, len(forecast.load), terms.limits
    limits, dispatch, heat = schedule.by_slot(bundle, forecast.times), terms.dispatch, terms.heat
    assert (heat is None) == (schedule.transformer is None), "a transformer is judged by its heat"
    cannot_judge = (*forecast.problems, *grounds.faults, *filter(None, [schedule.doubt(bundle, grounds.peak)]))
    alternatives = _alternatives(bundle, forecast, limits, heat) if forecast.steps or forecast.planned_effects else []
    overloads = _overloads(bundle, schedule, grounds) + (_overheats(bundle, heat) if heat else [])
    days, first = [], 0
    at_risk: list[tuple[float, Distribution, int, Side | None]] = [(0.0, (ahead or forecast).distribution, 0, None)]
    while first < slots:
        number, start = bundle.local_day(origin + first * step), origin + first * step
        stop = (bundle.next_day_start(start) - origin) // step
        own = _within(limits, slice(first, stop))
        part, booked = forecast.distribution[first:stop], None if dispatch is None else dispatch[first:stop]
        day = judge_day(date_text(number), part, start, own, booked, terms.confidence, heat and heat[first:stop])
        at_risk += [(risk.chance, part, first, risk.side) for risk in day.risks if risk.chance >= WARNING_CHANCE]
        if alternatives:
            day = _with_alternatives(day, alternatives, slice(first, stop), own, terms)
        cut_short = (f"its forecast ends at {bundle.local_text(origin + slots * step)}",) if stop > slots else ()
        if overloads or cut_short or cannot_judge or forecast.transfer_doubts or forecast.fallback != "none":
            recent = [each for each in overloads if _bears_on(each, own, bundle.day_start(number), is_today=not first)]
            untaken = forecast.doubts_of_transfers(start, origin + stop * step)
            needs_verdict = own or grounds.may_lack_limits
            day = replace(
                day,
                overloaded=not first and any(each.lasts for each in recent),
                warnings=(*(each.text for each in recent), *day.warnings),
                not_judged=tuple(dict.fromkeys((*cannot_judge, *untaken, *cut_short))) if needs_verdict else (),
                doubts=forecast.between(start, origin + stop * step).lacking + day.doubts,
            )
        if not cut_short or day.windows or day.warnings:
            days.append(day)
        first = stop
    _, part, first, side = max(at_risk, key=lambda each: each[0])
    own = _within({side: limits[side]} if side else limits, slice(first, first + len(part.knots)))
    about = (bundle.site, bundle.unit, bundle.timezone, step // 60, issued, origin, terms.confidence)
    if heat:
        allowed = heat[first : first + len(part.knots)].allowed
        own = {name: np.minimum(values, allowed) for name, values in own.items()}
    peak = peak_of(part, origin + first * step, own)
    spare = None if days and days[0].not_judged else _headroom_now(forecast, limits, terms)
    return Verdict(*about, bool(schedule), schedule.listed_digest, tuple(days), peak, spare, heat.now if heat else None)


def judge_day(
    date: str,
    distribution: Distribution,
    start: int,
    limits: Mapping[str, Reals],
    dispatch: Reals | None,
    confidence: float,
    heat: HeatForecast | None = None,
) -> DayVerdict:
    """Judge one day by its distribution alone. Its first slot is at `start`.

    The forecast is of the load without any dispatch. So booked relief leaves a window standing, with less to buy.
    """
    risks, windows = [], []
    for side in (side for side in SIDES if side in limits):
        load, limit = with_heat(distribution, side, limits[side], heat)
        risk = risk_with(load, limit, side, dispatch)
        risks.append(
            DayRisk(side, float(limit[limit.argmin()]), round(risk.any_time, 3), float(f"{risk.energy_over:.7g}"))
        )
        if risk.warning:
            booked = np.zeros(len(limit)) if dispatch is None else SIGNS[side] * dispatch
            own = windows_of(load, start, side, risk, limit, booked, confidence)
            windows += [_with_cause(window, limits[side], heat) for window in own] if heat else own
    day = DayVerdict(date, tuple(risks), tuple(windows), warnings=unlisted_risks(risks, windows, confidence))
    return replace(day, doubts=heat.doubts, heat=heat.summary()) if heat else day


def _within(limits: Mapping[str, Reals], slots: slice) -> dict[str, Reals]:
    """Cut the limits to those slots, and leave out a side that has none there."""
    parts = {side: values[slots] for side, values in limits.items()}
    return {side: part for side, part in parts.items() if part[0] < np.inf or not is_level(part)}


def _with_cause(window: Window, limits: Reals, heat: HeatForecast) -> Window:
    slots = slice((window.start - heat.origin) // heat.step, (window.end - heat.origin) // heat.step)
    allowed = replace(heat[slots], confidence=1 - SLOT_CHANCE).allowed
    return replace(window, cause="heat") if (allowed < limits[slots]).any() else window


def _headroom_now(forecast: Forecast, limits: Mapping[str, Reals], terms: Terms) -> dict[str, float] | None:
    now, heat = forecast.distribution[:1], terms.heat and terms.heat[:1]
    dispatch = None if terms.dispatch is None else terms.dispatch[:1]
    found = {side: headroom(now, side, each[:1], dispatch, terms.confidence, heat)[0] for side, each in limits.items()}
    return {side: float(f"{load:.6g}") for side, load in found.items() if load < np.inf} or None


def _alternatives(
    bundle: Bundle, forecast: Forecast, limits: Mapping[str, Reals], heat: HeatForecast | None
) -> list[Alternative]:
    """List the what-if loads that reach further towards a limit than the forecast does."""
    found = (each for each in what_ifs(bundle, forecast) if limits.keys() & each.sides)
    return [(each, heat and heat.over(each.forecast)) for each in found]


def _with_alternatives(
    day: DayVerdict, alternatives: list[Alternative], slots: slice, limits: Mapping[str, Reals], terms: Terms
) -> DayVerdict:
    """Warn of the first that would pass a limit which the forecast itself keeps."""
    booked = None if terms.dispatch is None else terms.dispatch[slots]
    for (text, sides, forecast), heat in alternatives:
        open_limits = {side: limits[side] for side in sides if side in limits and side not in _sides_at_risk(day)}
        part, start = forecast.distribution[slots], forecast.origin + slots.start * forecast.step
        other = judge_day(day.day, part, start, open_limits, booked, terms.confidence, heat and heat[slots])
        if passed := _sides_at_risk(other):
            return replace(day, warnings=(*day.warnings, f"{text} would pass the {' and the '.join(passed)} limit"))
    return day


def _sides_at_risk(day: DayVerdict) -> list[Side]:
    with_windows = {window.side for window in day.windows}
    return [risk.side for risk in day.risks if risk.chance >= WARNING_CHANCE or risk.side in with_windows]


def _overloads(bundle: Bundle, limits: LimitSchedule, grounds: Grounds) -> list[Overload]:
    if not grounds.readings:
        return []
    times, loads = map(np.array, zip(*grounds.readings, strict=True))
    found, by_side = [], limits.by_slot(bundle, times)
    for side in (side for side in SIDES if side in by_side):
        sizes = SIGNS[side] * loads
        if len(over := np.flatnonzero(sizes > by_side[side])):
            worst, last_time = over[sizes[over].argmax()], int(times[over[-1]])
            size, limit = (f"{amount_text(values[worst])} {bundle.unit}" for values in (sizes, by_side[side]))
            text = f"it read {size} at {bundle.local_text(times[worst])}, over its {side} limit of {limit}"
            lasts = last_time >= (grounds.last_reading or 0)
            found.append(Overload(side, float(sizes[worst]), last_time, lasts, len(over) == 1 and not lasts, text))
    return found


def _overheats(bundle: Bundle, heat: HeatForecast) -> list[Overload]:
    """A transformer that was too hot may be so again on any day, whatever the forecast has made of those readings."""
    if not heat.overheats:
        return []
    worst, last_time, now = max(heat.overheats, key=lambda each: each.hot_spot), heat.overheats[-1].time, heat.now
    name, degrees, limit = "hot spot", worst.hot_spot, now.hot_spot_limit
    if degrees <= limit:
        name, degrees, limit = "top oil", worst.top_oil, now.top_oil_limit
    when = bundle.local_text(worst.time + bundle.step)
    text = f"its transformer's {name} was {degrees:.0f} °C at {when}, over its limit of {limit:g} °C"
    lasts = last_time == heat.origin - bundle.step
    return [Overload("import", np.inf, last_time, lasts, len(heat.overheats) == 1 and not lasts, text)]


def _bears_on(overload: Overload, limits: Mapping[str, Reals], day_start: int, is_today: bool) -> bool:
    """An overload marks its own day. It may also come again, whatever the forecast has made of it."""
    if is_today and (overload.lasts or overload.last_time >= day_start):
        return True
    return not overload.is_lone and overload.side in limits and overload.highest > limits[overload.side].min()
