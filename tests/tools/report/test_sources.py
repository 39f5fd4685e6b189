"""`feedercast report` from each kind of source."""

import html
import re
from types import SimpleNamespace

import pandas as pd
import pytest

from feedercast.cli import main
from feedercast.edge.amounts import Amount
from feedercast.edge.config import load_config
from feedercast.tools.commands.site_flags import TEST_KEYS
from feedercast.tools.fleet.jobs import Failure
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.report import breakdown, charts, sources, summary
from feedercast.tools.report.congestion import congestion_review
from feedercast.tools.wording.amounts import amount
from support import daemon
from support.records import DAY, START, ZONE, alter, write_site
from support.synthetic import synthetic_history

ALL_TIME = sources.Period()


@pytest.fixture
def state(tmp_path):
    write_site(tmp_path / "state")
    return tmp_path / "state"


@pytest.fixture
def forecasts(state):
    assert main(["export", str(state), "--csv", str(state)]) == 0
    return state / "forecasts" / "elm.csv"


@pytest.fixture
def report(tmp_path):
    def words(*arguments, status=0):
        """What a reader sees, without the charts."""
        assert main(["report", *map(str, arguments), "--out", str(tmp_path / "report.html")]) == status
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        body = re.sub(r"<script.*?</script>", "", page[page.index("<body>") : page.index("<footer>")], flags=re.S)
        return html.unescape(" ".join(re.sub("<[^>]*>", " ", body).split()))

    return words


def mean_error(words):
    return re.search(r"Mean error (\S+) kW", words)[1]


def test_a_records_gate_and_midnight_forecasts_are_scored_apart(state):
    scores = breakdown.scores_by_kind(sources.from_record(state, "elm", ALL_TIME, {}).scored)
    assert [round(kind.mae, 6) for kind in scores.values()] == [15, 30]
    assert {kind.slots for kind in scores.values()} == {9 * 48}


def test_the_latest_forecast_is_the_one_not_yet_measured(state, report):
    words = report(state, "--import-limit", 100)
    assert "as forecast on Tue 17 Jan 2023, 10:00" in words
    assert "import limit >99% chance" in words


def test_it_says_which_days_are_scored_and_names_the_day_of_each_risk(state, report):
    words = report(state, "--import-limit", 100)
    assert "for 2 Jan 2023 to 18 Jan 2023" in words and "Scored: 9 Jan 2023 to 17 Jan 2023." in words
    assert "Left out: 48 slots still to come, 336 slots without a baseline." in words
    assert "100 kW, on Wed 18 Jan 2023 expected beyond it" in words and "on Tue 17 Jan 2023 expected" not in words
    assert "of the mean absolute load" in words and "Export" not in words and "check the meter" not in words
    alter(state, f"DELETE FROM readings WHERE time >= {START + 15 * DAY + 12 * 3600}")
    words = report(state, "--import-limit", 100)
    for day in ("Tue 17", "Wed 18"):
        assert f"{day} Jan 2023: congested, >99% chance of passing the import limit." in words


@pytest.mark.slow
def test_the_congestion_list_is_reviewed_by_the_gates_forecasts(state, report):
    site = sources.from_record(state, "elm", ALL_TIME, {"import": Amount(600)})
    gate = site.table.sort_values("origin").drop_duplicates("time").dropna(subset="actual")
    over, bought = ((gate[column] - 600).clip(lower=0) for column in ("actual", "q90"))
    totals = congestion_review(site).days.sum()
    assert totals["over"] == pytest.approx(over.sum() / 2) and totals["over"] > 0
    assert totals["bought"] == pytest.approx(bought.sum() / 2, rel=0.02)
    assert totals["left"] == pytest.approx((over - bought).clip(lower=0).sum() / 2, abs=1)
    assert f"Beyond the limit {amount(totals['over'])} kWh" in report(state, "--import-limit", 600)

    alter(state, f"UPDATE readings SET load = 20000 WHERE time = {START + 8 * DAY + 3600}")
    assert "No window was listed, and no limit was passed." in report(state, "--import-limit", 5000)
    assert "Congestion" not in report(state)


