"""Find the stretches of a measured load that deserve a second look."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from feedercast.edge.record.tables.steps import StepRow
from feedercast.tools.reading.load.faults import flat_hours

ONE_HOUR, ONE_DAY, ONE_WEEK = (pd.Timedelta(hours=hours) for hours in (1, 24, 168))
SPIKE_WINDOW = 5  # slots: a median of five ignores up to two outliers
SHORTEST_DROPOUT = 2 * ONE_HOUR
ZERO_LOAD = 0.005  # as a share of the mean absolute load
RARELY, WEEKENDS = 0.1, 0.4  # shares of the days


class Incident(NamedTuple):
    kind: str  # "gap", "zeros", "flat", "spike" or "step"; or why a daemon set readings aside: "sign", "scale", "clock"
    start: pd.Timestamp
    length: pd.Timedelta
    change: float | None = None  # of a step
    has_lasted: bool = False  # a step that did not end; its length runs to the end of the load


def incidents(
    load: "pd.Series[float]", step: pd.Timedelta, suspect: "pd.Series[str] | None" = None, steps: Iterable[StepRow] = ()
) -> list[Incident]:
    """Find the incidents of a load with a row for each slot, the longest first.

    `suspect` has the cause for each slot whose reading was set aside, and which is therefore no gap.
    `steps` are those that the engine found.
    """
    if load.empty:
        return []
    hours = flat_hours(np.asarray(load, np.float64), int(step.total_seconds()))
    flat = pd.Series(np.resize(np.repeat(hours, ONE_HOUR // step), len(load)), load.index, dtype=bool)
    causes = pd.Series("", load.index) if suspect is None else suspect.reindex(load.index, fill_value="")
    marks = {str(cause): causes == cause for cause in causes.unique() if cause}
    marks |= {"gap": load.isna() & (causes == ""), "zeros": dropouts(load, step, flat)}
    marks |= {"flat": flat, "spike": lone_spikes(load, step)}
    found = [Incident(kind, *run) for kind, marked in marks.items() for run in runs(marked, step)]
    for time, until, change in steps:
        start = pd.Timestamp(time, unit="s", tz="UTC")
        if load.index[0] <= start <= load.index[-1]:
            length = load.index[-1] + step - start if until is None else pd.Timedelta(seconds=until - time)
            found.append(Incident("step", start, length, change, until is None))
    return sorted(found, key=lambda incident: incident.length, reverse=True)


def spikes(load: "pd.Series[float]") -> "pd.Series[bool]":
    """Mark the slots that stand further from their neighbours than the load's whole ordinary range."""
    return off_median(load).abs() > load.quantile(0.99) - load.quantile(0.01)


def lone_spikes(load: "pd.Series[float]", step: pd.Timedelta) -> "pd.Series[bool]":
    """Mark the spikes that do not recur. One that does at about that time, a day or a week away, is load."""
    lone, sizes, per_hour = spikes(load).to_numpy(copy=True), off_median(load).to_numpy(), ONE_HOUR // step
    around = np.add.outer(np.array([-168, -24, 24, 168]) * per_hour, np.arange(-per_hour, per_hour + 1))
    for place in np.flatnonzero(lone):
        comparable = place + around
        ratios = sizes[comparable[(comparable >= 0) & (comparable < len(load))]] / sizes[place]
        lone[place] = not ((ratios > 0.5) & (ratios < 2)).any()
    return pd.Series(lone, load.index)


def off_median(load: "pd.Series[float]") -> "pd.Series[float]":
    return load - load.rolling(SPIKE_WINDOW, center=True, min_periods=3).median()


def dropouts(load: "pd.Series[float]", step: pd.Timedelta, flat: "pd.Series[bool]") -> "pd.Series[bool]":
    """Mark hours of next to no load, at a time of the day and of the week at which the site does not usually rest.

    Slots that are `flat` are reported as that instead.
    """
    nothing = load.abs() <= ZERO_LOAD * load.clip(*load.quantile([0.01, 0.99])).abs().mean()
    week = ONE_WEEK // step
    weekly = nothing & (nothing.shift(week, fill_value=False) | nothing.shift(-week, fill_value=False))

    def on_other_days(marked: "pd.Series[bool]") -> "pd.Series[float]":
        by_time_of_day = marked.groupby(np.arange(len(load)) % (ONE_DAY // step))
        return (by_time_of_day.transform("sum") - marked) / (by_time_of_day.transform("size") - 1)

    rests = (on_other_days(weekly) > WEEKENDS) | (on_other_days(nothing & ~weekly) > RARELY)
    odd = nothing & ~(weekly | rests | flat)
    return odd & (odd.groupby((~odd).cumsum()).transform("sum") >= SHORTEST_DROPOUT // step)


def runs(marked: "pd.Series[bool]", step: pd.Timedelta) -> list[tuple[pd.Timestamp, pd.Timedelta]]:
    """Return the start and length of each unbroken run of marked slots."""
    edges = np.flatnonzero(np.diff(marked.to_numpy(int), prepend=0, append=0))
    return [(marked.index[first], int(end - first) * step) for first, end in edges.reshape(-1, 2)]
