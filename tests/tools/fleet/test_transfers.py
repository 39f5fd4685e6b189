"""A planned transfer in a site list: training, backtests and reports, and two city substations through a broker."""

import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.config import load_config
from feedercast.edge.times import iso
from feedercast.tools.commands.site_flags import TEST_KEYS
from feedercast.tools.fleet.site_list import listed_sites
from feedercast.tools.report import sources
from support import pair
from support.broker import Broker
from support.daemon import DAY, START, STEP, write_config
from support.pair import SATURDAY, TUESDAY, WORKS_FILE, tables
from support.shared import SHARED, needs_shared
from support.wired import Wired

WEEK = ["--test-start", "2025-03-24", "--test-end", "2025-03-30"]


@pytest.fixture
def listed(tmp_path):
    path = write_config(tmp_path / "grid", site=pair.sites('events = "events.csv"'))
    path.with_name("events.csv").write_text(WORKS_FILE)
    pair.write_files(path.parent, tables(0.4), START + 7 * DAY)
    return path


def errors_by_day(table):
    return (table["forecast"] - table["actual"]).abs().groupby(table["origin"]).mean() / table["actual"].mean()


@pytest.mark.parametrize("flags", [[], ["--gate", "10:00", "--delay", "1h", "--site", "oak"]])
def test_a_backtest_has_it_on_each_day(listed, tmp_path, flags):
    assert main(["backtest", str(listed), *WEEK, *flags, "--out", str(tmp_path)]) == 0
    assert errors_by_day(pd.read_csv(tmp_path / "oak.csv")).max() < 0.03


def test_so_has_a_report(listed):
    (oak,) = listed_sites([listed], "oak", None)
    site = sources.from_site_list(oak, {}, dict.fromkeys(TEST_KEYS) | {"test_start": "2025-03-24"}, {})
    assert errors_by_day(site.table[site.table["time"] < iso(START + 6 * DAY)]).max() < 0.03 and not site.steps


def test_training_learns_nothing_lasting_from_it_and_goes_on_within_it(listed, tmp_path, capsys):
    assert main(["train", str(listed), "--until", "2025-03-27"]) == 0
    assert not feedercast.Forecaster(feedercast.load_bundle(tmp_path / "oak.fcb")).steps
    for origin in (TUESDAY + 2 * DAY, SATURDAY):
        assert main(["forecast", str(listed), "--origin", iso(origin), "--out", str(tmp_path)]) == 0
        true = tables(0.4)["oak"].load.loc[origin : origin + DAY - 1].to_numpy()
        assert np.abs(pd.read_csv(tmp_path / "oak.csv")["forecast"] - true).mean() < 0.03 * true.mean()
    assert "note" not in capsys.readouterr().err


def test_a_transfer_that_only_the_giver_s_bundle_holds_counts(listed, tmp_path):
    listed.write_text(listed.read_text().replace('events = "events.csv"', ""))
    pair.oak_bundle().save(tmp_path / "oak.fcb")
    flags = ["--site", "elm", "--events", str(listed.with_name("events.csv")), "--until", "2025-03-24"]
    assert main(["train", str(listed), *flags]) == 0
    assert (
        main(["congestion", str(listed), "--site", "oak", "--origin", iso(START), "--out", str(tmp_path / "l.csv")])
        == 0
    )
    assert set(pd.read_csv(tmp_path / "l.csv")["site"]) == {"oak"}


def test_a_giver_whose_files_are_old_or_missing_leaves_its_taker_not_judged(listed, tmp_path, capsys):
    pair.oak_bundle().save(tmp_path / "oak.fcb")
    pair.dated(tables()["elm"].loc[: START + STEP]).to_csv(listed.with_name("elm.csv"))
    line = ["congestion", str(listed), "--site", "oak", "--origin", iso(TUESDAY + 2 * STEP + DAY)]
    assert main(line) == 1 and "elm is not judged (it stands on its readings" in capsys.readouterr().out
    listed.with_name("elm.csv").unlink()
    assert main(line) == 1 and "elm has no forecast" in capsys.readouterr().out
    assert main(["backtest", str(listed), "--site", "oak", *WEEK]) == 1
    assert "it takes load from elm, which cannot be tested" in capsys.readouterr().err


