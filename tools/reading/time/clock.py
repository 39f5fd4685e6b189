"""Turn a wall clock's times into UTC, across daylight saving."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.dates import offset_of
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.reading.columns.cells import blocks
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.steps import sorted_unique
from feedercast.tools.wording.notes import counted, quoted


def offset_named(file: str, spelling: str, near: float, options: ReadOptions) -> float:
    """Give a zone's seconds east of UTC at about that time, or NaN if the stamp is on the file's own clock."""
    offset = offset_of(spelling, near, options.file_timezone or options.timezone)
    if offset is None and not options.file_timezone:
        name = quoted(spelling.strip("() "))
        raise DataError(f"{file}: the zone {name} of its stamps is unknown or ambiguous: add --file-timezone")
    return np.nan if offset is None else offset


def both_passes(wall: Floats, zone: ZoneInfo) -> tuple[Floats, Floats]:
    """Give each wall time's earlier and later UTC time. They differ in a repeated hour, and a skipped hour has NaN."""
    whole = np.floor(wall)
    times = pd.DatetimeIndex(whole.astype(np.int64).astype("datetime64[s]"))
    passes = []
    for summer in (True, False):
        utc = times.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT").tz_convert(None)
        passes.append((utc.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s") + wall - whole)
    return np.minimum(*passes), np.maximum(*passes)


def midnights(days: Floats, zone: ZoneInfo) -> Floats:
    """Give the UTC times at which those local days begin. Where the clock skips midnight, that is at 01:00."""
    first, _ = both_passes(days * DAY, zone)
    return np.where(np.isnan(first), both_passes(days * DAY + HOUR, zone)[0], first)


def wall_times(utc: Floats, zone: ZoneInfo) -> Floats:
    times = pd.DatetimeIndex(utc.astype(np.int64).astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return times.tz_localize(None).to_numpy().astype("datetime64[s]").astype(float)


def to_utc(wall: Floats, zone: ZoneInfo) -> Floats:
    """The order of the rows tells the two passes of a repeated hour apart. A skipped hour gives NaN."""
    first, is_repeated = np.empty(len(wall)), np.empty(len(wall), dtype=bool)
    for block in blocks(len(wall)):
        first[block], second = both_passes(wall[block], zone)
        is_repeated[block] = second > first[block]
    repeated = np.flatnonzero(is_repeated)
    if is_newest_first(wall):
        repeated = repeated[::-1]
    nights = np.round(wall[repeated] / (30 * DAY))
    for night in np.unique(nights):
        rows = repeated[nights == night]
        later = rows[in_second_pass(wall[rows])]
        first[later] = both_passes(wall[later], zone)[1]
    return first


def is_newest_first(times: Floats) -> bool:
    return bool(np.count_nonzero(times[1:] < times[:-1]) > np.count_nonzero(times[1:] > times[:-1]))


def in_second_pass(wall: Floats) -> NDArray[np.bool_]:
    went_back = np.diff(wall, prepend=wall[0]) < 0
    if went_back.sum() == 1:
        return np.cumsum(went_back) > 0
    return np.asarray(pd.Series(wall).groupby(wall).cumcount() % 2 == 1)


def ends_to_utc(wall: Floats, step: float, zone: ZoneInfo) -> Floats:
    """For an interval's end, some files write the clock's reading then, and others that at the start plus a step."""
    readings = (to_utc(wall - step, zone) + step, to_utc(wall, zone))
    return max(readings, key=lambda utc: len(sorted_unique(utc)))


def with_counted_days(utc: Floats, days: Floats, ends: Floats, filled: NDArray[np.bool_], zone: ZoneInfo) -> Floats:
    """On a short or long day that has fewer or more periods, they count time since midnight, not the clock's hours.

    `ends` are the periods' ends in seconds since the start of their day.
    """
    midnight = midnights(days, zone)
    length = midnights(days + 1, zone) - midnight
    last = pd.Series(np.where(filled, ends, 0)).groupby(days).transform("max").to_numpy()
    counts_time = np.where(length > DAY, last > DAY, last <= length)
    # Spare columns for the long day's periods are empty on every other day.
    spare = ends > np.where(counts_time, length, DAY)
    return np.where(spare, np.nan, np.where(counts_time, midnight + ends, utc))


def check_changes(file: str, starts: Floats, step: int, zone: ZoneInfo, stated: bool, notes: list[str]) -> None:
    """Stamps that run straight through the zone's clock changes are probably on another clock."""
    times = sorted_unique(starts)
    offsets = np.empty(len(times))
    for rows in blocks(len(times)):
        offsets[rows] = wall_times(times[rows], zone) - np.floor(times[rows])
    changes = np.flatnonzero(offsets[1:] != offsets[:-1])
    jumps = offsets[changes + 1] - offsets[changes]
    gaps = np.round((times[changes + 1] - times[changes]) / step) * step
    skipped = np.isnan(starts).any()
    # A repeated hour that is in the file only once leaves a hole of just its length.
    holes = int(np.sum((jumps < 0) & (gaps == step - jumps)))
    followed = np.any((gaps == step) & ((jumps < 0) if skipped else (jumps != 0)))
    if (skipped or holes) and not followed and not stated:
        raise DataError(
            f"{file}: the stamps run straight through a clock change of {zone.key}: name their clock with "
            f"--file-timezone, such as UTC, Etc/GMT-1 for UTC+1, or {zone.key} if they are local after all"
        )
    if holes:
        notes.append(f"the hour that the clocks repeat is there only once, on {counted(holes, 'night')}")