def test_a_spike_is_scored_neither_as_a_reading_nor_as_the_baseline(state, report):
    clean = re.search(r"Mean error .* baseline: [\d.]+", report(state))[0][:100]
    alter(state, f"UPDATE readings SET load = 20000 WHERE time = {START + 8 * DAY + 3600}")
    words = report(state)
    assert "2 slots with a spike in the load or the baseline" in words
    figures = (
        re.findall(r"(?:error|baseline:) ([\d.]+)", text)[:3] for text in (clean, words[words.index("Mean error") :])
    )
    assert list(map(float, next(figures))) == pytest.approx(list(map(float, next(figures))), rel=0.02)


def test_zeros_are_under_data_quality_and_at_the_top_while_they_last(state, report):
    alter(state, f"UPDATE readings SET load = 0 WHERE time - {START + 10 * DAY} BETWEEN 0 AND {6 * 3600 - 1}")
    words = report(state)
    assert "Zeros Thu 12 Jan 2023, 00:00 6 h" in words and "check the meter" not in words
    alter(state, f"UPDATE readings SET load = 0 WHERE time >= {START + 16 * DAY - 3 * 3600}")
    assert "Only zeros for the last 3 h, since Tue 17 Jan 2023, 21:00: check the meter. Scored" in report(state)


def test_a_running_daemons_meter_that_fell_silent_today_is_flagged(state, report, monkeypatch):
    alter(state, f"DELETE FROM readings WHERE time >= {START + 15 * DAY + 12 * 3600}")
    assert "check the meter" not in report(state)
    monkeypatch.setattr(sources, "time", SimpleNamespace(time=lambda: START + 15 * DAY + 20 * 3600))
    assert "No reading for the last 8 h, since Tue 17 Jan 2023, 12:00" in report(state)


def test_an_exporting_site_gets_its_export_peak_and_that_error(tmp_path, report):
    table = synthetic_history(days=30)
    table.assign(load=table["load"] - 500).to_csv(tmp_path / "elm.csv")
    words = report(tmp_path / "elm.csv", "--timezone", ZONE, "--test-start", "2023-01-25")
    error, naive = re.search(r"Daily export peak error (\S+) kW baseline: (\S+)", words).groups()
    lows = table["load"].tz_convert(ZONE).resample("D").min()
    assert naive == amount(lows.diff(7).abs()["2023-01-25":].mean()) and float(error) > 0
    peak = re.search(r"Export peak, likely at \S+ (\S+) kW", words)[1]
    assert float(peak) == pytest.approx(500 - lows.iloc[-1], abs=40)


def test_a_fleet_names_periods_that_differ_and_warns_of_sites_that_have_no_scores(tmp_path, report):
    for site, days in (("new", 3), ("old", 16), ("young", 9)):
        write_site(tmp_path, site, days=days, limit=100 if site == "new" else None)
    words = report(tmp_path)
    assert "scored on different days" in words and "young 9 Jan 2023 to 10 Jan 2023" in words
    assert "1 site with a coming day that is not clear: new." in words
    assert "new Thu 5 Jan 2023: congested, >99% chance of passing the import limit" in words
    middle = re.search(r"Of the baseline’s error (\d+%) at the middle", words)[1]
    assert re.search(rf"Jan 2023 {middle} [\d.]+ kW", words)
    assert "Scored on 9 Jan 2023 to 10 Jan 2023." in report(tmp_path, "--test-end", "2023-01-10")


