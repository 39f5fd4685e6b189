"""Work out a transformer's heat from a file's load, and compare it with what a backtest's forecasts said."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from feedercast.edge.amounts import Amount
from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.congestion.heat import WARM_UP, HeatForecast, Transformer
from feedercast.edge.congestion.judge import judge_day
from feedercast.edge.congestion.limits import SIDES, LimitSchedule
from feedercast.edge.congestion.room import with_heat
from feedercast.edge.congestion.transformer import TRANSFORMER_KEYS, TransformerSpec, transformer_spec
from feedercast.edge.congestion.windows import CONFIDENCE
from feedercast.edge.errors import ConfigError
from feedercast.edge.forecasting.distribution import SIGNS, SPAN_LEVELS
from feedercast.edge.forecasting.forecast import SPAN_NAMES, Forecast
from feedercast.edge.messages.verdict import DayVerdict
from feedercast.edge.record.tables.weather import furthest_ahead
from feedercast.edge.record.tables.weather_runs import WeatherRun, overlay
from feedercast.edge.tables import Table
from feedercast.edge.times import date_text
from feedercast.edge.units import Circuit, circuit_in
from feedercast.edge.wording import amount_text
from feedercast.kernels.codes import HOUR
from feedercast.kernels.layout import Integers, Reals
from feedercast.tools.evaluation.purchases import purchases
from feedercast.tools.training.material.series import Series

HEAT_KEYS = (*TRANSFORMER_KEYS, *Circuit._fields, "top_oil")  # the flags and keywords of a backtest


def heat_from_series(
    spec: TransformerSpec,
    bundle: Bundle,
    measured: Series,
    forecast: Forecast,
    confidence: float,
    dispatch: Reals | None = None,
    top_oil: str | None = None,
    held_back: int = 0,
) -> HeatForecast:
    """`top_oil` names one of the series' `known` columns. Readings count until `held_back` before the origin."""
    past = np.arange(forecast.origin - held_back - WARM_UP, forecast.origin, bundle.step)
    loads, air, oil = measurements(measured, past, top_oil)
    for late in (loads, *([] if oil is None else [oil])):
        late[past >= forecast.origin - held_back] = np.nan
    transformer = Transformer(bundle, spec)
    transformer.observe(past, loads, air, oil)
    return transformer.forecast(forecast, air_ahead(measured, bundle, forecast.times), confidence, dispatch)


def air_ahead(series: Series, bundle: Bundle, times: Integers) -> Reals:
    """Return the temperature in those consecutive slots, as it was known when the first began."""
    columns = {"temperature": measurements(series, times)[1]}
    if not (archive := series.archive):
        return columns["temperature"]
    own = WeatherRun(int(times[0]), series.step, archive.withheld_from(columns, times))
    issued = archive.as_of(own.start, furthest_ahead(bundle.reach)).between(own.start, own.stop)
    return overlay([own, issued], series.step).columns["temperature"]


