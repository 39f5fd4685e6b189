"""Find and read the sheet of readings in an Excel workbook."""

import io
import warnings
import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.spelling.dates import DATE
from feedercast.edge.spelling.separators import PADDING
from feedercast.edge.spelling.words import key_of
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.header import SAMPLE_ROWS, TextRows, find_header, legend_length
from feedercast.tools.reading.formats.delimited import columns_of, other_layout, table_of_blocks
from feedercast.tools.wording.notes import listed


def workbook_cells(path: Path, data: bytes, wanted: str | None) -> Cells:
    sheets = sheets_of(path, data, wanted)
    for name, rows in sheets.items():
        sheets[name] = rows[: len(rows) - legend_length([",".join(row) for row in rows[-1000:]])]
    headers = {name: find_header(rows[:SAMPLE_ROWS]) for name, rows in sheets.items()}
    tables = [name for name, header in headers.items() if header.names]
    # A sheet of notes may hold a few dates or numbers; a sheet of readings has many rows of them.
    long = [name for name in tables if len(sheets[name]) - headers[name].first_row > 20]
    dated = [name for name in long if any(map(DATE.search, sheets[name][headers[name].first_row]))]
    tables = dated or long or tables
    if len(tables) > 1:
        raise DataError(f"{path}: several sheets hold a table: give --sheet one of {listed(tables)}")
    if not tables:
        raise DataError(f"{path}: no rows of data")
    header, rows, form = headers[tables[0]], sheets[tables[0]], f"sheet {tables[0]!r} of a workbook"
    if layout := other_layout(rows[:SAMPLE_ROWS]):
        return layout(Cells(str(path), pd.DataFrame(), form), rows)
    table = table_of_blocks(path, [columns_of(rows[header.first_row :], len(header.names))], header, None)
    return Cells(str(path), table, form, None, header.title)


def sheets_of(path: Path, data: bytes, wanted: str | None, as_shown: bool = False) -> dict[str, TextRows]:
    """`as_shown` heeds the formats of percentages and bare dates, which is slower."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if wanted is None or key_of(wanted) == key_of(sheet.title)]
            for sheet in sheets:
                sheet.reset_dimensions()  # some exporters declare a wrong size
            text_of = text_as_shown if as_shown else cell_text
            rows = {
                sheet.title: [list(map(text_of, row)) for row in sheet.iter_rows(values_only=not as_shown)]
                for sheet in sheets
            }
    except (KeyError, ValueError, TypeError, SyntaxError, OSError, zipfile.BadZipFile) as error:
        raise DataError(f"{path}: not a readable workbook ({error}): save it again as .xlsx or CSV") from None
    if wanted and not rows:
        raise DataError(f"{path}: no sheet {wanted!r}: give --sheet one of {listed(book.sheetnames)}")
    return dict(rows)


def text_as_shown(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * cell.value:.12g}%"
    if isinstance(cell.value, datetime) and "h" not in cell.number_format.lower():
        return cell_text(cell.value).removesuffix(" 00:00:00")
    return cell_text(cell.value)


def cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):  # how a workbook holds 24:00
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else str(cell).strip(PADDING)
