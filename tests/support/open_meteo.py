"""A stand-in for Open-Meteo on loopback, after its documentation: parameters, units, archives, errors and limits.

Its weather is a function of time. Each archive adds its own bias to the temperature, which tells a test the source.
That of the previous runs is a further tenth of a degree for each day of lead beyond the first.
"""

import json
import math
import re
import threading
import time
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

HOUR, DAY = 3600, 86400
UNITS = {
    "temperature_2m": "°C",
    "shortwave_radiation": "W/m²",
    "wind_speed_10m": "km/h",
    "relative_humidity_2m": "%",
    "precipitation": "mm",
}
PARAMETERS = {"latitude", "longitude", "hourly", "timezone", "timeformat", "apikey"}
PERIODS = ({"start_date", "end_date"}, {"past_days", "forecast_days"})
BIAS = {"forecast": 0, "day-ahead": 1, "short-range": 2, "reanalysis": 3}
FIRST_ALLOWED = {"day-ahead": "2016-01-01", "short-range": "2016-01-01", "reanalysis": "1940-01-01"}
FIRST_HELD = {"day-ahead": "2024-01-20", "short-range": "2022-03-01", "reanalysis": "1940-01-01"}  # before it, nulls


def refusal(status, reason):
    return status, {"error": True, "reason": reason}, {}


MINUTELY = refusal(429, "Minutely API request limit exceeded. Please try again in one minute.")
HOURLY = refusal(429, "Hourly API request limit exceeded. Please try again in the next hour.")
DAILY = refusal(429, "Daily API request limit exceeded. Please try again tomorrow.")
CONCURRENT = refusal(429, "Too many concurrent requests")
WRONG_KEY = refusal(400, "The supplied API key is invalid.")
LOW_PLAN = refusal(403, "This API endpoint requires the API Professional or Enterprise plan")
BAD_GATEWAY = (502, b"<html>502 Bad Gateway</html>", {})


def midnight(day):
    return int(datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp())


def sunshine(hour_start):
    """The mean over the hour that starts then."""
    return round(max(0, -600 * math.cos(2 * math.pi * (hour_start + HOUR / 2) / DAY)))


def value_of(name, moment, source, latitude):
    variable, _, days = name.partition("_previous_day")
    if source != "forecast" and moment < midnight(FIRST_HELD[source]):
        return None
    temperature = round(latitude / 5, 1) + BIAS[source] + (int(days or 1) - 1) / 10
    return dict(zip(UNITS, (temperature, sunshine(moment - HOUR), 18.0, 70, 0.2), strict=True))[variable]


class MockOpenMeteo:
    """`script` holds the next answers as (status, body, headers), or None for a true one. `queries` keeps requests."""

    def __init__(self):
        self.script, self.queries = [], []
        self.last_allowed = date.fromtimestamp(time.time() + 15 * DAY).isoformat()
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                address = urlsplit(self.path)
                query = dict(parse_qsl(address.query))
                mock.queries.append(query)
                status, body, headers = (mock.script and mock.script.pop(0)) or mock.answer(address.path, query)
                self.send_response(status)
                for header in headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body if isinstance(body, bytes) else json.dumps(body, ensure_ascii=False).encode())

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def answer(self, path, query):
        if path not in ("/v1/forecast", "/v1/archive"):
            return refusal(404, "Not Found")
        assert query.keys() - PARAMETERS in PERIODS and (query["timezone"], query["timeformat"]) == ("GMT", "unixtime")
        variables = {name: re.sub("_previous_day[1-7]$", "", name) for name in query["hourly"].split(",")}
        if unknown := set(variables.values()) - UNITS.keys():
            return refusal(400, f"Cannot initialize WeatherVariable from invalid String value {unknown.pop()}")
        if "start_date" in query:
            day_ahead = "_previous_day" in query["hourly"]
            source = "reanalysis" if path == "/v1/archive" else "day-ahead" if day_ahead else "short-range"
            for key in ("start_date", "end_date"):
                if not FIRST_ALLOWED[source] <= query[key] <= self.last_allowed:
                    allowed = f"from {FIRST_ALLOWED[source]} to {self.last_allowed}"
                    return refusal(400, f"Parameter '{key}' is out of allowed range {allowed}")
            start, end = midnight(query["start_date"]), midnight(query["end_date"]) + DAY
        else:
            source, today = "forecast", int(time.time()) // DAY * DAY
            start, end = today - int(query["past_days"]) * DAY, today + int(query["forecast_days"]) * DAY
        times, latitude = list(range(start, end, HOUR)), float(query["latitude"])
        hourly = {name: [value_of(name, at, source, latitude) for at in times] for name in variables}
        units = {"time": "unixtime"} | {name: UNITS[base] for name, base in variables.items()}
        head = {"latitude": latitude, "longitude": float(query["longitude"]), "utc_offset_seconds": 0}
        return 200, {**head, "timezone": "GMT", "hourly_units": units, "hourly": {"time": times, **hourly}}, {}

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
