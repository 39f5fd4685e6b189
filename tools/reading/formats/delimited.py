"""Read text that has a row in each line."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from feedercast.edge.errors import DataError
from feedercast.edge.spelling.separators import MAX_LINES_IN_CELL, PADDING, SEPARATORS, separator_of
from feedercast.tools.reading.columns.cells import TEXT, Cells, with_units_in_names
from feedercast.tools.reading.columns.header import SAMPLE_ROWS, Header, TextRows, find_header, legend_length
from feedercast.tools.reading.formats.files import text_blocks
from feedercast.tools.reading.formats.nem12 import is_nem, nem12_cells
from feedercast.tools.reading.formats.wide import row_of_stamps, transposed

MAX_COLUMNS = 5000
LONGEST_LEGEND = 50_000  # characters


def text_cells(path: Path, text: str, encoding: str) -> Cells:
    last_lines = text[-LONGEST_LEGEND:].split("\n")
    if legend := legend_length(last_lines):
        text = text[: -len("\n".join(last_lines[-legend:]))]
    first = next(text_blocks(text, 0), "")
    lines = first.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    if not first.strip():
        raise DataError(f"{path}: the file is empty")
    if (separator := separator_of(lines)) is None:
        raise DataError(f"{path}: only one column: a table needs the time beside each value")
    try:
        form = f"{encoding} text separated by {SEPARATORS[separator]}"
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        rows, starts = [], [0]  # a quoted name may span lines
        for row in reader:
            rows.append([cell.strip(PADDING) for cell in row])
            starts.append(reader.line_num)
        if layout := other_layout(rows):
            every = (row for block in text_blocks(text, 0) for row in split_rows(block, separator))
            return layout(Cells(str(path), pd.DataFrame(), form, separator), every)
        if max(map(len, rows)) > MAX_COLUMNS:
            raise DataError(f"{path}: over {MAX_COLUMNS} columns: export fewer sites at a time")
        header = find_header(rows)
        if not header.names:
            raise DataError(f"{path}: no rows of data in the first {SAMPLE_ROWS} lines")
        check_width(path, rows, header, first.count("\n"), len(first))
        header = replace(header, first_row=starts[header.first_row])
        blocks = text_blocks(text, sum(len(line) + 1 for line in lines[: header.first_row]))
        columns = (split(block, separator, len(header.names)) for block in blocks)
        table = table_of_blocks(path, columns, header, separator)
    except csv.Error as error:
        raise DataError(f"{path}: not a table ({error}): look for a quote that is never closed") from None
    return Cells(str(path), table, form, separator, header.title)


def other_layout(sample: TextRows) -> Callable[[Cells, Iterable[Sequence[str]]], Cells] | None:
    """Choose the reader of a file that is not a header above one row for each time."""
    if is_nem(sample):
        return nem12_cells
    return None if row_of_stamps(sample) is None else transposed


def check_width(path: Path, sample: TextRows, header: Header, rows: int, size: int) -> None:
    """Refuse a line so much wider than the rest that the table would be nearly all empty cells."""
    widths = [len(row) for row in sample]
    widest = max(range(max(0, header.first_row - 2), len(sample)), key=widths.__getitem__)
    if widths[widest] * rows > 10 * size + 10**6:
        usual = sorted(widths)[len(widths) // 2]
        raise DataError(
            f"{path}: line {widest + 1} has {widths[widest]:,} cells, where others have {usual}: mend or remove it"
        )


def split_rows(block: str, separator: str) -> Iterator[list[str]]:
    for row in csv.reader(io.StringIO(block), delimiter=separator, skipinitialspace=True):
        yield [cell.strip(PADDING) for cell in row]


def split(block: str, separator: str, width: int) -> list[pa.Array]:
    """Split a block of lines into columns. Arrow is many times faster, but takes only rows of one length."""
    count = len(next(split_rows(block[: block.find("\n") + 1 or None], separator), []))
    names = [str(column) for column in range(count if 0 < count <= MAX_COLUMNS else width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data := block.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
        columns = [compute.utf8_trim(column.combine_chunks(), PADDING) for column in table.columns]
    except pa.ArrowInvalid:
        columns = columns_of(split_rows(block, separator), width)
    swallowed = '"' in block and len(columns[0]) < block.count("\n")
    if swallowed and any(
        compute.max(compute.count_substring(cells, "\n")).as_py() > MAX_LINES_IN_CELL for cells in columns
    ):
        raise csv.Error("a cell runs on over many lines")
    if '="' in block:  # how text is kept from being taken for a number by a spreadsheet
        return [compute.replace_substring_regex(column, '^="', "") for column in columns]
    return columns


def columns_of(rows: Iterable[Sequence[str]], width: int) -> list[pa.Array]:
    """Turn rows of any lengths into columns. All that lies beyond the header goes into one more."""
    cut = (row if len(row) <= width else [*row[:width], "".join(row[width:])] for row in rows)
    columns = list(islice(zip_longest([""], *cut, fillvalue=""), width + 1))
    return [pa.array(column[1:], pa.large_string()) for column in columns]


def table_of_blocks(
    path: Path, blocks: Iterable[list[pa.Array]], header: Header, separator: str | None
) -> pd.DataFrame:
    """Put the rows that are not empty under the header's names, indexed by their line numbers."""
    width, line = len(header.names), header.first_row + 1
    tables, numbers = [], list[pd.Index]()
    for columns in blocks:
        count = len(columns[0])
        if width * count > 10**6 + 20 * sum(column.nbytes for column in columns):
            raise DataError(f"{path}: from line {line} on, the rows lack most of its {width:,} columns: split the file")
        filled = [compute.not_equal(column, "").to_numpy(zero_copy_only=False) for column in columns]
        if too_long := [int(beyond.argmax()) for beyond in filled[width:] if beyond.any()]:
            cure = cure_for([column[too_long[0]].as_py() for column in columns], separator)
            raise DataError(f"{path}: line {line + too_long[0]} has more cells than the header's {width}: {cure}")
        empty = [pa.repeat(pa.scalar("", pa.large_string()), count)] * (width - len(columns))
        table, lines = pa.table(columns[:width] + empty, header.names), pd.RangeIndex(line, line + count)
        kept = np.any(filled, axis=0)
        tables.append(table if kept.all() else table.filter(kept))
        numbers.append(lines if kept.all() else lines[kept])
        line += count
    frame = pa.concat_tables(tables).to_pandas(types_mapper={pa.large_string(): TEXT}.get)
    return with_units_in_names(frame.set_axis(numbers[0].append(numbers[1:])))


def cure_for(row: Sequence[str], separator: str | None) -> str:
    if separator == "," and re.search(r"(^|,)[-+]?[\d.]+,\d+(,|$)", ",".join(row)):
        return "if its numbers hold commas, quote them; else name the further columns in the header"
    quoting = ", or quote any cell that holds the separator" if separator else ""
    return f"name the further columns in the header{quoting}"
