"""Read a column of dates and clock times as seconds since 1970 on the clock that wrote them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.dates import ORDERS, PARTS, RESPELLINGS, SERIAL_EPOCH, clock_seconds, day_of, fields_of
from feedercast.kernels.codes import DAY
from feedercast.tools.reading.columns.cells import TEXT, Cells, blocks_of
from feedercast.tools.reading.columns.numbers import numbers_in, sample_of
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.clock import offset_named
from feedercast.tools.wording.notes import quoted

# What follows the first clock time of a range, with any zone. "00:00 -05:00" is no range, but an offset.
ZONED = r"(?i)(:\d\d(?:[.,]\d+)?(?:\s*[ap]\.?m\.?)?(?:\s*\(?[a-z]{1,5}\)?)?(?:\s?[-+]\d\d:?\d\d)?)"
RANGE = ZONED + r"(?:\s+(?:-|to|bis|tot|till?|à|al?|~)\s+\d|\s*[–~]\s*\d|\s*[-/]\d+[-/.]\d+[-/.]\d).*"
TIGHT_RANGE = r"(:\d\d)\s?-\d\d?:\d\d(?::\d\d)?$"
DIGITS_OF_MINUTE = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){1,2}"  # 202401311315, perhaps with seconds
OFFSET = r"(Z|[-+]\d\d(:?\d\d)?)$"


@dataclass(frozen=True)
class Stamps:
    """Each row has one stamp. Where it has none, wall is NaN; where it names no zone, offset is NaN."""

    wall: Floats
    offset: Floats  # seconds east of UTC
    marks: str | None = None  # "start" or "end", where the spelling shows which end of its interval a stamp marks
    days: Floats | None = None  # since 1970, where rows count a day's periods, which may run past 24:00
    columns: tuple[str, ...] = ()  # that they were read from

    def only(self, keep: NDArray[np.bool_]) -> "Stamps":
        wall = self.wall[keep]
        offset = self.offset[keep] if any(self.offset.strides) else constant(self.offset[0], len(wall))
        return replace(self, wall=wall, offset=offset, days=None if self.days is None else self.days[keep])


def constant(value: float, count: int) -> Floats:
    """Repeat one value for every row, without taking memory."""
    return np.broadcast_to(np.float64(value), count)


def stamps_in(cells: Cells, column: str, options: ReadOptions, notes: list[str]) -> Stamps:
    """Read a column of dates, with or without clock times."""
    found = cells.table[column]
    if found.dtype.kind == "M":
        return typed_stamps(found)
    if found.dtype.kind in "iuf" or sample_of(found).str.fullmatch(r"[\d.,]{5,}([eE]\+?\d+)?").mean() > 0.9:
        with suppress(ValueError):
            return numbered_stamps(cells, column, options, notes)
    text = found.astype(TEXT).fillna("")
    for zone in () if range_in(text) else ("UTC", None):
        with suppress(pa.ArrowInvalid):
            return iso_stamps(text, zone, options)
    return spelled_stamps(cells, text, options, notes)


def iso_stamps(text: pd.Series, zone: str | None, options: ReadOptions) -> Stamps:
    """ISO 8601 is read many times faster than other spellings. With a `zone` all have an offset, and else none."""
    wall, offset = np.empty(len(text)), np.zeros(len(text)) if zone else constant(np.nan, len(text))
    for rows, block in blocks_of(text):
        wall[rows] = typed_stamps(compute.cast(pa.array(block), pa.timestamp("us", zone)).to_pandas()).wall
        if zone and not block.str.endswith("Z").all():
            codes, endings = pd.factorize(block.str.slice(-6))
            written = [found[0] if (found := re.search(OFFSET, ending)) else "Z" for ending in endings]
            offset[rows] = np.array([offset_named("", one, 0, options) for one in written])[codes]
            wall[rows] += offset[rows]
    return Stamps(wall, offset if zone and np.ptp(offset) else constant(offset[0], len(offset)))


def range_in(text: pd.Series) -> str | None:
    """Give the pattern of the stamps' second half, if they are ranges. Offsets are few, where ends are many."""
    sample = [*text.iloc[:12], *sample_of(text, 40)]
    if any(re.search(RANGE, cell) for cell in sample):
        return RANGE
    ends = {cell.rpartition("-")[2] for cell in sample if re.search(TIGHT_RANGE, cell)}
    return TIGHT_RANGE if len(ends) > 4 else None


def typed_stamps(times: pd.Series) -> Stamps:
    index = pd.DatetimeIndex(times)
    seconds = (index.tz_convert(None) if index.tz else index).to_numpy() - np.datetime64(0, "s")
    return Stamps(np.round(seconds / np.timedelta64(1, "s"), 3), constant(0 if index.tz else np.nan, len(index)))