def measurements(series: Series, times: Integers, top_oil: str | None = None) -> tuple[Reals, Reals, Reals | None]:
    """Return the load, the air and the top oil in those consecutive slots."""
    part = series.between(times[0], times[-1] + 1)
    table = np.full((3, len(times)), np.nan)
    for row, values in enumerate((part.load, part.weather.get("temperature"), part.known.get(top_oil or ""))):
        table[row, (part.times - times[0]) // series.step] = np.nan if values is None else values
    return table[0], table[1], table[2] if top_oil else None


@dataclass(frozen=True)
class HeatTest:
    """A backtest needs this to judge a site that has a transformer."""

    limits: LimitSchedule  # with the transformer
    confidence: float
    top_oil: str | None  # the column of its sensor


def limits_and_heat(
    keys: Mapping[str, Any], limits: Mapping[str, Amount], site: SiteConfig | None = None
) -> tuple[dict[str, Amount], HeatTest | None]:
    """Return the standing limits and any transformer. The HEAT_KEYS and `limits` overrule a listed site's."""
    table = Table({key: value for key, value in keys.items() if value is not None}, "the transformer")
    circuit = circuit_in(table) if site is None or table.data.keys() & set(Circuit._fields) else site.circuit
    schedule, described = site.limit_schedule if site else LimitSchedule(), table.without(*Circuit._fields, "top_oil")
    standing = {**schedule.standing, **{side: limit._replace(circuit=circuit) for side, limit in limits.items()}}
    if not (spec := transformer_spec(described, circuit) if described.data else schedule.transformer):
        if "top_oil" in table:
            raise ConfigError("--top-oil corrects a transformer's temperatures: give --rating and --cooling too")
        return standing, None
    schedule = replace(schedule, standing=standing, transformer=spec)
    return standing, HeatTest(schedule, site.confidence if site else CONFIDENCE, table.text("top_oil", None))


@dataclass(frozen=True, eq=False)
class HeatOfDay:
    """This sums up one day of a backtest. The scenarios themselves would take too much memory."""

    verdict: DayVerdict
    slots: Mapping[str, Reals] = field(repr=False)  # further columns of the backtest's `table`
    day: Mapping[str, float]  # and of its `days`


def heat_of_day(
    test: HeatTest, bundle: Bundle, measured: Series, whole: Forecast, day: Forecast, held_back: int
) -> HeatOfDay:
    """`day` is the part of the `whole` forecast that is tested."""
    spec, times = test.limits.transformer, day.times
    assert spec
    heat = heat_from_series(spec, bundle, measured, whole, test.confidence, None, test.top_oil, held_back)
    heat, limits = heat.between(day.origin, times[-1] + 1), test.limits.by_slot(bundle, times)
    date = date_text(bundle.local_day(day.origin))
    verdict = judge_day(date, day.distribution, day.origin, limits, None, test.confidence, heat)
    listed = purchases(verdict, times)
    bought = {side: np.nan_to_num(listed[f"{side}_buy"]) for side in SIDES}

    since = np.arange(day.origin - WARM_UP, times[-1] + 1, bundle.step)
    loads, air, oil = measurements(measured, since, test.top_oil)
    relieved = loads - np.pad(sum(SIGNS[side] * bought[side] for side in SIDES), (len(since) - len(times), 0))
    (spots, oils), modelled, after = (
        np.array(Transformer(bundle, spec).observe(since, *given))[:, -len(times) :]
        for given in ((loads, air, oil), (loads, air), (relieved, air))
    )
    is_read = np.where(np.isnan(loads[-len(times) :]), np.nan, 1.0)
    slots = {
        **dict(zip((f"hot_spot_{name}" for name in SPAN_NAMES), heat.hot_spot(SPAN_LEVELS).T, strict=True)),
        "top_oil_q50": heat.top_oil(),
        **{f"{side}_limit": with_heat(day.distribution, side, limits[side], heat)[1] for side in SIDES},
        "confidence": np.full(len(times), test.confidence),
        **listed,
        "actual_hot_spot": spots * is_read,
        "actual_top_oil": oils * is_read,
    }
    figures = {
        **dict(zip((f"hot_spot_{name}" for name in SPAN_NAMES), heat.hottest().tolist(), strict=True)),
        "hot_spot_chance": heat.chance,
        "ageing_hours": heat.ageing_hours,
        "buy_energy": float(np.sum(list(bought.values()))) * bundle.step / HOUR,
        "actual_hot_spot": float(slots["actual_hot_spot"].max()),
        # A sensor cannot say what the purchase would have changed, so that is the model's.
        "hot_spot_after_buying": float((slots["actual_hot_spot"] + after[0] - modelled[0]).max()),
    }
    return HeatOfDay(verdict, slots, figures)


def heat_columns(days: Iterable[HeatOfDay]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(day.slots) for day in days], ignore_index=True)


def heat_in_words(days: pd.DataFrame, limit: float, unit: str) -> str:
    """Days that lack a reading are left out."""
    days = days.dropna(subset="actual_hot_spot")
    listed, too_hot = days["buy_energy"] > 0, days["actual_hot_spot"] > limit
    inside = days["actual_hot_spot"].between(days["hot_spot_q10"], days["hot_spot_q90"]).sum()
    held = (days["hot_spot_after_buying"][listed] <= limit).sum()
    return (
        f"of {len(days)} whole days, {too_hot.sum()} passed {limit:g} °C, and {inside} had their highest hot spot"
        f" inside its 10-90% band; the list bought {amount_text(days['buy_energy'].sum())} {unit}h on {listed.sum()}"
        f" days, kept {held} of those inside the limit, and missed {(too_hot & ~listed).sum()}"
    )
