"""Resample a site to hours, as the papers have their data, to compare the engine's forecasts with the rivals'.

Loads and forecasts are [local days, 24] over the whole history. Only the test's days are scored.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.times import EPOCH
from feedercast.kernels.codes import DAY, HOUR, Signal, Update
from feedercast.kernels.layout import Reals
from feedercast.tools.evaluation.scores import same_time_last_week
from feedercast.tools.training.material.calendar import calendar_for
from feedercast.tools.training.material.series import Series, unix_seconds
from feedercast.tools.training.methods.design import Design, Material, Term
from feedercast.tools.training.methods.signals import Signals
from feedercast.tools.trials.claims.verdicts import Contest
from feedercast.tools.trials.papers import backtest_of
from feedercast.tools.trials.sites import TrialSite

Days = NDArray[np.bool_]


class HourlySite:
    def __init__(self, site: TrialSite) -> None:
        self.site = site.with_table(site.table.resample("h").mean())
        series, options = Series.from_table(self.site.table, HOUR), site.options
        self.calendar = calendar_for(
            options["timezone"], options.get("country"), options.get("subdivision"), series.times
        )
        self.first_day = int(self.calendar.local(series.times[:1])[0]) // DAY
        first, last = ((day.date() - EPOCH).days - self.first_day for day in (site.test_start, site.test_end))
        self.start, self.end = first, last + 1
        self.training = Material(series.between(-np.inf, site.test_start.timestamp()), self.calendar)
        # The rivals have no guard. They are spared the faults of the training days, and the outages of the test.
        live = replace(series, load=np.where(series.load == 0, np.nan, series.load))
        self.signals = Signals(Material(live, self.calendar), "rival", screened_days=self.start)
        load = self.site.table["load"]
        self.actual, self.naive = self.by_day(load), self.by_day(same_time_last_week(load))

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.to_datetime(self.first_day + np.arange(len(self.actual)), unit="D")

    @property
    def days_off(self) -> Days:
        return np.asarray(self.signals[Signal.DAY_OFF][:, 0] == 1)

    def by_day(self, values: "pd.Series[float]") -> Reals:
        table = np.full_like(self.signals.load, np.nan)
        times = unix_seconds(values.index)
        table.flat[self.calendar.local(times) // HOUR - 24 * self.first_day] = values.to_numpy()
        return table

    def run(self, design: Design, **changes: Any) -> Reals:
        """Return the engine's forecasts from each midnight, with those changes to every bank."""
        changed = replace(design, banks=tuple(replace(bank, **changes) for bank in design.banks))
        return self.by_day(backtest_of(self.site, lambda _: changed).table.set_index("time")["forecast"])

    def run_frozen(self, design: Design) -> Reals:
        return self.run(design, update=Update.FROZEN)

    def inputs(self, terms: Sequence[Term]) -> Reals:
        """Return [days, 24, terms] as known at each midnight. A gap takes the value of the day before."""
        return carried_forward(self.signals.hourly(terms))

    def mae(self, claimant: Reals, rival: Reals, days: Days | None = None) -> Contest:
        """Return both MAEs on those days of the test, as multiples of that of the same time last week."""
        *errors, naive = (np.nanmean(self.misses(forecast, days)) for forecast in (claimant, rival, self.naive))
        return Contest(*np.divide(errors, naive))

    def worst_hour(self, claimant: Reals, rival: Reals) -> Contest:
        """Return the mean of each day's largest error for both, as multiples of that of the same time last week."""
        *errors, naive = (np.nanmax(self.misses(forecast), axis=1).mean() for forecast in (claimant, rival, self.naive))
        return Contest(*np.divide(errors, naive))

    def tested(self, days: Days | None = None) -> Days:
        numbers, scorable = np.arange(len(self.actual)), np.isfinite(self.actual + self.naive).any(axis=1)
        return np.asarray((numbers >= self.start) & (numbers < self.end) & scorable & (True if days is None else days))

    def misses(self, forecast: Reals, days: Days | None = None) -> Reals:
        scored = np.isfinite(self.actual + self.naive)[self.tested(days)]
        misses = np.abs(forecast - self.actual)[self.tested(days)]
        if not np.isfinite(misses[scored]).all():
            raise ValueError(f"{self.site.name}: a forecast lacks hours on which the others are scored")
        return np.where(scored, misses, np.nan)


def carried_forward(values: Reals) -> Reals:
    """Fill each gap with the value of the day before."""
    return pd.DataFrame(values.reshape(len(values), -1)).ffill().to_numpy().reshape(values.shape)
