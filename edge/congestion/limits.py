"""A site has standing import and export limits, and rules for a season, some days or hours, or a span."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.amounts import Amount
from feedercast.edge.bundle import Bundle
from feedercast.edge.congestion.transformer import TransformerSpec
from feedercast.edge.errors import ConfigError
from feedercast.edge.messages.verdict import Side
from feedercast.edge.times import wall_clock
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Integers, Reals

SIDES: tuple[Side, ...] = ("import", "export")
MINUTE = 60
NO_LIMIT = Amount(math.inf)


@dataclass(frozen=True)
class LimitRule:
    """A rule holds where all of its conditions do. Hours that pass midnight belong to the day on which they begin."""

    values: Mapping[str, Amount]  # by side; infinite for "no limit"
    season: tuple[int, int] | None = None  # its first and last day, as 1101 for 1 November
    weekdays: tuple[int, ...] | None = None  # 0 is Monday
    hours: tuple[int, int] = (0, DAY)  # seconds: the start after midnight, and the length
    start: datetime | None = None
    stop: datetime | None = None
    written: Mapping[str, object] = field(default_factory=dict, compare=False, repr=False)

    def span(self, bundle: Bundle) -> tuple[float, float]:
        start = -math.inf if self.start is None else bundle.seconds_at(self.start)
        return start, math.inf if self.stop is None else bundle.seconds_at(self.stop)

    def holds_at(self, local: Integers) -> NDArray[np.bool_]:
        """Tell where the rule holds by the local clock alone, whatever its span."""
        days, into = np.divmod(local - self.hours[0], DAY)
        holds: NDArray[np.bool_] = into < self.hours[1]
        if self.weekdays is not None:
            holds &= np.isin((days + 3) % 7, self.weekdays)  # 1970 began on a Thursday
        if self.season is not None:
            (first, last), dates = self.season, days.astype("datetime64[D]")
            months = dates.astype("datetime64[M]")
            day = 100 * (months.astype(int) % 12 + 1) + (dates - months).astype(int) + 1
            holds &= (day >= first) & (day <= last) if first <= last else (day >= first) | (day <= last)
        return holds


@dataclass(frozen=True)
class LimitSchedule:
    """Of several rules that hold at once, the last counts. No rule lifts the limit of a transformer's current."""

    standing: Mapping[str, Amount] = field(default_factory=dict)  # by side, where no rule holds
    listed: tuple[LimitRule, ...] = ()  # in the site list
    commanded: tuple[LimitRule, ...] = ()  # these come last, and so overrule the list
    transformer: TransformerSpec | None = None

    def __bool__(self) -> bool:
        return bool(self.standing or self.rules or self.transformer)

    @property
    def rules(self) -> tuple[LimitRule, ...]:
        return self.listed + self.commanded

    @cached_property
    def listed_digest(self) -> str:
        """Two site lists that give a site the same limits and transformer give the same digest."""
        return f"{zlib.crc32(repr((self.standing, self.listed, self.transformer)).encode()):08x}"

    @cached_property
    def amounts(self) -> list[tuple[str, Amount]]:
        """List every limit that the site has at any time, with its side."""
        return [each for values in (self.standing, *(rule.values for rule in self.rules)) for each in values.items()]

    def lowest(self, side: str, unit: str) -> float:
        """Return the lowest limit that the side has at any time, or infinity if it has none."""
        return min([self._of_current(unit), *(limit.in_unit(unit) for own, limit in self.amounts if own == side)])

    def check_units(self, unit: str) -> None:
        for side in SIDES:
            self.lowest(side, unit)

    def doubt(self, bundle: Bundle, peak: float = 0.0) -> str | None:
        """Name a limit that seems to be in another unit. One that was meant in kW at a site in MW would never warn."""
        rating = [("transformer's rating", self.transformer.rating)] if self.transformer else []
        for name, limit in [*((f"{side} limit", limit) for side, limit in self.amounts), *rating]:
            try:
                limit.at_site(bundle.unit, max(bundle.peak, peak))
            except ConfigError as error:
                return f"its {name}: {error}"
        return None

    def by_slot(self, bundle: Bundle, times: Integers) -> dict[str, Reals]:
        """Return each side's lowest limit within each of those slots, or infinity where there is none.

        A side that has no limit in any of them is left out. The bundle gives the step and the local clock.
        A transformer limits the current here. What its temperature allows depends on the forecast: see `room.py`.
        """
        limits = self._set_by_slot(bundle, times)
        if not self.transformer:
            return limits
        of_current = np.full(len(times), self._of_current(bundle.unit))
        return {side: np.minimum(limits.get(side, np.inf), of_current) for side in SIDES}

    def _of_current(self, unit: str) -> float:
        return self.transformer.highest_load(unit) if self.transformer else math.inf

    def _set_by_slot(self, bundle: Bundle, times: Integers) -> dict[str, Reals]:
        if not self.rules or not len(times):
            return {side: np.full(len(times), limit.in_unit(bundle.unit)) for side, limit in self.standing.items()}
        minutes = times[:, None] + np.arange(0, bundle.step, MINUTE)
        local = wall_clock(minutes, bundle.model.zone_times, bundle.model.zone_offsets)
        standing = {side: self.standing.get(side, NO_LIMIT).in_unit(bundle.unit) for side in SIDES}
        limits: dict[str, Reals] = {side: np.full(minutes.shape, limit) for side, limit in standing.items()}
        for rule in self.rules:
            start, stop = rule.span(bundle)
            if start <= minutes[-1, -1] and stop > minutes[0, 0]:
                holds = rule.holds_at(local) & (minutes >= start) & (minutes < stop)
                for side, value in rule.values.items():
                    limits[side][holds] = value.in_unit(bundle.unit)
        return {side: values.min(axis=1) for side, values in limits.items() if np.isfinite(values).any()}
