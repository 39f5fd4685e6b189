"""Keep a site's bundles, its daily checkpoints, and the base state that stands in for expired readings."""

import json
import zlib
from typing import Any, NamedTuple, Self

from feedercast.edge.bundle import Bundle
from feedercast.edge.record.tables.rows import SiteRows

CHECKPOINTS_KEPT = 2  # the newest may be a minute old, so a late reading needs the one before
STATE = "time, bundle, engine, crc, state"
READ_STATE = "time, bundle, engine, crc, CAST(state AS BLOB)"


class SavedState(NamedTuple):
    time: int  # the first slot that it has not seen
    bundle: str
    engine: int
    crc: int
    state: bytes

    @classmethod
    def of(cls, time: int, bundle: str, engine: int, state: bytes) -> Self:
        return cls(time, bundle, engine, zlib.crc32(state), state)

    @property
    def is_sound(self) -> bool:
        return zlib.crc32(self.state) == self.crc


class BundleDigests(NamedTuple):
    configured: str | None  # the config's, when it was last read
    in_use: str | None
    previous: str | None


class KeptBundles(SiteRows):
    def digests(self) -> BundleDigests:
        return BundleDigests(*self._run("SELECT configured, bundle, previous FROM sites WHERE site = ?1").fetchone())

    def set_configured(self, digest: str) -> None:
        self._run("UPDATE sites SET configured = ?2 WHERE site = ?1", digest)

    def set_in_use(self, digest: str, previous: str | None) -> None:
        self._run("UPDATE sites SET bundle = ?2, previous = ?3 WHERE site = ?1", digest, previous)
        self._run("DELETE FROM base_states WHERE site = ?1 AND bundle != ?2 AND bundle IS NOT ?3", digest, previous)
        self._run("DELETE FROM bundles WHERE site = ?1 AND digest != ?2 AND digest IS NOT ?3", digest, previous)

    def take_check(self, digest: str) -> bool:
        """Return True once, if the readings have so far been checked against another bundle."""
        return self._run("UPDATE sites SET checked = ?2 WHERE site = ?1 AND checked IS NOT ?2", digest).rowcount > 0

    def order(self) -> dict[str, Any] | None:
        """Return the command to load a bundle that has not been answered yet, if there is one."""
        order: dict[str, Any] | None = json.loads(self._value("SELECT loading FROM sites WHERE site = ?1") or "null")
        return order

    def set_order(self, order: dict[str, Any] | None) -> None:
        self._run("UPDATE sites SET loading = ?2 WHERE site = ?1", order and json.dumps(order))

    def keep_copy(self, bundle: Bundle) -> None:
        """It stays for as long as that bundle is the one in use, or the one before."""
        query = "INSERT OR REPLACE INTO bundles (site, digest, data) VALUES (?, ?, zeroblob(?))"
        row = self._run(query, bundle.digest, len(data := bundle.data)).lastrowid or 0
        with self.store.database.blobopen("bundles", "data", row) as blob:
            blob.write(data)  # as a parameter, it would be copied twice in memory

    def has_copy(self, digest: str) -> bool:
        return bool(self._value("SELECT 1 FROM bundles WHERE site = ?1 AND digest = ?2", digest))

    def copy_of(self, digest: str | None) -> bytes | None:
        data: bytes | None = self._value("SELECT data FROM bundles WHERE site = ?1 AND digest = ?2", digest)
        return data


class SavedStates(SiteRows):
    def newest_checkpoint(self, bundle: str, engine: int) -> SavedState | None:
        query = f"SELECT {READ_STATE} FROM checkpoints WHERE site = ?1 AND bundle = ?2 AND engine = ?3"
        row = self._run(f"{query} ORDER BY time DESC LIMIT 1", bundle, engine).fetchone()
        return SavedState(*row) if row else None

    def checkpoint_times(self, bundle: str, engine: int) -> list[int]:
        query = "SELECT time FROM checkpoints WHERE site = ?1 AND bundle = ?2 AND engine = ?3 ORDER BY time"
        return [time for (time,) in self._run(query, bundle, engine)]

    def add_checkpoint(self, saved: SavedState) -> None:
        """Add a checkpoint. Drop those of other bundles and engines, and all but the newest few."""
        self._run("DELETE FROM checkpoints WHERE site = ?1 AND (bundle != ?2 OR engine != ?3)", *saved[1:3])
        newest = "SELECT time FROM checkpoints WHERE site = ?1 ORDER BY time DESC LIMIT ?2"
        self._run(f"DELETE FROM checkpoints WHERE site = ?1 AND time NOT IN ({newest})", CHECKPOINTS_KEPT - 1)
        self._run(f"INSERT OR REPLACE INTO checkpoints (site, {STATE}) VALUES (?, ?, ?, ?, ?, ?)", *saved)

    def drop_checkpoint(self, time: int) -> None:
        self._run("DELETE FROM checkpoints WHERE site = ?1 AND time = ?2", time)

    def drop_checkpoints_after(self, time: int) -> None:
        self._run("DELETE FROM checkpoints WHERE site = ?1 AND time > ?2", time)

    def base(self, bundle: str) -> SavedState | None:
        row = self._run(f"SELECT {READ_STATE} FROM base_states WHERE site = ?1 AND bundle = ?2", bundle).fetchone()
        return SavedState(*row) if row else None

    def base_time(self, bundle: str) -> int | None:
        time: int | None = self._value("SELECT time FROM base_states WHERE site = ?1 AND bundle = ?2", bundle)
        return time

    def set_base(self, saved: SavedState) -> None:
        self._run(f"INSERT OR REPLACE INTO base_states (site, {STATE}) VALUES (?, ?, ?, ?, ?, ?)", *saved)

    def drop_base(self, bundle: str) -> None:
        self._run("DELETE FROM base_states WHERE site = ?1 AND bundle = ?2", bundle)

    def promote_checkpoint_to_base(self, start: int, stop: int) -> None:
        """The readings of that period are lost. Make a checkpoint that has learned from them the base, of any engine.

        It is the oldest that has seen them all, or else the newest. A base that has seen as many of them stays.
        """
        base = "SELECT time FROM base_states AS base WHERE base.site = ?1 AND base.bundle = checkpoints.bundle"
        query = f"""INSERT OR REPLACE INTO base_states (site, {STATE}) SELECT site, {STATE} FROM checkpoints
                    WHERE site = ?1 AND min(time, ?3) > max(?2, coalesce(({base}), ?2))
                    ORDER BY time < ?3, abs(time - ?3) LIMIT 1"""
        self._run(query, start, stop)

    def take_inherited(self) -> bool:
        """Return True once, for a site that comes from a record of format 1."""
        return self._run("UPDATE sites SET inherited = 0 WHERE site = ?1 AND inherited").rowcount > 0
