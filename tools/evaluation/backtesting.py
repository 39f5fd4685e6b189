"""A backtest trains on the past, and then walks the deployed engine through the test period, day by day."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from feedercast.edge.amounts import Amount, amount_in, in_unit
from feedercast.edge.bundle import Bundle
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.times import FAR, iso, time_of_day, zone_named
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.evaluation.forecast_table import day_table, forecast_table
from feedercast.tools.evaluation.heat import HEAT_KEYS, HeatOfDay, HeatTest, heat_columns, heat_of_day, limits_and_heat
from feedercast.tools.evaluation.scores import NAIVE, actual_and_naive, score
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.methods import method_named
from feedercast.tools.training.site import ONLINE_METHODS, Data, History, SiteOptions, When, history_from, split_options
from feedercast.tools.training.train import SETTLING_DAYS, train_on

DURATION_UNITS = {"m": 60, "min": 60, "h": HOUR, "d": DAY}
LONGEST_DELAY = 4 * DAY  # with the horizon, it must fit in the days of inputs that the engine holds


@dataclass(frozen=True)
class Lead:
    """This says how long before a day its forecast is made."""

    days: int = 1  # 1: from the day's own midnight
    gate: int | None = None  # or from this many seconds into the day before that
    held_back: int = 0  # seconds by which the readings are late


AT_MIDNIGHT = Lead()


@dataclass(frozen=True, eq=False)
class Backtest:
    """`table` has a row for each slot: origin, time, forecast, q05 to q95, actual, naive, fallback and mean."""

    bundle: Bundle  # as it was at the start of the test
    table: pd.DataFrame
    forecasts: dict[int, Forecast]  # each day's, by the time it was issued
    limits: Mapping[str, float] = field(default_factory=dict)  # by side
    rivals: Mapping[str, "Backtest"] = field(default_factory=dict)  # by method
    heat: Mapping[int, HeatOfDay] = field(default_factory=dict)  # by origin, with a transformer
    notes: tuple[str, ...] = ()  # on how far its weather is like that of service

    @property
    def scores(self) -> pd.DataFrame:
        """Tabulate the errors of the method, of each rival, and of the same time last week."""
        rows = {result.bundle.method: score(result.table) for result in (self, *self.rivals.values())}
        rows[NAIVE] = score(self.table, "naive")
        table = pd.DataFrame(map(asdict, rows.values()), pd.Index(list(rows), name="method"), dtype=float)
        return table.assign(vs_naive=table["mae"] / table["mae"][NAIVE])

    @property
    def days(self) -> pd.DataFrame:
        """Tabulate each day's peak and energy as forecast and as measured, the risk at each limit, and the heat."""
        table = day_table(self.forecasts, self.table, self.limits)
        return table.join(pd.DataFrame([each.day for each in self.heat.values()])) if self.heat else table

    @property
    def last(self) -> Forecast:
        return self.forecasts[max(self.forecasts)]

    @property
    def weights(self) -> pd.DataFrame:
        """Tabulate each bank's mean weight, by origin."""
        origins = pd.to_datetime(list(self.forecasts), unit="s", utc=True).rename("origin")
        return pd.DataFrame([forecast.weights for forecast in self.forecasts.values()], origins)

    @property
    def banks(self) -> pd.DataFrame:
        """Tabulate what each bank alone would have forecast, for the rows of `table`."""
        outputs = np.concatenate([forecast.bank_parts.sum(axis=2) for forecast in self.forecasts.values()])
        return pd.DataFrame(outputs, columns=list(self.bundle.bank_names))


def backtest(
    data: Data,
    *,
    test_start: When | None = None,
    test_end: When | None = None,
    gate: str | None = None,
    delay: str | None = None,
    import_limit: float | str | None = None,
    export_limit: float | str | None = None,
    compare: str | Sequence[str] | None = None,
    **options: Any,
) -> Backtest:
    """Forecast each local day from its midnight, or from the `gate` ("10:00") on the day before.

    `days_ahead=7` moves that origin six days earlier, and `delay` ("15min", "1d") holds the readings back. `compare`
    names further methods to score. `rating` and `cooling` describe a transformer, as do its further keys. The other
    options are those of `train`.
    """
    of_heat = {key: options.pop(key) for key in HEAT_KEYS if key in options}
    limits, heat = limits_and_heat(of_heat, checked_limits(import_limit, export_limit))
    (site, reading), rivals = split_options(with_oil_column(options, heat)), rival_methods(compare)
    history = history_from(data, reading, site.events)
    return backtest_on(history, site, test_start, test_end, gate, delay, limits, rivals, heat)


