"""A run holds weather and known inputs on a site's slots. A newer run can be laid over an older one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

COMMA = "\x1f"  # within a stored name


@dataclass(frozen=True)
class WeatherRun:
    """A run has consecutive slots from `start`. Each column has one value a slot, and NaN where it says nothing."""

    start: int
    step: int
    columns: dict[str, NDArray[np.float64]]

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    @property
    def stop(self) -> int:
        return self.start + len(self) * self.step

    @property
    def times(self) -> NDArray[np.int64]:
        return np.arange(self.start, self.stop, self.step, dtype=np.int64)

    def between(self, start: int, stop: int) -> "WeatherRun":
        """Return the slots that begin in [start, stop), without the columns that are empty there."""
        first, last = np.searchsorted(self.times, (start, stop)).tolist()
        parts = {name: column[first:last] for name, column in self.columns.items()}
        held = {name: part for name, part in parts.items() if not np.isnan(part).all()}
        return WeatherRun(self.start + first * self.step, self.step, held)

    def only(self, *names: str) -> "WeatherRun":
        return WeatherRun(self.start, self.step, {name: self.columns[name] for name in names if name in self.columns})

    def trimmed(self) -> "WeatherRun":
        """Cut the run to the slots from its first value to its last."""
        held = self.times[~np.isnan(list(self.columns.values())).reshape(len(self.columns), len(self)).all(axis=0)]
        return self.between(held[0], held[-1] + 1) if len(held) else self.only()

    def packed(self) -> tuple[str, bytes]:
        """Return the `names` and `array` of a stored row."""
        names = ",".join(name.replace(",", COMMA) for name in self.columns)
        return names, np.column_stack(list(self.columns.values())).astype("<f8").tobytes()

    @staticmethod
    def names_in(names: str) -> list[str]:
        return [name.replace(COMMA, ",") for name in names.split(",")]

    @classmethod
    def unpacked(cls, start: int, step: int, names: str, array: bytes) -> "WeatherRun":
        columns = cls.names_in(names)
        table = np.frombuffer(array, "<f8").reshape(-1, len(columns))
        return cls(start, step, {name: table[:, index].copy() for index, name in enumerate(columns)})


def overlay(runs: Iterable[WeatherRun], step: int) -> WeatherRun:
    """Return one run that has, for each slot and name, the last value that any of `runs` gives."""
    layers = [run for run in runs if run]
    start = min((run.start for run in layers), default=0)
    size = (max((run.stop for run in layers), default=0) - start) // step
    columns: dict[str, NDArray[np.float64]] = {}
    for run in layers:
        first = (run.start - start) // step
        for name, values in run.columns.items():
            if name not in columns:
                columns[name] = np.full(size, np.nan)
            np.copyto(columns[name][first : first + len(run)], values, where=~np.isnan(values))
    return WeatherRun(start, step, columns)
