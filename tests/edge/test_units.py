import pytest

from feedercast.edge.errors import ConfigError
from feedercast.edge.spelling.words import is_angle
from feedercast.edge.units import load_factor, load_unit, standard_weather


@pytest.mark.parametrize(
    ("source", "target", "circuit", "factor"),
    [
        ("W", "kW", {}, 0.001),
        ("mw", "Kilowatts", {}, 1000),
        ("Wh", "kW", {}, 0.001),
        ("MJ", "kW", {}, 1 / 3.6),
        ("kA", "amps", {}, 1000),
        ("kVA", "kW", {"power_factor": 0.95}, 0.95),
        ("A", "kVA", {"volts": 11000}, 19.0526),
        ("A", "kW", {"volts": 230, "phases": 1, "power_factor": 0.9}, 0.207),
        ("MW", "A", {"volts": 11000, "power_factor": 1}, 52.4864),
        ("p.u.", "p.u.", {}, 1),
    ],
)
def test_load_factor(source, target, circuit, factor):
    assert load_factor(source, target, **circuit) == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize(
    ("source", "cure"),
    [
        ("A", "set volts and power_factor"),
        ("kVA", "set power_factor"),
        ("kvar", "reactive"),
        ("hp", "unknown unit 'hp'"),
    ],
)
def test_nothing_is_assumed_about_the_circuit(source, cure):
    with pytest.raises(ConfigError, match=cure):
        load_factor(source, "kW")


def test_energy_knows_its_power():
    assert [load_unit(text).power for text in ("kW h", "MVAh", "kW")] == ["kW", "MVA", "kW"]


@pytest.mark.parametrize(
    ("name", "value", "unit", "standard"),
    [
        ("temperature", 50, "°F", 10),
        ("temperature", 283.15, "kelvin", 10),
        ("temperature", 10, "℃", 10),
        ("radiation", 0.262, "kWh/m²", 262),
        ("radiation", 36, "J/cm^2", 100),
        ("wind", 18, "km/h", 5),
        ("wind", 10, "mp/h", 4.4704),
        ("rain", 0.5, "inch", 12.7),
    ],
)
def test_standard_weather(name, value, unit, standard):
    assert standard_weather(name, value, unit) == pytest.approx(standard)


def test_an_unknown_weather_unit_lists_the_known():
    with pytest.raises(ConfigError, match="m/s, km/h"):
        standard_weather("wind", 4, "Beaufort")


def test_a_direction_is_told_by_its_name():
    angles = ["wind_direction_10m", "WindDir", "wdir", "dir", "Bearing", "azimuth", "Windrichtung", "wind_deg", "X (°)"]
    others = ["price", "wind", "direct_radiation", "Oil (°C)", "water_degF", "degree_days", "Bearing temperature"]
    assert [name for name in angles + others if is_angle(name)] == angles
