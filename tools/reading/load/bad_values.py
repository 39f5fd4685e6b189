"""Remove what is not load: sentinels for "not available", readings marked as bad, and a register's leaps."""

import math

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.edge.slots import LEAP, Floats, usual_size
from feedercast.edge.spelling.words import key_of
from feedercast.tools.reading.columns.cells import TEXT, Cells
from feedercast.tools.reading.columns.numbers import numbers_in
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.vocabulary import QUALITY_NAME
from feedercast.tools.wording.notes import counted, moment, quoted

BAD_QUALITY = r"(?i)bad|invalid|fail|error|offline|not ?topical"
# A device says "not available" with the last value of its register, which a logger may scale by any power of ten.
SHORT_SENTINELS = [2**bits - less for bits in (15, 16, 23, 24) for less in (0, 1, 2)]
LONG_SENTINELS = [2**31, 2**32]
REGISTER_SPANS = [2**bits / 10**decimals for bits in (32, 16) for decimals in range(-1, 4)]  # the largest first
ROUNDING = 2e-3  # a spreadsheet saves 4294967295 as 4.29E+09
IMPOSSIBLE_LOAD = 1e14  # the ends of 64 bits and of floats: more than the world's load in W
MOST_SENTINELS = 8  # different ones, of either sign
LEAP_OVER_PEAK, CATCHING_UP = 20, 5  # times the site's peak


def load_in(cells: Cells, column: str, options: ReadOptions, notes: list[str]) -> Floats:
    """Give the column's numbers, without those that a device or a historian marks as absent or bad."""
    load = with_signs(cells.name, numbers_in(cells, column, options, notes), options.high_values, notes)
    marked = sentinels_in(load)
    if (marked | np.isnan(load)).all():
        raise DataError(f"{cells.name}: {quoted(column)} holds no numbers: name the load with --column")
    if marked.any():
        times = counted(int(marked.sum()), "time")
        notes.append(f"{load[marked.argmax()]:.10g} stands for no reading, {times}: taken as missing")
        load = np.where(marked, np.nan, load)
    for quality in (name for name in cells.table.columns if QUALITY_NAME.fullmatch(key_of(name))):
        bad = cells.table[quality].astype(TEXT).fillna("").str.match(BAD_QUALITY).to_numpy(dtype=bool)
        if bad.any():
            notes.append(f"{quoted(quality)} marks {counted(int(bad.sum()), 'reading')} as bad: taken as missing")
            load = np.where(bad, np.nan, load)
    return load


def with_signs(file: str, load: Floats, high_values: str | None, notes: list[str]) -> Floats:
    """Undo a signed register that was read as unsigned: its export lies below its span, far above its import."""
    top = np.max(load, where=load < IMPOSSIBLE_LOAD, initial=0)
    for span in (span for span in REGISTER_SPANS if top > span / 2 and high_values != "load"):
        if np.mean(load >= span) <= 0.02 and is_wrapped(file, load[load < span], span, high_values == "export"):
            notes.append(f"export is logged as {span:.10g} less the power: taken as negative")
            return np.where((load > span / 2) & (load < span), load - span, load)
    return load


def is_wrapped(file: str, values: Floats, span: float, is_expected: bool) -> bool:
    """Tell whether the values above half the span are export, and ask if they could as well be a machine's load."""
    high = values > span / 2
    highs, crossings = np.unique(values[high]), np.flatnonzero(np.diff(high))
    if len(highs) < 4 or len(crossings) < 2 or values.min() < 0:  # a few different values are sentinels
        return False
    sizes, top, band = np.where(high, span - values, values), highs[-4] / span, (highs[0] - values[~high].max()) / span
    if is_expected and band > 0.3:
        return True
    if top < 0.75 or sizes.max() > 0.48 * span or high.mean() > 0.9:  # the last is a feeder that has tripped
        return False
    # Export begins and ends near zero, unless it is switched. No machine stays within a thousandth of the span.
    edges = sizes[crossings + high[crossings + 1]]
    if max(np.median(edges[::2]), np.median(edges[1::2])) < 0.5 * np.median(sizes[high]) or band > 0.999:
        return True
    if band > (0.3 if top > 0.97 else 0.75):
        raise DataError(
            f"{file}: the load leaps between low values and about {np.median(values[high]):.6g}: add --high-values "
            f"load if it really does, or --high-values export if export is logged as {span:.10g} less the power"
        )
    return False


def sentinels_in(load: Floats) -> NDArray[np.bool_]:
    """Find the values that look like a sentinel and lie far beyond all others. A site may really pass 9999."""
    marked = (load > IMPOSSIBLE_LOAD) | (load < -IMPOSSIBLE_LOAD)
    for sign in (1, -1):
        sizes, rest, suspects = sign * load, ~marked & np.isfinite(load), list[float]()
        while is_sentinel(size := np.max(sizes, where=rest, initial=0), sign) and len(suspects) < MOST_SENTINELS:
            suspects.append(float(size))
            rest &= sizes < size * (1 - ROUNDING)
        # A load that is only ever off or on shows no other values to lie beyond.
        has_others = size > 0 or (sign < 0 and np.any(rest & (sizes < 0)))
        for suspect in suspects:
            if suspect > (1.2 if suspect in SHORT_SENTINELS else 2) * size and (has_others or suspect > 2e9):
                near = (sizes >= suspect * (1 - ROUNDING)) & (sizes <= suspect)
                moves = np.sign(np.diff(sizes[near]))
                if abs(moves.sum()) < max(12, np.count_nonzero(moves) / 2):  # else a register that stands there
                    marked |= near
    return marked


def is_sentinel(size: float, sign: int) -> bool:
    if size < 30:
        return False
    digits = f"{size:.10g}".replace(".", "").rstrip("0")
    if set(digits) == {"9"} and size >= 999:
        return len(digits) > 3 or sign < 0
    if size > 1e4 and any(
        abs(math.remainder(math.log10(size / end), 1)) < ROUNDING / math.log(10) for end in LONG_SENTINELS
    ):
        return size > 2e6 or digits[:6] in ("429496", "429497", "214748")
    return digits.isdigit() and int(digits) in SHORT_SENTINELS


def without_leaps(power: Floats, slots: Floats, notes: list[str]) -> Floats:
    """A register that is set anew leaps by far more than the site ever takes. One that stuck catches up at once."""
    sizes = np.sort(np.abs(power[np.abs(power) > 0]))
    if len(sizes) < 24:
        return power
    peak, usual = sizes[-1 - max(3, len(sizes) // 1000)], usual_size(sizes)
    power, leaps = power.copy(), []
    for slot in np.flatnonzero(np.abs(power) > CATCHING_UP * peak):
        moving = np.flatnonzero(power[:slot] != 0)
        first = moving[-1] + 1 if len(moving) else 0
        caught_up = abs(power[slot]) < (slot + 1 - first) * peak and np.mean(power == 0) < 0.25
        if caught_up or abs(power[slot]) > max(LEAP_OVER_PEAK * peak, LEAP * usual):
            leaps.append(slots[slot])
            power[first if caught_up else slot : slot + 1] = np.nan
    if leaps:
        notes.append(f"the register leaps {counted(len(leaps), 'time')}, first at {moment(leaps[0])}: taken as missing")
    return power
