"""Read quantiles, the mean, peaks, energy and risks from the distribution of a span of slots.

`kernels/uncertainty/distribution.py` has the arithmetic. What needs the slots together is read from seeded scenarios.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from feedercast.edge.errors import ConfigError
from feedercast.edge.forecasting.engines import arithmetic
from feedercast.kernels.codes import (
    FIRST_CORRELATIONS,
    FIRST_LEVEL,
    FIRST_TAIL,
    HOUR,
    KNOT_LEVELS,
    LEVEL_COUNT,
    TAIL_LENGTHS,
)
from feedercast.kernels.layout import PEAK_SLOTS, PEAKS, SCENARIO_ROWS, SCENARIOS, SUMS, Integers, Reals

SIGNS = {"import": 1.0, "export": -1.0}
SPAN_LEVELS = (0.1, 0.5, 0.9)
NO_SLOTS = "the span holds no slot of the forecast: check its start and end"
WARNING_CHANCE = 0.3  # a miss costs an operator more than a false alarm
RARE = 1 / SCENARIOS


@dataclass(frozen=True, eq=False)
class Risk:
    """This is the risk of passing a limit."""

    limit: Any  # as it was given: one number, or one for each slot
    per_slot: Reals  # the chance
    any_time: float
    warning: bool
    excess: Reals  # the expected load beyond the limit in each slot
    energy_over: float  # its sum, in the site's unit times hours


class WholeSpan(NamedTuple):
    """Peak and energy have a value for each level that was asked for."""

    peak: Reals  # on the export side, of the export: positive where there is any
    peak_slot: int  # the likeliest
    energy: Reals


@dataclass(slots=True, eq=False)
class Distribution:
    knots: Reals  # [slots, KNOT_LEVELS]
    correlations: Reals  # of the errors one slot, two hours and eight hours apart; then each side's bias of the peak
    step: int
    _played: dict[float, Reals] = field(default_factory=dict, init=False, repr=False)  # without a limit, by sign
    _whole: WholeSpan | None = field(default=None, init=False, repr=False)  # for the default arguments

    @classmethod
    def from_quantiles(cls, quantiles: Reals, step: int) -> "Distribution":
        """Rebuild a distribution from its seven quantiles alone, with the tails and correlations of a new site."""
        reach = FIRST_TAIL * (quantiles[:, -1:] - quantiles[:, :1]) * TAIL_LENGTHS
        below, above = quantiles[:, :1] - reach[:, ::-1], quantiles[:, -1:] + reach
        knots = np.hstack([np.maximum(below, 0) if (quantiles >= 0).all() else below, quantiles, above])
        return cls(np.ascontiguousarray(knots, float), np.array([*FIRST_CORRELATIONS, 0.0, 0.0]), step)

    def __getitem__(self, slots: slice) -> "Distribution":
        return Distribution(self.knots[slots], self.correlations, self.step)

    @property
    def quantiles(self) -> Reals:
        return self.knots[:, FIRST_LEVEL : FIRST_LEVEL + LEVEL_COUNT]

    def quantile(self, level: float) -> Reals:
        if isinstance(level, float) and level in KNOT_LEVELS:
            return self.knots[:, KNOT_LEVELS.index(level)].copy()
        if (checked := checked_levels(level)).size != 1:
            raise ConfigError(f"{checked.size} levels: ask for one quantile at a time")
        loads = np.empty(len(self.knots))
        arithmetic().fill_quantiles(self.knots, checked.item(), loads)
        return loads

    def mean(self) -> Reals:
        means = np.empty(len(self.knots))
        arithmetic().fill_means(self.knots, means)
        return means

    def whole(self, levels: ArrayLike = SPAN_LEVELS, side: str = "import") -> WholeSpan:
        if levels is not SPAN_LEVELS or side != "import":
            return self._whole_at(levels, side)
        self._whole = self._whole or self._whole_at(levels, side)
        return self._whole

    def _whole_at(self, levels: ArrayLike, side: str) -> WholeSpan:
        if not len(self.knots):
            raise ConfigError(NO_SLOTS)
        table, per_hour = self._scenarios_without_limit(sign_of(side)), HOUR // self.step
        places = SPAN_PLACES if levels is SPAN_LEVELS else places_of(checked_levels(levels))
        peaks, sums = table[PEAKS].copy(), table[SUMS] / per_hour
        peaks.sort()
        sums.sort()
        votes = np.bincount(table[PEAK_SLOTS].astype(int), minlength=len(self.knots))
        votes = np.correlate(votes, vote_weights(per_hour), "full")[per_hour - 1 : per_hour - 1 + len(self.knots)]
        return WholeSpan(np.interp(places, RANKS, peaks), int(votes.argmax()), np.interp(places, RANKS, sums))

    def risk(self, limit: ArrayLike, side: str = "import") -> Risk:
        """`limit` is the room that the load has, which booked dispatch can take below zero."""
        sign, slots = sign_of(side), len(self.knots)
        limits, chances, excess = np.empty(slots), np.empty(slots), np.empty(slots)
        limits[:] = limit
        any_time, most, summed_excess = arithmetic().fill_risks(self.knots, sign, limits, chances, excess)
        # The scenarios are too few for a rare event, but its chance lies between the highest slot's and their sum.
        if most > RARE:
            if sign in self._played and is_level(limits):
                over = self._played[sign][PEAKS] > limits[0]
            else:  # the same scenarios, but only in the slots that can pass the limit
                over = self._scenarios(sign, np.where(chances, limits, np.inf))[PEAKS] > 0
            any_time = min(max(int(np.count_nonzero(over)) / SCENARIOS, any_time), most)
        return Risk(limit, chances, any_time, any_time >= WARNING_CHANCE, excess, summed_excess * self.step / HOUR)

    def _scenarios_without_limit(self, sign: float) -> Reals:
        """Return the scenarios without a limit. They cost more than the forecast, so they are kept for reuse."""
        if sign not in self._played:
            self._played[sign] = self._scenarios(sign, np.zeros(len(self.knots)))
        return self._played[sign]

    def _scenarios(self, sign: float, limits: Reals) -> Reals:
        table = np.empty((SCENARIO_ROWS, SCENARIOS))
        arithmetic().play_scenarios(self.knots, self.correlations, HOUR // self.step, sign, limits, table)
        return table


def is_level(limits: Reals) -> bool:
    """Tell whether all the limits are the same."""
    return limits[1:].tobytes() == limits[:-1].tobytes()


def places_of(levels: Reals) -> Reals:
    """Return each level's index among the sorted scenarios. Rank i, from 1, stands at the level i / (n + 1)."""
    return levels * (SCENARIOS + 1) - 1


RANKS, SPAN_PLACES = np.arange(float(SCENARIOS)), places_of(np.array(SPAN_LEVELS))


@cache
def vote_weights(per_hour: int) -> Integers:
    """Each scenario votes for the slot of its peak, and less for those within the hour."""
    return per_hour - np.abs(np.arange(1 - per_hour, per_hour))


def sign_of(side: str) -> float:
    if side not in SIGNS:
        raise ConfigError(f"unknown side {side!r} of a limit: use import or export")
    return SIGNS[side]


def checked_levels(levels: ArrayLike) -> Reals:
    array = np.asarray(levels, float)
    if not ((array > 0) & (array < 1)).all():
        raise ConfigError(f"a quantile's level lies between 0 and 1, such as 0.9; not {array.tolist()}")
    return array
