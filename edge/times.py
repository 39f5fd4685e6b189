"""Read times as people write them, format them for messages, and put them on the local clock."""

import re
import time
from datetime import date, datetime
from functools import lru_cache
from typing import TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from feedercast.edge.errors import ConfigError, DataError
from feedercast.kernels.codes import DAY, HOUR
from feedercast.kernels.layout import Int32s, Integers

EPOCH = date(1970, 1, 1)
LONGEST_BRIDGE = 6 * HOUR  # the widest step of any weather service; across a wider hole the weather is missing
CLOCK_TOLERANCE = 300  # seconds by which a stamp may lie ahead of our clock
YEAR_2000 = 946_684_800  # no live stamp is older
FAR = 1 << 62  # a time beyond all others
ISO_FORMAT = "%Y-%m-%dT%H:%M:%SZ"

Time: TypeAlias = float | datetime  # Unix seconds, or a datetime with a zone


def seconds_of(moment: Time) -> float:
    if not isinstance(moment, datetime):
        return moment
    if moment.tzinfo is None:
        raise DataError(f"the time {moment} has no time zone: give it one")
    return moment.timestamp()


@lru_cache(maxsize=256)  # a fleet's messages all name the same few
def iso(seconds: float) -> str:
    return time.strftime(ISO_FORMAT, time.gmtime(seconds))


def time_of_day(text: str) -> int | None:
    """Turn "10:00", or TOML's bare 10:00:00, into seconds after midnight. Return None for anything else."""
    clock = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", text.strip())
    return int(clock[1]) * HOUR + int(clock[2]) * 60 if clock else None


def wall_clock(times: Integers, zone_times: Integers, zone_offsets: Integers | Int32s) -> Integers:
    """Return seconds since 1970 on the local clock, by a table of UTC offsets and when each starts."""
    return times + zone_offsets[np.maximum(np.searchsorted(zone_times, times, "right") - 1, 0)]


def slot_of_week(local: Integers, step: int) -> Integers:
    """Count the slots from Monday's midnight, as the weekly profile does. 1970 began on a Thursday."""
    return (local + 3 * DAY) % (7 * DAY) // step


def zone_named(name: str) -> ZoneInfo:
    """Return the IANA time zone with that name, or raise a ConfigError that suggests the nearest."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        from difflib import get_close_matches

        zones = sorted(available_timezones(), reverse=True)
        known = {spelling.lower(): zone for zone in zones for spelling in (zone, zone.rpartition("/")[2])}
        near = get_close_matches(name.strip().lower().replace(" ", "_"), known, n=1, cutoff=0.8)
        cure = f"did you mean {known[near[0]]}?" if near else "use an IANA name such as Europe/London or UTC"
        raise ConfigError(f"unknown time zone {name!r}: {cure}") from None


def date_text(day: int) -> str:
    """Return the ISO date of a day that is counted from 1970."""
    return iso(day * DAY)[:10]
