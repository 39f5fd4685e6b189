"""Turn a path into bytes, and bytes into text."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import ftfy

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.spelling.separators import MAX_LINES_IN_CELL
from feedercast.edge.tables import plain_lines
from feedercast.kernels.codes import BUNDLE_MAGIC
from feedercast.tools.wording.notes import quoted

MAX_BYTES = 256 * 2**20  # after unpacking: about seven million rows of time and load
BLOCK_CHARACTERS = 2**21
CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
# No Western word has three different signs or accented letters in a row, but another script read as Western does.
GARBLED = re.compile(r"\w*([^\0-\x7f\xa0])(?!\1\1)[^\0-\x7f\xa0“”«»–][^\0-\x7f\xa0]+")
NAME_ENCODING = "name its encoding with --encoding, such as cp932, gbk, cp1251 or cp1252"
ZIP = b"PK\x03\x04"
PACKINGS = {b"\x1f\x8b": gzip, b"BZh.1AY&SY": bz2, b"\xfd7zXZ": lzma}
PARQUET = b"PAR1"
NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an Excel 97 or password-protected workbook: save it as plain .xlsx or CSV",
    **dict.fromkeys((b"UNA:+", b"UNB+"), "EDIFACT, such as MSCONS, is not read: ask for the load as CSV or .xlsx"),
    BUNDLE_MAGIC: "a bundle, not a table of readings: give the file that holds the load",
    b"SQLite format 3\0": "a database, not a table: for a daemon's record, give its folder to `report` or `export`",
}


def content_of(path: Path) -> bytes:
    """Read and unpack a file. A workbook is the one archive that is left packed."""
    try:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to check beforehand
    except FileNotFoundError:
        raise DataError(f"{path}: no such file") from None
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    try:
        data = unpacked(path, data)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise DataError(f"{path}: the archive is cut off, damaged or locked ({error}): export it again") from None
    check_size(path, len(data))
    for first_bytes, complaint in NOT_READ.items():
        if data[:64].lstrip(b"\xef\xbb\xbf \r\n").startswith(first_bytes):
            raise DataError(f"{path}: {complaint}")
    return data


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(f"{path}: over {MAX_BYTES >> 20} MiB when unpacked: export one site, or split the file by year")


def unpacked(path: Path, data: bytes) -> bytes:
    for first_bytes, packing in PACKINGS.items():
        if re.match(first_bytes, data):
            return bytes(packing.open(io.BytesIO(data)).read(MAX_BYTES + 1))
    if not data.startswith(ZIP):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [item for item in archive.infolist() if not item.is_dir() and not item.filename.startswith("__MACOSX")]
    check_size(path, sum(item.file_size for item in members))
    if "[Content_Types].xml" in archive.namelist():
        return data
    if len(members) != 1:
        raise DataError(f"{path}: an archive of {len(members)} files: unpack it, or save the table as .xlsx or CSV")
    return archive.read(members[0])


def decoded(path: Path, data: bytes, encoding: str | None, cure: str = NAME_ENCODING) -> tuple[str, str]:
    """Give the text with plain line ends, and the name of its encoding."""
    try:
        text, found = (data.decode(encoding), encoding) if encoding else ftfy.guess_bytes(data)
    except LookupError:
        raise ConfigError(f"unknown --encoding {encoding!r}: use a name such as utf-8, cp1252 or gbk") from None
    except UnicodeError:
        raise DataError(f"{path}: the text is not valid {encoding or 'Unicode'}: {cure}") from None
    if len(CONTROL.findall(text[:4096])) > 20:
        raise DataError(f"{path}: not a table that can be read: save it as CSV, .xlsx or Parquet")
    if not encoding and not found.startswith("utf") and (word := GARBLED.search(text[:4096])):
        raise DataError(f"{path}: {quoted(word[0])} looks garbled: {cure}")
    return plain_lines(text), found.removeprefix("sloppy-").removesuffix("-variants")


def text_blocks(text: str, start: int) -> Iterator[str]:
    """Cut the text from `start` on into blocks of whole rows, since splitting it takes many times its memory."""
    while start < len(text):
        end = start + BLOCK_CHARACTERS
        for _ in range(MAX_LINES_IN_CELL + 1):
            end = text.find("\n", end) + 1 or len(text)
            if text.count('"', start, end) % 2 == 0:
                break
        yield text[start:end]
        start = end
