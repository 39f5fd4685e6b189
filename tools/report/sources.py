"""Gather the evidence from a backtest, a file of forecasts, or a daemon's record."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from feedercast.edge.amounts import Amount, in_unit
from feedercast.edge.config import SiteConfig
from feedercast.edge.congestion.windows import CONFIDENCE
from feedercast.edge.daemon.intake.meter_check import CURES
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.record.reader import Record, RecordedHistory, RecordedSite
from feedercast.edge.record.tables.forecasts import KeptForecast
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.evaluation.backtesting import backtest_on
from feedercast.tools.evaluation.heat import limits_and_heat
from feedercast.tools.evaluation.purchases import PURCHASE_COLUMNS
from feedercast.tools.fleet.site_list import data_of, options_of, with_listed_gate
from feedercast.tools.fleet.transfer_backtest import transfers_in_test
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.export import kept_table, trusted_load, utc
from feedercast.tools.report.evidence import Evidence
from feedercast.tools.report.forecast_file import columns_of, forecast_rows, step_of
from feedercast.tools.training.material.series import unix_seconds
from feedercast.tools.training.site import history_from, split_options, unix_time
from feedercast.tools.wording.notes import counted

Limits = Mapping[str, Amount]


@dataclass(frozen=True)
class Period:
    """A period runs from --test-start to --test-end, both included. None leaves that end open."""

    start: str | None = None
    end: str | None = None

    def holds(self, times: "pd.Series[pd.Timestamp] | pd.Index", timezone: str) -> np.ndarray:
        start = unix_time(self.start, timezone, "--test-start") if self.start else -np.inf
        end = unix_time(self.end, timezone, "--test-end", whole_day=True) if self.end else np.inf
        seconds = unix_seconds(times)
        return np.asarray((seconds >= start) & (seconds < end))


def from_backtest(
    data: Sequence[Path],
    options: dict[str, Any],
    test: dict[str, Any],
    limits: Limits,
    listed: SiteConfig | None = None,
    complete: Callable[[Forecaster, Forecast], Forecast] | None = None,
) -> Evidence:
    """Run a backtest with the keywords in `options` and `test`. `limits` overrule those of the `listed` site."""
    site, reading = split_options(options)
    history = history_from(data, reading, site.events)
    heat = limits_and_heat({}, limits, listed)[1]
    result = backtest_on(history, site, **test, heat=heat, complete=complete)
    bundle, step = result.bundle, pd.Timedelta(seconds=result.bundle.step)
    gate = None if test["gate"] == "none" else test["gate"]
    origin = f"{gate} on the day before" if gate else "its midnight"
    if earlier := (site.days_ahead or 1) - 1:
        origin = f"{gate or 'midnight'}, {counted(earlier + bool(gate), 'day')} before it"
    table = result.table
    if not heat:  # or else the backtest has judged each day, and its table has the limits and the purchases
        times = np.concatenate([forecast.times for forecast in result.forecasts.values()])
        by_slot = listed.limit_schedule.by_slot(bundle, times) if listed else {}
        table = table.assign(
            **{f"{side}_limit": np.where(np.isinf(each), np.nan, each) for side, each in by_slot.items()}
        )
        table = with_limits(table, in_unit(limits, bundle.unit))
    steps = {each.time: each[:3] for forecast in result.forecasts.values() for each in forecast.steps}  # as last seen
    origins = utc(np.array(list(result.forecasts)))
    delay = f", with the readings {test['delay']} late" if test["delay"] else ""
    method = f"A backtest of the method “{bundle.method}”, each day forecast from {origin}{delay}."
    return Evidence(
        name=bundle.site,
        source=" ".join([method, *result.notes]).replace("`", ""),
        timezone=bundle.timezone,
        unit=bundle.unit,
        step=step,
        table=table,
        load=measured_load(table, step),
        weights=result.weights,
        notes=history.notes,
        confidence=listed.confidence if listed else CONFIDENCE,
        steps=list(steps.values()),
        heat_verdicts={at: each.verdict for at, each in zip(origins, result.heat.values(), strict=False)},
        distributions={at: each.distribution for at, each in zip(origins, result.forecasts.values(), strict=True)},
    )


def from_site_list(site: SiteConfig, flags: dict[str, Any], test: dict[str, Any], limits: Limits) -> Evidence:
    test = with_listed_gate(site, test)
    complete = transfers_in_test(site, flags | test)
    return from_backtest(data_of(site), options_of(site, flags), test, limits, site, complete)


def from_file(path: Path, name: str, options: ReadOptions, period: Period, limits: Limits) -> Evidence:
    cells, timezone = read_cells(path, options), options.timezone or "UTC"
    notes: list[str] = []
    table = forecast_rows(cells, options, notes)
    step = step_of(cells, table)
    table = table[period.holds(table["time"], timezone)]
    # A daemon's exported file says why it set a slot's reading aside.
    suspect = table[table["reason"].isin(CURES)].groupby("time")["reason"].first() if "reason" in table else None
    return Evidence(
        name=name,
        source=f"Read from {path.name}.",
        timezone=timezone,
        unit=options.unit or "",
        step=step,
        table=with_limits(table, in_unit(limits, options.unit or "the file's unit")),
        load=measured_load(table, step, from_daemon="issued" in columns_of(cells)),
        notes=tuple(notes),
        suspect=suspect,
    )


def site_named_by(path: Path) -> str:
    return unquote(Path(path.name.removesuffix(".gz")).stem)


def from_record(directory: Path, name: str, period: Period, limits: Limits) -> Evidence:
    """Read a site from a daemon's record. `limits` take the place of those that the daemon was given."""
    with Record(directory) as record:
        site, history = record.site(name), record.history(name)
        forecasts, revisions = record.forecasts(name), record.forecasts(name, "revision")
        verdict, steps = record.verdict(name), record.steps(name)
    confidence = verdict.confidence if verdict else CONFIDENCE
    if verdict and (staleness := verdict.staleness(time.time())):
        verdict = verdict.withdrawn(staleness)
    step = pd.Timedelta(seconds=site.step)
    starts = utc(np.array([forecast.times[0] for forecast in forecasts]))
    forecasts = list(compress(forecasts, period.holds(starts, site.timezone)))
    revised = [each for each in revisions if forecasts and each.times[0] == forecasts[-1].times[0]][-1:]
    times, load = utc(history.times), trusted_load(history)

    def tabulated(kept: Sequence[KeptForecast]) -> pd.DataFrame:
        return with_limits(with_standing_limits(kept_table(kept, load), site), in_unit(limits, site.unit))

    table, revision = tabulated(forecasts), tabulated(revised) if revised else None
    # A meter that has died leaves no rows, so the slots that the daemon is known to have run through count too.
    due = table["time"][unix_seconds(table["time"]) + site.step <= running_until(forecasts)]
    load = load.reindex(load.index.union(pd.DatetimeIndex(due.unique()))).asfreq(to_offset(step))
    return Evidence(
        name=name,
        source="What the daemon published, against what was then measured.",
        timezone=site.timezone,
        unit=site.unit,
        step=step,
        table=table,
        load=load[period.holds(load.index, site.timezone)],
        reasons=(revised or forecasts)[-1].reasons if forecasts else (),
        weights=pd.DataFrame([kept.weights for kept in forecasts], utc(np.array([kept.origin for kept in forecasts]))),
        notes=(*interventions(history, period.holds(times, site.timezone)), *bundles_used(table)),
        revision=revision,
        confidence=confidence,
        suspect=pd.Series(history.suspect, times),
        steps=steps,
        verdict=None if limits or period.end else verdict,
        dispatch=pd.Series(history.dispatch, times) if history.dispatch.any() else None,
    )


