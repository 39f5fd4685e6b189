import numpy as np
import pytest

from feedercast import train
from feedercast.cli import main
from support.daemon import DAY, START, STEP, ZONE, frame


@pytest.fixture(scope="module")
def bundle():
    return train(frame(START - 30 * DAY, START), timezone=ZONE, unit="kW", site="elm")


@pytest.fixture
def table(bundle, tmp_path, monkeypatch):
    """Give three days of readings and three more of weather, in a folder that has the bundle."""
    monkeypatch.chdir(tmp_path)
    bundle.save("elm.fcb")
    table = frame(START, START + 6 * DAY).rename_axis("time")
    table.loc[table.index[3 * DAY // STEP :], "load"] = np.nan
    return table


@pytest.mark.parametrize("files", ["elm.csv", "sound.csv --weather elm.csv"])
def test_coming_days_in_fahrenheit_are_refused_but_a_warm_spell_is_not(files, table, capfd):
    def forecast(temperature, flags=""):
        table.assign(temperature=table.temperature.mask(table.index >= table.index[-96], temperature)).to_csv("elm.csv")
        return main(f"forecast elm.fcb {files} {flags}".split())

    table.to_csv("sound.csv")
    assert forecast(table.temperature + 15) == 0
    assert forecast(40) == 1
    assert "elm.csv: the temperature in the day from 2025-03-27T23:00:00Z looks like Fahr" in capfd.readouterr().err
    assert forecast(40, "--weather-columns temperature=temperature:C") == 0


def test_reversed_readings_in_files_get_a_cure_for_files(table, tmp_path, capfd):
    def verdict(load):
        table.assign(load=load).to_csv("elm.csv")
        return main(["congestion", "grid.toml", "--day", "2025-03-27"]), capfd.readouterr().out

    (tmp_path / "grid.toml").write_text('[[site]]\nid = "elm"\ndata = "elm.csv"\nimport_limit = "5 MW"')
    status, text = verdict(table.load.mask(table.index >= "2025-03-26T18:00Z", -table.load))
    assert status == 1 and "mirror the trained history" in text and "sign of the readings since then in its" in text
    assert verdict(table.load)[0] == 0
