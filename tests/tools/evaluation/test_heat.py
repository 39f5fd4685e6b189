"""A backtest with a transformer."""

import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.cli import main
from feedercast.tools.trials.top_oil import oil_errors
from support.daemon import DAY, START, ZONE, frame
from support.shared import SHARED, needs_shared

PERIOD = ["--test-start", "2025-03-24", "--gate", "10:00"]
TRANSFORMER = {"rating": 450, "cooling": "distribution"}


def table():
    return frame(START - 60 * DAY, START + 14 * DAY)


def test_the_flags_and_a_site_list_give_the_same_days(tmp_path, capsys):
    table().to_csv(tmp_path / "elm.csv", index_label="time")
    flags = ["--timezone", ZONE, "--rating", "500 kVA", "--power-factor", "0.9", "--cooling", "distribution"]
    assert main(["backtest", str(tmp_path / "elm.csv"), *PERIOD, *flags, "--days-out", str(tmp_path / "days.csv")]) == 0
    assert "transformer: 450 kW, distribution; assumed: enclosure 15.0" in capsys.readouterr().out
    (tmp_path / "sites.toml").write_text(
        f'[[site]]\nid = "elm"\ndata = "elm.csv"\ntimezone = "{ZONE}"\npower_factor = 0.9\n'
        'transformer = { rating = "500 kVA", cooling = "distribution" }'
    )
    assert main(["backtest", str(tmp_path / "sites.toml"), *PERIOD, "--days-out", str(tmp_path)]) == 0
    days = pd.read_csv(tmp_path / "days.csv")
    pd.testing.assert_frame_equal(days, pd.read_csv(tmp_path / "elm.days.csv"))
    assert (days["hot_spot_q50"] - days["actual_hot_spot"]).abs().mean() < 3
    hot = days[days["actual_hot_spot"] > 122]
    assert len(hot) > 2 and (hot["hot_spot_after_buying"] <= 120).mean() > 0.7


@pytest.mark.parametrize("delay", [None, "3h"])
def test_neither_the_load_nor_the_oil_after_the_origin_counts(delay):
    honest = table().assign(oil=70 + 5 * np.sin(np.arange(len(table())) / 9))
    altered, origin = honest.copy(), pd.Timestamp("2025-03-26", tz=ZONE)
    altered.loc[origin - pd.Timedelta(delay or 0) :, ["load", "oil"]] *= 1.1
    options = {"timezone": ZONE, "test_start": "2025-03-24", "test_end": "2025-03-27", "top_oil": "oil", "delay": delay}
    first, second = (feedercast.backtest(each, **options, **TRANSFORMER) for each in (honest, altered))
    assert not first.bundle.known
    assert (first.days["hot_spot_q90"] == second.days["hot_spot_q90"]).tolist() == [True, True, True, False]


def test_a_rating_in_kva_is_refused_at_a_site_in_kw():
    with pytest.raises(feedercast.FeedercastError, match="set power_factor"):
        feedercast.backtest(table(), timezone=ZONE, rating="630 kVA", cooling="ONAN")


@needs_shared
def test_a_real_transformers_oil_is_forecast_better_than_by_its_last_reading():
    errors = oil_errors(SHARED / "data/transformer", (350,), every=23).loc[350]
    assert errors["known air"] < errors["yesterday's air"] < errors["last reading"]


@needs_shared
@pytest.mark.slow
def test_it_is_so_even_with_a_rating_that_is_far_too_low():
    errors = oil_errors(SHARED / "data/transformer", (140,)).loc[140]
    assert errors["known air"] < errors["last reading"]
