"""An archive holds weather forecasts on a site's slots, and tells what had been issued by any time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.times import FAR
from feedercast.kernels.layout import Integers, Reals


@dataclass(frozen=True, eq=False)
class Archive:
    """There is a row for each slot of each run, in the order of issue. NaN leaves an older run's value as it is.

    As in the daemon, a run reaches the engine before the reading of the slot in which, or at whose end, it is issued.
    The engine keeps the `furthest` seconds of it that follow that slot's start.
    """

    step: int
    phase: int
    start: int  # the first slot that it covers; other weather serves before it
    issued: Integers
    times: Integers
    columns: Mapping[str, Reals]
    stop: int = FAR  # from here on other weather serves again

    def ended(self) -> "Archive":
        """Let other weather serve after the last run was issued."""
        return replace(self, stop=int(self.issued.max(initial=self.start)))

    def before(self, time: float) -> "Archive":
        """Keep the runs that were issued before that time."""
        rows = slice(np.searchsorted(self.issued, time))
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, issued=self.issued[rows], times=self.times[rows], columns=columns)

    def moved_back(self, now: float, time: int) -> "Archive":
        """Let the runs that were issued by `now` count as issued by that earlier time."""
        return replace(self, issued=np.where(self.issued <= now, np.minimum(self.issued, time), self.issued))

    def as_of(self, time: int, furthest: int) -> WeatherRun:
        """Give the newest value that had been issued by a slot's start, for the slots from there on."""
        return self._overlaid(slice(*self.issued.searchsorted((time - furthest, time), "right")), time, furthest)

    def runs(self, start: int, stop: int, furthest: int) -> Iterator[tuple[int, WeatherRun]]:
        """Give what was issued after `start` and by `stop`, as one run for each slot, with the last time of issue."""
        first, last = self.issued.searchsorted((start, stop), "right")
        arrivals, places = np.unique(self._arrival(self.issued[first:last]), return_index=True)
        for slot, (begin, end) in zip(arrivals.tolist(), pairwise([*(first + places), last]), strict=True):
            yield int(self.issued[end - 1]), self._overlaid(slice(begin, end), slot, furthest)

    def laid_over(self, own: Mapping[str, Reals], slots: Integers) -> dict[str, Reals]:
        """Give the inputs in those slots: `own` before the archive, and then the last value that was issued in time."""
        places, columns = slots.searchsorted(self.times).clip(max=len(slots) - 1), self.withheld_from(own, slots)
        counts = slots[places] == self.times
        for name, values in self.columns.items():
            is_given = counts & ~np.isnan(values)
            columns.setdefault(name, np.full(len(slots), np.nan))[places[is_given]] = values[is_given]
        return columns

    def withheld_from(self, columns: Mapping[str, Reals], slots: Integers) -> dict[str, Reals]:
        """Blank all that only the runs may tell."""
        is_own = (slots < self.start) | (slots >= self.stop)
        return {
            name: np.where(is_own, values, np.nan) if name in self.columns else values
            for name, values in columns.items()
        }

    def _arrival(self, issued: Integers) -> Integers:
        return issued - 1 - (issued - 1 - self.phase) % self.step

    def _overlaid(self, rows: slice, start: int, furthest: int) -> WeatherRun:
        times = self.times[rows]
        kept = (times >= start) & (times < self._arrival(self.issued[rows]) + furthest)
        places, columns = (times - start) // self.step, {}
        size = places.max(where=kept, initial=-1) + 1
        for name, values in self.columns.items():
            if (is_given := kept & ~np.isnan(values[rows])).any():
                columns[name] = np.full(size, np.nan)
                columns[name][places[is_given]] = values[rows][
                    is_given
                ]  # of several for one slot, numpy keeps the last
        return WeatherRun(start, self.step, columns)
