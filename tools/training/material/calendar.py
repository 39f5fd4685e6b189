"""Tabulate a site's clock changes and days off, so that the engine needs no calendar library."""

import re
import warnings
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.errors import ConfigError, FeedercastWarning
from feedercast.edge.times import EPOCH, wall_clock, zone_named
from feedercast.kernels.codes import DAY, HOLIDAY, WEEKEND, YEAR_END
from feedercast.kernels.layout import Integers

COLD_FIRST_YEAR = 2000
LAST_YEAR = 2070
YEARS_AHEAD = 30
SAMPLE_YEARS = range(2023, 2026)  # a fixed date falls on a working day in one of any three years
SHORTEST_SEASON = 14 * DAY  # no zone has kept an offset for less


@dataclass(frozen=True, eq=False)
class Calendar:
    zone_times: Integers
    zone_offsets: Integers
    first_day: int
    days: NDArray[np.uint8]  # see WEEKEND, YEAR_END and HOLIDAY
    holiday_names: tuple[str, ...]  # of the holidays numbered from 1

    def local(self, times: Integers) -> Integers:
        """Return seconds since 1970 on the local wall clock."""
        return wall_clock(times, self.zone_times, self.zone_offsets)


def calendar_for(timezone: str, country: str | None, subdivision: str | None, times: Integers) -> Calendar:
    """Build the calendar from the year before `times` to decades after."""
    first, last = (
        (datetime.fromtimestamp(t, UTC).year for t in times[[0, -1]]) if len(times) else (COLD_FIRST_YEAR,) * 2
    )
    calendar = tabulate(timezone, country, subdivision, max(first - 1, 1970), max(last + YEARS_AHEAD, LAST_YEAR))
    if country and not subdivision and (advice := regional_advice(country.upper())):
        warnings.warn(advice, FeedercastWarning, stacklevel=1)
    return calendar


@lru_cache(maxsize=16)
def tabulate(timezone: str, country: str | None, subdivision: str | None, first: int, last: int) -> Calendar:
    first_day, end_day = (date(first, 1, 1) - EPOCH).days, (date(last + 1, 1, 1) - EPOCH).days
    zone_times, zone_offsets = zip(*transitions(zone_named(timezone), first_day * DAY, end_day * DAY), strict=True)
    weekend, feasts = days_off(country, subdivision, range(first, last + 1))

    numbers = np.arange(first_day, end_day)
    days = np.where(np.isin((numbers + 3) % 7, weekend), WEEKEND, 0).astype(np.uint8)
    for year in range(first, last + 2):  # 24 December to 1 January
        new_year = (date(year, 1, 1) - EPOCH).days - first_day
        days[max(new_year - 8, 0) : new_year + 1] |= YEAR_END
    names: dict[str, int] = {}
    for day, name in sorted(feasts.items()):
        if first <= day.year <= last:
            days[(day - EPOCH).days - first_day] |= names.setdefault(name, min(len(names) + 1, HOLIDAY))
    return Calendar(np.array(zone_times), np.array(zone_offsets), first_day, days, tuple(names)[:HOLIDAY])


def transitions(zone: ZoneInfo, start: int, end: int) -> list[tuple[int, int]]:
    """List each time at which the UTC offset changes, with the new offset. The first entry is for `start`."""

    def offset(time: int) -> int:
        shift = datetime.fromtimestamp(time, zone).utcoffset()
        return int(shift.total_seconds()) if shift else 0

    found = [(start, offset(start))]
    for late in range(start + SHORTEST_SEASON, end, SHORTEST_SEASON):
        if offset(late) != found[-1][1]:
            season = range(late - SHORTEST_SEASON, late + 1)
            change = season[bisect_left(season, True, key=lambda time: offset(time) != found[-1][1])]
            found.append((change, offset(change)))
    return found


def days_off(country: str | None, subdivision: str | None, years: range) -> tuple[list[int], dict[date, str]]:
    """Return the weekend's weekdays, and the public holidays' names by date."""
    if not country:
        if subdivision:
            raise ConfigError(f"--subdivision {subdivision} needs --country")
        return [5, 6], {}
    import holidays

    code = country.upper()
    try:
        nation = holidays.country_holidays(code)
    except NotImplementedError:
        raise ConfigError(f"unknown country {country!r}: use an ISO 3166 code such as GB, DE or US") from None
    known = nation.subdivisions
    # A fixed language, or the bundle's bytes would follow the user's locale.
    language = "en_US" if "en_US" in nation.supported_languages else nation.default_language
    try:
        with warnings.catch_warnings(action="ignore"):  # of lunar dates that are estimates in the far years
            region = subdivision.upper() if subdivision and subdivision.upper() in known else subdivision or None
            table = holidays.country_holidays(code, subdiv=region, years=years, language=language)
    except NotImplementedError:
        cure = f"use one of {', '.join(known)}" if known else "leave it out"
        raise ConfigError(f"{code} has no subdivision {subdivision!r}: {cure}") from None
    # "Christmas Day (observed)" is the same feast.
    return sorted(table.weekend), {day: re.sub(r"\s*\(.*?\)", "", name.split(";")[0]) for day, name in table.items()}


@lru_cache(maxsize=16)
def regional_advice(country: str) -> str | None:
    """Warn if half of a country's regions share a day off that its national list lacks, or have two a year."""
    import holidays

    regions = holidays.country_holidays(country).subdivisions
    weekend, national = days_off(country, None, SAMPLE_YEARS)
    extras = [
        [name for day, name in feasts.items() if day not in national and day.weekday() not in weekend]
        for _, feasts in (days_off(country, region, SAMPLE_YEARS) for region in regions)
    ]
    commonest = Counter(name for names in extras for name in sorted(set(names))).most_common(2)
    with_many = sum(len(names) >= 2 * len(SAMPLE_YEARS) for names in extras)
    if not commonest or 2 * max(commonest[0][1], with_many) < len(regions):
        return None
    return (
        f"the national holidays of {country} lack days that most of its regions keep, such as "
        f"{' and '.join(name for name, _ in commonest)}: add --subdivision, one of {', '.join(regions)}"
    )
