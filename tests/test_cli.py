import io
import json
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import pytest

from feedercast import load_bundle
from feedercast.cli import COMMANDS, main
from support import everything
from support.running import SITE, TRAINED_UNTIL, history, run_to, trained

FLAGS = " ".join(f"--{key} {value}" for key, value in SITE.items())


@pytest.fixture
def feedercast(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    history().to_csv("site.csv")
    trained().save("trained.fcb")

    def run(line, status=0):
        assert main(line.split()) == status
        printed = capfd.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: feedercast {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "shown"), [([], COMMANDS["run"]), (["help"], COMMANDS["run"]), (["help", "run"], "--part")]
)
def test_no_command_and_help_give_the_help(words, shown, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert shown in capsys.readouterr().out


def test_a_missing_library_is_not_to_be_fetched_by_feedercast_s_name():
    program = "import sys; sys.modules['pandas'] = None; from feedercast.cli import main; main(['train'])"
    message = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "needs pandas" in message and "pip install '.[tools]'" in message


def test_train_says_how_it_read_and_inspect_what_it_made(feedercast):
    assert "a row every 30 minutes" in feedercast(f"train site.csv {FLAGS} --until {TRAINED_UNTIL}")
    assert load_bundle("site.fcb").data == trained().data
    facts = json.loads(feedercast("inspect site.fcb --json"))
    assert (facts["site"], facts["step_minutes"], facts["history_end"]) == ("site", 30, "2023-03-05T23:00:00Z")
    assert json.loads(feedercast("inspect site.csv --json"))["count"] == len(history())


def test_a_unit_that_is_only_assumed_is_named(feedercast, tmp_path):
    (tmp_path / "site.toml").write_text('[[site]]\nbundle = "trained.fcb"')
    for line in ("train site.csv --timezone UTC", "backfill site.csv --config site.toml"):
        assert "taken as kW (if not, use --unit)" in feedercast(line)
        assert "taken as kW" not in feedercast(f"{line} --unit kW")


def test_backtest_writes_the_forecasts_and_scores_each_method(feedercast):
    printed = feedercast(
        f"backtest site.csv {FLAGS} --test-start 2023-04-01 --compare hourly --banks --import-limit 600 --out f.csv"
    )
    for words in ("auto", "causes bank", "hourly", "same time last week", "pinball", "false alarms"):
        assert words in printed
    assert "bank" not in feedercast(f"backtest site.csv {FLAGS} --test-start 2023-04-20")
    table = pd.read_csv("f.csv")
    assert list(table)[:10] == ["origin", "time", "forecast", "q05", "q10", "q30", "q50", "q70", "q90", "q95"]
    assert table["origin"][0] == "2023-03-31T22:00:00Z"


def test_forecast_takes_load_up_to_the_origin_and_weather_from_either_file(feedercast):
    history()[:"2023-03-07T22:30Z"][["load"]].to_csv("load.csv")
    history().drop(columns="load").to_csv("weather.csv")
    for files in ("site.csv --origin 2023-03-08", "load.csv --weather weather.csv"):
        table = pd.read_csv(io.StringIO(feedercast(f"forecast trained.fcb {files}")))
        assert table["forecast"].to_numpy() == pytest.approx(run_to(2).forecast().load)


def test_one_bad_site_does_not_stop_a_list(feedercast, tmp_path):
    sites = "".join(
        f'[[site]]\nid = "{name}"\ndata = "{file}"\n' for name, file in (("elm", "site.csv"), ("oak", "no.csv"))
    )
    defaults = '[defaults]\ntimezone = "Europe/Berlin"\ninputs = "wind"\nbundle = "out/{id}.fcb"\n'
    (tmp_path / "sites.toml").write_text(defaults + sites)
    assert "site oak: no.csv" in feedercast("train sites.toml", status=1)
    assert (load_bundle("out/elm.fcb").site, load_bundle("out/elm.fcb").weather) == ("elm", ("wind",))
    assert "Tested 1 of 1" in feedercast("backtest sites.toml --site elm --out tests")
    assert len(pd.read_csv("tests/elm.csv")) > 1000


def test_a_weather_file_s_columns_are_not_sought_in_the_load_file(feedercast):
    history()[:"2023-03-07T22:30Z"][["load"]].to_csv("load.csv")
    history().drop(columns="load").rename(columns={"temperature": "T2"}).to_csv("weather.csv")
    printed = feedercast("forecast trained.fcb load.csv --weather weather.csv --weather-columns temperature=T2")
    assert pd.read_csv(io.StringIO(printed))["forecast"].to_numpy() == pytest.approx(run_to(2).forecast().load)


def test_a_list_s_forecasts_never_replace_its_histories(feedercast, tmp_path):
    (tmp_path / "sites.toml").write_text('[defaults]\ntimezone = "UTC"\ndata = "{id}.csv"\n[[site]]\nid = "site"\n')
    before = (tmp_path / "site.csv").read_bytes()
    assert "would overwrite" in feedercast("backtest sites.toml --out .", status=1)
    assert (tmp_path / "site.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("read", "words"),
    [("select = 17", "select is 17: it must be text"), ("colum = 'P'", "did you mean 'column'")],
)
def test_a_slip_under_read_is_named(feedercast, tmp_path, read, words):
    (tmp_path / "sites.toml").write_text(
        f'[[site]]\nid = "site"\nbundle = "trained.fcb"\nread = {{ {read} }}\ntimezone = "UTC"\ndata = "site.csv"\n'
    )
    for line in ("train sites.toml", "backfill site.csv --config sites.toml"):
        assert words in feedercast(line, status=1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("train no.csv --timezone UTC", "no.csv"),
        ("train site.csv --timezone UTC --column lod", "lod"),
        ("train site.csv --timezone Berlin", "did you mean Europe/Berlin"),
        ("train site.csv", "--timezone"),
        ("train --timezone UTC", "--cold"),
        ("train site.csv --timezone UTC --out site.csv", "overwrite"),
        ("train site.csv --timezone UTC --out no/site.fcb", "cannot be written"),
        ("train site.csv --timezone UTC --out .", "cannot be written"),
        ("backtest site.csv --timezone UTC --export-limit -400", "positive number"),
        ("inspect trained.fcb site.csv", "one bundle"),
        ("backtest site.csv --timezone UTC --out no/f.csv", "no"),
        ("forecast site.csv", "not a feedercast bundle"),
        ("forecast trained.fcb --origin 2023-01-09", "has seen the load up to"),
        ("forecast trained.fcb --hours 168", "train with --days-ahead"),
        ("forecast trained.fcb site.csv --known price", "not trained with it"),
        ("forecast trained.fcb --events no.csv", "no.csv"),
        ("train site.csv --timezone UTC --known price", "price"),
        ("train site.csv --timezone UTC --days-ahead 8", "--days-ahead"),
        ("backtest site.csv --timezone UTC --days-ahead 0", "--days-ahead"),
        ("inspect no.fcb", "no.fcb"),
        ("run trained.fcb", "a bundle, not a config"),
        ("report trained.fcb --timezone UTC", "a bundle, not a table"),
    ],
)
def test_a_mistake_gives_one_clear_line(feedercast, line, words):
    message = feedercast(line, status=1)
    assert message.count("\n") == 1
    assert words in message


