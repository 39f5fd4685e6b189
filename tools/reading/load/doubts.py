"""Refuse a load whose unit or sign is in doubt, and name the flag that settles it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.units import load_unit
from feedercast.kernels.codes import DAY
from feedercast.tools.reading.columns.labels import is_current, label_of
from feedercast.tools.reading.columns.sums import written_sum
from feedercast.tools.reading.load.total import LoadPart
from feedercast.tools.wording.notes import moment, quoted

SHARES = ("%", "p.u.", "pu")
UNIT_JUMP = 100  # a prefix is a factor of 1000, and a Sunday's load may be a small part of a Monday's
MOST_JUMPS = 4  # and one in 21 blocks: a load that jumps more often is a machine that starts and stops


class TrainedLoad(NamedTuple):
    """A bundle already answers some questions about its site's load."""

    unit: str
    lowest: float


def implied_unit(file: str, parts: Sequence[LoadPart], trained: TrainedLoad | None, notes: list[str]) -> str | None:
    """Give the unit of a load that names none, if it cannot be the usual kW."""
    for name in (part.column.name for part in parts):
        share = label_of(name).unit or label_of(name).remark
        if share in SHARES and not (trained and trained.unit == share):
            cure = f"convert it to kW, or add --unit {share} and give its limits as plain numbers"
            raise DataError(f"{file}: {quoted(name)} is a share of a rating: {cure}")
    function = parts[0].term.function
    currents = [any(is_current(term.name) for term in (*part.terms, part.column)) for part in parts]
    base = "VA" if function == "apparent" else "A" if any(currents) else None
    if not base or (trained and (own := load_unit(trained.unit)) and own.base == base):
        return None
    if base == "A" and not (function and all(currents)):  # alone, "current" may also mean the present value
        raise DataError(f"{file}: the load seems to be a current, and names no unit: add --unit A, or its unit")
    unit = "A" if base == "A" else "kVA"
    notes.append(f"no unit is named, so the load is taken as {unit} (if not, use --unit)")
    return unit


