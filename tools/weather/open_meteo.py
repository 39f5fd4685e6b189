"""Ask Open-Meteo (open-meteo.com) for the forecast of a place, and for its past weather to train on."""

import http.client
import json
import math
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedercast import __version__
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.payloads import PayloadError, WeatherSeries, WeatherSpec, decode_weather
from feedercast.edge.payloads.weather import weather_in
from feedercast.edge.payloads.weather_spec import OPEN_METEO
from feedercast.edge.slots import Floats
from feedercast.edge.times import EPOCH, FAR
from feedercast.kernels.codes import DAY, HOUR

KEY_VARIABLE = "OPEN_METEO_API_KEY"
SPARE_DAYS = 5  # beyond a site's horizon: its engine keeps them, and so bridges a long outage of the service
TIMEOUT = 60  # seconds
PAUSES = (2, 10, 30)  # seconds before each further try
LONGEST_PAUSE = 120  # seconds; a limit that lasts longer is reported
MAX_REPLY_BYTES = 8 * 2**20
DAYS_A_REQUEST = 366
ONE_DAY = timedelta(days=1)
ALLOWED_RANGE = re.compile(r"allowed range from (\d{4}-\d\d-\d\d) to (\d{4}-\d\d-\d\d)")
SPEC = WeatherSpec(topic="", preset="open-meteo")


class Place(NamedTuple):
    latitude: float
    longitude: float

    @staticmethod
    def near(latitude: float, longitude: float) -> "Place":
        """Round to about a kilometre, the finest grid: neighbours share a call, and no substation is pinpointed."""
        return Place(round(latitude, 2), round(longitude, 2))


class Api(NamedTuple):
    label: str
    host: str
    path: str
    since: date = date.min


FORECAST = Api("forecasts", "api", "/v1/forecast")
# Its variable NAME_previous_dayN has each hour as the last run forecast it that began N days or more before that hour.
PREVIOUS_RUNS = Api("forecasts as issued", "previous-runs-api", "/v1/forecast", date(2024, 1, 1))
MOST_PREVIOUS_DAYS = 7
PUBLISHED_AFTER = 6 * HOUR  # A run can be fetched only some hours after it began.
# These have the weather as it was last known. The best is first.
ARCHIVES = (
    Api("short-range forecasts", "historical-forecast-api", "/v1/forecast", date(2022, 1, 1)),
    Api("reanalysis", "archive-api", "/v1/archive", date(1940, 1, 1)),
)


class RefusedError(FeedercastError):
    """This request has no answer; another might."""


class UnavailableError(FeedercastError):
    """No request will be answered for now."""


class PastWeather(NamedTuple):
    times: NDArray[np.int64]  # slot starts
    by_lead: list[dict[str, Floats]]  # as last known, as forecast a day before, two days before, and so on
    issued_from: int  # the slot from which there are forecasts
    shares: dict[str, float]  # of the values, by the label of the best archive that gave them

    def rows(self) -> Iterator[tuple[int | None, int, list[float]]]:
        """Give the time of issue, if it is known, the time and the values, for each slot and lead."""
        tables = [np.column_stack(list(values.values())).tolist() for values in self.by_lead]
        for place, moment in enumerate(self.times.tolist()):
            is_issued = moment >= self.issued_from
            for days in reversed(range(len(tables) if is_issued else 1)):
                if not all(map(math.isnan, values := tables[days][place])):
                    issued = moment // HOUR * HOUR - max(days * DAY - PUBLISHED_AFTER, 0)
                    yield issued if is_issued else None, moment, values


