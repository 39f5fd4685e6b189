"""Load and check a bundle, and read what it says of its site."""

import json
import math
import os
import zlib
from bisect import bisect_right
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from feedercast.edge.bundle.arrays import STORED, model_from
from feedercast.edge.bundle.checks import check_state
from feedercast.edge.bundle.container import checksum_of, pack, unpack, version_of
from feedercast.edge.bundle.upgrades.convert import current_arrays
from feedercast.edge.errors import BundleError, DataError
from feedercast.edge.events import checked_events
from feedercast.edge.times import EPOCH, iso, slot_of_week, wall_clock
from feedercast.kernels.codes import BUNDLE_MAGIC, DAY, MOST_BYTES, NEVER, WEATHER_NAMES
from feedercast.kernels.layout import CLOCK, Model, Reals
from feedercast.kernels.sizes import Buffer

ABOUT_TEXTS = ("site", "unit", "timezone", "method")
MOST_ABOUT_BYTES = 2**20
TAG_BYTES = 4


class Bundle:
    """A bundle is a trained site. Times are Unix seconds, and a slot is named by its start."""

    def __init__(self, data: bytes) -> None:
        """A bundle of an older format is upgraded in memory. Its `data` and its digest stay those of the file."""
        self._data: Callable[[], bytes] = lambda: data
        self._arrays: dict[str, Buffer] | None = current_arrays(data)
        self.format_version = version_of(data)
        # The tables are all that an engine reads in place. It works on a copy of the state.
        self.tables = pack(BUNDLE_MAGIC, {name: array for name, array in self.arrays.items() if name in STORED})
        self.model = model_from(unpack(BUNDLE_MAGIC, self.tables))
        check_state(self.model, self.state)

        self.site: str = self.about["site"]
        self.unit: str = self.about["unit"]
        self.timezone: str = self.about["timezone"]
        self.method: str = self.about["method"]
        self.bank_names: tuple[str, ...] = tuple(self.about["banks"])
        self.climate: Mapping[str, list[float]] = self.about.get("climate", {})  # see edge/climate.py
        # The range is the training load's, without its spikes. Before format 3, it is the weekly profile's.
        self.load_range: list[float] = self.about.get("range") or [float(self.model.profile.min()), self.profile_peak]
        self.peak = max(map(abs, self.load_range))
        facts = self.model.site
        self.step, self.phase = int(facts["step"]), int(facts["phase"])
        self.weather = tuple(name for bit, name in enumerate(WEATHER_NAMES) if facts["weather"] >> bit & 1)
        self.known: tuple[str, ...] = tuple(self.about.get("known", ()))  # the names of the inputs beside the weather
        self.events = checked_events(self.about.get("events", ()))  # those that reach past its history
        self.horizon_hours = int(self.model.shape["horizon_hours"])
        self.reach = int(self.model.shape["days_ahead"]) * DAY  # how far past the next slot an engine keeps inputs
        self.latitude, self.longitude = degrees(facts["latitude"]), degrees(facts["longitude"])
        self.history_end = self.time_of(np.frombuffer(self.state, CLOCK, 1)[0]["next"])
        self.cold = self.history_end is None
        tag = bytes(self.arrays.get("tag", b""))  # a saved state names its bundle by this
        self.tag = tag if len(tag) == TAG_BYTES else checksum_of(data).to_bytes(TAG_BYTES, "little")
        # The digest is two checksums, since hashlib would load OpenSSL into a daemon that may not need it.
        self.digest = f"{checksum_of(data):08x}{zlib.adler32(data):08x}"
        self._zone_times = self.model.zone_times.data.cast("B").cast("q")  # these are quicker than arrays
        self._zone_offsets = self.model.zone_offsets.data.cast("B").cast("i")

    def __repr__(self) -> str:
        return f"<Bundle {self.site!r}: {self.method}, {self.step // 60} min, {self.unit}>"

    def __reduce__(self) -> tuple[type["Bundle"], tuple[bytes]]:
        return Bundle, (self.data,)

    @property
    def data(self) -> bytes:
        return self._data()

    @property
    def arrays(self) -> dict[str, Buffer]:
        return self._arrays or current_arrays(self.data)

    @property
    def state(self) -> Buffer:
        """Return the state as the training left it."""
        return self.arrays.get("state", b"")

    @cached_property
    def about(self) -> dict[str, Any]:
        return about_from(self.arrays.get("about", b""), self.model)

    @property
    def is_in_memory(self) -> bool:
        return self._arrays is not None

    def leave_memory(self, data: Callable[[], bytes]) -> None:
        """Hold only the tables from now on, and ask `data` for the file's bytes when they are wanted."""
        self._data, self._arrays = data, None
        self.__dict__.pop("about", None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file whole or not at all, since a daemon may be reading the old one."""
        target = Path(path)
        draft = target.parent / f".{target.name}.{os.getpid()}"
        try:
            with draft.open("wb") as file:
                file.write(self.data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        except OSError as error:
            if draft.is_file():
                draft.unlink()
            raise BundleError(f"{target}: cannot be written: {error.strerror}") from None

    def with_arrays(self, changes: Mapping[str, bytes | bytearray]) -> "Bundle":
        """Return another bundle, whose saved states are not this one's."""
        kept = {name: array for name, array in self.arrays.items() if name != "tag"}
        return Bundle(pack(BUNDLE_MAGIC, {**kept, **changes}))

    def time_of(self, slot: int) -> int | None:
        """Return the start of the slot with that number, or None for NEVER."""
        return None if slot == NEVER else int(slot) * self.step + self.phase

    def slot_start(self, time: float) -> int:
        return int((time - self.phase) // self.step) * self.step + self.phase

    def slot_from(self, time: int) -> int:
        """Return the first slot that starts at that time or after it."""
        return self.slot_start(time + self.step - 1)

    def utc_offset(self, time: float) -> int:
        return self._zone_offsets[max(bisect_right(self._zone_times, time) - 1, 0)]

    def local_day(self, time: float) -> int:
        """Return the local day of that time, counted from 1970."""
        return int((time + self.utc_offset(time)) // DAY)

    def day_start(self, day: int, seconds: int = 0) -> int:
        """Return the moment when the local clock first shows that time of that day, or jumps past it."""
        wall = day * DAY + seconds
        before, after = self.utc_offset(wall - DAY), self.utc_offset(wall + DAY)
        for offset in (before, after):
            if self.utc_offset(wall - offset) == offset:
                return wall - offset
        return self._zone_times[bisect_right(self._zone_times, wall - before) - 1]

    def next_day_start(self, time: int) -> int:
        """Return the first slot of the next local day."""
        return self.slot_from(self.day_start(self.local_day(time) + 1))

    def seconds_at(self, moment: datetime) -> int:
        """Return the Unix time of a moment, which is on the site's clock unless it has an offset."""
        if moment.tzinfo:
            return int(moment.timestamp())
        return self.day_start((moment.date() - EPOCH).days, moment.hour * 3600 + moment.minute * 60)

    def local_text(self, time: float) -> str:
        """Return what the site's clock shows at that time, such as "2025-03-24 08:00"."""
        return iso(time + self.utc_offset(time))[:16].replace("T", " ")

    @cached_property
    def profile_peak(self) -> float:
        """Return the largest absolute load of the trained weekly profile, or 0 for a cold bundle."""
        return float(np.abs(self.model.profile).max())

    def profile_at(self, time: int) -> float:
        return float(self.model.profile[(time + self.utc_offset(time) + 3 * DAY) % (7 * DAY) // self.step])

    def profile(self, times: ArrayLike) -> Reals:
        """Return the training history's weekly profile at those times."""
        model, seconds = self.model, np.asarray(times).astype(np.int64)
        local = wall_clock(seconds, model.zone_times, model.zone_offsets)
        return np.asarray(model.profile[slot_of_week(local, self.step)], float)


def degrees(stored: float) -> float | None:
    return None if math.isnan(stored) else round(float(stored), 4)


def about_from(text: Buffer, model: Model) -> dict[str, Any]:
    try:
        about: dict[str, Any] = json.loads(bytes(text[:MOST_ABOUT_BYTES]))
        known = about.get("known", [])
        texts = [*(about[key] for key in ABOUT_TEXTS), *about["banks"], *known]
        checked_events(about.get("events", []))
        fits = (len(about["banks"]), len(known)) == (model.bank_count, model.known_count)
        if fits and all(isinstance(entry, str) for entry in texts):
            return about
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, DataError):
        pass
    raise BundleError("invalid description of the site")


def parse_bundle(data: bytes, name: str = "bundle") -> Bundle:
    """Check a bundle's bytes. An error starts with `name`, which says where they came from."""
    try:
        return Bundle(bytes(data))
    except BundleError as error:
        raise BundleError(f"{name}: {error}; copy it again, or make it anew with `feedercast train`") from None


def load_bundle(path: str | os.PathLike[str]) -> Bundle:
    """Read and check a bundle file. Raise BundleError if it cannot be used."""
    file = Path(path)
    try:
        if file.stat().st_size > MOST_BYTES:
            raise BundleError(f"{file}: not a feedercast bundle: it is larger than {MOST_BYTES // 2**20} MiB")
        return parse_bundle(file.read_bytes(), str(file))
    except OSError as error:
        raise BundleError(f"{file}: {error.strerror}; `feedercast train` makes a bundle") from None