def test_it_shows_the_limits_the_revision_and_the_dispatch_that_the_daemon_had(tmp_path):
    site = f'{daemon.PLAIN}\ngate = "10:00"\nimport_limit = 2000\ndispatch = "dispatch"'
    bench = daemon.Bench(tmp_path, "commands = true", site)
    bench.send("dispatch", {"start": daemon.START + 3600, "end": daemon.START + 7200, "value": 50})
    bench.live(daemon.START, daemon.START + 12 * 3600)
    assert bench.command(command="set_limit", name="works", hours="16:00-19:00", **{"import": 400})["ok"]
    assert bench.command(command="revise_tomorrow")["ok"]
    evidence = sources.from_record(bench.config.state, "elm", ALL_TIME, {})
    _today, (day, verdict) = summary.summarise(evidence).not_clear
    (risk,) = verdict.risks
    assert (str(day.date()), risk.side) == ("2025-03-25", "import")
    assert risk.chance == pytest.approx(bench.last(daemon.TOMORROW)["limits"]["import"]["any_time"], abs=0.05)
    traces = {trace.get("name"): trace["y"] for trace in charts.latest_chart(evidence)["data"]}
    assert set(traces["Import limit"]) == {400, 2000}
    assert traces["Without dispatch"][2] == pytest.approx(traces["Measured"][2] + 50, abs=0.2)


