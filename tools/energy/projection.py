"""Forecast the next days' energy from its lags and the temperature (Binh, 3), and test that on the last days."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.kernels.codes import MEAN_LAGS
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.binh import find_rules, fit_jointly, select_inputs
from feedercast.tools.training.methods.signals import is_outlier
from feedercast.tools.training.methods.takagi_sugeno import blend, fire_labels, with_constant

HELD_OUT_DAYS = 15  # as in the paper
FEWEST_DAYS = 20  # days to fit on, each with the week before it
MOST_DAYS_AHEAD = 7
STAND_IN_DAYS = 3  # their mean temperature serves for a day that has none


@dataclass(frozen=True, eq=False)
class DailyRules:
    """These rules take each input, and give the energy, in standard deviations from its mean."""

    inputs: list[str]
    means: "pd.Series[float]"
    deviations: "pd.Series[float]"
    labels: Reals
    coefficients: Reals

    def predict(self, table: pd.DataFrame) -> Reals:
        z = ((table - self.means) / self.deviations)[self.inputs].to_numpy(float)
        y = blend(with_constant(z), fire_labels(self.labels, z), self.coefficients)[:, 0]
        return np.asarray(self.means["energy"] + self.deviations["energy"] * y)


@dataclass(frozen=True, eq=False)
class Projection:
    rules: DailyRules
    ahead: "pd.Series[float]"
    held_out: pd.DataFrame  # actual, forecast and last_week
    without_temperature: int  # days ahead for which the rules wanted one

    def mae(self, column: str) -> float:
        return float((self.held_out[column] - self.held_out["actual"]).abs().mean())


def project(energy: "pd.Series[float]", temperature: "pd.Series[float]", days: int = 1) -> Projection:
    """Forecast that many days from two series by date. Forecasts stand in for days that are missing or to come."""
    if not 1 <= days <= MOST_DAYS_AHEAD:
        raise ConfigError(f"--days {days}: give 1 to {MOST_DAYS_AHEAD}")
    require_days(energy.count() - MEAN_LAGS)
    known = without_spikes(energy).dropna()
    dates = pd.date_range(known.index[0], energy.dropna().index[-1] + pd.Timedelta(days=days))
    energy, given = known.reindex(dates), without_spikes(temperature).reindex(dates)
    # A temperature that most days lack would be little but its stand-in.
    stand_in = given.rolling(STAND_IN_DAYS, min_periods=1).mean().ffill().bfill()
    filled = given.fillna(stand_in) if given[known.index].count() > len(known) / 2 else None

    table = candidates(energy, filled).dropna()
    require_days(len(table))
    tested = table[-HELD_OUT_DAYS:]
    forecast = fit(table[:-HELD_OUT_DAYS]).predict(tested)
    held_out = pd.DataFrame({"actual": tested["energy"], "forecast": forecast, "last_week": tested["lag 7"]})

    rules = fit(table)
    for day in dates[energy.isna() & (dates > table.index[-1])]:
        energy[day] = rules.predict(candidates(energy[:day][-MEAN_LAGS - 1 :], filled)[-1:])[0]
    lacking = int(given[-days:].isna().sum()) if "temperature" in rules.inputs else 0
    return Projection(rules, energy[-days:], held_out, lacking)


def without_spikes(values: "pd.Series[float]") -> "pd.Series[float]":
    return values.mask(is_outlier(np.asarray(values, float))) if values.count() else values


def require_days(usable: int) -> None:
    if usable < FEWEST_DAYS + HELD_OUT_DAYS:
        raise DataError(f"too few whole days: give {MEAN_LAGS + FEWEST_DAYS + HELD_OUT_DAYS} or more in a row")


def candidates(energy: "pd.Series[float]", temperature: "pd.Series[float] | None") -> pd.DataFrame:
    """Return the lags, the temperature if there is one, and last the target."""
    table = pd.DataFrame({f"lag {lag}": energy.shift(lag) for lag in range(1, MEAN_LAGS + 1)})
    return (table if temperature is None else table.assign(temperature=temperature)).assign(energy=energy)


def fit(table: pd.DataFrame, capped: Collection[int] = range(MEAN_LAGS)) -> DailyRules:
    """Fit the rules. Only the strongest `capped` columns are kept, since a joint fit has many coefficients for each."""
    means, deviations = table.mean(), table.std().replace(0.0, 1.0)
    values = ((table - means) / deviations).to_numpy(float)
    chosen = select_inputs(values[:, :-1], values[:, -1], capped)
    z, y = values[:, chosen], values[:, -1:]
    labels = find_rules(z, y[:, 0])
    coefficients = fit_jointly(with_constant(z), y, fire_labels(labels, z))
    return DailyRules([table.columns[i] for i in chosen], means, deviations, labels, coefficients)
