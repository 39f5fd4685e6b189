"""Tell when weather cannot be that of the site's place and season. The place is the chief city of its time zone."""

import re
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from feedercast.edge.slots import Floats, usual_spacing
from feedercast.edge.times import iso
from feedercast.kernels.codes import DAY, HOUR

HOTTEST = 46.0  # °C, as a day's mean under a high sun, which even Death Valley hardly passes
COOLER = 0.35  # °C for each degree that the noon sun stands below 70°: room for Miami on New York time
AFTERNOON, HOTTEST_HOURS = 12, 54  # °C above the day's mean; and what the air hardly ever passes
HOT_SPELL = 3  # days in a row that are too hot, however long the file is
WINDIEST = 20  # m/s, as the median of a week
WIDEST_DAY = 27  # °C between the usual day's lowest and highest, which no desert reaches
WIDEST_MOVE = 5  # °C between the means of two usual days, which only a far colder winter reaches
MILD, LEAP = 10, 17  # °C; beside a week of mild days, no week is on all its days 32 °F colder
SEASONAL_LAG = 25 * DAY  # by which the air follows the sun
EARLIEST_NOON, LATEST_NOON = -1.4, 2.0  # hours; zones reach farther west of their chief cities than east


@cache
def place_of(zone: str | None) -> tuple[float, float] | None:
    """Look up the latitude and longitude in the database of time zones. A zone such as UTC has none."""
    links, places = ((files("tzdata.zoneinfo") / name).read_text("utf-8") for name in ("tzdata.zi", "zone.tab"))
    for name in (zone, *re.findall(rf"(?m)^L (\S+) {re.escape(zone)}$", links)) if zone else ():
        if found := re.search(rf"\t([-+]\d\d)\d+([-+]\d{{3}})\d+\t{re.escape(name)}\s", places):
            return float(found[1]), float(found[2])
    return None


def noon_zenith(times: Floats, zone: str | None) -> Floats:
    """Give the noon sun's degrees from overhead, or NaN if the place is unknown."""
    declination = -23.44 * np.cos(2 * np.pi * (times / DAY + 10) / 365.2425)
    return np.abs((place_of(zone) or (np.nan,))[0] - declination)


def doubt_about(name: str, times: Floats, values: Floats, zone: str | None) -> str | None:
    """Say why those values cannot be in the standard unit. One extreme day is never a reason."""
    days = pd.Series(values).groupby(times // DAY * DAY).agg(["min", "mean", "max"])
    starts = days.index.to_numpy()
    if name == "temperature":
        bounds = HOTTEST - COOLER * np.fmax(noon_zenith(starts - SEASONAL_LAG, zone) - 20, 0)
        hot = days["mean"] > bounds
        scorching = days["max"] > np.minimum(bounds + AFTERNOON, HOTTEST_HOURS)
        is_spell = hot.rolling(HOT_SPELL).sum().max() == HOT_SPELL
        if is_spell or hot.sum() > max(2, 0.1 * len(days)) or scorching.sum() > max(1, 0.1 * len(days)):
            highs = days["max"][hot | scorching]
            span = f"from {iso(highs.index[0])[:10]} to {iso(highs.index[-1])[:10]}"
            return f"days with {highs.median():.0f} °C, {span}, are too warm for the place and season"
        weeks = days["mean"].reindex(np.arange(starts[0], starts[-1] + 1, DAY)).rolling(7)
        coolest, warmest = weeks.min(), weeks.max()
        beside = np.fmin(warmest.shift(8), warmest.shift(-8))  # the day between two weeks may have both units
        if (leaps := (coolest > MILD) & (coolest - beside > LEAP)).any():
            return f"the week up to {iso(leaps.idxmax())[:10]} is over {LEAP} °C warmer than the one before or after"
        if len(days) >= 3 and (swing := (days["max"] - days["min"]).median()) > WIDEST_DAY:
            return f"it swings by {swing:.0f} °C on a usual day"
        if len(days) >= 28 and days["mean"].median() > 5 and (move := days["mean"].diff().abs().median()) > WIDEST_MOVE:
            return f"it changes by {move:.0f} °C from one day to the next"
    if name == "wind" and len(days) >= 7 and np.median(values) > WINDIEST:
        return f"it blows at {np.median(values):.0f} m/s on a usual day"
    if name == "radiation":
        clear_sky = 1000 * np.cos(np.radians(noon_zenith(starts, zone) + 10))  # the site may lie 10° nearer the pole
        # The longer the file, the surer is one clear day: four months have one anywhere, but a month may have none.
        sunlit = np.count_nonzero(clear_sky > 300)
        if sunlit > 3 and values.max() < np.interp(sunlit, (4, 120), (0.1, 0.5)) * clear_sky.max():
            return f"it peaks at {values.max():.3g} W/m², too little for the place and season"
    return None


def sun_offset(times: Floats, radiation: Floats, zone: str | None) -> str | None:
    """Say how far the radiation runs ahead of the sun or behind it, if that is more than the zone's width explains."""
    place, turns = place_of(zone), np.exp(2j * np.pi * times / DAY)
    if not place or times[-1] - times[0] < 6 * DAY or usual_spacing(times, HOUR) > HOUR:
        return None
    centre = np.sum(radiation * turns) * -np.exp(1j * np.radians(place[1]))
    hours = np.angle(centre) * 12 / np.pi
    if abs(centre) <= 0.3 * radiation.sum() or EARLIEST_NOON < hours < LATEST_NOON:
        return None
    return f"the radiation peaks {abs(hours):.1f} hours {'before' if hours < 0 else 'after'} the sun's noon in {zone}"
