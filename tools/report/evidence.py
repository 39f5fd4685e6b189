"""Evidence is what a report knows about one site, whether it came from a backtest or from a daemon's record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from feedercast.edge.congestion.judge import judge_day
from feedercast.edge.congestion.windows import CONFIDENCE
from feedercast.edge.forecasting.distribution import SIGNS, Distribution
from feedercast.edge.forecasting.forecast import QUANTILE_NAMES
from feedercast.edge.messages.verdict import DayVerdict, Verdict
from feedercast.edge.record.tables.steps import StepRow
from feedercast.kernels.codes import HOUR
from feedercast.tools.evaluation.scores import scorable
from feedercast.tools.report.quality import Incident, incidents, lone_spikes

SHORTEST_DAY = pd.Timedelta(hours=23)
NOTABLE = 0.02  # a side on which the load reaches less than this share of its mean size is noise


@dataclass(frozen=True)
class Evidence:
    """All times are UTC.

    `table` is as tools/evaluation/scores.py describes it. It may also have the columns fallback and mean, and
    import_limit and export_limit, which are positive, and NaN where there is none. A forecast that was published
    with a verdict has its confidence and its PURCHASE_COLUMNS.
    """

    name: str
    source: str  # for the reader: where the forecasts came from
    timezone: str
    unit: str  # empty if unknown
    step: pd.Timedelta
    table: pd.DataFrame
    load: "pd.Series[float]"  # measured, plus any dispatch, with a row for every slot that is known to be over
    reasons: tuple[str, ...] = ()  # why the latest forecast fell back
    weights: pd.DataFrame | None = None  # a row for each origin, a column for each bank
    notes: tuple[str, ...] = ()  # on how the data was read
    distributions: Mapping[pd.Timestamp, Distribution] = field(default_factory=dict)  # by origin, where they are known
    revision: pd.DataFrame | None = None  # of the last day, as in `table`: it is shown, but not scored
    dispatch: "pd.Series[float] | None" = None
    confidence: float = CONFIDENCE  # for the forecasts that come without a verdict
    verdict: Verdict | None = None  # the last that a daemon published
    suspect: "pd.Series[str] | None" = None  # by slot, why a daemon set its reading aside
    steps: Sequence[StepRow] = ()  # that the engine found in the load
    heat_verdicts: Mapping[pd.Timestamp, DayVerdict] = field(default_factory=dict)  # a backtest's, by origin

    @cached_property
    def scored(self) -> pd.DataFrame:
        """Return the rows that can be judged, with their wall time, their lead in hours and both absolute errors.

        A spike is left out, and so is the slot in which the baseline repeats it.
        """
        rows = scorable(self.table)
        for series in (self.load, self.history["naive"].reindex(self.load.index)):
            rows = rows[~rows["time"].isin(series.index[lone_spikes(series, self.step)])]
        lead = (self.table["time"] - self.table["origin"]).dt.total_seconds()
        from_gate = lead.groupby(self.table["origin"]).transform("min") >= self.step.total_seconds()
        return rows.assign(
            local=self.wall_times(rows["time"]),
            from_gate=from_gate.loc[rows.index],
            lead=lead.loc[rows.index] / HOUR,
            error=(rows["forecast"] - rows["actual"]).abs(),
            naive_error=(rows["naive"] - rows["actual"]).abs(),
        )

    @cached_property
    def latest_days(self) -> list[pd.DataFrame]:
        """Return the last forecast of a whole day, by time; and before it the day of its gate, if that is not over.

        A backtest's very last may be cut short where its data ends.
        """
        spans = self.table.groupby("origin")["time"].agg(["min", "max", "size"])
        whole = spans[spans["size"] >= min(SHORTEST_DAY // self.step, spans["size"].max())]
        if whole.empty:
            return []
        last = whole.index[-1]
        today = whole[(whole["min"] <= last) & (last <= whole["max"]) & (whole["max"] < whole["min"].iloc[-1])]
        today = today[~self.is_over(today["max"])]
        days = [self.table[self.table["origin"] == origin] for origin in (*today.index[-1:], last)]
        return [day.set_index("time") for day in (days if self.revision is None else [*days[:-1], self.revision])]

    @cached_property
    def history(self) -> pd.DataFrame:
        """Return a row for each slot, with the measured load and the last forecast that was made for it."""
        return self._by_slot("last")

    @cached_property
    def first_history(self) -> pd.DataFrame:
        """Return a row for each slot with its first forecast, which is the gate's if there is one."""
        return self._by_slot("first")

    @property
    def has_two_forecasts(self) -> bool:
        """Tell whether some slot has a forecast from the gate, and one from midnight."""
        return bool(self.table["time"].duplicated().any())

    @cached_property
    def incidents(self) -> list[Incident]:
        return incidents(self.load, self.step, self.suspect, self.steps)

    @cached_property
    def sides(self) -> list[str]:
        """List the sides on which the site has load: "import", "export" or both."""
        load = self.load.dropna() if self.load.count() else self.table["forecast"]
        found = [side for side, sign in SIGNS.items() if (sign * load).quantile(0.995) > NOTABLE * load.abs().mean()]
        return found or ["import"]

    def is_over(self, times: "pd.Series[pd.Timestamp] | pd.Index") -> np.ndarray:
        """Tell whether each of those slots lies in the past, as far as the source can tell."""
        return np.asarray(times <= self.load.index[-1]) if len(self.load) else np.zeros(len(times), bool)

    def distribution(self, rows: pd.DataFrame) -> Distribution:
        """Return the distribution of some slots of one forecast, whose rows are by time."""
        origin = rows["origin"].iloc[0]
        if (known := self.distributions.get(origin)) is None:
            return Distribution.from_quantiles(rows[list(QUANTILE_NAMES)].to_numpy(), int(self.step.total_seconds()))
        slots = np.asarray((rows.index - self._first_slots[origin]) // self.step)
        return Distribution(known.knots[slots], known.correlations, known.step)

    def judged(self, rows: pd.DataFrame) -> DayVerdict:
        """Return the verdict on one forecast of a day that no daemon judged. Its rows are by time."""
        if verdict := self.heat_verdicts.get(rows["origin"].iloc[0]):
            return verdict
        limits = {side: np.array(limit.fillna(np.inf), np.float64) for side, limit in limits_in(rows).items()}
        date, start = self.wall_times(rows.index)[0].date().isoformat(), int(rows.index[0].timestamp())
        return judge_day(date, self.distribution(rows), start, limits, None, self.confidence)

    def wall_times(self, times: "pd.Series[pd.Timestamp] | pd.Index") -> pd.DatetimeIndex:
        """Return what the site's clocks showed at those times."""
        return pd.DatetimeIndex(times).tz_convert(self.timezone).tz_localize(None)

    def _by_slot(self, keep: Literal["first", "last"]) -> pd.DataFrame:
        kept = self.table.sort_values("origin", kind="stable").drop_duplicates("time", keep=keep).set_index("time")
        return kept.drop(columns="actual").join(self.load.rename("actual"), how="outer")

    @cached_property
    def _first_slots(self) -> "pd.Series[pd.Timestamp]":
        return self.table.groupby("origin")["time"].min()


def limits_in(rows: pd.DataFrame) -> "dict[str, pd.Series[float]]":
    """Return the limits of each side that has one in any of those slots."""
    return {side: rows[name] for side in SIGNS if (name := f"{side}_limit") in rows and rows[name].notna().any()}