@dataclass(frozen=True)
class OpenMeteo:
    url: str | None = None  # of a server of one's own, in place of all the public hosts
    key: str | None = field(default=None, repr=False)
    sleep: Callable[[float], None] = time.sleep

    def __post_init__(self) -> None:
        if self.url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~-]*)?", self.url, re.ASCII):
            raise ConfigError("--url must be a server's address, such as https://weather.example.org:8080")

    def forecast(self, place: Place, days_ahead: int = 2) -> bytes:
        """Return the message for a site's weather topic: the reply, with the time of issue that it lacks."""
        reply = self._ask(FORECAST, place, 0, past_days=1, forecast_days=days_ahead + SPARE_DAYS)
        now = int(time.time())
        message = json.dumps({**reply, "issued": now}, separators=(",", ":")).encode()
        try:
            decode_weather(SPEC, message, now)
        except PayloadError as error:
            raise RefusedError(f"Open-Meteo's reply is of no use: {error}") from None
        return message

    def history(self, place: Place, first: date, last: date, step: int, days_ahead: int = 2) -> PastWeather:
        """Fetch the slots of those UTC days as the daemon would fill them, at each lead that such a horizon uses."""
        times = np.arange(midnight(first), midnight(last + ONE_DAY), step, dtype=np.int64)
        latest, sources = self._filled(ARCHIVES, place, 0, times, step)
        # A horizon of whole days ends in the first hour of one more.
        leads = range(1, min(days_ahead + 1, MOST_PREVIOUS_DAYS) + 1)
        earlier = [self._filled([PREVIOUS_RUNS], place, days, times, step)[0] for days in leads]
        # The forecasts count from where the last quantity joins them, so that none is without weather.
        joined = (times[~np.isnan(each)][0] for each in earlier[0].values() if np.isfinite(each).any())
        issued_from = max(joined, default=FAR)
        sources[np.isfinite(list(earlier[0].values())) & (times >= issued_from)] = PREVIOUS_RUNS.label
        shares = {api.label: float(np.mean(sources == api.label)) for api in (PREVIOUS_RUNS, *ARCHIVES)}
        if not any(shares.values()):
            raise RefusedError(f"Open-Meteo has no weather from {first} to {last}: check the dates and the place")
        return PastWeather(times, [latest, *earlier], int(issued_from), shares)

    def address(self, api: Api) -> str:
        public = f"https://{'customer-' if self.key else ''}{api.host}.open-meteo.com"
        return (self.url or public).rstrip("/") + api.path

    def _filled(
        self, apis: Sequence[Api], place: Place, days: int, times: NDArray[np.int64], step: int
    ) -> tuple[dict[str, Floats], NDArray[np.object_]]:
        """Let each archive in turn add what is lacking. Return the values, and the label of each value's archive."""
        values = np.full((len(OPEN_METEO), len(times)), np.nan)
        sources = np.full(values.shape, "", object)
        for api in apis:
            lacking = times[np.isnan(values).any(axis=0) & (times >= midnight(api.since))]
            for series in self._pieces(api, place, days, lacking):
                given = series.at(times, step)
                found = np.array([given.get(name, np.full(len(times), np.nan)) for name in OPEN_METEO])
                new = np.isnan(values) & ~np.isnan(found)
                values[new], sources[new] = found[new], api.label
        return dict(zip(OPEN_METEO, values, strict=True)), sources

    def _pieces(self, api: Api, place: Place, days: int, lacking: NDArray[np.int64]) -> Iterator[WeatherSeries]:
        """Fetch a year at a time, with a day either side, since a slot lies between two hours."""
        while len(lacking):
            now_asked = lacking < lacking[0] + DAYS_A_REQUEST * DAY
            first, last = day_of(lacking[0]) - ONE_DAY, day_of(lacking[now_asked][-1]) + ONE_DAY
            lacking = lacking[~now_asked]
            reply = self._ask_days(api, place, days, max(first, api.since), last)
            if holds_values(reply):
                yield weather_in(SPEC, reply, time.time())

    def _ask_days(self, api: Api, place: Place, days: int, first: date, last: date) -> dict[str, Any]:
        """Ask for those days. If the archive refuses them and names its range, ask for the part within that."""
        try:
            return self._ask(api, place, days, start_date=first, end_date=last)
        except RefusedError as error:
            if not (allowed := ALLOWED_RANGE.search(str(error))):
                raise
        start, end = max(first.isoformat(), allowed[1]), min(last.isoformat(), allowed[2])
        return self._ask(api, place, days, start_date=start, end_date=end) if start <= end else {}

    def _ask(self, api: Api, place: Place, days: int, **period: object) -> dict[str, Any]:
        """Ask for the weather as it was forecast that many days before. The reply has the variables' plain names."""
        suffix = f"_previous_day{days}" if days else ""
        variables = ",".join(quantity.paths[0][0] + suffix for quantity in OPEN_METEO.values())
        query = {**place._asdict(), "hourly": variables, "timezone": "GMT", "timeformat": "unixtime", **period}
        url = f"{self.address(api)}?{urllib.parse.urlencode(query | ({'apikey': self.key} if self.key else {}))}"
        pauses = iter(PAUSES)
        while True:
            answer = get(url)
            if answer.status == 200 and "hourly" in answer.body:
                return {key: without_suffix(part, suffix) for key, part in answer.body.items()}
            reason = " ".join((answer.reason.replace(self.key, "(the key)") if self.key else answer.reason).split())
            complaint = f"{self.address(api)}: {reason:.200}"
            if answer.status == 400 and "API key" not in answer.reason:  # a wrong key is a bad request too
                raise RefusedError(complaint)
            pause = pause_after(answer, next(pauses, None))
            if pause is None:
                raise UnavailableError(complaint + cure_for(answer))
            self.sleep(pause)


