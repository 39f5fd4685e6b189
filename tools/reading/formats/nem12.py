"""Read NEM12, the interval data of Australia's market (AEMO, Meter Data File Format Specification).

A 200 record names a meter's channel, unit and step. Each 300 record after it is a day, and 400 records grade its parts.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.kernels.codes import DAY
from feedercast.tools.reading.columns.cells import CHANNEL, TEXT, Cells
from feedercast.tools.reading.columns.header import TextRows
from feedercast.tools.wording.notes import quoted

TIME = "start (UTC+10)"  # market time, all year
# By a suffix's first letter, the first set that the file has: the main meter, the average of it and its check, the net.
SIGNS = ({"E": 1, "B": -1}, {"D": 1, "A": -1}, {"N": 1})
QUALITY = re.compile(r"[AEFNSV](\d\d)?")
NOT_MEASURED = ("N", "E")  # the qualities of null data, which is written as 0, and of forward estimates


@dataclass(frozen=True)
class MeterDay:
    line: int
    channel: tuple[str, str, str]  # NMI, suffix and unit
    midnight: np.datetime64
    values: list[str]
    revised: float  # its UpdateDateTime


def is_nem(sample: TextRows) -> bool:
    """Some portals leave the 100 record out."""
    rows = [row for row in sample if len(row) > 1 and row[0]]
    has_header = any(row[0] == "100" and row[1].upper() in ("NEM12", "NEM13") for row in rows[:5])
    return has_header or ([row[0] for row in rows[:2]] == ["200", "300"] and len(rows[1]) > 24)


def nem12_cells(blank: Cells, rows: Iterable[Sequence[str]]) -> Cells:
    days: list[MeterDay] = []
    details: Sequence[str] = ()
    for line, row in enumerate(rows, 1):
        record = row[0].removesuffix(".0") if row else ""
        try:
            if record == "200":
                details = row
            elif record == "300":
                days.append(day_of(line, details, row))
            elif record == "400" and row[3].startswith(NOT_MEASURED):
                null = slice(int(row[1]) - 1, int(row[2]))
                days[-1].values[null] = [""] * len(days[-1].values[null])
            elif record == "250":
                raise DataError(f"{blank.name}: NEM13 holds a reading every few months: ask for NEM12 interval data")
        except (ValueError, IndexError, OverflowError, ZeroDivisionError):
            raise DataError(
                f"{blank.name}: line {line} is no whole NEM12 record {quoted(record)} of the 200 record before it: "
                "mend it, or download the file again"
            ) from None
    if not days:
        raise DataError(f"{blank.name}: NEM12 without a day of readings: download a longer period")
    days = newest_of(days)
    counts = [len(day.values) for day in days]
    table = pd.DataFrame([day.channel for day in days], [day.line for day in days], ["NMI", CHANNEL, "unit"], TEXT)
    table = table.iloc[np.repeat(np.arange(len(days)), counts)].assign(
        load=pd.array([value for day in days for value in day.values], TEXT),
        **{TIME: np.concatenate([day.midnight + np.arange(0, DAY, DAY // len(day.values)) for day in days])},
    )
    suffixes = sorted({day.channel[1] for day in days})
    sets = (
        {name: sign for letter, sign in signs.items() for name in suffixes if name[:1] == letter} for signs in SIGNS
    )
    return replace(
        blank,
        table=table,
        form="NEM12",
        channels=next(filter(None, sets), {}),
        kinds={day.line: "energy" for day in days},
        meter=" ".join(sorted(table["NMI"].unique())),
        revised={day.line: day.revised for day in days},
    )


def newest_of(days: Iterable[MeterDay]) -> list[MeterDay]:
    """Keep each day's newest version. Where that has no value, as after a change of meter, an older counts."""
    newest: dict[object, MeterDay] = {}
    for day in sorted(days, key=lambda day: (day.midnight, day.revised)):
        older = newest.get(key := (day.channel[:2], day.midnight), day)
        if (older.channel, len(older.values)) == (day.channel, len(day.values)):
            day.values[:] = [new or old for new, old in zip(day.values, older.values, strict=True)]
        newest[key] = day
    return list(newest.values())


def day_of(line: int, details: Sequence[str], row: Sequence[str]) -> MeterDay:
    count, rest = divmod(DAY // 60, int(float(details[8])))
    values, quality = list(row[2 : 2 + count]), "".join(row[2 + count : 3 + count])
    # With too many values a number stands where the quality should, and with too few the quality among the values.
    if rest or count < 1 or len(values) != count or re.match(r"[-\d.]", quality) or any(map(QUALITY.fullmatch, values)):
        raise ValueError(line)
    midnight = np.datetime64(datetime.strptime(re.sub(r"\.0$|\D", "", row[1]), "%Y%m%d"), "s")
    channel = details[1], (details[4] or details[3]).upper(), details[7]
    revised = float(re.sub(r"\D", "", "".join(row[5 + count : 6 + count])).ljust(14, "0")[:14])
    return MeterDay(line, channel, midnight, [""] * count if quality.startswith(NOT_MEASURED) else values, revised)
