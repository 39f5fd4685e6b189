"""Read one file's load as stretches of mean power, or as the readings of a counter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.edge.slots import JITTER, Floats, energy_spans, usual_size, usual_spacing
from feedercast.edge.spelling.words import key_of
from feedercast.edge.times import zone_named
from feedercast.edge.units import LoadUnit
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.reading.columns.cells import BLOCK_ROWS
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.clock import is_newest_first, wall_times
from feedercast.tools.reading.time.rows import Rows, stamps_mark
from feedercast.tools.reading.time.steps import is_increasing, lengths_of, snapped, sorted_unique, step_of
from feedercast.tools.wording.notes import counted, lasting, moment, quoted

USUAL_STEP = 900  # seconds, for readings that are finer than any slot
ON_CHANGE_HOLD = 6 * HOUR  # as for a live Home Assistant sensor
ZERO_HOLD = float(DAY)  # such a sensor rests near 0 all night, which may be longer
NEAR_ZERO = 0.01  # of the usual peak, as an inverter on standby


@dataclass(frozen=True)
class Load:
    """The rows are in order of time. Each value stands for `lengths` seconds from its time, or until the next row."""

    times: Floats
    lengths: Floats
    values: Floats
    kind: str  # "power", "counter" or "net-counter"
    unit: str | None  # of power
    step: int | None  # seconds, if the rows lie on a grid
    on_change: bool = False
    marks: str | None = None  # which end of its interval a stamp marks, if that is more than assumed
    shift: float = 0  # seconds from the file's stamps back to these times
    meter: str = ""  # the meter's name, where a later file may correct an earlier
    revised: Floats | float = 0  # when each row was last revised; it is not kept once the files are joined

    def only(self, rows: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "Load":
        return replace(self, times=self.times[rows], lengths=self.lengths[rows], values=self.values[rows])


@dataclass(frozen=True)
class Samples:
    """Samples are one column of one series, row by row."""

    file: str
    column: str
    times: Floats  # NaN where a row has none
    values: Floats
    unit: LoadUnit | None
    kind: str = ""  # at first what the format says, if anything

    @property
    def is_energy(self) -> bool:
        return bool(self.unit and self.unit.is_energy)

    def only(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Samples":
        return replace(self, times=self.times[rows], values=self.values[rows])


def with_kinds(terms: Sequence[Samples], options: ReadOptions) -> list[Samples]:
    """Beside a register, a term that hardly ever falls is one too, though it may stand still throughout."""
    if options.kind:
        return [replace(term, kind=options.kind) for term in terms]
    ordered = [term if is_increasing(term.times) else term.only(in_time_order(term.times)) for term in terms]
    kinds = list(map(kind_of, ordered))
    for number, term in enumerate(ordered if "counter" in kinds else ()):
        falls = np.count_nonzero(np.diff(term.values[np.isfinite(term.values)]) < 0)
        if kinds[number] == "energy" != term.kind and falls <= 1:
            kinds[number] = "counter"
    return [replace(term, kind=kind) for term, kind in zip(terms, kinds, strict=True)]


def in_time_order(times: Floats) -> NDArray[np.intp]:
    """Sort the rows that have a time. Those of one stamp keep the file's own order."""
    rows = np.flatnonzero(np.isfinite(times))
    rows = rows[::-1] if is_newest_first(times) else rows
    return rows[np.argsort(times[rows], kind="stable")]


def load_of(samples: Samples, rows: Rows, options: ReadOptions, notes: list[str]) -> Load:
    """`rows` are those of all the terms, which show what one tariff's rows cannot."""
    name, kind, unit = samples.file, samples.kind, samples.unit.power if samples.unit else options.unit
    if not is_increasing(samples.times):
        samples = by_the_minute(samples.only(np.isfinite(samples.times)), notes)
        if np.any(samples.times[1:] < samples.times[:-1]):
            notes.append("the rows were not in order of time")
        samples = samples.only(one_row_a_stamp(name, samples.times, samples.values, notes))
    times = samples.times
    if len(times) < 2:
        raise DataError(f"{name}: only one time stamp: a history needs weeks of readings")
    notes.append(f"the load is in {quoted(samples.column)}, as {kind}" + (f", and gives {unit}" if unit else ""))
    logs_changes = rests_daily(samples) or key_of(rows.stamps.columns[0]) in ("lastchanged", "lastupdated")
    step = None if logs_changes else step_of(times)
    if step is None and not logs_changes and usual_spacing(times, 0) > HOUR:  # a tariff of one row a day
        step = step_of(sorted_unique(rows.stamps.wall))
    load = Load(times, np.broadcast_to(0.0, len(times)), samples.values, kind, unit, step, meter=rows.cells.meter)
    if step is None:
        return irregular(name, load, logs_changes, stamps_mark(rows, options), notes)
    return regular(name, load, step, "start" if "counter" in kind else marks_of(rows, step, options, notes), notes)