class Answer(NamedTuple):
    status: int  # 0 if the server gave none
    body: dict[str, Any]
    reason: str
    retry_after: str = ""


def cure_for(answer: Answer) -> str:
    if answer.status == 403 and "plan" in answer.reason:
        return f" (past weather needs the Professional plan; for non-commercial use, unset {KEY_VARIABLE})"
    if answer.status == 429:
        return f" (try later, or set {KEY_VARIABLE})"
    return f" (check {KEY_VARIABLE})" if answer.status in (400, 401, 403) else ""


def get(url: str) -> Answer:
    request = urllib.request.Request(url, headers={"User-Agent": f"feedercast/{__version__}"})
    try:
        try:
            response = urllib.request.urlopen(request, timeout=TIMEOUT)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            body = json_object(response.read(MAX_REPLY_BYTES))
    except (OSError, http.client.HTTPException) as error:
        return Answer(0, {}, f"no answer: {getattr(error, 'reason', error)}")
    reason = body.get("reason") or f"HTTP {response.status}, and no weather in the reply"
    return Answer(response.status, body, str(reason), response.headers.get("Retry-After", ""))


def json_object(data: bytes) -> dict[str, Any]:
    """Parse a JSON object. Anything else, such as a proxy's error page or a reply that was cut off, gives {}."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def pause_after(answer: Answer, usual: float | None) -> float | None:
    """Return the seconds until another try, or None if that is futile. Open-Meteo names its limits only in words."""
    lasting = (400 <= answer.status < 500 and answer.status != 429) or answer.reason.startswith(("Hourly", "Daily"))
    if usual is None or lasting:
        return None
    if answer.retry_after.isdecimal():
        return float(answer.retry_after) if float(answer.retry_after) <= LONGEST_PAUSE else None
    return 60 if answer.reason.startswith("Minutely") else usual


def without_suffix(part: Any, suffix: str) -> Any:
    return {name.removesuffix(suffix): each for name, each in part.items()} if isinstance(part, dict) else part


def holds_values(reply: dict[str, Any]) -> bool:
    """Tell whether the reply has any value. An archive without a model run for the place and time sends nulls."""
    hourly = reply.get("hourly")
    columns = [column for name, column in hourly.items() if name != "time"] if isinstance(hourly, dict) else []
    return any(value is not None for column in columns if isinstance(column, list) for value in column)


def midnight(day: date) -> int:
    return (day - EPOCH).days * DAY


def day_of(moment: float) -> date:
    return EPOCH + timedelta(seconds=int(moment))
