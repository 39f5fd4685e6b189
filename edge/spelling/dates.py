"""Read dates, clock times and zones as people write them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from datetime import date, datetime, timedelta, timezone

from feedercast.edge.errors import DataError
from feedercast.edge.times import EPOCH, iso, zone_named
from feedercast.kernels.codes import DAY, HOUR

DATE = re.compile(
    r"\d[-/.年년]\s?\d{1,2}[-/.月월]\s?\d"  # 2024-01-31, 31.1.24
    r"|\d[-/. ]*[^\W\d_]{3,}[-/., ]*\d\d"  # 31-Jan-24
    r"|[^\W\d_]{3}\.?[-/ ]+\d\d?(st|nd|rd|th)?[-/, ]+(\d{4}|\d\d?:\d\d)"  # Jan 31, 2024
)
SERIAL_EPOCH = 25569  # a spreadsheet's number for 1 January 1970
LAST_SECOND = 253_402_300_799  # of the year 9999, which people write for "no end"
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# How the months begin in English, German, Dutch, French, Spanish, Italian, Portuguese and the Nordic languages.
MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "ma[yijg]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t|out", "nov", "de[czs]|dic"),
)
CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\b\.?)?"
PARTS = r"(?i)^(?P<before>.*?)(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\b\.?)?)"
PARTS += r"(?P<zone>(?:\s*\(?[a-z]{1,5}\b\)?)?(?:\s*[-+]\d\d(?::?\d\d)?\b|[-+]\d\b)?)(?P<after>.*)$"
RESPELLINGS = (
    (r"^(\d{4})(\d\d)(\d\d)[T :_]?(\d\d):?(\d\d):?(\d\d)", r"\1-\2-\3 \4:\5:\6"),  # 20240131T131500
    (r"^(\d{4})(\d\d)(\d\d)[T :_]?(\d\d):?(\d\d)", r"\1-\2-\3 \4:\5"),
    (r"(\d{4}):(\d\d:\d\d)", r"\1 \2"),  # 31Jan2024:13:15
    (r"(\d{4}|[-/.]\d\d) (\d\d?)[.h](\d\d)(\.00)?$", r"\1 \2:\3"),  # 31.1.2024 13.15
    (r"(?i)(\d{4}|[-/.]\d\d) (\d\d?) ?([ap]m)", r"\1 \2:00 \3"),  # 1/31/2024 1 PM
    (r"^(\d{4}-\d\d-\d\d)[T ](\d\d?)(Z?)$", r"\1 \2:00\3"),  # 2024-01-31T13
    (r"(?i)(上午|오전) ?([\d:]+)", r"\2 AM"),
    (r"(?i)(下午|오후) ?([\d:]+)", r"\2 PM"),
    (r"\b(\d\d?)[AB](:\d\d)", r"\1\2"),  # 2A:15 and 2B:15 in the repeated hour
)
# Hours east of UTC, of abbreviations that mean one thing everywhere. Others are looked up in the site's zone.
ABBREVIATIONS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
ABBREVIATIONS |= {"MET": 1, "MEST": 2, "CEDT": 2, "HNEC": 1, "HAEC": 2, "OEZ": 2, "OESZ": 3}
ABBREVIATIONS |= {"EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "JST": 9, "NZST": 12, "NZDT": 13}
# These only tell the two passes of an hour apart, which the order of the rows does too.
NO_ZONE = ("", "H", "UHR", "DST", "STD", "A", "B", "S", "W", "SZ", "WZ")


def clock_seconds(clock: str) -> float:
    found = re.search(CLOCK, clock, re.IGNORECASE)
    if not found:
        return math.nan
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + (12 if found[4] in "pP" else 0)
    seconds = hour * HOUR + minute * 60 + second
    return seconds if minute < 60 and second <= 60 and seconds <= DAY else math.nan


def fields_of(spelling: str) -> tuple[list[str], int | None]:
    """Give the numbers of a date, and its month if that is a word."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spelling)).lower()
    numbers = re.findall(r"[0-9]+", plain)
    named = [month for word in re.findall("[a-z]+", plain) for month in range(12) if re.match(MONTHS[month], word)]
    # The last such word, since a weekday comes first and may look like a month (mardi, martes).
    return numbers, named[-1] + 1 if named and len(numbers) == 2 else None


