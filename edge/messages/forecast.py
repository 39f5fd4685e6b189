"""Encode a site's `forecast` and `tomorrow` messages. docs/daemon.md describes each field."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feedercast.edge.forecasting.distribution import Risk, is_level
from feedercast.edge.forecasting.engines import arithmetic
from feedercast.edge.forecasting.forecast import QUANTILE_NAMES, SPAN_NAMES, Forecast
from feedercast.edge.messages.codec import Json, encoded
from feedercast.edge.messages.heat import HeatCurves
from feedercast.edge.messages.verdict import Verdict
from feedercast.edge.times import iso
from feedercast.kernels.layout import Integers, Reals

DIGITS = 8  # significant digits of the largest value in a message


class Dispatched(NamedTuple):
    ahead: Reals  # in each slot of the forecast
    times: Integers  # of the last day's readings that it changed
    measured: Reals
    need: Reals


class Room(NamedTuple):
    """This sets the load against the limits of one side."""

    limits: Reals  # infinite in a slot that has none
    risk: Risk
    headroom: Reals  # the further load that each slot can take, at the site's confidence and after the dispatch


@dataclass
class ForecastMessage:
    forecast: Forecast
    verdict: Verdict  # of the same forecast, which may go on for longer than this message
    bundle: str  # its digest
    last_weather: int | None  # when it was issued
    limits: Mapping[str, Room]  # by side
    dispatch: Dispatched | None
    further_levels: tuple[float, ...]
    explain: bool
    heat: HeatCurves | None = None
    revision: int | None = None  # of `tomorrow`

    def to_json(self) -> Json:
        document, levels, table, decimals = self._parts()
        load, mean, *quantiles = table.round(decimals).tolist()
        curves = {"load": load, "mean": mean, "quantiles": dict(zip(levels, quantiles, strict=True))}
        return document | {
            "limits": {side: json.loads(_room(*room, decimals)) for side, room in self.limits.items()},
            "verdict": self.verdict.to_json(),
            "times": list(map(iso, self.forecast.times.tolist())),
            **curves,
        }

    def encode(self) -> bytes:
        """The curves are a thousand numbers. With `json` they would add a quarter to a fleet's processor time."""
        document, levels, table, decimals = self._parts()
        if not (rows := _written_in_c(table, decimals)):
            return encoded(self.to_json())
        times = _times(self.forecast.origin, table.shape[1], self.forecast.step)
        quantiles = ",".join([f'"{level}":{row}' for level, row in zip(levels, rows[2:], strict=True)])
        limits = ",".join([f'"{side}":{_room(*room, decimals)}' for side, room in self.limits.items()])
        curves = {"times": times, "load": rows[0], "mean": rows[1], "quantiles": f"{{{quantiles}}}"}
        return encoded(document, limits=f"{{{limits}}}", verdict=self.verdict.payload.decode(), **curves)

    def _parts(self) -> tuple[Json, list[str], Reals, int]:
        """Return the short fields; the quantiles' names; the load, mean and quantiles as rows; and their decimals."""
        forecast, verdict, step = self.forecast, self.verdict, self.forecast.step
        start, stop = forecast.origin, forecast.origin + len(forecast.load) * step
        further = {name: level for level in self.further_levels if (name := quantile_name(level)) not in QUANTILE_NAMES}
        curves = [forecast.load[None], forecast.mean[None], forecast.distribution.quantiles.T]
        table = np.concatenate(curves + [forecast.quantile(level)[None] for level in further.values()])
        decimals, whole, peak_slot = decimals_for(table), forecast.distribution.whole(), int(forecast.load.argmax())
        figures = [float(forecast.load[peak_slot]), forecast.energy, *whole.peak.tolist(), *whole.energy.tolist()]
        peak, energy, *of_span = np.array(figures).round(decimals).tolist()
        windows = [window.to_json() for day in verdict.days for window in day.windows if window.start < stop]
        document = {
            "site": verdict.site,
            "unit": verdict.unit,
            "step_minutes": verdict.step_minutes,
            "issued": iso(verdict.issued),
            "origin": iso(verdict.origin),
            "valid_until": iso(stop),
            "reading_age_s": _age(forecast.last_reading, verdict.issued - step),
            "weather_age_s": _age(self.last_weather, verdict.issued),
            "fallback": forecast.fallback,
            "reasons": forecast.reasons,
            "bundle": self.bundle,
            "peak": peak,
            "peak_time": iso(start + peak_slot * step),
            "energy": energy,
            "peak_quantiles": dict(zip(SPAN_NAMES, of_span, strict=False)),
            "likely_peak_time": iso(start + whole.peak_slot * step),
            "energy_quantiles": dict(zip(SPAN_NAMES, of_span[len(SPAN_NAMES) :], strict=True)),
            "windows": [{name: value for name, value in each.items() if name != "excess"} for each in windows],
        }
        if self.revision is not None:
            document["revision"] = self.revision
        if self.heat:
            document["heat"] = self.heat.to_json()
        if self.explain:
            document["parts"] = {name: part.round(decimals).tolist() for name, part in forecast.parts.items()}
        if self.dispatch:
            document["dispatch"] = _dispatch(forecast, self.dispatch, decimals)
        return document, [*QUANTILE_NAMES, *further], table, decimals


