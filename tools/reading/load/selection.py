"""Select the rows of one site's series, and the columns of its load."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.words import key_of, words_of
from feedercast.edge.units import load_unit
from feedercast.tools.reading.columns.cells import CHANNEL, TEXT, Cells
from feedercast.tools.reading.columns.labels import is_other_quantity, label_of, weather_named
from feedercast.tools.reading.columns.numbers import holds_numbers, sample_of
from feedercast.tools.reading.columns.proposals import likely_sum, meter_terms
from feedercast.tools.reading.columns.sums import SumTerm, terms_in, unread_in, written_sum
from feedercast.tools.reading.time.steps import is_increasing, sorted_unique
from feedercast.tools.reading.vocabulary import ID_WORD, LOAD_NAME, PLAIN_VALUE, SERIES_NAME
from feedercast.tools.wording.notes import listed, quoted

GERMAN_WEEKDAY = re.compile(r"(Mo|Di|Mi|Do|Fr|Sa|So)(\.?|[a-z]*tag|ttwoch)")
FILE = "file"  # `--select 'file=a + b'` adds files up

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class SeriesRows:
    """These are the rows of one series, and the term of each condition that picks them."""

    rows: Mask
    terms: tuple[SumTerm, ...] = ()


def rows_of_site(cells: Cells, stamps: Floats, used: Collection[str], select: str | None) -> Mask:
    """Give the rows of the one series that `--select` picks, for a table that takes no sum."""
    first, *more = series_chosen(cells, stamps, used, select, is_only_file=True)
    if more:
        raise DataError(f"{cells.name}: such a table takes no sum: keep one series with --select")
    return first.rows


def series_chosen(
    cells: Cells, stamps: Floats, used: Collection[str], select: str | None, is_only_file: bool
) -> list[SeriesRows]:
    """Give each series that `--select` adds up. Where there are several files, some may be in the others."""
    others = [column for column in cells.table.columns if column not in used]
    conditions = re.split(r",(?=[^,=]+=)", select) if select else []
    picks = [rows_matching(cells, others, condition, is_only_file) for condition in conditions]
    factors = [choices for _, choices in picks]
    if cells.channels and CHANNEL not in (column for column, _ in picks):
        channels = [SumTerm(sign, name) for name, sign in cells.channels.items()]
        factors.append([SeriesRows((cells.table[CHANNEL] == term.name).to_numpy(bool), (term,)) for term in channels])
    chosen = []
    for choices in product(*factors):
        rows = np.logical_and.reduce([np.ones(len(stamps), dtype=bool), *(choice.rows for choice in choices)])
        if rows.any():
            check_one_series(cells, others, rows, stamps)
            chosen.append(SeriesRows(rows, tuple(term for choice in choices for term in choice.terms)))
    if not chosen:
        raise DataError(f"{cells.name}: no row matches all of --select {quoted(select)}: leave a condition out")
    return chosen


def rows_matching(cells: Cells, others: list[str], condition: str, is_only_file: bool) -> tuple[str, list[SeriesRows]]:
    """Find the column that a condition is about, and the rows of each of its terms."""
    name, _, wanted = (part.strip() for part in condition.rpartition("="))
    of_files = key_of(name) == FILE and cells.find(name) is None
    if name:
        columns = [] if of_files else [cells.column(name, "--select")]
    else:
        columns = [column for column in others if SERIES_NAME.fullmatch(key_of(column))]
        columns += [column for column in others if column not in columns and not holds_numbers(cells, column)]
    found = [(column, choices_in(cells.table[column], wanted)) for column in columns]
    if of_files or not (name or is_only_file):
        terms = terms_in(wanted, lambda text: text if names_file(text, cells) else None)
        found.append((FILE, [SeriesRows(np.ones(len(cells.table), dtype=bool), (term,)) for term in terms]))

    def unread(choices: list[SeriesRows]) -> str:
        return unread_in(wanted, (choice.terms[0] for choice in choices))

    column, choices = min(found, key=lambda one: (not one[1], bool(unread(one[1])), len(one[1])), default=("", []))
    if choices and not (is_only_file and unread(choices)):
        return column, choices
    if column in cells.table:
        cure = f"{quoted(column)} has {listed(cells.table[column].unique())}"
    else:
        cure = "name each file that is given" if of_files else "use COLUMN=VALUE"
    lacking = f"{quoted(unread(choices))} in " if choices else ""
    raise DataError(f"{cells.name}: no row matches {lacking}--select {quoted(condition)}: {cure}")


def choices_in(column: pd.Series, wanted: str) -> list[SeriesRows]:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    spelled = pd.Series(values).astype(TEXT).fillna("").str.replace(r"\.0$", "", regex=True)
    lowered = spelled.str.normalize("NFKC").str.lower()
    spellings = dict(zip(lowered, spelled, strict=True))
    terms = terms_in(wanted, lambda text: spellings.get(normalize("NFKC", text).lower()))
    if not wanted and "" in spellings:
        terms = [SumTerm(1, "")]
    return [
        SeriesRows((lowered == normalize("NFKC", term.name).lower()).to_numpy(bool)[codes], (term,)) for term in terms
    ]


def names_file(text: str, cells: Cells) -> bool:
    path = Path(cells.name)
    return text.casefold() in (
        name.casefold() for name in (cells.name, path.name, path.stem, path.name.partition(".")[0])
    )


def check_one_series(cells: Cells, others: list[str], keep: Mask, stamps: Floats) -> None:
    stamps = stamps if keep.all() else stamps[keep]
    if is_increasing(stamps) and not any(SERIES_NAME.fullmatch(key_of(column)) for column in others):
        return
    distinct = len(sorted_unique(stamps))
    for column in sorted(others, key=lambda column: not SERIES_NAME.fullmatch(key_of(column))):
        if not SERIES_NAME.fullmatch(key_of(column)) and (distinct > 0.8 * len(stamps) or not is_label(cells, column)):
            continue
        codes, found = pd.factorize(cells.table[column][keep], use_na_sentinel=False)
        if 1 < len(found) <= len(stamps) / 4 and tells_series_apart(cells, column, codes, stamps, distinct):
            names = [str(name) for name in found]
            raise DataError(
                f"{cells.name}: {quoted(column)} has several series, {listed(names)}: {select_advice(column, names)}"
            )


def is_label(cells: Cells, column: str) -> bool:
    return not holds_numbers(cells, column) or is_identifier(cells, column)


def select_advice(column: str, names: Sequence[str]) -> str:
    """One register of a meter is never advised: it has no load while another tariff runs."""
    if terms := meter_terms(names):
        return f"the load is likely --select {f'{column}={written_sum(terms)}'!r}"
    terms = likely_sum(names)
    total = f", or add them up with --select {f'{column}={written_sum(terms)}'!r}" if terms else ""
    return f"choose one with --select {quoted(f'{column}={names[0]}')}{total}"


def tells_series_apart(cells: Cells, column: str, codes: NDArray[np.intp], stamps: Floats, distinct: int) -> bool:
    if GERMAN_WEEKDAY.fullmatch(str(cells.table[column].iloc[0])) and key_of(column) == "tag":
        return False
    if SERIES_NAME.fullmatch(key_of(column)):  # side by side in time: one after another is a meter that was replaced
        spans = pd.Series(stamps).groupby(codes).agg(["min", "max"]).sort_values("min").to_numpy()
        return bool(np.any(spans[1:, 0] < spans[:-1, 1]))
    return len(pd.DataFrame({"stamp": stamps, "code": codes}).drop_duplicates()) > 1.2 * distinct


def load_columns(cells: Cells, used: Collection[str], wanted: str | None, is_only_file: bool) -> list[SumTerm]:
    """Give the terms of `--column` that the table has, or else the column that is plainly the load."""
    if not wanted:
        return [SumTerm(1, load_column(cells, used))]

    def find(text: str) -> str | None:
        if is_call(text):
            return text if text in cells.table else None
        # Punctuation is ignored in a name, but "A + B" is not the column AB.
        column = cells.find(text, loosely=not re.search(r"\+|\s[-−–]|^[-−–]", text))
        return load_column(cells, used) if column is None and not is_only_file and names_file(text, cells) else column

    terms = terms_in(wanted, find)
    whole = cells.find(wanted) if unread_in(wanted, terms) else None
    if whole and (not (terms or is_call(wanted)) or key_of(whole) == key_of(wanted)):  # "Load - North" for Load_North
        return [SumTerm(1, whole)]
    if not terms or (is_only_file and unread_in(wanted, terms)):
        lacking = unread_in(wanted, terms) or wanted
        raise cells.no_column(
            lacking, "--column max(A, B) or apparent(P, Q) alone, each name" if is_call(lacking) else "--column"
        )
    return terms


def is_call(text: str) -> bool:
    """`apparent(P, Q)` is never the column "Apparent (kVA)", although a name may be given without its brackets."""
    return bool(re.match(r"[-+ ]*(max|apparent)\(", text))


def load_column(cells: Cells, used: Collection[str]) -> str:
    """Find the only column called load, the only one with a unit of load, or the only one of numbers."""
    others = [column for column in cells.table.columns if column not in used and not weather_named(column)]
    if "load" in others:
        return "load"
    numeric = [name for name in others if not SERIES_NAME.fullmatch(key_of(name)) and holds_numbers(cells, name)]
    numeric = [name for name in numeric if not is_row_number(cells, name) and not is_other_quantity(name)]
    numeric = [name for name in numeric if len(numeric) == 1 or not is_identifier(cells, name)]
    labels = {name: label_of(name) for name in numeric}
    called_load = [name for name in others if LOAD_NAME.fullmatch(label_of(name).key)]
    with_unit = [name for name, label in labels.items() if load_unit(label.unit or "")]
    with_unit = [name for name in with_unit if "var" not in str(labels[name].unit).lower()] or with_unit
    plain = [name for name, label in labels.items() if PLAIN_VALUE.fullmatch(label.key)]
    found = [name for name in called_load if name in numeric] or called_load or with_unit or plain or numeric
    if len(found) == 1:
        return found[0]
    if not found:
        names = listed(cells.table.columns) or "its times"
        raise DataError(f"{cells.name}: no column of load among {names}: name it with --column")
    terms = meter_terms(with_unit or numeric) or likely_sum(found)
    total = f", or likely --column {written_sum(terms)!r}" if terms else ""
    raise DataError(f"{cells.name}: several columns may be the load: give --column one of {listed(numeric)}{total}")


def is_identifier(cells: Cells, column: str) -> bool:
    """A site's or meter's number, or a setting, is a whole number that changes only when the meter does."""
    if SERIES_NAME.fullmatch(key_of(column)):
        return True
    label = label_of(column)
    if load_unit(label.unit or "") or LOAD_NAME.fullmatch(label.key) or PLAIN_VALUE.fullmatch(label.key):
        return False
    sample = sample_of(cells.table[column]).astype(str).str.removesuffix(".0")
    distinct = sample.drop_duplicates()
    digits = 1 if any(map(ID_WORD.fullmatch, words_of(column))) else 4 if len(distinct) == 1 else 7
    return len(distinct) <= max(1, len(sample) / 20) and bool(distinct.str.fullmatch(rf"\d{{{digits},}}").all())


def is_row_number(cells: Cells, column: str) -> bool:
    """pandas and R write their index as a column."""
    if not re.fullmatch(r"column\d+|unnamed\d+|index|row|nr?|no|", key_of(column)):
        return False
    first = pd.to_numeric(cells.table[column].iloc[:5], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return bool(np.all(np.diff(first) == 1))
