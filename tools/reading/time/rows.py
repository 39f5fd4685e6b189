"""Keep the rows that have a valid stamp, and give their times in UTC."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.times import zone_named
from feedercast.kernels.codes import DAY
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.formats.wide import unfolded
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time import clock
from feedercast.tools.reading.time.stamps import Stamps
from feedercast.tools.reading.time.steps import sorted_unique, step_of
from feedercast.tools.reading.time.timeline import timeline_of
from feedercast.tools.wording.notes import counted, quoted

YEAR = 365.25 * DAY
# A device without a clock counts from 1970, and a garbled one often says 2099.
EARLIEST, LATEST = 2 * YEAR, 120 * YEAR


@dataclass(frozen=True)
class Rows:
    """The cells and their stamps go row for row. Once the stamps are checked, their text is dropped."""

    cells: Cells
    stamps: Stamps
    local_stamp: str = ""  # the first that names no zone, for a message

    def only(self, keep: NDArray[np.bool_]) -> "Rows":
        if keep.all():
            return self
        return Rows(replace(self.cells, table=self.cells.table.loc[keep]), self.stamps.only(keep), self.local_stamp)

    def first_of(self, rows: NDArray[np.bool_]) -> str:
        row = self.cells.table[list(self.stamps.columns)].iloc[int(np.argmax(rows))]
        return f"{quoted(' '.join(map(str, row)))} in line {row.name}"


def rows_in(cells: Cells, options: ReadOptions, notes: list[str]) -> Rows:
    notes.append(cells.form + (f", below {counted(len(cells.title), 'line')} of title" if cells.title else ""))
    cells = unfolded(cells, notes)
    rows = Rows(cells, timeline_of(cells, options, notes))
    rows = without_outlying_stamps(with_stamps(rows, notes), notes)
    local = np.isnan(rows.stamps.offset)
    example = rows.first_of(local) if local.any() else ""
    table = rows.cells.table.drop(columns=list(rows.stamps.columns))
    return Rows(replace(rows.cells, table=table), rows.stamps, example)


def with_stamps(rows: Rows, notes: list[str]) -> Rows:
    """A few rows without a time are totals, footnotes or repeated headers. Many mean that the time is misread."""
    lacking = np.isnan(rows.stamps.wall)
    if not lacking.any():
        return rows
    if lacking.all() or lacking.sum() > max(10, 0.1 * len(lacking)):
        raise DataError(
            f"{rows.cells.name}: no time in {counted(int(lacking.sum()), 'row')}, such as {rows.first_of(lacking)}: "
            "check --time-column and --date-order"
        )
    notes.append(f"left out {counted(int(lacking.sum()), 'row')} without a time, such as {rows.first_of(lacking)}")
    return rows.only(~lacking)


def without_outlying_stamps(rows: Rows, notes: list[str]) -> Rows:
    """Leave out impossible years, and the few stamps that lie more than a year from all the rest."""
    wall = rows.stamps.wall
    possible = wall[(wall >= EARLIEST) & (wall < LATEST)]
    possible.sort()
    if not len(possible):
        raise DataError(
            f"{rows.cells.name}: no stamp lies between 1972 and 2089 ({rows.first_of(wall == wall[0])}): "
            "check --time-column and --date-order"
        )
    stretches = np.split(possible, np.flatnonzero(np.diff(possible) > YEAR + DAY) + 1)
    main = [stretch for stretch in stretches if len(stretch) > max(2, 0.01 * len(possible))] or stretches
    outlying = (wall < main[0][0]) | (wall > main[-1][-1])
    if outlying.any():
        notes.append(
            f"left out {counted(int(outlying.sum()), 'row')} far from the rest, such as {rows.first_of(outlying)}"
        )
    return rows.only(~outlying)


def stamps_mark(rows: Rows, options: ReadOptions) -> str | None:
    """Tell which end of its interval a stamp marks, if the user or the file says."""
    stamps = rows.stamps
    if stamps.days is not None:
        return "end"  # period 1 is the first of its day, whichever way one looks at it
    return options.stamps or stamps.marks or ("end" if np.all(np.floor(stamps.wall[:100]) % 60 == 59) else None)


def utc_times(rows: Rows, filled: NDArray[np.bool_], options: ReadOptions, notes: list[str]) -> Floats:
    """Give each row's stamp in UTC, or NaN in a skipped hour. `filled` tells which rows hold a value."""
    stamps, name = rows.stamps, rows.cells.name
    local = np.isnan(stamps.offset)
    if not local.any():
        notes.append("the file gives its own offset from UTC")
        return stamps.wall - stamps.offset if stamps.offset.any() else stamps.wall
    zone_name = options.file_timezone or options.timezone
    if zone_name is None:
        raise DataError(f"{name}: the stamp {rows.local_stamp} names no time zone: add --timezone")
    zone = zone_named(zone_name)
    notes.append(f"the stamps are taken as {zone_name} time")
    step = step_of(sorted_unique(stamps.wall))
    shift = step if stamps_mark(rows, options) == "end" else None
    times = clock.ends_to_utc(stamps.wall, shift, zone) if shift else clock.to_utc(stamps.wall, zone)
    if stamps.days is not None:
        times = clock.with_counted_days(times, stamps.days, stamps.wall - stamps.days * DAY, filled, zone)
    times[~local] = stamps.wall[~local] - stamps.offset[~local]
    measured = times if filled.all() else times[filled]
    if skipped := int(np.isnan(measured).sum()):
        notes.append(f"left out {counted(skipped, 'row')} in an hour that the clocks skipped")
    if step:
        starts = measured - shift if shift else measured
        clock.check_changes(name, starts, step, zone, bool(options.file_timezone), notes)
    return times