def decimals_for(loads: Reals) -> int:
    """Return the decimal places that give the largest of the loads its DIGITS."""
    return DIGITS - 1 - math.floor(math.log10(max(float(np.abs(loads).max()), 1e-9)))


def quantile_name(level: float) -> str:
    """Name a quantile by its level.

    >>> [quantile_name(level) for level in (0.01, 0.5, 0.975, 0.001)]
    ['q01', 'q50', 'q97.5', 'q00.1']
    """
    return f"q{100 * level:011.8f}".rstrip("0").removesuffix(".")


def _written_in_c(table: Reals, decimals: int) -> list[str]:
    """Write each row as a JSON list. Return none if the C extension is not built, or cannot write such numbers."""
    write = getattr(arithmetic(), "write_decimals", None)
    return write(table, decimals) if write else []


def _dispatch(forecast: Forecast, dispatch: Dispatched, decimals: int) -> Json:
    ahead, load, measured, need = (
        values.round(decimals).tolist()
        for values in (dispatch.ahead, forecast.load - dispatch.ahead, dispatch.measured, dispatch.need)
    )
    last_day = {"times": list(map(iso, dispatch.times.tolist())), "measured": measured, "need": need}
    return {"per_slot": ahead, "load": load, "last_day": last_day}


def _room(by_slot: Reals, risk: Risk, headroom: Reals, decimals: int) -> str:
    """Write one side's limits as JSON."""
    document: Json = {"limit": float(by_slot[0])}
    if not is_level(by_slot):
        document = {"limit": float(by_slot.min()), "limit_per_slot": _finite(by_slot.tolist())}
    document |= {
        "warning": risk.warning,
        "any_time": round(risk.any_time, 3),
        "energy_over": round(risk.energy_over, decimals),
    }
    return encoded(document, per_slot=_list(risk.per_slot, 3), headroom=_list(headroom, decimals - 2)).decode()


def _list(amounts: Reals, decimals: int) -> str:
    rows = _written_in_c(amounts[None], decimals)
    return rows[0] if rows else json.dumps(_finite(amounts.round(decimals).tolist()), separators=(",", ":"))


def _finite(amounts: list[float]) -> list[float | None]:
    return [amount if amount < math.inf else None for amount in amounts]


def _age(time: int | None, now: int) -> int | None:
    return None if time is None else max(0, now - time)


@lru_cache(maxsize=16)
def _times(start: int, slots: int, step: int) -> str:
    """A fleet's sites all ask for the same few."""
    return json.dumps([iso(start + slot * step) for slot in range(slots)], separators=(",", ":"))