def test_a_date_before_the_history_leads_nowhere(state, tmp_path, report, monkeypatch):
    alter(state, *(f"UPDATE readings SET load = {9000 * day} WHERE time = {START + day * DAY}" for day in (2, 14)))
    monkeypatch.setattr(charts, "LONGEST_HISTORY", pd.Timedelta(days=5))
    assert "Spike Wed 4 Jan 2023" in report(state)
    shown = re.findall(r'data-show="(.{10})', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "2023-01-16" in shown and min(shown) >= "2023-01-14"


def test_a_forecast_that_fell_back_says_why(state, report):
    last_two = f"origin >= {START + 15 * DAY}"
    alter(state, f"""UPDATE forecasts SET fallback = 'profile', reasons = '["a reason"]' WHERE {last_two}""")
    words = report(state)
    assert "This forecast fell back to the weekly profile: a reason." in words
    assert "2 forecasts fell back" in words


def test_a_suspect_meter_is_not_scored_and_a_dead_one_is_a_gap(state, report):
    alter(
        state,
        f"UPDATE readings SET suspect = 'scale', load = load * 1000 WHERE (time - {START}) / {DAY} = 8",
        f"DELETE FROM readings WHERE time >= {START + 13 * DAY}",
    )
    words = report(state)
    assert mean_error(words) == "22.5"
    assert "Wrong unit or scale Tue 10 Jan 2023, 00:00 24 h" in words and "Gaps 1 " in words
    assert "Gap Sun 15 Jan 2023, 00:00 2.4 days" in words
    assert words.index("No reading for the last 2.4 days") < words.index("Mean error")


def test_a_meter_that_is_still_reversed_is_named_at_the_top(state, report):
    alter(state, f"UPDATE readings SET suspect = 'sign', load = -load WHERE time >= {START + 14 * DAY}")
    words = report(state)
    assert "Readings of the wrong sign for the last 2 days, since Mon 16 Jan 2023, 00:00: check the meter." in words
    assert "Reversed meter Mon 16 Jan 2023, 00:00 2 days" in words and "Gaps 0 " in words
    assert main(["export", str(state), "--csv", str(state)]) == 0
    words = report(state / "forecasts" / "elm.csv", "--timezone", ZONE)
    assert "Reversed meter Mon 16 Jan 2023, 00:00" in words and "Gaps 0 " in words


def test_exported_files_call_a_meter_stopped_only_if_the_daemon_went_on_without_it(state, forecasts, report):
    words = report(forecasts, "--timezone", ZONE)
    assert "check the meter" not in words and "Gaps 0 " in words and "48 slots still to come" in words
    alter(state, f"DELETE FROM readings WHERE time >= {START + 15 * DAY}")
    assert main(["export", str(state), "--csv", str(state)]) == 0
    assert "No reading for the last 10 h, since Tue 17 Jan 2023, 00:00" in report(forecasts, "--timezone", ZONE)


def test_a_load_file_that_ends_in_the_coming_weather_has_no_stopped_meter(tmp_path, report):
    table = synthetic_history(days=30)
    table.assign(load=table["load"].iloc[:-120]).to_csv(tmp_path / "elm.csv")
    words = report(tmp_path / "elm.csv", "--timezone", ZONE, "--test-start", "2023-01-25")
    assert "check the meter" not in words and "Gaps 0 " in words and "reading" not in words[: words.index("Mean error")]
    assert "Mon 30 Jan" not in words and "Sun 29 Jan" in words


def test_what_was_listed_for_slots_without_a_reading_is_counted_and_named(state, report):
    def review():
        return congestion_review(sources.from_record(state, "elm", ALL_TIME, {"import": Amount(600)}))

    before = review().days
    alter(state, f"DELETE FROM readings WHERE (time - {START}) / {DAY} = 8")
    after, lost = review().days, before.loc[("2023-01-10", "import"), "bought"]
    assert list(after["bought"]) == pytest.approx(list(before["bought"]))
    assert after["unchecked"].sum() == pytest.approx(lost) and lost > 0
    words = report(state, "--import-limit", 600)
    assert f"{amount(lost)} of it in slots without a usable reading" in words
    assert re.search(rf"Tue 10 Jan 2023 import, [^;]*; readings are missing unknown {amount(lost)} unknown", words)
    alter(state, f"DELETE FROM readings WHERE time > {START + 9 * DAY + 3600} AND time < {START + 10 * DAY}")
    assert re.search(
        r"Wed 11 Jan 2023 import, [^;]*; readings are missing unknown", report(state, "--import-limit", 600)
    )


def test_a_day_without_export_has_no_export_peak_and_one_that_is_over_no_warning(tmp_path, report):
    table = synthetic_history(days=30)
    table.loc[table.index[-6 * 48 : -6 * 48 + 6], "load"] = -400
    table.to_csv(tmp_path / "elm.csv")
    words = report(tmp_path / "elm.csv", "--timezone", ZONE, "--test-start", "2023-01-25", "--import-limit", 100)
    assert "Export none expected measured: none" in words and "There is no MAPE, since" in words
    assert "this day is over" in words and "import limit >99% chance" in words
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'alert"' not in page[page.index("<h2>Latest forecast") : page.index("<h2>History")]
    assert '"notice alert"' not in page


@pytest.mark.parametrize(
    "emptied", [["readings"], ["forecasts"], ["readings", "forecasts"], [f"readings WHERE time > {START + DAY}"]]
)
def test_a_new_daemon_gets_a_page_too(state, report, emptied):
    alter(state, *(f"DELETE FROM {rows}" for rows in emptied))
    words = report(state)
    assert "No forecast can be scored yet" in words
    assert ("Latest forecast" in words) == ("forecasts" not in emptied)


@pytest.mark.slow
def test_the_real_daemons_record_gives_what_it_published(tmp_path, report):
    bench = daemon.Bench(tmp_path, site=f'{daemon.PLAIN}\ngate = "10:00"')
    bench.live(daemon.START, daemon.START + 9 * DAY)
    site = sources.from_record(bench.config.state, "elm", ALL_TIME, {})
    gates = site.table[site.table["kind"] == "gate"]
    assert list(gates["forecast"].tail(48)) == pytest.approx(bench.last(daemon.TOMORROW)["load"], abs=0.01)
    assert int(re.search(r"Of the baseline’s error (\d+)%", report(bench.config.state))[1]) < 100


def test_a_backtest_and_its_file_of_forecasts_tell_the_same(tmp_path, report):
    synthetic_history(days=50).to_csv(tmp_path / "elm.csv")
    flags = ["--timezone", ZONE, "--unit", "kW", "--test-start", "2023-02-10", "--import-limit", "600"]
    outputs = ["--out", str(tmp_path / "made.csv"), "--days-out", str(tmp_path / "days.csv")]
    assert main(["backtest", str(tmp_path / "elm.csv"), *flags, *outputs]) == 0
    made = pd.read_csv(tmp_path / "made.csv")
    direct, from_file = report(tmp_path / "elm.csv", *flags), report(tmp_path / "made.csv", *flags)
    assert float(mean_error(direct)) == pytest.approx((made["forecast"] - made["actual"]).abs().mean(), rel=0.005)
    for start, end in (
        ("11 forecasts", "Daily peak error"),
        ("Errors Mean", "MAE of a day’s"),
        ("Coverage", "Data qual"),
    ):
        assert len({words[words.index(start) : words.index(end)] for words in (direct, from_file)}) == 1
    last = pd.read_csv(tmp_path / "days.csv").iloc[-1]
    low, median, high = (amount(last[f"peak_{level}"]) for level in ("q10", "q50", "q90"))
    likely = pd.Timestamp(last["likely_peak_time"]).tz_convert(ZONE)
    assert f"Peak, likely at {likely:%H:%M} {median} kW 10–90%: {low} to {high} top of the curve" in direct
    energy = f"Energy, expected {amount(made['mean'].tail(48).sum() / 2)} kWh 10–90%:"
    assert f"{energy} {amount(last['energy_q10'])} to" in direct and energy in from_file
    assert f"expected beyond it: {amount(last['energy_over'])} kWh" in direct and last["energy_over"] > 0


def test_a_bad_site_of_a_list_does_not_stop_the_rest(tmp_path, report):
    synthetic_history(days=30).to_csv(tmp_path / "elm.csv")
    sites = f'[defaults]\ntimezone = "{ZONE}"\ndata = "{{id}}.csv"\n[[site]]\nid = "oak"\n[[site]]\nid = "elm"\n'
    (tmp_path / "sites.toml").write_text(sites + "import_limit = 900\n")
    words = report(tmp_path / "sites.toml", "--test-start", "2023-01-28", status=1)
    assert re.search(r"1 site could not be reported on oak : \S+oak.csv: no such file", words)
    assert "Passing the import limit" in words


def test_a_new_site_of_a_list_is_left_out_and_named(tmp_path, report, capsys):
    synthetic_history(days=30).to_csv(tmp_path / "elm.csv")
    sites = f'[defaults]\ntimezone = "{ZONE}"\n[[site]]\nid = "oak"\n[[site]]\nid = "elm"\ndata = "elm.csv"\n'
    (tmp_path / "sites.toml").write_text(sites)
    assert "Mean error" in report(tmp_path / "sites.toml")
    assert "no `data` to test on: oak" in capsys.readouterr().out


def test_a_period_narrows_records_and_files(state, forecasts, report):
    for source in (state, forecasts):
        words = report(source, "--timezone", ZONE, "--test-start", "2023-01-12", "--test-end", "2023-01-13")
        assert "4 forecasts in steps of 30 min, for 12 Jan 2023 to 13 Jan 2023" in words


def test_a_fleet_is_ranked_weakest_first_and_only_the_first_get_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(summary, "DETAILED_SITES", 2)
    for site, days, error in (("new", 3, 99), ("good", 9, 1), ("poor", 9, 50), ("fair", 9, 9)):
        write_site(tmp_path, site, days=days, error=error)
    sites = [sources.from_record(tmp_path, site, ALL_TIME, {}) for site in ("new", "good", "poor", "fair")]
    fleet = summary.gather([*sites, Failure("lost", "")])
    assert [row.name for row in fleet.ranking] == ["poor", "fair", "good", "new"]
    assert ([site.name for _, site in fleet.detailed], len(fleet)) == (["poor", "fair"], 5)


def test_forecasts_saved_again_by_a_spreadsheet_read_the_same(forecasts):
    def table():
        return sources.from_file(forecasts, "elm", ReadOptions(), ALL_TIME, {}).table

    clean = table()
    pd.read_csv(forecasts)[::-1].to_csv(forecasts, sep=";", decimal=",", encoding="utf-16", index=False)
    pd.testing.assert_frame_equal(table(), clean)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="actual"), "no column 'actual'"),
        (lambda rows: rows.assign(q05=rows["q05"].mask(rows.index == 3)), "line 5 lacks a forecast"),
        (lambda rows: rows.assign(time=rows["time"].mask(rows.index == 3, "noon")), "'noon' in line 5"),
        (lambda rows: rows.assign(time=rows["time"].mask(rows.index == 3, "2203-01-01")), "line 5 has a time"),
        (lambda rows: pd.concat([rows.head(2), rows.head(1).assign(forecast=1)]), "line 4 gives a slot a second"),
    ],
)
def test_a_spoilt_file_of_forecasts_is_refused_by_line(forecasts, capsys, spoil, message):
    spoil(pd.read_csv(forecasts)).to_csv(forecasts, index=False)
    assert main(["report", str(forecasts), "--out", str(forecasts.with_suffix(".html"))]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--site", "oak"], "one of 'elm'"),
        (["--gate", "10:00"], "--gate is for a backtest"),
        (["--export-limit", "-5"], "positive number"),
        (["--test-start", "May"], "--test-start May"),
        (["--out", "record.sqlite"], "ends in .html"),
    ],
)
def test_a_wrong_flag_gets_one_line(state, capsys, monkeypatch, flags, message):
    monkeypatch.chdir(state)
    assert main(["report", str(state), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("source", "message"),
    [("state/record.sqlite", "give its folder"), ("site.toml", "report on the daemon's state")],
)
def test_a_near_miss_of_the_state_directory_points_to_it(state, capsys, monkeypatch, source, message):
    monkeypatch.chdir(daemon.write_config(state.parent, 'state = "state"').parent)
    assert main(["report", source]) == 1
    assert message in capsys.readouterr().err


def test_the_terminal_gives_the_page_s_mean_error(state, report, capsys):
    error = mean_error(report(state))
    assert f"a mean error of {error} kW, against " in capsys.readouterr().out


def test_a_backtest_names_its_steps_and_takes_none_for_a_fault_of_the_meter(tmp_path, report):
    table = synthetic_history(days=50)
    table.loc["2023-02-14 11:00Z":, "load"] *= 0.6
    table.to_csv(tmp_path / "load.csv")
    words = report(tmp_path / "load.csv", "--timezone", ZONE)
    assert re.search(r"Step down by 2\d\d kW Tue 14 Feb 2023, 12:00 lasting", words) and "for the last" not in words


def test_a_site_list_s_report_has_the_windows_of_heat_that_its_backtest_has(tmp_path):
    synthetic_history(days=50).to_csv(tmp_path / "elm.csv")
    keys = f'id = "elm"\ndata = "elm.csv"\ntimezone = "{ZONE}"\n'
    keys += 'transformer = { rating = 480, cooling = "distribution" }'
    (listed := tmp_path / "grid.toml").write_text(f"[[site]]\n{keys}")
    assert main(["backtest", str(listed), "--days-out", str(tmp_path)]) == 0
    site = sources.from_site_list(load_config(listed).site(), {}, dict.fromkeys(TEST_KEYS), {})
    bought = pd.read_csv(tmp_path / "elm.days.csv")["buy_energy"].sum()
    assert congestion_review(site).days["bought"].sum() == pytest.approx(bought) and bought > 0
    days = [site.judged(rows.set_index("time")) for _, rows in site.table.groupby("origin")]
    assert {window.cause for day in days for window in day.windows} == {"heat"}
