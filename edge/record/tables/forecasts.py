"""Keep the forecasts that a site has published."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.messages.verdict import Verdict
from feedercast.edge.record.tables.rows import SiteRows

FORECAST_COLUMNS = "kind, start, origin, issued, bundle, version, fallback, reasons, weights, array, names, verdict"


@dataclass(frozen=True)
class KeptForecast:
    """This is the forecast of one local day, from its midnight or from the gate on the day before."""

    kind: str  # "midnight", "gate", or "revision-1" and so on
    origin: int
    issued: int
    times: NDArray[np.int64]
    load: NDArray[np.float64]
    quantiles: NDArray[np.float64]  # [slots, 7]
    bundle: str  # its digest
    version: str  # of feedercast
    fallback: str
    reasons: tuple[str, ...]
    weights: dict[str, float]  # of the banks
    # By slot, where it had them: "mean"; and "import_limit" and "export_limit", infinite where there was none.
    columns: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    verdict: Verdict | None = None  # on its day; None in a record of format 1 or 2

    @classmethod
    def from_row(cls, row: tuple[Any, ...], step: int) -> Self:
        """`row` has FORECAST_COLUMNS."""
        kind, start, origin, issued, bundle, version, fallback, reasons, weights, array, names, verdict = row
        further = names.split(",") if names else []
        table = np.frombuffer(array, "<f8").reshape(-1, 8 + len(further))
        times = start + step * np.arange(len(table), dtype=np.int64)
        notes = (bundle, version, fallback, tuple(json.loads(reasons)), json.loads(weights))
        columns = dict(zip(further, table[:, 8:].T.copy(), strict=True))
        return cls(
            kind,
            origin,
            issued,
            times,
            table[:, 0].copy(),
            table[:, 1:8].copy(),
            *notes,
            columns,
            verdict and Verdict.decode(verdict),
        )

    def to_row(self) -> tuple[Any, ...]:
        notes = (self.bundle, self.version, self.fallback, json.dumps(self.reasons), json.dumps(self.weights))
        array = np.column_stack([self.load, self.quantiles, *self.columns.values()]).astype("<f8").tobytes()
        verdict = self.verdict and self.verdict.encode()
        return (self.kind, int(self.times[0]), self.origin, self.issued, *notes, array, ",".join(self.columns), verdict)


class KeptForecasts(SiteRows):
    def keep(self, forecast: KeptForecast) -> None:
        """Of several of one kind and day, the last stays."""
        row = forecast.to_row()
        self._run(f"INSERT OR REPLACE INTO forecasts (site, {FORECAST_COLUMNS}) VALUES (?{', ?' * len(row)})", *row)

    def from_midnight(self, start: int, stop: int, step: int) -> list[KeptForecast]:
        """Return the midnight forecasts of the days that begin in that period."""
        days = "site = ?1 AND start >= ?2 AND start < ?3 AND kind = 'midnight'"
        rows = self._run(f"SELECT {FORECAST_COLUMNS} FROM forecasts WHERE {days}", start, stop)
        return [KeptForecast.from_row(row, step) for row in rows]

    def last_of_tomorrow(self, step: int) -> KeptForecast | None:
        """Return the last forecast that went out as `tomorrow`, from the gate or as a revision."""
        last = "site = ?1 AND kind != 'midnight' ORDER BY start DESC, rowid DESC LIMIT 1"
        row = self._run(f"SELECT {FORECAST_COLUMNS} FROM forecasts WHERE {last}").fetchone()
        return KeptForecast.from_row(row, step) if row else None

    def keep_verdict(self, message: bytes) -> None:
        self._run(
            "INSERT INTO verdicts (site, verdict) VALUES (?1, ?2) ON CONFLICT (site) DO UPDATE SET verdict = ?2",
            message,
        )

    def issues_of_day(self, start: int, stop: int) -> int:
        """Count how often that day has gone out as `tomorrow`, at the gate and in revisions."""
        query = "SELECT count(*) FROM forecasts WHERE site = ?1 AND start >= ?2 AND start < ?3 AND kind != 'midnight'"
        return int(self._value(query, start, stop))

    def gate_messages(self) -> list[tuple[str, bytes]]:
        """Return the topics and payloads of the last gate."""
        return self._run("SELECT topic, payload FROM tomorrow WHERE site = ?1").fetchall()

    def keep_gate_messages(self, messages: Iterable[tuple[str, bytes | str]]) -> None:
        self._run("DELETE FROM tomorrow WHERE site = ?1")
        self._run_many("INSERT INTO tomorrow (site, topic, payload) VALUES (?, ?, ?)", messages)