def numbered_stamps(cells: Cells, column: str, options: ReadOptions, notes: list[str]) -> Stamps:
    """Read spreadsheet serials, digits such as 2024013113, or Unix time. Other numbers raise a ValueError."""
    numbers = numbers_in(cells, column)
    if np.isnan(numbers).mean() > 0.5:
        raise ValueError(column)
    unmarked, middle = constant(np.nan, len(numbers)), float(np.nanmedian(numbers))
    if 10**4 <= middle < 10**5:
        notes.append("the stamps are spreadsheet serial numbers")
        return Stamps(np.round((numbers - SERIAL_EPOCH) * DAY), unmarked)
    written = pd.Series(numbers, cells.table.index)
    if digits_of(sample_of(written)).str.fullmatch(DIGITS_OF_MINUTE).mean() > 0.9:
        return spelled_stamps(cells, pd.concat(digits_of(block) for _, block in blocks_of(written)), options, notes)
    for per_second in (1, 10**3, 10**6, 10**9):
        if 10**8 <= middle / per_second < 10**10:
            notes.append("the stamps are Unix time")
            return Stamps(numbers / per_second, constant(0, len(numbers)))
    raise ValueError(column)


def digits_of(numbers: pd.Series) -> pd.Series:
    """Pad 20240131 and 2024013113 to their minutes."""
    digits = numbers.map("{:.0f}".format).astype(TEXT)
    return digits.mask(digits.str.len().isin([8, 10]), digits.str.pad(12, "right", "0")).mask(numbers.isna(), "")


def spelled_stamps(cells: Cells, text: pd.Series, options: ReadOptions, notes: list[str]) -> Stamps:
    """Split stamps into date, clock and zone. Each has few distinct spellings, and each of those is read once."""
    second_half = range_in(text)
    wall, date_codes, zone_codes = np.empty(len(text)), np.empty(len(text), np.int32), np.empty(len(text), np.int32)
    dates: dict[str, int] = {}
    zones: dict[str, int] = {}
    for rows, block in blocks_of(text):
        date_text, clock, zone = parts_of(block.str.replace(second_half, r"\1", regex=True) if second_half else block)
        date_codes[rows], zone_codes[rows] = codes_of(date_text, dates), codes_of(zone, zones)
        wall[rows] = seconds_in(clock)
    marks = "start" if second_half else "end" if ends_at_24(wall) else None
    wall += (DAY * days_of(cells.name, list(dates), date_codes, options, notes))[date_codes]
    offsets = np.full(len(zones), np.nan)
    for name, code in zones.items():
        if name and (own := (zone_codes == code) & np.isfinite(wall)).any():
            offsets[code] = offset_named(cells.name, name, float(np.mean(wall, where=own)), options)
    offset = offsets[zone_codes] if len(zones) > 1 else constant(offsets[0], len(text))
    return Stamps(np.round(wall, 3, out=wall), offset, marks)


def parts_of(text: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Split each stamp into its date, its clock time and its zone."""
    for pattern, plain in RESPELLINGS:
        text = text.str.replace(pattern, plain, regex=True)
    parts = compute.extract_regex(pa.array(text), PARTS).flatten()
    before, clock, zone, after = (pd.Series(part, text.index, TEXT) for part in parts)
    # In "13:15 Jan 31 2024" the word after the clock is no zone.
    dates = (before + " " + zone.where(before == "", "") + " " + after).fillna(text)
    return dates, clock.fillna("0:00"), zone.where(before != "", "").fillna("")


def codes_of(text: pd.Series, known: dict[str, int]) -> NDArray[np.int32]:
    """Number each cell by the known spellings, to which new ones are added."""
    codes, spellings = pd.factorize(text)
    return np.array([known.setdefault(spelling, len(known)) for spelling in spellings], np.int32)[codes]


def ends_at_24(seconds: Floats) -> bool:
    return bool(np.sum(seconds == DAY) > np.sum(seconds == 0))


def seconds_in(clocks: pd.Series) -> Floats:
    """Give the seconds since midnight, up to 24:00, or NaN for what is no time of day."""
    codes, spellings = pd.factorize(clocks)
    return np.array([clock_seconds(spelling) for spelling in spellings])[codes]


def days_of(
    name: str, spellings: Sequence[str], codes: NDArray[np.int32], options: ReadOptions, notes: list[str]
) -> Floats:
    """Give each spelling's days since 1970, in the one order of day, month and year that suits the file."""
    fields = [fields_of(spelling) for spelling in spellings]
    if options.date_order:
        return np.array([day_of(*date_fields, options.date_order) for date_fields in fields])
    readings = {order: np.array([day_of(*date_fields, order) for date_fields in fields]) for order in ORDERS}
    valid = {order: int(np.isfinite(days)[codes].sum()) for order, days in readings.items()}
    orders = [order for order in ORDERS if valid[order] >= 0.98 * max(valid.values())]
    if all(np.array_equal(readings[order], readings[orders[0]], equal_nan=True) for order in orders):
        if len(orders) == 1:
            notes.append(f"the dates are {ORDERS[orders[0]]}")
        return readings[orders[0]]
    # Read in the wrong order, days that follow one another lie months or years apart.
    runs = [order for order in orders if np.sum(np.diff(np.sort(readings[order])) == 1) >= max(2, len(fields) / 2)]
    if len(runs) == 1 and (len(fields) > 12 or len(codes) > 2 * len(fields)):
        notes.append(f"the dates are {ORDERS[runs[0]]}: only so do the days follow one another")
        return readings[runs[0]]
    doubtful = spellings[int(np.argmax(np.ptp(np.nan_to_num([readings[order] for order in orders]), axis=0)))].strip()
    raise DataError(
        f"{name}: the date {quoted(doubtful)} can be read in several ways: add --date-order {' or '.join(orders)}"
    )
