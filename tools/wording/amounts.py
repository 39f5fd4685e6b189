"""Format numbers, times and lengths of time as a reader would write them."""

import math

import pandas as pd

from feedercast.tools.wording.notes import counted

NOT_DEFINED = "–"


def decimals(size: float, digits: int = 3) -> int:
    """Count the decimal places that show a number of this size to so many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(size)))) if math.isfinite(size) and size else 0


def amount(value: float | None) -> str:
    return NOT_DEFINED if value is None else f"{value:,.{min(decimals(value), 6)}f}"


def percent(share: float | None, places: int = 0) -> str:
    """Format a share, without ever rounding it to 0% or 100%."""
    if share is None:
        return NOT_DEFINED
    least = 0.01 / 10**places
    if 0 < share < least:
        return f"<{least:.{places}%}"
    return f">{1 - least:.{places}%}" if 1 - least < share < 1 else f"{share:.{places}%}"


def chance(probability: float) -> str:
    """Format a probability, and never as 0% or 100%, since no forecast is certain."""
    return percent(min(max(probability, 0.001), 0.999))


def date(time: pd.Timestamp) -> str:
    return f"{time.day} {time:%b %Y}"


def day(time: pd.Timestamp) -> str:
    return f"{time:%a} {date(time)}"


def moment(time: pd.Timestamp) -> str:
    return f"{day(time)}, {time:%H:%M}"


def duration(length: pd.Timedelta) -> str:
    minutes = length / pd.Timedelta(minutes=1)
    if minutes < 120:
        return f"{minutes:.0f} min"
    hours = minutes / 60
    return f"{round(hours, 1):g} h" if hours < 48 else f"{round(hours / 24, 1):g} days"


def local(time: pd.Timestamp, timezone: str) -> pd.Timestamp:
    return time.tz_convert(timezone).tz_localize(None)


def energy_unit(unit: str) -> str:
    return f"{unit}h" if unit else ""


FILTERS = (amount, percent, chance, date, day, moment, duration, counted, local, energy_unit)
