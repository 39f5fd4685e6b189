"""Forecast a real transformer's worst phase and its top oil, six hours ahead from every slot of the test period."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.congestion.heat import Transformer
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.tables import read_toml
from feedercast.kernels.codes import HOUR
from feedercast.tools.evaluation.heat import measurements
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.site import history_from, unix_time
from feedercast.tools.training.train import train

PHASES, OIL, HOURS = "max(current_1, current_2, current_3)", "oil_temperature", 6
KEY = """The unit's rating is not known, so several are tried, in amps. The figures are mean absolute errors in K.
With `known air`, the measured air stands in for its forecast; with `yesterday's air`, that of 24 hours before."""


def oil_errors(folder: Path, ratings: tuple[float, ...], every: int = 1) -> pd.DataFrame:
    """Return the mean errors for each rating, from every so many of the slots that have a reading."""
    ((name, facts),) = read_toml(folder / "sites.toml").data.items()
    file, zone = folder / "sites" / f"{name}.csv.gz", facts["timezone"]
    start = unix_time(facts["test_start"], zone, "test_start")
    bundle = train(file, timezone=zone, column=PHASES, unit="A", until=start)
    series = history_from(file, ReadOptions(timezone=zone, column=PHASES, unit="A", known=OIL)).series
    loads, air, oil = measurements(series, times := series.times, OIL)
    assert oil is not None
    slots, forecaster, done, rows = HOURS * HOUR // bundle.step, Forecaster(bundle), 0, []
    units = {rating: Transformer(bundle, rating=rating, cooling="distribution") for rating in ratings}
    for last in np.flatnonzero((times >= start) & np.isfinite(oil + loads))[:-slots:every].tolist():
        feed(forecaster, series, int(times[last + 1]))
        forecast, past, ahead = forecaster.forecast(hours=HOURS), slice(done, done := last + 1), np.arange(slots) + done
        for rating, unit in units.items():
            unit.observe(times[past], loads[past], air[past], oil[past])
            curves = {
                "known air": unit.forecast(forecast, air[ahead]).top_oil(),
                "yesterday's air": unit.forecast(forecast, air[ahead - 24 * HOUR // bundle.step]).top_oil(),
                "last reading": oil[last],
            }
            rows.append(pd.DataFrame({key: abs(each - oil[ahead]) for key, each in curves.items()}).assign(A=rating))
    return pd.concat(rows).groupby("A").mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=KEY)
    parser.add_argument("data", type=Path, help="the folder with sites.toml")
    print(oil_errors(parser.parse_args().data, (140, 220, 350, 700)).round(2).to_string(), KEY, sep="\n")


if __name__ == "__main__":
    main()
