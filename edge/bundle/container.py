"""A container holds named arrays behind a small table, with a checksum. Bundles and saved states are containers."""

import struct
import zlib
from collections.abc import Mapping

from feedercast.edge.errors import BundleError
from feedercast.kernels.codes import ALIGNMENT, BUNDLE_MAGIC, FORMAT_VERSION, MOST_ARRAYS

HEADER = struct.Struct("<4sIIIII")  # magic, version, CRC-32 of all that follows it, file size, arrays, zero
CHECKED_FROM = 12
ENTRY = struct.Struct("<16sII")  # name, offset, size in bytes


def pack(magic: bytes, arrays: Mapping[str, bytes | bytearray | memoryview], version: int = FORMAT_VERSION) -> bytes:
    table, body = b"", []
    offset = HEADER.size + ENTRY.size * len(arrays)
    for name, array in arrays.items():
        padding = -len(array) % ALIGNMENT
        table += ENTRY.pack(name.encode(), offset, len(array))
        body += [array, bytes(padding)]
        offset += len(array) + padding
    rest = b"".join([HEADER.pack(magic, version, 0, offset, len(arrays), 0)[CHECKED_FROM:], table, *body])
    return magic + struct.pack("<II", version, zlib.crc32(rest)) + rest


def checksum_of(data: bytes) -> int:
    """Return the checksum that a container's header states."""
    return int(HEADER.unpack_from(data)[2])


def version_of(data: bytes) -> int:
    return int(HEADER.unpack_from(data)[1])


def first_container(data: bytes) -> bytes:
    """Cut off whatever follows the first container."""
    return data[: max(HEADER.unpack_from(data)[3], HEADER.size)] if len(data) >= HEADER.size else data


def unpack(magic: bytes, data: bytes) -> dict[str, memoryview]:
    """Check a container, and return views of its arrays."""
    if not data or not magic.startswith(data[: len(magic)]):
        raise BundleError(f"not a feedercast {'bundle' if magic == BUNDLE_MAGIC else 'state'}")
    if len(data) < HEADER.size:
        raise BundleError(f"cut off after {len(data)} bytes")
    _, version, checksum, size, count, _ = HEADER.unpack_from(data)
    if not 1 <= version <= FORMAT_VERSION:
        raise BundleError(f"format version {version} needs a later feedercast; this one reads up to {FORMAT_VERSION}")
    if len(data) != size:
        raise BundleError(f"{'cut off' if len(data) < size else 'too long'}: {len(data):,} bytes of {size:,}")
    view = memoryview(data)
    if zlib.crc32(view[CHECKED_FROM:]) != checksum:
        raise BundleError("damaged: its checksum does not match")
    free = HEADER.size + ENTRY.size * count
    if count > MOST_ARRAYS or free > size:
        raise BundleError(f"its table of {count} arrays does not fit")
    arrays = {}
    for padded, offset, length in ENTRY.iter_unpack(view[HEADER.size : free]):
        name = padded.rstrip(b"\0").decode("ascii", "replace")
        if offset < free or offset % ALIGNMENT or offset + length > size or name in arrays:
            raise BundleError(f"the array {name!r} is misplaced")
        arrays[name], free = view[offset : offset + length], offset + length
    return arrays
