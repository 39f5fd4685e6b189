"""Read a file that has one value a day, such as each day's energy."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.slots import usual_spacing
from feedercast.edge.times import zone_named
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.reading.columns.load_unit import stated_unit
from feedercast.tools.reading.columns.sums import written_sum
from feedercast.tools.reading.contents import chosen_in
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.inputs.runs import issued_columns
from feedercast.tools.reading.load.bad_values import load_in
from feedercast.tools.reading.load.grid import check_span
from feedercast.tools.reading.load.series import one_row_a_stamp
from feedercast.tools.reading.options import DEFAULTS, ReadOptions
from feedercast.tools.reading.time.clock import wall_times
from feedercast.tools.reading.time.rows import Rows, rows_in
from feedercast.tools.wording.notes import lasting


def read_daily(path: str | Path, options: ReadOptions = DEFAULTS) -> "pd.Series[float] | None":
    """Give the values as written, for every local date, or None if the file is finer than daily.

    The series is named after its column. Its `attrs` hold the "unit" and the "notes".
    """
    notes: list[str] = []
    cells = read_cells(path, options)
    rows = rows_in(replace(cells, table=cells.table.drop(columns=issued_columns(cells))), options, notes)
    choices, columns = chosen_in(rows, options, is_only_file=True)
    walls = rows.stamps.wall[choices[0].rows]
    spacing = usual_spacing(np.unique(walls), DAY)
    if spacing < DAY - HOUR:
        return None
    if spacing > 2 * DAY:
        raise DataError(f"{path}: a row every {lasting(spacing)}: a daily series needs one a day")
    if any(term.function for term in (*choices[0].terms, *columns)):
        raise DataError(f"{path}: a formula needs readings at least hourly, not one a day: name a column or a sum")
    terms = []
    for choice, column in product(choices, columns):
        sign = math.prod(term.sign for term in (*choice.terms, column))
        terms.append((sign, *by_day(rows.only(choice.rows), column.name, options, notes)))
    units = {unit for _, _, unit in terms}
    if len(units) > 1:
        raise DataError(f"{path}: the terms of the sum have different units: export them alike")
    total = pd.concat([sign * days for sign, days, _ in terms], axis=1, sort=True).sum(axis=1, skipna=False)
    series = total.rename(written_sum(columns)).asfreq("D")
    series.attrs = {"unit": units.pop() or options.unit, "notes": tuple(dict.fromkeys(notes))}
    return series


def by_day(rows: Rows, column: str, options: ReadOptions, notes: list[str]) -> tuple["pd.Series[float]", str | None]:
    name, stamps = rows.cells.name, rows.stamps
    wall = stamps.wall
    if options.timezone and np.isfinite(stamps.offset).all() and np.any(wall % DAY):  # local midnight, written in UTC
        wall = wall_times(wall - stamps.offset, zone_named(options.timezone))
    written = stated_unit(rows.cells, column)
    values, days = load_in(rows.cells, column, options, notes) * (written.factor if written else 1), wall // DAY * DAY
    order = one_row_a_stamp(
        name, days, values, notes, "keep one row a day, or pick a series with --select COLUMN=VALUE"
    )
    check_span(name, days[order])
    dates = pd.DatetimeIndex(days[order].astype(np.int64).astype("datetime64[s]"), name="date").as_unit("us")
    return pd.Series(values[order], dates), written.unit.name if written else None