def running_until(forecasts: Sequence[KeptForecast]) -> float:
    """Return the time until which the daemon ran. One with a forecast from the last day is taken to run still."""
    last, now = max((forecast.issued for forecast in forecasts), default=0), time.time()
    return now if 0 < now - last < DAY + HOUR else last


def with_limits(table: pd.DataFrame, given: Mapping[str, float]) -> pd.DataFrame:
    """Let the given limits hold throughout. The purchases that were listed under other limits are then dropped."""
    if given:
        table = table.drop(columns=["confidence", *PURCHASE_COLUMNS], errors="ignore")
    return table.assign(**{f"{side}_limit": limit for side, limit in given.items()})


def with_standing_limits(table: pd.DataFrame, site: RecordedSite) -> pd.DataFrame:
    """Give the site's limits to the forecasts of a format-1 record, which kept neither limits nor a mean."""
    absent = pd.Series(np.nan, table.index)
    for name, limit in (("import_limit", site.import_limit), ("export_limit", site.export_limit)):
        if limit is not None:
            table = table.assign(**{name: table.get(name, absent).mask(table.get("mean", absent).isna(), limit)})
    return table


def interventions(history: RecordedHistory, shown: np.ndarray) -> list[str]:
    notes = []
    if excluded := int((shown & history.excluded).sum()):
        notes.append(f"{counted(excluded, 'slot')} not learned from at an operator’s command, but scored here")
    if dispatched := int((shown & (history.dispatch != 0)).sum()):
        notes.append(f"{counted(dispatched, 'slot')} with a dispatch, scored against the load as it would have been")
    return notes


def bundles_used(table: pd.DataFrame) -> list[str]:
    origins = table.groupby(["bundle", "version"], sort=False)["origin"].nunique().reset_index()
    return [
        f"{counted(count, 'forecast')} from bundle {digest[:12]} and feedercast {version}"
        for digest, version, count in origins.to_numpy()
    ]


def measured_load(table: pd.DataFrame, step: pd.Timedelta, *, from_daemon: bool = False) -> "pd.Series[float]":
    """Return the load of the past slots: those up to the last reading, or up to a daemon's last forecast."""
    load = table.groupby("time")["actual"].first().asfreq(to_offset(step))
    is_over = load.bfill().notna()
    if from_daemon and len(table):
        is_over |= load.index < table["origin"].max()
    return load[is_over]