def drops_it():
    with suppress(BaseException):
        signal.raise_signal(signal.SIGINT)


def drops_it_and_works_on():
    drops_it()
    time.sleep(60)
    print("not interrupted")


def turns_it_into_another_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException as error:
        raise OSError("cannot read") from error


@pytest.mark.parametrize("library", [drops_it, drops_it_and_works_on, turns_it_into_another_error])
def test_a_ctrl_c_ends_the_command_whatever_a_library_does_with_it(library, monkeypatch, capsys):
    monkeypatch.setattr("feedercast.tools.commands.inspect.run", lambda _: library())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert main(["inspect", "load.csv"]) == 130
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert capsys.readouterr() == ("", "")


def test_running_out_of_memory_takes_one_line(monkeypatch, capsys):
    monkeypatch.setattr("feedercast.tools.commands.inspect.run", lambda _: bytearray(2**60))
    assert main(["inspect", "load.csv"]) == 1
    assert capsys.readouterr().err.startswith("feedercast: out of memory")


@pytest.mark.filterwarnings("default")
def test_a_warning_takes_one_line(tmp_path, capsys):
    assert main(["train", "--cold", "--timezone", "UTC", "--country", "CH", "--out", str(tmp_path / "a.fcb")]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("feedercast: warning: the national holidays of CH")


@pytest.fixture
def priced(feedercast, tmp_path):
    """The flags for a site with known inputs and shutdowns, of which the third is on 22 February, from 00:00."""
    everything.table()[: 66 * 24].to_csv("priced.csv")
    days = ("01-27", "02-07", "02-22")
    (tmp_path / "events.csv").write_text(
        "name,from,to\n" + "".join(f"shutdown,2023-{day},2023-{day}\n" for day in days)
    )
    return f"priced.csv {FLAGS} --known price,wind_direction --events events.csv"


def test_train_and_forecast_take_known_inputs_and_events_for_a_week(feedercast, priced, tmp_path):
    feedercast(f"train {priced} --days-ahead 7 --until 2023-02-16")
    assert (load_bundle("priced.fcb").known, load_bundle("priced.fcb").horizon_hours) == (everything.KNOWN, 169)
    week, real = "forecast priced.fcb priced.csv --origin 2023-02-16 --hours 168", everything.series().load[:168]
    table = pd.read_csv(io.StringIO(feedercast(f"{week} --explain")))
    assert (table["forecast"] - real).abs().mean() < 20
    assert (table.loc[:, "q05":"q95"].diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert table["price"].std() > 30
    assert table.index[table["shutdown"] < -100].tolist() == list(range(144, 168))

    (tmp_path / "moved.csv").write_text("name,from,to\nshutdown,2023-02-17 06:00,2023-02-17 18:00\n")
    change = pd.read_csv(io.StringIO(feedercast(f"{week} --events moved.csv")))["forecast"] - table["forecast"]
    assert change.index[change < -100].tolist() == list(range(30, 42))
    assert (change[144:] > 100).all()


def test_backtest_gains_by_known_inputs_and_events(feedercast, priced):
    errors = []
    for flags in (priced, priced.partition(" --events")[0], priced.partition(" --known")[0]):
        feedercast(f"backtest {flags} --test-start 2023-02-16 --test-end 2023-02-24 --out f.csv")
        errors.append((pd.read_csv("f.csv").eval("forecast - actual")).abs().mean())
    assert errors[0] < 0.6 * errors[1] < 0.6 * 0.8 * errors[2]


def test_backtest_writes_the_seventh_day_with_its_mean_peak_energy_and_risk(feedercast, priced):
    feedercast(
        f"backtest {priced} --test-start 2023-02-16 --days-ahead 7 --import-limit 600 --out f.csv --days-out d.csv"
    )
    slots, days = pd.read_csv("f.csv", parse_dates=["origin", "time"]), pd.read_csv("d.csv")
    assert set((slots["time"] - slots["origin"]).dt.days) == {6}
    assert slots["origin"][0] == pd.Timestamp("2023-02-15T23:00Z")
    for name, real in (
        ("peak", slots.groupby("origin")["actual"].max()),
        ("energy", slots.groupby("origin")["mean"].sum()),
    ):
        assert (days[f"{name}_q10"] < days[f"{name}_q50"]).all() and (days[f"{name}_q50"] < days[f"{name}_q90"]).all()
        assert days[f"{name}_q50"].to_numpy() == pytest.approx(real.to_numpy(), rel=0.15)
    assert days["chance"][0] < 0.05 < 0.5 < days["chance"].max()  # the first is the shutdown
    assert days["energy_over"][0] < 1 < days["energy_over"].max()
