"""Read any file as cells. Its content tells its format, and its name never does."""

import re
from pathlib import Path

import pyarrow as pa

from feedercast.edge.errors import DataError
from feedercast.tools.reading.columns.cells import Cells, frame_cells
from feedercast.tools.reading.formats import files
from feedercast.tools.reading.formats.delimited import text_cells
from feedercast.tools.reading.formats.green_button import green_button_cells
from feedercast.tools.reading.formats.json_tables import REMARK, json_cells
from feedercast.tools.reading.formats.workbook import workbook_cells
from feedercast.tools.reading.options import DEFAULTS, ReadOptions

MAX_DOCUMENT_BYTES = 64 * 2**20  # JSON and XML take over ten times their size in memory
JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
XML = re.compile(r"\s*<[?!a-zA-Z][^>]*>\s*<")


def read_cells(path: str | Path, options: ReadOptions = DEFAULTS) -> Cells:
    """Read a file, packed or not. `numbers_in` then reads a column's numbers."""
    path = Path(path)
    data = files.content_of(path)
    if data.startswith(files.PARQUET):
        return parquet_cells(path, data)
    if data.startswith(files.ZIP):
        return workbook_cells(path, data, options.sheet)
    text, encoding = files.decoded(path, data, options.encoding)
    del data  # a long file is kept in memory once
    start = REMARK.sub("", text[:4096])
    if not (JSON.match(start) or XML.match(start)):
        return text_cells(path, text, encoding)
    if len(text) > MAX_DOCUMENT_BYTES:
        raise DataError(f"{path}: over {MAX_DOCUMENT_BYTES >> 20} MiB of JSON or XML: split it, or export it as CSV")
    return (json_cells if JSON.match(start) else green_button_cells)(path, text)


def parquet_cells(path: Path, data: bytes) -> Cells:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        files.check_size(path, 8 * file.metadata.num_rows * file.metadata.num_columns)
        return frame_cells(file.read().to_pandas(), str(path), "Parquet")
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{path}: the Parquet file is cut off or damaged ({error}): export it again") from None