def day_of(numbers: list[str], month: int | None, order: str) -> float:
    if any(len(number) > 4 for number in numbers) or len(numbers) != (2 if month else 3):
        return math.nan
    if len(numbers[0]) == 4:
        order = "ymd"
    elif month:
        order = "dmy"
    parts = dict(zip(order.replace("m", "") if month else order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= 70 else 2000
    try:
        return (date(year, month or int(parts["m"]), int(parts["d"])) - EPOCH).days if year > 999 else math.nan
    except ValueError:
        return math.nan


def offset_of(spelling: str, near: float, zone: str | None) -> float | None:
    """Give the seconds east of UTC of "+01:00", "CET" or "UTC-5": NaN if it is no zone, and None if it is unknown."""
    if found := re.search(r"([-+])(\d\d?):?(\d\d)?$", spelling):
        return int(f"{found[1]}1") * (int(found[2]) * HOUR + int(found[3] or 0) * 60)
    name = spelling.strip("() ").upper()
    if name in NO_ZONE or name in ABBREVIATIONS:
        return ABBREVIATIONS.get(name, math.nan) * HOUR
    year = max(1971, min(1970 + int(near / DAY / 365.25), 2099))
    seasons = [datetime(year, month, 1, tzinfo=zone_named(zone)) for month in (1, 7)] if zone else []
    return next(((time.utcoffset() or timedelta()).total_seconds() for time in seasons if time.tzname() == name), None)


def iso_time_of(text: str, order: str, zone: str | None) -> str | None:
    """Respell a date or a time in ISO 8601. A bare date stays bare, and a local time stays local."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        seconds = round((float(text.replace(",", ".")) - SERIAL_EPOCH) * DAY)
        return iso(seconds)[: 10 if text.isdigit() else 19]
    if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):
        return iso(int(text[:10]))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\d\d)?$", r"\1-\2-\3 \4", text).strip()
    for pattern, plain in RESPELLINGS:
        text = re.sub(pattern, plain, text)
    before, clock, mark, after = parts.groups() if (parts := re.match(PARTS, text)) else (text, "", "", "")
    day = day_of(*fields_of(f"{before} {'' if before else mark} {after}"), order)
    wall = min(day * DAY + clock_seconds(clock or "0:00"), LAST_SECOND)
    if math.isnan(wall) or (offset := offset_of(mark if before else "", wall, zone)) is None or abs(offset) >= DAY:
        return None
    time = datetime(1970, 1, 1, tzinfo=None if math.isnan(offset) else timezone(timedelta(seconds=offset)))
    return (time + timedelta(seconds=wall)).isoformat()[: None if clock else 10]


def iso_times(places: Mapping[str, str], zone: str | None, order: str | None = None) -> dict[str, str]:
    """Respell the times of one list in ISO 8601. `places` tells where each stands, and `order` settles a doubt.

    Such times lie far apart, so only dots, or a date that fits one order alone, can show the order of day and month.
    """
    orders = ["dmy"] if not order and any(re.search(r"\d\.\s?\d+\.\s?\d{4}", text) for text in places) else ORDERS
    readings = {one: {text: found for text in places if (found := iso_time_of(text, one, zone))} for one in orders}
    best = max(readings.values(), key=len)
    for text in (text for text in places if text not in best):
        raise DataError(f"{places[text]}: {text[:60]!r} is no time: write it as 2024-08-05 or 2024-08-05 14:00")
    readings = {one: times for one, times in readings.items() if len(times) == len(places)}
    if order and order in readings:
        return readings[order]
    for text in (text for text in places if any(times[text] != best[text] for times in readings.values())):
        ways = " or ".join(dict.fromkeys(times[text].removesuffix(":00") for times in readings.values()))
        raise DataError(f"{places[text]}: the date {text[:60]!r} can be read in several ways: write {ways}")
    return best