def rests_daily(samples: Samples) -> bool:
    """A log that falls silent near 0 on most days has only changes, whatever its columns are called."""
    gaps, least = np.diff(samples.times), max(2, np.ptp(samples.times) / DAY / 2)
    if samples.kind == "energy" or np.count_nonzero(gaps > 4 * HOUR) < least or usual_size(gaps) > HOUR:
        return False
    power = np.diff(samples.values) / gaps if "counter" in samples.kind else samples.values[:-1]
    return bool(np.count_nonzero(is_near_zero(power) & (gaps > 4 * HOUR)) >= least)


def is_near_zero(power: Floats) -> NDArray[np.bool_]:
    sizes = np.abs(power)
    return np.asarray(sizes <= NEAR_ZERO * np.quantile(np.append(sizes[np.isfinite(sizes)], 0), 0.95))


def by_the_minute(samples: Samples, notes: list[str]) -> Samples:
    """A spreadsheet drops the seconds of a logger that writes several rows a minute. Those become one row."""
    times, values, kind = samples.times, samples.values, samples.kind
    same = times[1:] == times[:-1]
    if np.count_nonzero(same) <= 0.1 * len(same):
        return samples
    minutes = sorted_unique(times)
    differ = np.count_nonzero(same & (np.abs(np.diff(values)) > 0)) > 0.1 * np.count_nonzero(same)
    if not differ or np.any(times % 60) or usual_spacing(minutes, 0) != 60:
        return samples
    notes.append("several rows a minute have no seconds: they count alike")
    order = in_time_order(times)
    rows = pd.Series(values[order]).groupby(times[order])
    merged = rows.first() if "counter" in kind else rows.sum(min_count=1) if kind == "energy" else rows.mean()
    return replace(samples, times=minutes, values=np.asarray(merged, dtype=np.float64))


def kind_of(term: Samples) -> str:
    """Load falls about as often as it rises. A register falls only when it is reset."""
    file, column, times, values, is_energy = term.file, term.column, term.times, term.values, term.is_energy
    if term.kind == "energy":
        return "energy" if is_energy else "power"
    values = values[np.isfinite(values)] if np.isnan(values).any() else values
    ups, falls = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
    is_net = is_energy and term.kind == "net-counter"
    # Some utilities call intervals a register. Those pass their mean every day, whereas a register drifts.
    if is_net and np.count_nonzero(np.diff(values > values.mean())) <= max(1, (times[-1] - times[0]) / DAY):
        return "net-counter"
    if is_energy and not is_net and ups >= (1 if term.kind else 12) and falls < 0.1 * ups:
        return "counter"
    # A net register falls while the site exports, but moves by a sliver of its reading where energy moves by percents.
    sample = values[:BLOCK_ROWS]
    if is_net or (is_energy and ups + falls >= 48 and usual_size(np.diff(sample)) < 0.001 * np.median(np.abs(sample))):
        raise DataError(f"{file}: {quoted(column)} looks like a register: add --kind net-counter, or --kind energy")
    if ups >= 48 and falls < 0.02 * ups and times[-1] - times[0] >= 2 * DAY:
        raise DataError(f"{file}: {quoted(column)} only rises, as a register does: add --kind counter, or --kind power")
    return "energy" if is_energy else "power"


