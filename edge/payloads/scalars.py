"""Read numbers and times as devices write them."""

import math
import re
from datetime import datetime, tzinfo
from typing import Any

from feedercast.edge.payloads.document import shown
from feedercast.edge.payloads.limits import MAX_MAGNITUDE, PayloadError

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A count's size tells its unit: each span ends in 2286, and the finer ones begin in 2001. A date in digits, such as
# 20251021101500, falls between them.
COUNTS_A_SECOND = {1: (0, 1e10), 10**3: (1e12, 1e13), 10**6: (1e15, 1e16), 10**9: (1e18, 1e19)}
LONGEST_TEXT = 64


def number_in(value: Any, decimal_comma: bool = False) -> float:
    """Return a finite number, or NaN. `true` is not 1, `null` is not 0, "12,5" is 12.5, and "1,234" is ambiguous.

    >>> [number_in(value) for value in ("12,5", True, None, "unavailable", "1,234")]
    [12.5, nan, nan, nan, nan]
    """
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if len(text) > LONGEST_TEXT or not NUMBER.fullmatch(text) or (is_ambiguous(text) and not decimal_comma):
            return math.nan
        value = float(text.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return math.nan
    return float(value) if abs(value) <= MAX_MAGNITUDE else math.nan


def is_ambiguous(value: Any) -> bool:
    return isinstance(value, str) and THOUSANDS_OR_DECIMALS.fullmatch(value.strip().replace("−", "-")) is not None


def time_in(stamp: Any, zone: tzinfo | None, near: float) -> float:
    """Turn an ISO 8601 time, or a count of seconds, milli-, micro- or nanoseconds, into Unix seconds.

    A time without an offset is on the clock of `zone`. In the hour that autumn repeats, it is the one closer to `near`.
    """
    count = stamp
    if isinstance(stamp, str) and len(stamp) <= LONGEST_TEXT:
        if not re.fullmatch(r"\d+(\.\d+)?", stamp, re.ASCII):
            return iso_time(stamp, zone, near)
        count = float(stamp)
    if isinstance(count, int | float) and not isinstance(count, bool):
        for per_second, (least, beyond) in COUNTS_A_SECOND.items():
            if least <= count < beyond:
                return count / per_second
    raise not_a_time(stamp)


def iso_time(stamp: str, zone: tzinfo | None, near: float) -> float:
    try:
        moment = datetime.fromisoformat(stamp.strip().upper())
        if moment.tzinfo is not None:
            return moment.timestamp()
        if zone is None:
            raise PayloadError(f"the time {shown(stamp)} has no offset: set timezone to the sender's")
        readings = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        return min(readings, key=lambda time: abs(time - near))
    except (ValueError, OverflowError):
        raise not_a_time(stamp) from None


def not_a_time(stamp: Any) -> PayloadError:
    return PayloadError(f"the time is {shown(stamp)}, neither ISO 8601 nor Unix time")
