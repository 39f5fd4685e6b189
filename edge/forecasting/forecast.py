"""A Forecast holds the engine's answer, and works out what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from feedercast.edge.errors import ConfigError
from feedercast.edge.events import Event
from feedercast.edge.forecasting.distribution import NO_SLOTS, SPAN_LEVELS, Distribution, Risk
from feedercast.edge.forecasting.steps import Step
from feedercast.edge.times import Time, seconds_of
from feedercast.kernels.codes import HOUR, LEVELS, Part
from feedercast.kernels.layout import Integers, Reals

__all__ = ["LEVELS", "QUANTILE_NAMES", "SPAN_NAMES", "Forecast", "Risk"]

QUANTILE_NAMES = tuple(f"q{round(100 * level):02d}" for level in LEVELS)
SPAN_NAMES = tuple(f"q{round(100 * level):02d}" for level in SPAN_LEVELS)
PART_NAMES = {
    "usual": Part.PROFILE,
    "calendar": Part.CALENDAR,
    "weather": Part.WEATHER,
    "recent_load": Part.RECENT_LOAD,
}
FEWEST_DAYS = 3  # days of readings that a verdict needs. Fewer may be no more than a weekend.
READS_NOTHING = "it reads nothing where load was expected: see to its meter, or add an event if it is shut down"
UNTRIED = "is to go far beyond its values in the training: check its unit, or train again once it has been there"
BY_SLOT = ("load", "distribution", "unknown_weather", "bank_parts", "bank_weights", "blocks")


class TransferDoubt(NamedTuple):
    """From `since` to the end of the event, a forecast may lack load that the site is to take from another."""

    event: Event
    since: int
    text: str


@dataclass(slots=True, eq=False)
class Forecast:
    """A forecast has the load of each slot from `origin`, in the site's unit. Times are Unix seconds."""

    origin: int
    step: int
    load: Reals  # the central curve, which has the least absolute error
    fallback: str  # none, no-weather, no-readings or profile
    last_reading: int | None  # the last slot that was learned from
    days_learned: float  # days of readings, up to a year's
    distribution: Distribution = field(repr=False)
    unknown_weather: Reals = field(repr=False)  # [slots] the share of the weather inputs that was filled in
    bank_names: tuple[str, ...] = field(repr=False)
    bank_parts: Reals = field(repr=False)  # [slots, banks, Part]
    bank_weights: Reals = field(repr=False)  # [slots, banks]
    blocks: Reals = field(repr=False)  # [slots] from the timetable
    # Each by name, and then by slot.
    known_effects: Mapping[str, Reals] = field(repr=False)
    unknown_inputs: Mapping[str, Reals] = field(repr=False)  # 1 where it was missing
    event_effects: Mapping[str, Reals] = field(repr=False)
    steps: tuple[Step, ...] = ()  # that the load has made in the last week
    reads_nothing: bool = False  # at a time when the site does not rest. After 30 hours of that, the forecast is 0.
    transfer_doubts: tuple[TransferDoubt, ...] = ()
    untried_inputs: tuple[str, ...] = ()  # known inputs that ask for more than the engine has learned
    # For each of the `event_effects` with a stated change, or that is taken from another site, what the plan says.
    planned_effects: Mapping[str, Reals] = field(default_factory=dict, repr=False)
    # What a transfer would bring besides if its giver took back a step, by the words for that.
    further_loads: Mapping[str, Reals] = field(default_factory=dict, repr=False)

    @property
    def end(self) -> int:
        """Return the end of the last slot."""
        return self.origin + self.step * len(self.load)

    @property
    def times(self) -> Integers:
        return np.arange(self.origin, self.origin + self.step * len(self.load), self.step, dtype=np.int64)

    @property
    def quantiles(self) -> Reals:
        """Return the quantiles as [slots, LEVELS]."""
        return self.distribution.quantiles.copy()

    def quantile(self, level: float) -> Reals:
        """Return each slot's load at any level between 0 and 1."""
        return self.distribution.quantile(level)

    @property
    def mean(self) -> Reals:
        """Return each slot's expected load. Unlike `load`, it adds up to the energy that will be used."""
        return self.distribution.mean()

    @property
    def peak(self) -> float:
        """Return the top of `load`. The real peak is mostly higher: see `peak_quantiles`."""
        return float(self.load[self._peak_slot()])

    @property
    def peak_time(self) -> int:
        return self.origin + self.step * self._peak_slot()

    @property
    def energy(self) -> float:
        """Return the sum of `load`, in the site's unit times hours."""
        return float(self.load.sum()) * self.step / HOUR

    def peak_quantiles(self, levels: ArrayLike = SPAN_LEVELS, side: str = "import") -> Reals:
        """Return quantiles of the highest load in any of these slots or, for "export", of the highest export."""
        return self.distribution.whole(levels, side).peak.copy()

    def energy_quantiles(self, levels: ArrayLike = SPAN_LEVELS) -> Reals:
        return self.distribution.whole(levels).energy.copy()

    def likely_peak_time(self, side: str = "import") -> int:
        return self.origin + self.step * self.distribution.whole(side=side).peak_slot

    def risk(self, limit: ArrayLike, side: str = "import") -> Risk:
        """Return the risk of a load above `limit` ("import") or below `-limit` ("export"). It may vary by slot."""
        given, slots = np.asarray(limit, float), len(self.load)
        if given.ndim and given.shape != (slots,):
            raise ConfigError(f"{given.size} limits for {slots} slots: give one number, or one for each slot")
        if np.isnan(given).any():
            raise ConfigError(f"the {side} limit is nan: give a number, or inf for none")
        if (lowest := given.min(initial=0.0)) < 0:
            raise ConfigError(f'the {side} limit is {lowest:g}: give its size, and for export side="export"')
        return self.distribution.risk(limit, side)

    @property
    def weights(self) -> dict[str, float]:
        """Return each bank's mean weight. They sum to 1, and one may be negative; the profile gives all 0."""
        return dict(zip(self.bank_names, self.bank_weights.mean(axis=0).tolist(), strict=True))

    @property
    def parts(self) -> dict[str, Reals]:
        """Split `load` by cause. The correction is from the latest readings, similar days, steps and bounds."""
        of_banks = np.einsum("sb,sbp->sp", self.bank_weights, self.bank_parts)
        parts = {name: of_banks[:, part] for name, part in PART_NAMES.items()}
        parts["usual"] = self.load.copy() if self.fallback == "profile" else parts["usual"] + self.blocks
        parts["correction"] = np.zeros_like(self.load)
        for kind, effects in (("input", self.known_effects), ("event", self.event_effects)):
            parts |= {f"{name} ({kind})" if name in parts else name: effect for name, effect in effects.items()}
        return parts | {"correction": self.load - sum(parts.values())}

    @property
    def reasons(self) -> tuple[str, ...]:
        """Say in words what the forecast lacks."""
        if self.fallback == "none" and not self.transfer_doubts:
            return ()
        return (*self._causes_of_fallback(), *self.doubts_of_transfers(self.origin, self.end))

    def doubts_of_transfers(self, start: int, end: int) -> tuple[str, ...]:
        """Say why the forecast may lack load that the site is to take in that span, if it may."""
        return tuple(doubt.text for doubt in self.transfer_doubts if doubt.since < end and doubt.event.end > start)

    def _causes_of_fallback(self) -> tuple[str, ...]:
        if self.fallback == "none":
            return ()
        reasons = []
        if self.last_reading is None:
            reasons.append("no reading yet")
        elif self.fallback != "no-weather" and (hours := (self.origin - self.last_reading - self.step) / HOUR) >= 1:
            reasons.append(
                f"no good reading for {hours:.0f} hours" if hours < 48 else f"no good reading for {hours / 24:.0f} days"
            )
        return (*reasons, *self.lacking) or ("the banks' forecast was implausible",)

    @property
    def lacking(self) -> tuple[str, ...]:
        """Say in words which weather and known inputs were missing."""
        inputs = (("weather", self.unknown_weather), *self.unknown_inputs.items())
        counts = ((name, np.count_nonzero(missing)) for name, missing in inputs)
        return tuple(f"{name} is missing for {count} of {len(self.load)} slots" for name, count in counts if count)

    @property
    def problems(self) -> tuple[str, ...]:
        """Say why the forecast does not rest on recent readings that were believed, or on its plans, if it does not."""
        if self.reads_nothing:
            return (READS_NOTHING,)
        if self.fallback in ("no-readings", "profile"):
            causes = self._causes_of_fallback()
            return tuple(each for each in causes if each not in self.lacking) or causes
        if self.days_learned < FEWEST_DAYS:
            return (f"it has learned from under {FEWEST_DAYS} days of readings: wait, or `backfill` earlier ones",)
        return tuple(f"{name} {UNTRIED}" for name in self.untried_inputs)

    def between(self, start: Time, end: Time) -> "Forecast":
        """Return the slots that start from `start` and before `end`."""
        slots = slots_between(self.origin, self.step, len(self.load), start, end)
        cut: dict[str, Any] = {name: getattr(self, name)[slots] for name in BY_SLOT}
        for name in ("known_effects", "unknown_inputs", "event_effects", "planned_effects", "further_loads"):
            cut[name] = {key: values[slots] for key, values in getattr(self, name).items()}
        part = replace(self, origin=self.origin + self.step * slots.start, **cut)
        return replace(part, fallback="none") if self.fallback == "no-weather" and not part.lacking else part

    def to_frame(self) -> Any:
        """Return a pandas DataFrame by time in UTC, with the load, the mean, and q05 to q95."""
        pandas = import_module("pandas")  # which a site need not have
        columns = {"load": self.load, "mean": self.mean, **dict(zip(QUANTILE_NAMES, self.quantiles.T, strict=True))}
        return pandas.DataFrame(columns, pandas.to_datetime(self.times, unit="s", utc=True).rename("time"))

    def _peak_slot(self) -> int:
        if not len(self.load):
            raise ConfigError(NO_SLOTS)
        return int(self.load.argmax())


def slots_between(origin: int, step: int, count: int, start: Time, end: Time) -> slice:
    places = (math.ceil((seconds_of(time) - origin) / step) for time in (start, end))
    return slice(*(min(max(place, 0), count) for place in places))