def one_row_a_stamp(
    file: str, times: Floats, values: Floats, notes: list[str], cure: str = "", are_revisions: bool = False
) -> NDArray[np.intp]:
    """Sort the rows by time. Of several with one stamp, keep the last that has a value: it may be a correction."""
    if is_increasing(times):
        return np.arange(len(times))
    order = np.lexsort((np.isfinite(values), times))
    repeated = np.diff(times[order]) == 0
    differing = repeated & (np.abs(np.diff(values[order])) > 0)
    if differing.sum() > max(10, 0.5 * np.sum(~repeated)) and not are_revisions:
        if usual_spacing(times[order], DAY) >= DAY - HOUR:
            cure = cure or "name the time of day with --time-column DATE,TIME"
        cure = cure or "if a column tells its series apart, pick one with --select COLUMN=VALUE; else export one series"
        raise DataError(f"{file}: most stamps have several different values: {cure}")
    if repeated.any():
        notes.append(f"left out {counted(int(repeated.sum()), 'repeated row')}")
    if differing.any():
        first = moment(times[order][np.argmax(differing)])
        notes.append(f"{counted(int(differing.sum()), 'repeat')} had another value, first at {first}: the last counts")
    return np.compress(np.append(~repeated, True), order)


def marks_of(rows: Rows, step: int, options: ReadOptions, notes: list[str]) -> str | None:
    """Whole days that begin one step after midnight are stamped by their ends, or lie on another clock."""
    if marks := stamps_mark(rows, options):
        notes.append(f"a stamp marks the {marks} of its interval")
        return marks
    stamps = rows.stamps
    edges = [stamps.wall.argmin(), stamps.wall.argmax()]
    wall, offset = stamps.wall[edges], stamps.offset[edges]
    utc, clocks = wall - offset, [wall]  # on which the file may have been cut into days
    if options.timezone and np.isfinite(offset).all():
        zone = zone_named(options.timezone)
        if not np.array_equal(local := wall_times(utc, zone), wall):  # the site's clock, and its standard time
            summer = [(datetime.fromtimestamp(time, zone).dst() or timedelta()).total_seconds() for time in utc]
            clocks += [local, local - summer]
    shown = f"the stamps begin {lasting(step)} after a midnight and stop at one, as the ends of intervals do"
    from_midnight = any(first % DAY == 0 for first, _ in clocks)
    if from_midnight or not any(first % DAY == step and last % DAY == 0 for first, last in clocks):
        notes.append("a stamp marks the start of its interval (if not, use --stamps end)")
        return "start" if from_midnight else None
    if not utc[0] % DAY > 0:  # without an offset, or in whole days of UTC too
        raise DataError(f"{rows.cells.name}: {shown}: add --stamps end, or --stamps start")
    notes.append(f"{shown} (if they are starts, use --stamps start)")
    return "end"


def regular(file: str, load: Load, step: int, marks: str | None, notes: list[str]) -> Load:
    load = replace(load, times=snapped(load.times, step))
    if strays := int(np.isnan(load.times).sum()):
        notes.append(f"left out {counted(strays, 'row')} between the steps of {lasting(step)}")
        load = load.only(np.isfinite(load.times))
    if not is_increasing(load.times):
        load = load.only(one_row_a_stamp(file, load.times, load.values, notes))
    lengths = lengths_of(load.times, step, marks or "start")
    notes.append(f"a row every {' or '.join(map(lasting, sorted(pd.unique(lengths))))}")
    if marks == "end":
        load = replace(load, times=load.times - lengths, shift=step)
    if load.kind == "energy":
        load = replace(load, values=load.values * (HOUR / lengths), kind="power")
    return replace(load, lengths=lengths, marks=marks)


def irregular(file: str, load: Load, logs_changes: bool, marks: str | None, notes: list[str]) -> Load:
    spacing = usual_spacing(load.times, HOUR)
    steady = np.mean(np.abs(np.diff(load.times) - spacing) < (JITTER - 1) * spacing) > 0.9
    if spacing > (JITTER * HOUR if steady else ON_CHANGE_HOLD):
        raise DataError(
            f"{file}: a row every {lasting(spacing)}, but load is needed at least hourly: "
            "if another column holds the time of day, add --time-column DATE,TIME"
        )
    on_change = logs_changes or not steady
    if load.kind == "energy":
        begin, end, power = energy_spans(load.times + (spacing if marks == "start" else 0), load.values, spacing)
        notes.append(
            f"a row about every {lasting(spacing)}, with the energy {'after' if marks == 'start' else 'before'} it"
        )
        return replace(load, times=begin, lengths=end - begin, values=power, kind="power")
    hold = ON_CHANGE_HOLD if on_change else max(JITTER * spacing, USUAL_STEP)
    notes.append(f"the rows are irregular: each is weighted by the time to the next, at most {lasting(hold)}")
    return replace(load, lengths=np.where(on_change & is_near_zero(load.values), ZERO_HOLD, hold), on_change=on_change)
