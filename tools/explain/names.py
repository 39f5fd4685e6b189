"""Give each input and premise its name and its unit."""

from typing import NamedTuple

from feedercast.kernels.codes import EARLIER_HOURS, MEAN_LAGS, WEATHER_NAMES, Inputs, Signal
from feedercast.kernels.layout import Model

LOAD_UNIT = "the site's"
WEATHER_UNITS = ("°C", "W/m²", "m/s", "%", "mm/h")


class Name(NamedTuple):
    text: str
    unit: str = ""
    size: float = 1.0  # what the engine sees as 1


def degrees(text: str, size: float = 6.0) -> Name:
    return Name(text, "°C", size)


# These follow the order of `kernels/model/causes.py`. The first is the constant.
CALENDAR = (
    Name("", size=1 / 0.3),
    Name("day off", size=0.5),
    Name("Sunday"),
    Name("holiday", size=0.5),
    Name("working day at the year's end", size=0.5),
    Name("after a day off"),
    Name("before a day off"),
    Name("bridge day"),
    Name("daylight", size=0.25),
    Name("the sine of the sun's height", size=1 / 3),
)
WEATHER = (
    (
        degrees("temperature"),
        degrees("heat above 19"),
        *(degrees(f"last hours' cold below {knot}") for knot in (8, 15)),
        *(degrees(f"last hours' heat above {knot}") for knot in (15, 20, 26)),
        degrees("last day's cold below 15"),
        *(degrees(f"last day's heat above {knot}") for knot in (15, 21)),
        degrees("temperature, December against June"),
        degrees("temperature, March against September"),
        degrees("cold below 15 on a day off", 12.0),
        degrees("heat above 17 on a day off", 12.0),
        degrees("warming in the next 3 hours"),
    ),
    (
        Name("radiation", "W/m²", 200.0),
        Name("last hours' radiation", "W/m²", 200.0),
        Name("the root of radiation", "√(W/m²)", 200.0**0.5),
    ),
    (Name("wind", "m/s", 3.0), Name("last hours' wind", "m/s", 3.0), Name("a turbine's output", size=1 / 3)),
    (
        Name("humidity", "%", 15.0),
        Name("humidity in heat", "% × °C", 90.0),
        Name("humidity's rise in the next 3 hours", "%", 15.0),
    ),
    (),
)
# These follow the order of `kernels/model/inputs.py`.
LAGS = ("yesterday's load above the usual", "last week's load above the usual")
RESIDUALS = (
    "yesterday's miss",
    "the miss 2 days ago",
    "last week's miss",
    "the week's mean miss",
    "yesterday's miss in the hours before",
    "yesterday's miss an hour either side",
)
PARTS = ("its calendar part", "its weather part", "its recent-load part")

WEATHER_RUNS = {
    Signal.WEATHER: "{}",
    Signal.UNUSUAL_WEATHER: "{} above the usual",
    Signal.DAY_WEATHER: "the day's {}",
    Signal.YESTERDAY_WEATHER: "yesterday's {}",
    Signal.WEATHER_CHANGE: "change of {}",
}
LOADS: dict[int, str] = {
    **{Signal.DAY_MEAN + lag: f"the mean {lag + 1} days ago" for lag in range(1, MEAN_LAGS)},
    **{Signal.EARLIER_LOAD + i: f"load {hours} h ago" for i, hours in enumerate(EARLIER_HOURS)},
    Signal.DAY_MEAN: "yesterday's mean",
    Signal.YESTERDAY_SPREAD: "yesterday's spread",
    Signal.PROFILE: "the recent profile",
    Signal.PROFILE_MEAN: "the profile's mean",
    Signal.PROFILE_SPREAD: "the profile's spread",
    Signal.FORECAST_MEAN: "the forecast mean",
    Signal.FORECAST_SPREAD: "the forecast spread",
}
SIGNAL_NAMES: dict[int, Name] = {
    Signal.ZERO: Name(""),
    Signal.ONE: Name(""),
    Signal.HOUR: Name("hour"),
    Signal.WEEKDAY: Name("days since Monday"),
    Signal.SEASON: Name("nearness to December"),
    Signal.DAY_OFF: Name("day off"),
    Signal.DAY_GROUP: Name("group of days"),
    Signal.SPECIALITY: Name("day off"),
    Signal.SPECIALITY_CHANGE: Name("change to a day off"),
    **{
        run + number: Name(text.format(name), WEATHER_UNITS[number])
        for run, text in WEATHER_RUNS.items()
        for number, name in enumerate(WEATHER_NAMES)
    },
    **{signal: Name(text, LOAD_UNIT) for signal, text in LOADS.items()},
}


def input_names(model: Model, inputs: Inputs, scale: float) -> list[Name]:
    """Name the inputs of a bank whose rules share the hours of the day. It sees loads in multiples of `scale`."""
    if inputs == Inputs.CAUSES:
        used = [names for kind, names in enumerate(WEATHER) if model.site["weather"] >> kind & 1]
        return [*CALENDAR, *(name for names in used for name in names)]
    return [Name(text, LOAD_UNIT, scale) for text in (*LAGS, *(RESIDUALS if inputs == Inputs.RESIDUALS else PARTS))]