def check_load(
    file: str,
    parts: Sequence[LoadPart],
    load: Floats,
    terms: Mapping[str, Floats],
    slots: Floats,
    step: int,
    lowest_known: float,
) -> None:
    """A plus sign before `--column` says that the values are meant as they stand."""
    columns = list(dict.fromkeys(part.column for part in parts))
    written = columns[0].text.strip() or columns[0].name
    if written.startswith("+"):
        return
    as_it_stands = f"--column={('+ ' if written.startswith('-') else '+') + written!r}"
    for name, values in {**(terms if len(terms) > 1 else {}), "the load": load}.items():
        if jump := unit_jump(values, slots, DAY // step) or unit_jump(values, slots, 7 * DAY // step):
            raise DataError(
                f"{file}: {name} {jump}, as if its unit had changed: split the file there and name each part's unit "
                f"in its header, or add {as_it_stands} if the load really did so"
            )
    if turn := sign_jump(load, slots, DAY // step, lowest_known):
        raise DataError(
            f"{file}: the load {turn}, as if its meter had been turned round: change the sign of the rows on the "
            f"wrong side of that time, or add {as_it_stands} if the load really did so"
        )
    sign_is_stated = written.startswith("-") or any(
        part.sign < 0 or not all(term.text for term in part.terms) for part in parts
    )
    if not sign_is_stated and stays_below_zero(load[np.isfinite(load)], step, lowest_known):
        negated = written_sum([column._replace(sign=-1) for column in columns])
        raise DataError(
            f"{file}: {quoted(written)} is always well below zero: add --column={negated!r} if it is "
            f"demand, or {as_it_stands} if it is a generator's export"
        )


def stays_below_zero(readings: Floats, step: int, lowest_known: float) -> bool:
    """Solar and wind power come near zero on their way to it. Demand does so only in an outage, and all at once."""
    idle = np.abs(readings) <= -0.02 * np.quantile(readings, 0.02)
    runs = np.diff(np.flatnonzero(np.diff(idle, prepend=~idle[0], append=~idle[-1])))
    is_long = idle & np.repeat(runs * step >= DAY, runs)
    # A generator that runs for some hours now and then has less than a day between its long rests.
    rests = int(np.count_nonzero(np.diff(is_long, prepend=False) & is_long))
    if np.count_nonzero(~is_long) * step < DAY * max(1, rests) or idle[~is_long].mean() >= 0.3:
        return False
    has_outages = idle.mean() > 0.02
    peak, middle, trough = np.quantile(readings[~idle] if has_outages else readings, [0.02, 0.5, 0.98])
    return bool(trough < (0.1 if has_outages else 0.02) * peak < 0 and middle < 2 * lowest_known)


def sign_jump(load: Floats, slots: Floats, day: int, lowest_known: float) -> str | None:
    """Describe the first leap from a day on one side of zero to a day on the other that is its mirror image.

    Wind power passes through zero on its way, and a generator moves the demand's shape down without turning it over.
    """
    moving = np.flatnonzero(np.abs(load) > 0.02 * np.nanquantile(np.abs(load), 0.98))  # an outage may lie between
    turns = np.flatnonzero(np.diff(np.sign(load[moving]))) + 1
    lengths = np.diff([0, *turns, len(moving)])
    for turn in turns[(lengths[:-1] >= day) & (lengths[1:] >= day)]:
        near, after = load[moving[turn - day : turn + day]], moving[turn : turn + day]
        is_leap = np.abs(near[day - 1 : day + 1]).min() > 0.5 * np.quantile(np.abs(near), 0.25)
        if not is_leap or np.median(near[near < 0]) >= 2 * lowest_known:
            continue
        for period in (day, 7 * day):  # a Saturday may mirror only the Saturday before
            before = moving[turn - 1] - (moving[turn - 1] - after) % period
            if before.min() >= 0 and is_mirrored(load[before], load[after]):
                return f"turns {'negative' if near[-1] < 0 else 'positive'} at {moment(slots[after[0]])}"
    return None


def is_mirrored(one: Floats, other: Floats) -> bool:
    """Tell whether two days nearly cancel out, both in their level and in their shape."""
    total, difference = (each[np.isfinite(each)] for each in (one + other, one - other))
    return len(total) > len(one) / 2 and bool(
        np.abs(total).sum() < 0.25 * np.abs(difference).sum() and total.std() < 0.5 * difference.std()
    )


def unit_jump(load: Floats, slots: Floats, length: int) -> str | None:
    """Describe the first time from which the same kind of load is about a thousand times larger or smaller.

    Blocks of `length` slots are compared: days find a short stretch, and weeks a jump in a load as fickle as the wind.
    """
    moving = np.flatnonzero(np.abs(load) > 0)
    if len(moving) < 2 * length:
        return None
    sizes = np.abs(load[moving])
    starts = np.minimum(np.arange(0, len(sizes), length), len(sizes) - length)
    blocks = sizes[starts[:, None] + np.arange(length)]
    levels = np.quantile(blocks, 0.75, axis=1, method="nearest")  # a solar site's median may be of the night
    jumps = np.flatnonzero(np.abs(np.diff(np.log(levels))) > np.log(UNIT_JUMP))
    for jump in jumps if len(jumps) <= MOST_JUMPS + len(levels) / 21 else ():
        between, near = np.sqrt(levels[jump] * levels[jump + 1]), blocks[max(0, jump - 6) : jump + 8]
        low, high = near[near.max(axis=1) < between].ravel(), near[near > between]
        if not len(low):
            continue
        (low_size, low_spread, low_step), (size, spread, step) = map(size_spread_and_step, (low, high))
        factor = 1000 ** round(np.log10(size / low_size) / 3)
        # A dead meter's noise is rougher than a load, and a machine at rest is smoother or flatter.
        is_alike = step / 4 <= low_step * factor <= 4 * step and low_spread * factor >= spread / 4
        if factor > 1 and 1 / 3 < size / low_size / factor < 3 and is_alike:
            start, rises = starts[jump], levels[jump + 1] > levels[jump]
            large = start + np.flatnonzero(sizes[start : starts[jump + 1] + length] > between)
            first = moving[large[0] if rises else min(large[-1] + 1, len(moving) - 1)]
            return f"{'rises' if rises else 'falls'} about {factor:,}-fold at {moment(slots[first])}"
    return None


def size_spread_and_step(sizes: Floats) -> tuple[float, float, float]:
    """Give a load's upper quartile, its interquartile range, and its mean step from slot to slot."""
    lower, upper = np.quantile(sizes, [0.25, 0.75])
    return upper, upper - lower, np.abs(np.diff(sizes)).sum() / len(sizes)
