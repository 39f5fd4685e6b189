"""Read an amount of load as an operator writes it: a limit, a dispatch, or the change that an event makes."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from feedercast.edge.errors import ConfigError
from feedercast.edge.units import Circuit, load_factor, load_unit

MOST_PEAKS = 20  # A bare number beyond this many times the site's peak was probably meant in another unit.
WITH_A_UNIT = re.compile(r"\s*([+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d{1,2})?)\s*([^\d\s.,][^\d]{0,20})?")


class Amount(NamedTuple):
    size: float
    unit: str | None = None  # None for a bare number, which is in the site's unit
    circuit: Circuit | None = None  # the site's, for a limit or a rating

    def __str__(self) -> str:
        return f"{self.size:.10g} {self.unit or ''}".rstrip()

    def in_unit(self, unit: str) -> float:
        """Convert the amount, or raise ConfigError. kVA becomes kW only through the site's power factor."""
        if self.unit is None or self.unit == unit:
            return self.size
        have, want = load_unit(self.unit), load_unit(unit)
        refusal = f"{self!s:.40} cannot become {unit}, which is the site's unit: give it in {unit}"
        if have is None or want is None or have.is_energy or (have.base != want.base and self.circuit is None):
            raise ConfigError(refusal)
        try:
            factor = load_factor(self.unit, unit, **(self.circuit or Circuit())._asdict())
        except ConfigError as error:
            raise ConfigError(f"{refusal} ({error})") from None
        return float(f"{self.size * factor:.12g}")  # so that 3300 kW is exactly 3.3 MW

    def at_site(self, unit: str, peak: float) -> float:
        """Convert to the site's unit. A bare number that is far beyond the site's peak raises ConfigError too."""
        if self.unit is None and is_far_beyond(self.size, peak):
            raise ConfigError(
                f"{self} {unit} is over {MOST_PEAKS} times the site's peak of {peak:.4g} {unit}: "
                f'name its unit, as in "{self} {re.sub("^M", "k", unit)}"'
            )
        return self.in_unit(unit)


def is_far_beyond(size: float, peak: float) -> bool:
    """A site without a history has a peak of 0, and takes any amount."""
    return bool(0 < MOST_PEAKS * peak < abs(size) < math.inf)


def amount_in(written: object) -> Amount | None:
    """Read a finite number, or a text with one and its unit. Return None for anything else.

    >>> [str(amount_in(each)) for each in (630, "0.4 MW", "630kVA", "1,200 kW", True)]
    ['630', '0.4 MW', '630 kVA', 'None', 'None']
    """
    if isinstance(written, str) and (parts := WITH_A_UNIT.fullmatch(written[:100])):
        return Amount(float(parts[1]), parts[2] and parts[2].strip())
    is_number = isinstance(written, int | float) and not isinstance(written, bool) and abs(written) < 1e100
    return Amount(float(str(written))) if is_number else None


def in_unit(amounts: Mapping[str, Amount], unit: str) -> dict[str, float]:
    return {name: amount.in_unit(unit) for name, amount in amounts.items()}
