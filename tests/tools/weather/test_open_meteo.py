import time
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from feedercast.edge.errors import ConfigError
from feedercast.edge.payloads import WeatherSpec, decode_weather
from feedercast.tools.weather.open_meteo import ARCHIVES, FORECAST, OpenMeteo, Place, RefusedError, UnavailableError
from support.open_meteo import (
    BAD_GATEWAY,
    BIAS,
    CONCURRENT,
    DAILY,
    HOUR,
    HOURLY,
    LOW_PLAN,
    MINUTELY,
    WRONG_KEY,
    MockOpenMeteo,
    midnight,
    refusal,
    sunshine,
)

PLACE = Place(50.0, 11.62)
KEY = "s3cr3t/key"


@pytest.fixture
def mock():
    with MockOpenMeteo() as server:
        yield server


@pytest.fixture
def pauses():
    return []


@pytest.fixture
def service(mock, pauses):
    return OpenMeteo(mock.url, KEY, pauses.append)


def test_a_forecast_decodes_without_config_and_keeps_its_age(service, mock):
    now = time.time()
    series = decode_weather(WeatherSpec("w"), service.forecast(PLACE), received=now + 99 * HOUR)
    slots, values = series.on_grid(HOUR)
    assert now - 1 <= series.issued <= time.time()
    assert slots[0] < now and slots[-1] > now + 5 * 24 * HOUR
    assert values["radiation"][:-1].tolist() == [sunshine(slot) for slot in slots[:-1]]
    assert_allclose([values[name][5] for name in ("temperature", "wind", "humidity", "rain")], [10, 5, 70, 0.2])
    assert mock.queries[0]["apikey"] == KEY


def test_history_takes_the_best_archive_that_has_each_day(service, mock):
    history = service.history(PLACE, date(2021, 12, 1), date(2024, 2, 29), HOUR)
    bias = dict(zip(history.times.tolist(), history.by_lead[0]["temperature"] - 10, strict=True))
    sources = {"2021-12-01": "reanalysis", "2022-02-28": "reanalysis", "2022-03-01": "short-range"}
    assert {day: bias[midnight(day)] for day in sources} == {day: BIAS[source] for day, source in sources.items()}
    assert history.by_lead[0]["radiation"].tolist() == [sunshine(slot) for slot in history.times]
    assert sum(history.shares.values()) == pytest.approx(1)
    assert history.shares["forecasts as issued"] == pytest.approx(41 / 821, abs=1e-3)
    assert history.issued_from == midnight("2024-01-20")
    assert len(mock.queries) == 7


@pytest.mark.parametrize(("days_ahead", "leads"), [(2, 3), (5, 6), (7, 7)])
def test_history_has_each_lead_that_the_site_looks_ahead(service, days_ahead, leads):
    history, day = service.history(PLACE, date(2024, 5, 1), date(2024, 5, 2), HOUR, days_ahead), midnight("2024-05-02")
    rows = {(day - issued) // 3600: values[0] for issued, moment, values in history.rows() if moment == day}
    assert rows == pytest.approx({0: 12} | {24 * days - 6: 11 + (days - 1) / 10 for days in range(1, leads + 1)})


def test_history_stops_where_the_archives_do(service, mock):
    mock.last_allowed = "2024-06-10"
    history = service.history(PLACE, date(2024, 6, 1), date(2024, 6, 20), HOUR)
    assert np.isnan(history.by_lead[0]["wind"]).tolist() == [False] * 240 + [True] * 240
    with pytest.raises(RefusedError, match="no weather from 2024-07-01"):
        service.history(PLACE, date(2024, 7, 1), date(2024, 7, 2), HOUR)


@pytest.mark.parametrize(
    ("script", "waited"),
    [
        ([MINUTELY], [60]),
        ([CONCURRENT, BAD_GATEWAY, (200, b'{"hourly": {"ti', {})], [2, 10, 30]),
        ([(503, b"", {"Retry-After": "7"})], [7]),
    ],
)
def test_a_passing_fault_is_waited_out(service, mock, pauses, script, waited):
    mock.script = list(script)
    assert b"temperature_2m" in service.forecast(PLACE)
    assert pauses == waited


@pytest.mark.parametrize(
    ("answer", "error", "complaint", "tries"),
    [
        (HOURLY, UnavailableError, "Hourly API request limit", 1),
        (DAILY, UnavailableError, "try again tomorrow", 1),
        ((429, b"", {"Retry-After": "3600"}), UnavailableError, "HTTP 429", 1),
        (BAD_GATEWAY, UnavailableError, "HTTP 502", 4),
        (refusal(401, f"{KEY} is invalid"), UnavailableError, "check OPEN_METEO_API_KEY", 1),
        (WRONG_KEY, UnavailableError, "check OPEN_METEO_API_KEY", 1),
        (LOW_PLAN, UnavailableError, "past weather needs the Professional plan", 1),
        (refusal(400, "No data is available for this location"), RefusedError, "this location", 1),
        ((200, {"hourly": {"time": [0], "temperature_2m": [None]}}, {}), RefusedError, "of no use", 1),
    ],
)
def test_a_lasting_fault_is_named_without_the_key(service, mock, answer, error, complaint, tries):
    mock.script = [answer] * 9
    with pytest.raises(error, match=complaint) as caught:
        service.forecast(PLACE)
    assert len(mock.queries) == tries
    assert "s3cr3t" not in f"{caught.value} {service!r}"


def test_a_server_that_is_down(pauses):
    with MockOpenMeteo() as mock:
        service = OpenMeteo(mock.url, sleep=pauses.append)
    with pytest.raises(UnavailableError, match=r"no answer.*refused"):
        service.forecast(PLACE)
    assert len(pauses) == 3


def test_addresses():
    assert OpenMeteo().address(FORECAST) == "https://api.open-meteo.com/v1/forecast"
    assert OpenMeteo(key=KEY).address(ARCHIVES[-1]) == "https://customer-archive-api.open-meteo.com/v1/archive"
    with pytest.raises(ConfigError, match="--url"):
        OpenMeteo("weather.example.org")
