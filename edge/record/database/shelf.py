"""The shelf moves a fleet's bundles to disk. Nearly all of one is its first state, which is seldom needed again.

Their own files will not do, as they may be overwritten. The shelf is a file without a name: it ends with the process.
"""

import os
import weakref
import zlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from feedercast.edge.bundle import Bundle
from feedercast.edge.errors import BundleError

IN_MEMORY_BYTES = 4 << 20  # so that a gateway with a few sites writes none of this to its SD card
BLOCK_BYTES = 1 << 14  # a place is a whole number of these, so that a retrained bundle fits in an earlier one's


class Shelf:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._file: IO[bytes] | None = None
        self._size = 0
        self._in_memory = 0
        self._free: defaultdict[int, list[int]] = defaultdict(list)  # offsets, by the size of the place

    def take(self, bundle: Bundle) -> Bundle:
        """Move the bundle's bytes to the shelf, and return it. It stays in memory if the disk does not take them."""
        if bundle.is_in_memory and self._in_memory + len(bundle.data) <= IN_MEMORY_BYTES:
            self._count(len(bundle.data))
            weakref.finalize(bundle, self._count, -len(bundle.data))
        elif bundle.is_in_memory:
            with suppress(OSError):
                bundle.leave_memory(self._put(bundle.data))
        return bundle

    def _count(self, size: int) -> None:
        self._in_memory += size

    def _put(self, data: bytes) -> Callable[[], bytes]:
        if self._file is None:
            self._file = TemporaryFile(dir=self._directory, buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        room = len(data) + -len(data) % BLOCK_BYTES
        free, number = self._free[room], self._file.fileno()
        if not free:
            free.append(self._size)
            self._size += room
        if os.pwrite(number, data, offset := free[0]) < len(data):
            raise OSError("the disk is full")
        del free[0]
        return _Place(self, number, offset, data, free)


class _Place:
    """This place on the shelf is free again once no bundle refers to it."""

    __slots__ = ("_crc", "_file", "_free", "_offset", "_shelf", "_size")

    def __init__(self, shelf: Shelf, file: int, offset: int, data: bytes, free: list[int]) -> None:
        self._shelf, self._file, self._offset, self._free = shelf, file, offset, free
        self._size, self._crc = len(data), zlib.crc32(data)

    def __call__(self) -> bytes:
        with suppress(OSError):
            if zlib.crc32(data := os.pread(self._file, self._size, self._offset)) == self._crc:
                return data
        raise BundleError("the disk has lost the daemon's copy of the bundle: check the disk, and restart the daemon")

    def __del__(self) -> None:
        self._free.append(self._offset)