def test_a_taker_that_is_not_listed_is_named(listed, capsys):
    listed.with_name("events.csv").write_text(WORKS_FILE.replace("oak", "oaks"))
    assert main(["train", str(listed), "--site", "elm"]) == 1 and "did you mean 'oak'" in capsys.readouterr().err


def test_a_taker_is_trained_whatever_unit_the_transfer_is_given_in(listed):
    file = listed.with_name("elm.csv")
    file.write_text(file.read_text().replace("load (kW)", "load (A)"))
    listed.with_name("events.csv").write_text(WORKS_FILE.replace("40%", "200 A"))
    assert main(["train", str(listed)]) == 0


CITY = {"elm": "bankstown", "oak": "kogarah"}
SYDNEY = 'timezone = "Australia/Sydney"\ncountry = "AU"\nsubdivision = "NSW"\nunit = "MW"\nweather = "weather"'


@pytest.mark.slow
@needs_shared
def test_two_city_substations_err_at_most_twice_as_much_on_its_first_day(tmp_path, monkeypatch):
    start, end = (pd.Timestamp(day, tz="Australia/Sydney") for day in ("2022-02-15", "2022-02-19"))
    read = {site: pd.read_csv(SHARED / f"data/city/sites/{name}.csv.gz", index_col=0) for site, name in CITY.items()}
    plain = {site: each.set_axis(pd.to_datetime(each.index))["2021-09-01":"2022-02-21"] for site, each in read.items()}
    moved = 0.4 * plain["elm"].load * ((plain["elm"].index >= start) & (plain["elm"].index < end))
    loads = {"elm": plain["elm"].load - moved, "oak": plain["oak"].load + moved}
    keys = f'id = "elm"\nmeter = "elm"\ndata = "elm.csv"\nevents = "events.csv"\n{SYDNEY}\n'
    keys += f'[[site]]\nid = "oak"\nmeter = "oak"\ndata = "oak.csv"\n{SYDNEY}'
    path = write_config(folder := tmp_path / "grid", site=keys)

    def backtested(events, loads):
        (folder / "events.csv").write_text(events)
        for site, load in loads.items():
            plain[site].assign(load=load)[["load", "temperature"]].to_csv(folder / f"{site}.csv")
        assert main(["backtest", str(path), "--test-start", "2022-02-14", "--out", str(tmp_path)]) == 0
        days = {site: pd.read_csv(tmp_path / f"{site}.csv", parse_dates=["origin"]) for site in loads}
        return {site: table[table["origin"] == start] for site, table in days.items()}

    undisturbed = backtested(pair.NO_EVENTS, {site: table.load for site, table in plain.items()})
    tested = backtested("name,from,to,change,fed_from\nworks,2022-02-15,2022-02-18,40%,oak", loads)

    assert main(["train", str(path), "--until", "2022-02-14"]) == 0
    first = int(start.timestamp()) - DAY
    monkeypatch.setattr("support.wired.START", first)
    monkeypatch.setattr("feedercast.edge.daemon.clock.YEAR_2025", 0)
    with Broker(tmp_path) as broker:
        daemon = Wired(folder, broker, monkeypatch, keys)
        air = plain["elm"].temperature[iso(first) :].dropna()
        daemon.send("weather", {"time": [int(time.timestamp()) for time in air.index], "temperature": air.tolist()})
        for time in range(first, first + DAY, STEP):
            daemon.now = time + STEP
            for site in load_config(path).sites:
                daemon.send(site.id, {"time": time, "value": loads[site.id][iso(time)]})
        daemon.wait()
        served = {site: pair.last(daemon, site)["load"] for site in loads}
        daemon.close()
    for site, day in tested.items():
        usual = (undisturbed[site]["forecast"] - undisturbed[site]["actual"]).abs().mean()
        ratios = [(forecast - day["actual"]).abs().mean() / usual for forecast in (day["forecast"], served[site])]
        print(site, ratios)
        assert max(ratios) < 2 and served[site] == pytest.approx(day["forecast"].tolist(), rel=1e-3)