def with_oil_column(options: dict[str, Any], heat: HeatTest | None) -> dict[str, Any]:
    """The top oil is read as a known input is. `backtest_on` keeps it from the engine, since it is not known ahead."""
    if not (heat and heat.top_oil):
        return options
    return options | {"known": [*ReadOptions(known=options.get("known")).known_names, heat.top_oil]}


def checked_limits(import_limit: float | str | None, export_limit: float | str | None) -> dict[str, Amount]:
    """Check the limits that are given, and return them by side."""
    limits = {}
    for side, written in (("import", import_limit), ("export", export_limit)):
        if written is not None:
            if (limit := amount_in(str(written))) is None or limit.size < 0:
                raise ConfigError(f'--{side}-limit is {written}: give a positive number, or one such as "630 kW"')
            limits[side] = limit
    return limits


def rival_methods(compare: str | Sequence[str] | None) -> list[str]:
    names = [name.strip() for name in (compare.split(",") if isinstance(compare, str) and compare else compare or ())]
    for name in names:
        method_named(name)
    return names


def backtest_on(
    history: History,
    site: SiteOptions,
    test_start: When | None,
    test_end: When | None,
    gate: str | None,
    delay: str | None,
    limits: Mapping[str, Amount] | None = None,
    rivals: Sequence[str] = (),
    heat: HeatTest | None = None,
    complete: Callable[[Forecaster, Forecast], Forecast] | None = None,
) -> Backtest:
    measured = history.series
    if heat:
        heat.limits.check_units(history.unit)
        inputs = {name: values for name, values in measured.known.items() if name != heat.top_oil}
        history = replace(history, series=replace(measured, known=inputs))
    in_site_unit = in_unit(limits or {}, history.unit)
    start, end = period_of(measured, site, test_start, test_end)
    if site.like and (seen := site.like.history_end or 0) > start:
        raise ConfigError(
            f"--like: the bundle of {site.like.site} has seen the days under test, up to {iso(seen)}: "
            f"train it with --until {iso(start)}"
        )
    gate_seconds, held_back = seconds_of_gate(gate), -(-seconds_of_delay(delay) // measured.step) * measured.step
    lead, fed = Lead(site.days_ahead or 1, gate_seconds, held_back), measured.without(site.excluded())
    unused = late_weather(fed.between(-FAR, end), site, start - held_back)
    if unused and site.inputs is not None:
        raise ConfigError(f"{history.name}: --inputs: {unused}")

    def tested(method: str, seen: History, heat: HeatTest | None = None) -> Backtest:
        options = replace(site, method=method, like=site.like if method in ONLINE_METHODS else None)
        bundle = train_on(seen, options, start - held_back, more_days=int(lead.gate is not None))
        return walk(bundle, fed, measured, start, end, lead, history.events, heat, complete)

    def rival(method: str) -> Backtest:
        """The papers' methods take no known inputs."""
        return tested(method, history if method == "auto" else replace(history, series=replace(measured, known={})))

    result = tested(site.method, history, heat)
    notes = (f"Of the weather, {unused}.", *result.notes) if unused else result.notes
    return replace(result, limits=in_site_unit, rivals={name: rival(name) for name in rivals}, notes=notes)


def late_weather(series: Series, site: SiteOptions, trained_until: int) -> str | None:
    """Say which of the wanted kinds of weather begin too late to be trained on, and when the test could start."""
    times = {name: series.times[np.isfinite(values)] for name, values in series.weather.items()}
    wanted = site.chosen_weather([name for name in times if len(times[name])])
    if not (late := [name for name in wanted if times[name][0] >= trained_until]):
        return None
    first = max(times[name][0] for name in late)
    later = iso(min(first + SETTLING_DAYS * DAY, (first + series.times[-1]) // 2 + DAY))[:10]
    return f"no {' or '.join(late)} precedes the test, so none is used: give a later --test-start, such as {later}"


def walk(
    bundle: Bundle,
    fed: Series,
    measured: Series,
    start: int,
    end: int,
    lead: Lead = AT_MIDNIGHT,
    events: Iterable[Event] = (),
    heat: HeatTest | None = None,
    complete: Callable[[Forecaster, Forecast], Forecast] | None = None,
) -> Backtest:
    """Learn from one series, and set the other's load beside the forecasts. `complete` may add to each of them."""
    if heat and (doubt := heat.limits.doubt(bundle)):
        raise ConfigError(f"{bundle.site}: {doubt}")
    forecaster, forecasts, heats = Forecaster(bundle), {}, {}
    forecaster.set_events(events)
    read_until = measured.read_until
    for origin, first, last in schedule(bundle, start, end, lead):
        if origin > read_until:  # the file goes on with the coming weather
            break
        open_slot = bundle.slot_start(origin)  # an origin inside a slot cannot know that slot's reading
        feed(forecaster, fed, open_slot - lead.held_back)
        waiting = forecaster
        if fed.archive and lead.held_back:  # the weather comes on time, however late the readings are
            waiting = Forecaster(bundle, state=forecaster.state())
            feed(waiting, fed.between(open_slot - lead.held_back, last + DAY).without([(-FAR, FAR)]), open_slot)
        whole = waiting.forecast(open_slot, (last - open_slot) / HOUR)
        whole = complete(forecaster, whole) if complete else whole
        forecasts[origin] = whole.between(first, min(last, end))
        if heat:
            heats[origin] = heat_of_day(heat, bundle, measured, whole, forecasts[origin], lead.held_back)
    if not forecasts:
        raise DataError(f"the data has no day to test between {iso(start)} and {iso(end)}: move --test-start")
    table = forecast_table(forecasts)
    for name, values in actual_and_naive(measured.to_table()["load"], table["time"]).items():
        table.insert(list(table).index("fallback"), name, values)
    table = table.join(heat_columns(heats.values())) if heat else table
    return Backtest(bundle, table, forecasts, heat=heats, notes=weather_notes(bundle, fed, table))


def weather_notes(bundle: Bundle, series: Series, table: pd.DataFrame) -> tuple[str, ...]:
    """Say where the weather of the test was better than service will have, or worse."""
    if not bundle.weather:
        return ()
    archive, flatters = series.archive, "If it was observed, this backtest flatters: errors in service will be larger."
    if not archive or not archive.columns.keys() & set(bundle.weather):
        cure = "To measure them, give --weather a file of past forecasts with a column `issued`."
        return (f"The weather was known in advance. {flatters} {cure}",)
    notes = []
    if table["time"].iloc[0].timestamp() + DAY <= archive.start:
        notes.append(f"Until the archive begins, at {iso(archive.start)}, the weather was known in advance. {flatters}")
    if (lacking := (table["fallback"] == "no-weather").mean()) > 0.02:
        notes.append(f"For {lacking:.0%} of the days, some of the weather had not been issued when they were forecast.")
    return tuple(notes)


def period_of(series: Series, site: SiteOptions, first: When | None, last: When | None) -> tuple[int, int]:
    """Return the test's start and end. By default it is the last fifth of the history, and at most a year."""
    end = int(series.times[-1]) + series.step
    if last is not None:
        end = min(end, site.time(last, "--test-end", whole_day=True))
    if first is None:
        start = end - min((end - int(series.times[0])) // 5, 365 * DAY)
        first = datetime.fromtimestamp(start, zone_named(site.timezone)).date()
    return site.time(first, "--test-start"), end


def schedule(bundle: Bundle, start: int, end: int, lead: Lead) -> Iterator[tuple[int, int, int]]:
    """Yield each test day's origin, first slot and end."""
    for day in range(bundle.local_day(start), bundle.local_day(end) + 1):
        first, last = bundle.slot_from(bundle.day_start(day)), bundle.slot_from(bundle.day_start(day + 1))
        origin = bundle.day_start(day + 1 - lead.days - (lead.gate is not None), lead.gate or 0)
        if origin >= start and first < min(last, end):
            yield origin, first, last


def seconds_of_gate(gate: str | None) -> int | None:
    if gate is None or gate == "none":
        return None
    if (seconds := time_of_day(gate)) is None:
        raise ConfigError(f"--gate {gate}: write a local time of day, such as 10:00")
    return seconds


def seconds_of_delay(delay: str | None) -> int:
    if delay is None:
        return 0
    match = re.fullmatch(r"(\d{1,6})\s*(m|min|h|d)", delay.strip())
    if not match or (seconds := int(match[1]) * DURATION_UNITS[match[2]]) > LONGEST_DELAY:
        raise ConfigError(
            f"--delay {delay}: write up to {LONGEST_DELAY // DAY}d with its unit, such as 15min, 2h or 1d"
        )
    return seconds
