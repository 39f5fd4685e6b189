"""Read a rule of limits, as the site list and the command `set_limit` write it."""

import math
import re
from datetime import date

from feedercast.edge.amounts import Amount, amount_in
from feedercast.edge.config.moments import moment_in
from feedercast.edge.congestion.limits import NO_LIMIT, SIDES, LimitRule
from feedercast.edge.tables import Table
from feedercast.edge.times import time_of_day
from feedercast.edge.units import Circuit, load_unit
from feedercast.kernels.codes import DAY

LIMIT_KEYS = ("name", *SIDES, "season", "days", "hours", "from", "to")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def limit_rule(table: Table, circuit: Circuit | None = None) -> LimitRule:
    table.only(*LIMIT_KEYS).text("name", None)
    values: dict[str, Amount] = {side: limit_in(table, side, circuit) for side in SIDES if side in table}
    if not values:
        raise table.error('a limit needs `import` or `export`: a positive number, or "none"')
    start, stop = (moment_in(table, key) if key in table else None for key in ("from", "to"))
    if start and stop and (start >= stop if bool(start.tzinfo) == bool(stop.tzinfo) else start.date() > stop.date()):
        raise table.error("`from` must be before `to`")
    return LimitRule(values, _season(table), _weekdays(table), _hours(table), start, stop, table.data)


def limit_in(table: Table, key: str, circuit: Circuit | None) -> Amount:
    if (written := table.data[key]) in ("none", None, math.inf):
        return NO_LIMIT
    if (limit := amount_in(written)) is None or limit.size < 0 or (limit.unit and not load_unit(limit.unit)):
        raise table.error(f'{key} is {written!r:.40}: give a positive number, or one with its unit such as "630 kW"')
    return limit._replace(circuit=circuit) if limit.unit else limit


def _season(table: Table) -> tuple[int, int] | None:
    if (text := table.text("season", None)) is None:
        return None
    try:
        first, last = (date.fromisoformat(f"2000-{end.strip()}") for end in text.split("/"))  # a leap year
    except ValueError:
        raise table.error(
            f'season is {text!r:.60}: give its first and last day as month-day, such as "11-01/03-31"'
        ) from None
    return 100 * first.month + first.day, 100 * last.month + last.day


def _weekdays(table: Table) -> tuple[int, ...] | None:
    if "days" not in table:
        return None
    days: set[int] = set()
    for part in ",".join(table.texts("days")).lower().split(","):
        words = [word.strip() for word in re.split("[-–]", part)]
        ends = [day for word in words for day, name in enumerate(WEEKDAYS) if len(word) > 1 and name.startswith(word)]
        if len(ends) != len(words) or len(ends) > 2:
            raise table.error(f'days is {table.data["days"]!r:.60}: write days such as "mon-fri" or "sat,sun"')
        days |= {(ends[0] + later) % 7 for later in range((ends[-1] - ends[0]) % 7 + 1)}
    return tuple(sorted(days))


def _hours(table: Table) -> tuple[int, int]:
    text = table.text("hours", "00:00-24:00")
    ends = [time_of_day(end.replace("24:00", "00:00")) for end in re.split("[-–/]", text)]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise table.error(f'hours is {text!r:.60}: write local times such as "16:00-19:00" or "22:00-06:00"')
    return ends[0], (ends[1] - ends[0]) % DAY or DAY
